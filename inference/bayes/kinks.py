"""A posterior's peak at a corner, as where a threshold passes an inspection."""

from dataclasses import replace

import numpy as np

from censura.inference.optimize.ladder import profile_ladder
from censura.inference.optimize.newton import Objective, covariance, maximize
from censura.inference.optimize.search import Peaks
from censura.models.arrays import Array

# A peak is at a kink if the profile has fallen this far by the end of every ray.
_CLEAR_FALL = 5.0
# The curvature of a uniform prior on a threshold's coordinate, at its middle.
_UNIFORM_CURVATURE = 0.5


def with_kinks(density: Objective, held: Array, start: Array, peaks: Peaks, depth: float) -> Peaks:
    """Accept a peak at which Newton's method stalls, if only the ``held`` coordinates are rough."""
    if not held.any() or peaks.found.all() or len(start) > 1:
        return peaks
    one = np.zeros(1, dtype=int)
    stalled = maximize(density, start + peaks.drift, one).z
    z, jet, converged = maximize(density, stalled, one, ~held[None])
    if np.isnan(covariance(jet.hessian)).any():
        bend = np.diag(np.where(held, -_UNIFORM_CURVATURE, np.diagonal(jet.hessian[0])))
        jet = jet._replace(hessian=np.where(held[:, None] | held, bend, jet.hessian))
    ladder = profile_ladder(density, z, jet.hessian, one, depth)
    falls = np.fmin.reduce(ladder.height, axis=-1) < jet.value[0] - _CLEAR_FALL
    if not (converged[0] and falls.all()):
        return peaks
    edge = np.full(1, -np.inf)
    return replace(peaks, z=z, jet=jet, found=converged, edge=edge, ladder=ladder)
