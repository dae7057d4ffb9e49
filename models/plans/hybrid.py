"""Progressive hybrid censoring: a scheme whose end also depends on a time T.

Each plan is a spelling of the rule in `stopping`. With Xᵢ the i-th of the scheme's m failures,
the test ends at

    hybrid-i              min(Xₘ, T)
    hybrid-ii             max(Xₘ, T)
    generalized-hybrid    max(Xₖ, min(Xₘ, T))
    unified-hybrid        min(max(Xₖ, T₂), max(Xₘ, T₁))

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

from typing import Any

from censura.models.arrays import whole_number
from censura.models.data.schemes.scheme import SchemeLike
from censura.models.errors import InputError
from censura.models.plans.stopping import TimedScheme


class HybridOne(TimedScheme):
    """Follow the scheme, and stop at the m-th failure or at ``time``, whichever comes first."""

    name = "hybrid-i"
    usage = "hybrid-i((2,0*8,8), time=1.5)"

    def __init__(self, scheme: SchemeLike, time: float) -> None:
        super().__init__(scheme, time)
        self.end = self.time
        if self.time == 0:
            raise InputError("time in hybrid-i is 0, which ends the test at once; it must be more")


class HybridTwo(TimedScheme):
    """Follow the scheme, and stop at the m-th failure or at ``time``, whichever comes last.

    If the m-th failure comes early, its survivors stay on test until ``time``.
    """

    name = "hybrid-ii"
    usage = "hybrid-ii((2,0*8,8), time=1.5)"

    def __init__(self, scheme: SchemeLike, time: float) -> None:
        super().__init__(scheme, time)
        self.earliest = self.time


class GeneralizedHybrid(TimedScheme):
    """As hybrid-i, but never stop before the k-th failure: the end is max(X_k, min(X_m, time))."""

    name = "generalized-hybrid"
    usage = "generalized-hybrid((2,0*8,8), k=5, time=1.5)"

    def __init__(self, scheme: SchemeLike, k: int, time: float) -> None:
        super().__init__(scheme, time)
        self.k, self.end = whole_number(f"k in {self.name}", k, most=self.scheme.m), self.time


class UnifiedHybrid(TimedScheme):
    """As hybrid-ii with the first of ``times``; run past the second only to see ``k`` failures."""

    name = "unified-hybrid"
    usage = "unified-hybrid((2,0*8,8), k=5, times=(0.5,1.5))"

    def __init__(self, scheme: SchemeLike, k: int, times: Any) -> None:
        self.earliest, self.end = self._two_times(times)
        super().__init__(scheme, self.earliest)
        self.k = whole_number(f"k in {self.name}", k, least=0, most=self.scheme.m)
