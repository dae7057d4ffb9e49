"""The distribution of one quantity over an importance sample."""

from collections.abc import Callable

import numpy as np
from scipy.special import ndtr

from censura.inference.bayes.importance.weighted_points import ImportanceSample
from censura.models.arrays import Array
from censura.models.quantities.quantity import Quantity

_HUGE = 1e300
# A quantile's error is measured over this many standard errors of its probability, on each side.
_SPAN = 2.0
# The shortest interval is sought among these splits of the probability that it leaves out.
_SPLITS = ndtr(np.linspace(-5, 5, 401))
# Noise would pick the interval, and pick it too short, unless each width were fitted by a parabola
# through this many neighbours on each side.
_NEIGHBOURS = 32
_PARABOLA = np.linalg.pinv(np.vander(np.arange(-_NEIGHBOURS, _NEIGHBOURS + 1), 3))[-1]


class Marginal:
    """A quantity's weighted values, in order. One that cannot be computed counts as infinite."""

    def __init__(self, weighted: ImportanceSample, quantity: Quantity) -> None:
        self._points = weighted
        self._values = np.clip(np.nan_to_num(weighted.values(quantity), nan=_HUGE), -_HUGE, _HUGE)
        order = np.argsort(self._values)
        order = order[weighted.weight[order] > 0]
        weight = weighted.weight[order]
        self._sorted, self._below = self._values[order], np.cumsum(weight) - weight / 2

    def _capped(self, shares: Array) -> Array:
        return np.interp(shares, self._below, self._sorted)

    def quantiles(self, shares: Array) -> Array:
        """Return the quantiles at these probabilities."""
        found = self._capped(shares)
        return np.where(np.abs(found) > _HUGE / 1e12, np.copysign(np.inf, found), found)

    def quantile(self, p: float) -> tuple[float, float]:
        """Return a quantile and its standard error."""
        (value,) = self.quantiles(np.array([p]))
        # The weight of one point bounds the precision, however well the replicates agree.
        error = np.hypot(self._points.error((self._values <= value) - p), 1 / len(self._values))
        below, above = self._capped(p + _SPAN * error * np.array([-1, 1]))
        return float(value), float(above - below) / (2 * _SPAN)

    def shortest(self, level: float) -> Array:
        """Return the ends of the shortest interval that has this probability."""
        return self.quantiles(shortest(self._capped, level))


def shortest(quantiles: Callable[[Array], Array], level: float) -> Array:
    """Return the probabilities below the ends of the shortest interval, from finite quantiles."""
    starts = (1 - level) * _SPLITS
    width = np.maximum(quantiles(starts + level) - quantiles(starts), 1 / _HUGE)
    smooth = np.convolve(np.log(width), _PARABOLA, mode="valid")
    # Beside an infinite width a parabola swings, far below any width that was seen.
    seen = np.log(width[_NEIGHBOURS:-_NEIGHBOURS])
    start = starts[_NEIGHBOURS + np.maximum(smooth, seen - 0.05).argmin()]
    return np.array([start, start + level])
