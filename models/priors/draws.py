"""Draws from a joint prior, and each parameter's log density, from the priors' kernels alone."""

from dataclasses import astuple

import numpy as np
from scipy.integrate import cumulative_trapezoid

from censura.models.arrays import Array
from censura.models.compiler.kernel import Kernel
from censura.models.parameter import Domain
from censura.models.priors.joint import JointPrior
from censura.models.priors.marginal import Flat, Prior

# Distances from the mode in steps of 0.4%, which resolve a prior of any width and tail.
_REACH = np.geomspace(1e-15, 1e20, 20_000)
_OFFSETS = np.concatenate([-_REACH[::-1], [0.0], _REACH])
# Each round on that grid finds two more digits of the mode.
_ROUNDS = 7


def _kernel(prior: Prior, domain: Domain) -> Kernel:
    return Kernel(lambda value: prior.log_kernel(value, *astuple(prior)), (domain,), data_count=0)


@np.errstate(over="ignore", invalid="ignore", divide="ignore")  # the far ends have no weight
def _draw(prior: Prior, domain: Domain, size: int, rng: np.random.Generator) -> Array:
    """Invert the distribution function of the working coordinate, which is summed on a grid."""
    kernel, mode = _kernel(prior, domain), 0.0
    for _ in range(_ROUNDS):
        z = mode + _OFFSETS
        height = kernel(z[:, None]) + domain.log_slope(z)
        height[~np.isfinite(height)] = -np.inf
        mode = z[height.argmax()]
    mass = cumulative_trapezoid(np.exp(height - height.max()), z, initial=0)
    return domain.constrain(np.interp(rng.random(size) * mass[-1], mass, z))


def _standardised(joint: JointPrior) -> Array:
    """Mark the coefficients whose prior is that of their standardised coordinate."""
    return joint.space.mixed & np.isin(joint.space.names, joint.defaults)


def draw_prior(joint: JointPrior, size: int, rng: np.random.Generator) -> dict[str, Array]:
    """Draw from the first sample's prior. Whatever an improper prior reaches is left out."""
    space, priors = joint.space, list(joint.of_sample().values())
    basis = np.eye(len(priors)) if space.basis is None else space.basis
    values, unmixed = np.full((2, len(priors), size), np.nan)
    # The basis is triangular, so each coefficient follows from the coordinates after it.
    for i, standardised in reversed(list(enumerate(_standardised(joint)))):
        prior, domain = priors[i], space.domains[i]
        if not (prior.proper or (isinstance(prior, Flat) and all(domain.bounded))):
            continue
        read = i + 1 + np.flatnonzero(basis[i, i + 1 :])
        drawn, later = _draw(prior, domain, size, rng), basis[i, read] @ unmixed[read]
        values[i] = basis[i, i] * drawn + later if standardised else drawn
        unmixed[i] = drawn if standardised else (drawn - later) / basis[i, i]
    return {n: v for n, v in zip(space.names, values, strict=True) if not np.isnan(v).any()}


def log_priors(joint: JointPrior, z: Array) -> dict[str, Array]:
    """Return each parameter's log prior density at points (..., d) of ``joint.space``.

    A standardised coefficient has the density of its coordinate, and an improper prior its kernel.
    """
    space, result = joint.space, {}
    # A coefficient has no bounds, so its value serves as a coordinate.
    own = np.where(space.mixed & ~_standardised(joint), space.constrain(z), z)
    for i, (name, prior) in enumerate(joint.of_sample().items()):
        domain = space.domains[i]
        result[name] = _kernel(prior, domain)(own[..., i, None]) - prior.log_mass(domain)
    return result
