"""The law of a sum of independent binomial counts, at a cost that does not grow with the counts.

The sum Y of binomials (nᵢ, pᵢ) has the characteristic function φ(ω) = Π (1 - pᵢ + pᵢ e^{iω})^nᵢ.
All its probability lies in a window of L counts around its mean, and there

    P(Y = y) = (1 / L) Σₖ φ(ωₖ) e^{-iωₖy},        ωₖ = 2πk / L.

A geometric series sums that up to any y. Since |φ(ω)| ≤ exp(-2σ² sin²(ω / 2)) and L grows as the
standard deviation σ does, the same few terms serve for ten units and for a billion.

References
----------
Hong, Y. (2013). On computing the distribution function for the Poisson binomial distribution.
Computational Statistics & Data Analysis, 59, 41-51.
"""

from typing import NamedTuple, Self

import numpy as np

from censura.models.arrays import Array

# The window reaches so many standard deviations and so many counts past the mean on either side.
# What it leaves out, and what the terms after the last would add, are each below 1e-9.
_SDS, _COUNTS, _TERMS = 7, 12, 32
# More binomials than this are pooled into as many. That keeps the mean, and adds less than a
# ten-thousandth to the variance of each.
_POOLS = 128


def _pooled(counts: Array, chances: Array) -> tuple[Array, Array]:
    """Pool the units whose chances are nearly equal, on the scale that steadies their variance."""
    pools = np.minimum(np.arcsin(np.sqrt(chances)) * (2 * _POOLS / np.pi), _POOLS - 1).astype(int)
    cells, size = (pools + _POOLS * np.arange(len(chances))[:, None]).ravel(), _POOLS * len(chances)
    units, expected = (
        np.bincount(cells, np.broadcast_to(own, chances.shape).ravel(), size).reshape(-1, _POOLS)
        for own in (counts, counts * chances)
    )
    used = units.any(axis=0)
    return units[:, used], expected[:, used] / np.maximum(units[:, used], 1)


class BinomialSums(NamedTuple):
    """Several such laws, each with the ``first`` count and the ``length`` of its window.

    ``terms`` (law, k) holds the characteristic function of Y - first, at ωₖ for k from 1.
    """

    first: Array
    length: Array
    terms: Array

    @classmethod
    def of(cls, counts: Array, chances: Array) -> Self:
        """Return a law for each line of ``chances`` (law, row), with ``counts`` units a row."""
        if counts.size > _POOLS:
            counts, chances = _pooled(counts, chances)
        variances = chances * (1 - chances)
        reach = np.ceil(_SDS * np.sqrt(np.vecdot(counts, variances))) + _COUNTS
        reach = np.maximum(reach, _TERMS)
        first, length = np.round(np.vecdot(counts, chances)) - reach, 2 * reach + 1
        terms = []
        for omega in np.outer(np.arange(1, _TERMS + 1), 2 * np.pi / length)[..., None]:
            gap = 2 * np.sin(omega / 2) ** 2  # 1 - cos ω, without the cancellation
            log_modulus = np.vecdot(counts, np.log1p(-2 * gap * variances)) / 2
            angle = np.vecdot(counts, np.arctan2(chances * np.sin(omega), 1 - chances * gap))
            terms.append(np.exp(log_modulus + 1j * (angle - omega[:, 0] * first)))
        return cls(first, length, np.column_stack(terms))

    def cdf(self, count: Array | int) -> Array:
        """Return P(Y ≤ count): at one count for each law, or at several for a single law."""
        within = np.clip(count - self.first + 1, 0, self.length)
        turn = np.outer(-2j * np.pi / self.length, np.arange(1, _TERMS + 1))
        series = self.terms * np.expm1(turn * within[:, None]) / np.expm1(turn)
        return np.clip((within + 2 * series.real.sum(axis=1)) / self.length, 0, 1)
