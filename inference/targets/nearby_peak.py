"""What the data alone say, roughly and quickly: the likelihood's peak that a climb reaches."""

import numpy as np

from censura.inference.optimize.newton import covariance, maximize
from censura.inference.optimize.penalised import Penalised
from censura.inference.targets.likelihood import LikelihoodTarget
from censura.models.arrays import Array
from censura.models.priors.joint import ModelPrior
from censura.models.priors.noncentred import NoncentredPrior

# In working coordinates. A prior this wide only ends a climb along a plateau.
_WIDE = 10.0
# The peak's height is needed no more exactly than this.
_LEAST_GAIN = 0.01
_STEP = 1e-4


def nearby_peak(target: LikelihoodTarget, start: Array) -> tuple[Array, Array]:
    """Climb each likelihood from ``start`` (sample, d); return the peaks and their covariances."""
    (count, size), parameters = start.shape, target.space.parameters
    objective = Penalised(target.likelihood, start, np.full(size, _WIDE**-2), np.arange(count))
    # A threshold could climb into a spike.
    free = np.tile([not parameter.has_ceiling for parameter in parameters], (count, 1))
    offset, top, _ = maximize(
        objective, 0 * start, np.arange(count), free, np.full(count, _LEAST_GAIN)
    )
    hessian = np.where(free[:, None] & free[..., None], top.hessian, -np.eye(size))
    return start + offset, covariance(hessian)


def noncentred(prior: ModelPrior, peak: Array, spread: Array) -> ModelPrior:
    """Put a prior that has funnels in coordinates that suit a typical one of some likelihoods."""
    found = prior.adopt(peak[:, None] + _STEP * np.eye(peak.shape[1] + 1, peak.shape[1], -1))
    slopes = (found[:, 1:] - found[:, :1]) / _STEP
    errors = np.sqrt(np.abs((slopes * (spread @ slopes)).sum(axis=1)))
    errors = np.where(errors > 0, errors, _WIDE)
    return NoncentredPrior(prior, np.median(found[:, 0], axis=0), np.median(errors, axis=0))
