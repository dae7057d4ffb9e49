"""Progressive type-II censoring with binomial or beta-binomial removals.

At the i-th failure, Rᵢ ~ Binomial(n - m - R₁ - ... - Rᵢ₋₁, p) units leave. If p is drawn afresh
from a beta law at each failure, Rᵢ is beta-binomial. The removals do not depend on the lifetimes,
so the likelihood is that of a fixed scheme.

References
----------
Tse, Yang and Yuen (2000). Statistical analysis of Weibull distributed lifetime data under type II
    progressive censoring with binomial removals. Journal of Applied Statistics 27.
Singh, Singh and Sharma (2013). Expected total test time and Bayesian estimation for generalized
    Lindley distribution under progressively type-II censored sample where removals follow the
    beta-binomial probability law. Applied Mathematics and Computation 222.
"""

from typing import Any

import numpy as np

from censura.models.arrays import Array, real_number, whole_number
from censura.models.data.batch import Batch, Clock
from censura.models.data.checks import label
from censura.models.data.rows import MAX_FAILURES
from censura.models.data.sample import Sample
from censura.models.errors import InputError, shown
from censura.models.plans.base import NamedPlan
from censura.models.spelling import build, parse


def _beta(a: float, b: float) -> tuple[float, float]:
    if min(real_number("a in beta(a,b)", a), real_number("b in beta(a,b)", b)) <= 0:
        raise InputError(f"p is beta({shown(a)}, {shown(b)}); both numbers must be positive")
    return a, b


class RandomRemovals(NamedPlan):
    """At each failure, each unit that can be spared leaves with chance ``p``; at the m-th, all."""

    name = "random-removals"
    usage = "random-removals(n=30, m=10, p=0.2)"

    def __init__(self, n: int, m: int, p: float | str) -> None:
        self.n = whole_number(f"n in {self.name}", n, most=10**12)
        self.m = whole_number(f"m in {self.name}", m, most=min(self.n, MAX_FAILURES))
        self.beta = build("law of p", parse("p", p), {"beta": _beta}) if isinstance(p, str) else ()
        # Under a beta law this is the mean chance.
        self.p = self.beta[0] / sum(self.beta) if self.beta else real_number(f"p in {self.name}", p)
        if not 0 <= self.p <= 1:
            raise InputError(f"p in {self.name} is {shown(p)}; it must lie from 0 to 1")

    def draw(self, clock: Clock, size: int, rng: np.random.Generator) -> Batch:
        # Each spare unit stays until a stage of its own, which makes the removals multinomial.
        p: Array | float = self.p
        chances = (1 - p) ** np.arange(self.m)
        if self.beta:
            p = rng.beta(*self.beta, (size, self.m - 1))
            chances = np.cumprod(np.insert(1 - p, 0, 1, axis=1), axis=1)
        chances[..., :-1] *= p
        removed = rng.multinomial(self.n - self.m, chances, size)
        at_risk = np.cumsum(removed[:, ::-1] + 1, axis=1)[:, ::-1]
        time = clock.time(np.cumsum(rng.standard_exponential(removed.shape) / at_risk, axis=1))
        return Batch(time, np.ones_like(removed), removed, self)

    def sample(self, observed: Any) -> Sample:
        """Give this plan to a sample that lists its removals."""
        if not isinstance(observed, Sample) or (observed.n == observed.m < self.n):
            return super().sample(observed)
        self._expect_failures(observed.m, self.m, self.m)
        if observed.n != self.n or observed.scheme is None:
            raise self._impossible(f"it tests {self.n} units, and withdraws only at failures")
        return observed.with_records(observed.records, self)

    def __str__(self) -> str:
        p = f"beta({','.join(map(label, self.beta))})" if self.beta else label(self.p)
        return f"{self.name}(n={self.n}, m={self.m}, p={p})"
