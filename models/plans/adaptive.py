"""Adaptive progressive type-II censoring."""

from typing import Any

import numpy as np

from censura.models.arrays import Array, column
from censura.models.data.batch import Batch, Clock
from censura.models.data.schemes.scheme import SchemeLike
from censura.models.errors import InputError, shown
from censura.models.plans.base import Rows, TimedScheme, rows_of, time_limit, written


class Adaptive(TimedScheme):
    """Follow the scheme until ``time``; after it withdraw nothing until the m-th failure."""

    name = "adaptive"
    usage = "adaptive((1*10), time=0.5)"

    def _removals(self, planned: Array) -> Array:
        """Return the removals, given failure times that are right up to the first late one."""
        removed = np.where(planned <= self.time, self.scheme.removed, 0)
        removed[..., -1] += self.n - self.scheme.m - removed.sum(axis=-1)
        return removed

    def draw(self, clock: Clock, size: int, rng: np.random.Generator) -> Batch:
        spacings = rng.standard_exponential((size, self.scheme.m))
        removed = self._removals(clock.time(np.cumsum(spacings / self.scheme.at_risk, axis=1)))
        at_risk = np.cumsum(removed[:, ::-1] + 1, axis=1)[:, ::-1]
        time = clock.time(np.cumsum(spacings / at_risk, axis=1))
        return Batch(time, np.ones_like(removed), removed, self)

    def _rows(self, failures: Array) -> Rows:
        self._expect_failures(failures.size, self.scheme.m, self.scheme.m)
        return failures, np.ones(failures.size), self._removals(failures)


class ImprovedAdaptive(Adaptive):
    """As adaptive with the first of ``times``, and stop at the second at the latest."""

    name = "improved-adaptive"
    usage = "improved-adaptive((1*10), times=(0.5,1.5))"

    def __init__(self, scheme: SchemeLike, times: Any) -> None:
        pair = column("times", times).tolist()
        if len(pair) != 2 or not pair[0] < pair[1]:
            raise InputError(f"{self.name} needs two rising times, as in {self.usage}")
        super().__init__(scheme, pair[0])
        self.end = time_limit(f"the second time in {self.name}", pair[1])

    def draw(self, clock: Clock, size: int, rng: np.random.Generator) -> Batch:
        whole = super().draw(clock, size, rng)
        seen = whole.time <= self.end
        stop = np.arange(self.scheme.m) == seen.sum(axis=1, keepdims=True)
        removed = seen * whole.removed + stop * whole.at_risk
        return Batch(np.minimum(whole.time, self.end), seen.astype(np.int64), removed, self)

    def _rows(self, failures: Array) -> Rows:
        count, m = failures.size, self.scheme.m
        self._expect_failures(count, m if np.isinf(self.end) else 0, m)
        if count and failures[-1] > self.end:
            raise self._impossible(f"a unit fails at {shown(failures[-1])}, after the test's end")
        removed = self._removals(np.pad(failures, (0, m - count), constant_values=np.inf))[:count]
        left = np.array([self.n - count - removed.sum()])
        return rows_of(failures, removed, np.array([self.end]), left)

    def __str__(self) -> str:
        return f"{self.name}({self.scheme}, times=({written(self.time)},{written(self.end)}))"
