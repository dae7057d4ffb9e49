"""Adaptive progressive type-II censoring, which stops withdrawing once a test runs late.

The simulator uses one set of exponential spacings twice. Under the planned scheme they show which
failures come before the time limit, and so the actual removals. Under those they give the times.

References
----------
Ng, Kundu and Chan (2009). Statistical analysis of exponential lifetimes under an adaptive type-II
    progressive censoring scheme. Naval Research Logistics 56.
"""

from typing import Any

import numpy as np

from censura.models.arrays import Array
from censura.models.data.batch import Batch, Clock
from censura.models.data.schemes.scheme import SchemeLike
from censura.models.plans.stopping import TimedScheme


class Adaptive(TimedScheme):
    """Follow the scheme until ``time``; after it withdraw nothing until the m-th failure."""

    name = "adaptive"
    usage = "adaptive((1*10), time=0.5)"

    def _removals(self, failures: Array) -> Array:
        """Return the actual removals: the scheme's up to the time limit, and the rest at the end.

        Of the ``failures``, it matters only which come by that limit.
        """
        removed = np.where(failures <= self.time, self.scheme.removed, 0)
        removed[..., -1] += self.n - self.scheme.m - removed.sum(axis=-1)
        return removed

    def _unstopped(self, clock: Clock, size: int, rng: np.random.Generator) -> Batch:
        spacings = rng.standard_exponential((size, self.scheme.m))
        removed = self._removals(clock.time(np.cumsum(spacings / self.scheme.at_risk, axis=1)))
        at_risk = np.cumsum(removed[:, ::-1] + 1, axis=1)[:, ::-1]
        time = clock.time(np.cumsum(spacings / at_risk, axis=1))
        return Batch(time, np.ones_like(removed), removed, self)


class ImprovedAdaptive(Adaptive):
    """As adaptive with the first of ``times``, and stop at the second at the latest."""

    name = "improved-adaptive"
    usage = "improved-adaptive((1*10), times=(0.5,1.5))"

    def __init__(self, scheme: SchemeLike, times: Any) -> None:
        time, self.end = self._two_times(times)
        super().__init__(scheme, time)
