"""Progressive hybrid censoring: a scheme whose end also depends on a time T.

With Xᵢ the i-th of the scheme's m failures, the test ends at

    hybrid-i              min(Xₘ, T)
    hybrid-ii             max(Xₘ, T)
    generalized-hybrid    max(Xₖ, min(Xₘ, T))

References
----------
Kundu and Joarder (2006). Analysis of type-II progressively hybrid censored data. Computational
    Statistics & Data Analysis 50.
Childs, Chandrasekar and Balakrishnan (2008). Exact likelihood inference for an exponential
    parameter under progressive hybrid censoring schemes. In Statistical Models and Methods for
    Biomedical and Technical Systems.
Cho, Sun and Lee (2015). Exact likelihood inference for an exponential parameter under generalized
    progressive hybrid censoring scheme. Statistical Methodology 23.
"""

import numpy as np

from censura.models.arrays import Array, whole_number
from censura.models.data.batch import Batch, Clock
from censura.models.data.checks import label
from censura.models.data.schemes.scheme import SchemeLike
from censura.models.errors import InputError, shown
from censura.models.plans.base import Rows, TimedScheme, fail_between, in_order, rows_of


class HybridOne(TimedScheme):
    """Follow the scheme, and stop at the m-th failure or at ``time``, whichever comes first."""

    name = "hybrid-i"
    usage = "hybrid-i((2,0*8,8), time=1.5)"

    def __init__(self, scheme: SchemeLike, time: float) -> None:
        super().__init__(scheme, time)
        if self.time == 0:
            raise InputError("time in hybrid-i is 0, which ends the test at once; it must be more")

    def draw(self, clock: Clock, size: int, rng: np.random.Generator) -> Batch:
        return self._stopped(self.scheme.draw(clock, size, rng), self.scheme.at_risk, self.time)

    def _rows(self, failures: Array) -> Rows:
        return self._stopped_rows(failures, self.scheme.removed, self.time)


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
        whole = self.scheme.draw(clock, size, rng)
        return self._stopped(whole, self.scheme.at_risk, self.time, self.k)

    def _rows(self, failures: Array) -> Rows:
        return self._stopped_rows(failures, self.scheme.removed, self.time, self.k)

    def __str__(self) -> str:
        return f"{self.name}({self.scheme}, k={self.k}, time={label(self.time)})"
