"""The paths from a posterior's peak on which an integrand is first evaluated."""

from functools import cached_property

import numpy as np

from censura.inference.bayes.density import LogPosterior
from censura.inference.bayes.existence.large_models import combined_ridges
from censura.inference.bayes.existence.rays import rays_of, straight_rays
from censura.inference.bayes.existence.tails import DEEP, DEEPEST
from censura.inference.memo import Recent
from censura.inference.optimize.ladder import MANY_COORDINATES, Ladder
from censura.inference.optimize.newton import covariance
from censura.inference.optimize.search import Peaks
from censura.models.arrays import Array
from censura.models.quantities.quantity import Quantity

# A chart is linear unless a prior's bounds bend it, so any small step measures it.
_STEP = 1e-3
# A weight this much smaller than the largest is rounding.
_ROUNDING = 1e-8


def _chart(quantity: Quantity, peak: Array) -> Array:
    """Return the combinations (k, d) of coordinates that a quantity depends on, near a peak."""
    points = peak + _STEP * np.vstack([np.zeros(len(peak)), np.eye(len(peak))])
    if (read := quantity.law_coordinates(points)) is None:
        with np.errstate(invalid="ignore"):  # an infinite or constant quantity has no direction
            change = quantity.value(points[1:]) - quantity.value(points[:1])
            chart = np.nan_to_num(change / np.linalg.norm(change))[None]
    else:
        chart = (read[1:] - read[0]).T / _STEP
    chart[np.abs(chart) < _ROUNDING * np.abs(chart).max(axis=1, keepdims=True)] = 0.0
    return np.unique(chart[chart.any(axis=1)].round(10), axis=0)


def _joined(parts: list[Ladder]) -> Ladder:
    columns = zip(*((part.offset, part.z, part.height) for part in parts), strict=True)
    return Ladder(*(np.concatenate(column, axis=1) for column in columns))


class Paths:
    """The posterior's ridges and straight rays, and those of each quantity's own coordinates.

    A quantity of a composed model depends on a few combinations of the coordinates, such as the
    shape and the log scale at its conditions. Their paths test it as a single family's would.
    A ``large`` problem has no others, but for the ridges that are not normal.
    """

    def __init__(self, density: LogPosterior, peaks: Peaks, large: bool) -> None:
        self._density, self._peaks, self._large = density, peaks, large
        self._kept: dict[bytes, Ladder] = Recent()

    def _completed(self, ridges: Ladder) -> Ladder:
        """Evaluate where the ridges go on in a straight line; drop those that none followed."""
        kept = ~np.isnan(ridges.height).all(axis=(0, 2)) | (not self._large)
        z, height = ridges.z[:, kept], ridges.height[:, kept]
        row, ray, rung = np.nonzero(np.isnan(height))
        height[row, ray, rung] = self._density.value(z[row, ray, rung], row)
        return Ladder(ridges.offset[:, kept], z, height)

    @cached_property
    def _common(self) -> Ladder:
        assert self._peaks.ladder is not None
        ridges = self._completed(self._peaks.ladder)
        if self._large or self._peaks.z.shape[1] == 1:
            return ridges
        return _joined([ridges, straight_rays(self._density, self._peaks.z)])

    def _own(self, chart: Array) -> list[Ladder]:
        density, peaks, prior = self._density, self._peaks, self._density.prior
        spread = covariance(peaks.jet.hessian)
        spread = np.where(np.isnan(spread), np.eye(spread.shape[-1]), spread)
        parts = [rays_of(density, peaks.z, spread, chart)]
        # The default prior gives every combination of coefficients a normal tail.
        if prior.has_joint_terms:
            depth = DEEP if prior.proper else DEEPEST
            for weights in chart[np.count_nonzero(chart, axis=1) > 1]:
                ridges = combined_ridges(density, peaks, weights, depth, self._large)
                parts.append(self._completed(ridges))
        return parts

    def of(self, quantity: Quantity) -> Ladder:
        """Return the posterior along the paths that test a quantity."""
        peaks, prior = self._peaks, self._density.prior
        if prior.space.basis is None and peaks.z.shape[1] < MANY_COORDINATES:
            return self._common
        chart = _chart(quantity, peaks.z[peaks.found.argmax()])
        if not len(chart):
            chart = np.eye(peaks.z.shape[1])[:1]
        if (key := chart.tobytes()) not in self._kept:
            self._kept[key] = _joined(self._own(chart))
        return _joined([self._common, self._kept[key]])
