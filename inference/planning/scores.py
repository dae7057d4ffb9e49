"""The criterion and the expected duration of many schemes with one n and m.

Each failure under a scheme is one of the n ordinary order statistics, with chances that depend on
the scheme alone (see `schemes.ranks`). So

    information = Σ P(rank r is observed) × the information of rank r,
    E[duration] = Σ P(rank r is the last observed) × E[the r-th order statistic].

The terms of each rank are integrated once, and a scheme then costs a matrix product.
"""

import numpy as np

from censura.inference.planning.criteria import Criterion
from censura.inference.planning.values import PlanningValues
from censura.models.arrays import Array
from censura.models.data.rows import blocks
from censura.models.data.schemes.ranks import rank_chances
from censura.models.families.expectations import Expectations

# The columns of a table of scores.
VALUE, VARIANCE, DURATION = range(3)


def usual_schemes(n: int, m: int) -> dict[str, Array]:
    """Return the removals of the schemes that are run where none is designed."""
    first, last = np.zeros((2, m), dtype=np.int64)
    first[0] = last[-1] = n - m
    return {"all first": first, "all last": last, "even": np.diff(np.arange(m + 1) * (n - m) // m)}


class Scorer:
    """Score schemes from tables by rank, so that the family is evaluated only once.

    Attributes
    ----------
    effort : float
        Roughly the microseconds that one scheme takes. It sets the size of a search.
    """

    def __init__(self, values: PlanningValues, criterion: Criterion, n: int, m: int) -> None:
        self.n, self.m, self.criterion = n, m, criterion
        self.expectations = Expectations(values.family, values.z, n)
        log_weights = self.expectations.grid.log_weights(np.arange(n))
        self._information = self.expectations.information(np.exp(log_weights))
        self._finite = self.expectations.has_moment(1, n - np.arange(n))
        self._duration = np.zeros(n)
        log_means = self.expectations.log_moment(1, log_weights[self._finite])
        self._duration[self._finite] = np.exp(np.minimum(log_means, 700))
        self._entries = self._information[:, :, 0].size
        self.effort = 1 + 0.03 * n + 0.005 * m * (n - m) + self._entries * (0.02 + 1e-4 * n)

    def __call__(self, removed: Array) -> Array:
        """Map removals (scheme, failure) to scores (scheme, 3)."""
        scores = np.empty((len(removed), 3))
        for part in blocks(len(removed), max(self.n, self._entries), 200_000):
            at_risk = np.cumsum(removed[part, ::-1] + 1, axis=1)[:, ::-1]
            observed, last = rank_chances(at_risk, self.n)
            variance = self.criterion.variance(observed @ self._information)
            finite = self._finite[self.n - at_risk[:, -1]]
            duration = np.where(finite, last @ self._duration, np.inf)
            value = self.criterion.value(self.n, self.m, variance, duration)
            scores[part] = np.column_stack([value, variance, duration])
        return scores
