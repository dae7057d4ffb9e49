"""Find parameters that fit nearly as well as the MLE, away from the profile that starts there.

A likelihood region need not be convex, or even connected: a lower peak or a plateau can lie inside
it. A profile that is followed from the MLE can close without meeting them. The profiles of all the
parameters, which the search for the MLE also follows, do meet them, and an interval must hold the
value of its quantity at each of their points that lies inside the region.
"""

import numpy as np

from censura.inference.classical.fits import Fits
from censura.inference.optimize.folds import Folded
from censura.inference.optimize.ladder import profile_ladder
from censura.inference.optimize.newton import Objective
from censura.models.arrays import Array

# A profile is followed across a valley this deep.
_DEPTH = 8.0
# A rung this far above the maximum is no rounding error.
_HIGHER = 1e-4


def _rungs(fits: Fits, likelihood: Objective) -> tuple[Array, Array, Array]:
    model, samples = fits.model, np.flatnonzero(fits.statuses.defined)
    origin = fits.z[samples]
    if fits.folds is not None:
        likelihood, origin = Folded(likelihood, fits.folds), fits.folds.fold(origin, samples)
    hessian = likelihood.jet(origin, samples).hessian
    slopes = np.array([parameter.role == "coefficient" for parameter in model.parameters])
    ladder = profile_ladder(likelihood, origin, hessian, samples, _DEPTH, slopes=slopes)
    drop = fits.loglik[samples, None, None] - ladder.height[..., 1:]
    # A ray that climbs past the maximum leads to a spike or an edge, of which the fit warns.
    kept = (drop < _DEPTH) & ~(drop < -_HIGHER).any(axis=-1, keepdims=True)
    return samples[np.nonzero(kept)[0]], ladder.z[:, :, 1:][kept], drop[kept]


def points_within(fits: Fits, likelihood: Objective, drop: float) -> tuple[Array, Array, Array]:
    """Return the samples, points and log-likelihoods of the rungs within ``drop`` of the maximum.

    The points are in folded coordinates if the model has a boundary.
    """
    if fits.folds is None and fits.model.has_single_peak(fits.batch):
        return np.zeros(0, dtype=int), fits.z[:0], np.zeros(0)
    if "rungs" not in fits.cache:
        fits.cache["rungs"] = _rungs(fits, likelihood)
    samples, z, drops = fits.cache["rungs"]
    near = drops < drop
    return samples[near], z[near], fits.loglik[samples[near]] - drops[near]
