"""A scheme's failures as mixtures of ordinary order statistics.

If the withdrawn units ran on, each observed failure would have some rank among all n lifetimes.
When r lifetimes have ended and i of them were observed, the next is observed with the chance

    (the units on test after the i-th failure) / (n - r).

This Markov chain gives the chances of the ranks from the scheme alone, by sums of positive terms,
so nothing cancels however large m is. The law of each rank follows from the family alone.

References
----------
Thomas and Wilson (1972). Linear order statistic estimation for the two-parameter Weibull and
    extreme-value distributions from type II progressively censored samples. Technometrics 14.
"""

import math

import numpy as np
from scipy.special import betaln, log_expit, logsumexp

from censura.models.arrays import Array
from censura.models.errors import InputError

MAX_UNITS = 20_000


def check_units(n: int) -> None:
    """Refuse a test that is too large to plan."""
    if n > MAX_UNITS:
        raise InputError(f"the test has {n:,} units; the limit for planning is {MAX_UNITS:,}")


def rank_chances(at_risk: Array, n: int) -> tuple[Array, Array]:
    """Return the chances (scheme, rank) that a rank is observed, and that it is the last observed.

    ``at_risk`` (scheme, failure) holds the units on test before each failure.
    """
    count, m = at_risk.shape
    on_test = np.ascontiguousarray(at_risk.T, dtype=float)
    # seen[i] is the chance that i of the ranks so far were observed.
    seen, observed, last = np.zeros((m + 1, count)), np.zeros((n, count)), np.zeros((n, count))
    seen[0] = 1.0
    for rank in range(n - int(at_risk[:, -1].min()) + 1):
        low, high = max(rank - (n - m), 0), min(rank + 1, m)
        moving = seen[low:high] * (on_test[low:high] / (n - rank))
        seen[low:high] -= moving
        seen[low + 1 : high + 1] += moving
        observed[rank] = moving.sum(axis=0)
        if high == m:
            last[rank] = moving[-1]
    return observed.T, last.T


class RankGrid:
    """A trapezoid rule that integrates over the lifetime of any rank among n.

    It is uniform in t, where the log odds of failure are 2 sinh t. That resolves the narrow middle
    ranks, and still reaches the end of a tail whose mean barely exists.
    """

    def __init__(self, n: int) -> None:
        check_units(n)
        self.n, self.step = n, min(0.7 / math.sqrt(n), 0.025)
        self.t = np.arange(-4.1, 14.0, self.step)
        self.log_odds = 2 * np.sinh(self.t)
        self.log_cdf, self.log_sf = log_expit(self.log_odds), log_expit(-self.log_odds)

    def log_weights(self, ranks: Array) -> Array:
        """Return the log weights (rank, node) of ranks counted from 0."""
        below = ranks[:, None] + 1
        above, log_width = self.n + 1 - below, np.log(2 * self.step * np.cosh(self.t))
        return below * self.log_cdf + above * self.log_sf + log_width - betaln(below, above)

    def log_mixture(self, chances: Array) -> Array:
        """Return the log weights (node,) of a mixture of ranks."""
        ranks, total = np.flatnonzero(chances > 0), np.full(self.t.size, -np.inf)
        for block in np.array_split(ranks, 1 + ranks.size // 50):
            height = self.log_weights(block) + np.log(chances[block, None])
            top = height.max(axis=0)
            # The floor is far below rounding, and spares exp its slow path of underflow.
            total = np.logaddexp(total, top + np.log(np.exp(np.maximum(height - top, -60)).sum(0)))
        # A variance is a small difference of moments, which needs the total to the last digit.
        return total - logsumexp(total) + np.log(chances.sum())
