"""Progressive hybrid censoring: a scheme whose end also depends on a time."""

import numpy as np

from censura.models.arrays import Array, whole_number
from censura.models.data.batch import Batch, Clock
from censura.models.data.schemes.scheme import SchemeLike
from censura.models.errors import InputError, shown
from censura.models.plans.base import (
    Rows,
    TimedScheme,
    fail_between,
    in_order,
    rows_of,
    written,
)


class HybridOne(TimedScheme):
    """Follow the scheme, and stop at the m-th failure or at ``time``, whichever comes first."""

    name = "hybrid-i"
    usage = "hybrid-i((2,0*8,8), time=1.5)"

    def __init__(self, scheme: SchemeLike, time: float) -> None:
        super().__init__(scheme, time)
        if self.time == 0:
            raise InputError("time in hybrid-i is 0, which ends the test at once; it must be more")

    def draw(self, clock: Clock, size: int, rng: np.random.Generator) -> Batch:
        time = self.scheme.draw(clock, size, rng).time
        seen = time <= self.time
        stop = np.arange(self.scheme.m) == seen.sum(axis=1, keepdims=True)
        removed = seen * self.scheme.removed + stop * self.scheme.at_risk
        return Batch(np.minimum(time, self.time), seen.astype(np.int64), removed, self)

    def _rows(self, failures: Array) -> Rows:
        count, m = failures.size, self.scheme.m
        self._expect_failures(count, m if np.isinf(self.time) else 0, m)
        if count and failures[-1] > self.time:
            raise self._impossible(f"a unit fails at {shown(failures[-1])}, after the test's end")
        left = np.append(self.scheme.at_risk, 0)[[count]]
        return rows_of(failures, self.scheme.removed[:count], np.array([self.time]), left)


class HybridTwo(TimedScheme):
    """Follow the scheme, and stop at the m-th failure or at ``time``, whichever comes last.

    If the m-th failure comes early, its survivors stay on test until ``time``.
    """

    name = "hybrid-ii"
    usage = "hybrid-ii((2,0*8,8), time=1.5)"

    def draw(self, clock: Clock, size: int, rng: np.random.Generator) -> Batch:
        planned = self.scheme.draw(clock, size, rng)
        last, end = planned.time[:, -1:], np.full((size, 1), self.time)
        staying = np.where(last < end, self.scheme.removed[-1], 0)
        removed = planned.removed.copy()
        removed[:, -1:] -= staying
        later, real = fail_between(clock, last, end, staying, rng)
        left = staying - real.sum(axis=1, keepdims=True)
        parts = [
            (planned.time, planned.failed, removed),
            (later, real, np.zeros(real.shape, np.int64)),
            (end, 0 * left, left),
        ]
        return in_order(parts, self)

    def _rows(self, failures: Array) -> Rows:
        count, m = failures.size, self.scheme.m
        most = m + int(self.scheme.removed[-1])
        self._expect_failures(count, most if np.isinf(self.time) else m, most)
        if count > m and failures[-1] > self.time:
            raise self._impossible(
                f"failure {count} is at {shown(failures[-1])}, when the test has already ended"
            )
        removed = np.pad(self.scheme.removed, (0, count - m))
        early = failures[m - 1] < self.time
        removed[m - 1] *= not early
        return rows_of(failures, removed, np.array([self.time]), np.array([early * (most - count)]))


class GeneralizedHybrid(TimedScheme):
    """As hybrid-i, but never stop before the k-th failure: the end is max(X_k, min(X_m, time))."""

    name = "generalized-hybrid"
    usage = "generalized-hybrid((2,0*8,8), k=5, time=1.5)"

    def __init__(self, scheme: SchemeLike, k: int, time: float) -> None:
        super().__init__(scheme, time)
        self.k = whole_number(f"k in {self.name}", k, most=self.scheme.m)

    def draw(self, clock: Clock, size: int, rng: np.random.Generator) -> Batch:
        time = self.scheme.draw(clock, size, rng).time
        end = np.maximum(time[:, [self.k - 1]], self.time)
        seen = (time <= self.time) | (np.arange(self.scheme.m) < self.k)
        # A test that runs past its time ends at the k-th failure, which takes all that is left.
        stop = np.arange(self.scheme.m) == seen.sum(axis=1, keepdims=True) - (end > self.time)
        removed = np.where(stop, self.scheme.at_risk - seen, seen * self.scheme.removed)
        return Batch(np.minimum(time, end), seen.astype(np.int64), removed, self)

    def _rows(self, failures: Array) -> Rows:
        count, m = failures.size, self.scheme.m
        self._expect_failures(count, m if np.isinf(self.time) else self.k, m)
        if count > self.k and failures[-1] > self.time:
            raise self._impossible(f"a unit fails at {shown(failures[-1])}, after the test's end")
        left, removed = (
            np.append(self.scheme.at_risk, 0)[[count]],
            self.scheme.removed[:count].copy(),
        )
        if failures[-1] > self.time:
            removed[-1:], left = removed[-1:] + left, 0 * left
        return rows_of(failures, removed, np.array([self.time]), left)

    def __str__(self) -> str:
        return f"{self.name}({self.scheme}, k={self.k}, time={written(self.time)})"
