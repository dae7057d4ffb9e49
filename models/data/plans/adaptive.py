"""Adaptive progressive type-II censoring."""

import numpy as np

from censura.models.arrays import Array
from censura.models.data.batch import Batch, Clock
from censura.models.data.plans.base import Rows, TimedScheme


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
