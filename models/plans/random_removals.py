"""Progressive type-II censoring with binomial removals.

At the i-th failure, Rᵢ ~ Binomial(n - m - R₁ - ... - Rᵢ₋₁, p) units leave. The removals do not
depend on the lifetimes, so the likelihood is that of a fixed scheme.

References
----------
Tse, Yang and Yuen (2000). Statistical analysis of Weibull distributed lifetime data under type II
    progressive censoring with binomial removals. Journal of Applied Statistics 27.
"""

from typing import Any

import numpy as np

from censura.models.arrays import Array, real_number, whole_number
from censura.models.data.batch import Batch, Clock
from censura.models.data.checks import label
from censura.models.data.rows import MAX_FAILURES
from censura.models.data.sample import Sample
from censura.models.errors import InputError, shown
from censura.models.plans.base import NamedPlan, Rows


class RandomRemovals(NamedPlan):
    """At each failure, each unit that can be spared leaves with chance ``p``; at the m-th, all."""

    name = "random-removals"
    usage = "random-removals(n=30, m=10, p=0.2)"

    def __init__(self, n: int, m: int, p: float) -> None:
        self.n = whole_number(f"n in {self.name}", n, most=10**12)
        self.m = whole_number(f"m in {self.name}", m, most=min(self.n, MAX_FAILURES))
        self.p = real_number(f"p in {self.name}", p)
        if not 0 <= self.p <= 1:
            raise InputError(f"p in {self.name} is {shown(p)}; it must lie from 0 to 1")

    def draw(self, clock: Clock, size: int, rng: np.random.Generator) -> Batch:
        # Each spare unit leaves at a geometric stage, which makes the removals multinomial.
        chances = (1 - self.p) ** np.arange(self.m)
        chances[:-1] *= self.p
        removed = rng.multinomial(self.n - self.m, chances, size)
        at_risk = np.cumsum(removed[:, ::-1] + 1, axis=1)[:, ::-1]
        time = clock.time(np.cumsum(rng.standard_exponential(removed.shape) / at_risk, axis=1))
        return Batch(time, np.ones_like(removed), removed, self)

    def _rows(self, failures: Array) -> Rows:
        raise self._impossible("its removals are random, so the data must list them")

    def sample(self, observed: Any) -> Sample:
        """Give this plan to a sample that lists its removals."""
        if not isinstance(observed, Sample) or (observed.n == observed.m < self.n):
            return super().sample(observed)
        self._expect_failures(observed.m, self.m, self.m)
        if observed.n != self.n or observed.scheme is None:
            raise self._impossible(f"it tests {self.n} units, and withdraws only at failures")
        return observed.with_records(observed.records, self)

    def __str__(self) -> str:
        return f"{self.name}(n={self.n}, m={self.m}, p={label(self.p)})"
