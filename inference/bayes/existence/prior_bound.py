"""Show from the prior alone that an expectation is finite, which spares following its profiles.

If the likelihood is at most M, then ∫ g × likelihood × prior ≤ M ∫ g × prior. Where the priors are
proper and independent and g depends on one parameter, the last integral has one dimension.
"""

import numpy as np

from censura.inference.bayes.decision.integrands import Integrand
from censura.inference.bayes.density import LogPosterior, tilt
from censura.inference.bayes.existence.tails import UNVISITED, diverges
from censura.inference.optimize.ladder import Ladder
from censura.models.arrays import Array
from censura.models.quantities.quantity import ParameterValue

# The prior must hold this power of g, so that a slow growth of the likelihood cannot tip it.
_MARGIN = 1.5


@np.errstate(over="ignore", invalid="ignore")  # far-out parameters give -inf or NaN
def held_by_prior(density: LogPosterior, integrand: Integrand, ridges: Ladder) -> Array:
    """Mark the samples whose E[g] is finite by that bound, given the posterior's ``ridges``.

    A likelihood that climbs far along any of them is not taken to be bounded.
    """
    prior, quantity, samples = density.prior, integrand.quantity, np.arange(len(ridges.z))
    independent = prior.proper and not prior.has_joint_terms and prior.space.basis is None
    if not (independent and isinstance(quantity, ParameterValue)):
        return np.zeros(len(samples), dtype=bool)
    size = ridges.z.shape[-1]
    likelihood = density.likelihood.value(ridges.z.reshape(len(samples), -1, size), samples)
    climbs = (likelihood > likelihood[:, :1] + UNVISITED).any(axis=1)
    offset = ridges.offset[:, 2 * quantity.index : 2 * quantity.index + 2]
    both_ways = np.outer([-1, 1], np.eye(size)[quantity.index])
    z = ridges.z[:, :1, :1] + offset[..., None] * both_ways[:, None]
    log_prior = prior.value(z, samples) + prior.space.log_slopes(z).sum(axis=-1)
    height = tilt(log_prior, _MARGIN * integrand.log_value(z), exact=True)
    return ~(climbs | (diverges(height, offset) | np.isnan(height[..., -1])).any(axis=1))
