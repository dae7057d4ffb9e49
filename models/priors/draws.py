"""Draws from a joint prior, and each parameter's log density, from the priors' kernels alone."""

import numpy as np

from censura.models.arrays import Array
from censura.models.priors.joint import ModelPrior
from censura.models.priors.marginal import Flat
from censura.models.priors.table import Table, kernel_of


def _standardised(joint: ModelPrior) -> Array:
    """Mark the coefficients whose prior is that of their standardised coordinate."""
    return joint.space.mixed & np.isin(joint.space.names, joint.defaults)


def draw_prior(joint: ModelPrior, size: int, rng: np.random.Generator) -> dict[str, Array]:
    """Draw from the first sample's prior. Whatever an improper prior reaches is left out."""
    space, priors = joint.space, list(joint.of_sample().values())
    basis = np.eye(len(priors)) if space.basis is None else space.basis
    values, unmixed = np.full((2, len(priors), size), np.nan)
    # The basis is triangular, so each coefficient follows from the coordinates after it.
    for i, standardised in reversed(list(enumerate(_standardised(joint)))):
        prior, domain = priors[i], joint.supports[i]
        if not (prior.proper or (isinstance(prior, Flat) and all(domain.bounded))):
            continue
        read = i + 1 + np.flatnonzero(basis[i, i + 1 :])
        drawn, later = Table(prior, domain).ppf(rng.random(size)), basis[i, read] @ unmixed[read]
        values[i] = basis[i, i] * drawn + later if standardised else drawn
        unmixed[i] = drawn if standardised else (drawn - later) / basis[i, i]
    return {n: v for n, v in zip(space.names, values, strict=True) if not np.isnan(v).any()}


def log_priors(joint: ModelPrior, z: Array) -> dict[str, Array]:
    """Return each parameter's log prior density at points (..., d) of ``joint.space``.

    A standardised coefficient has the density of its coordinate, and an improper prior its kernel.
    """
    space, result = joint.space, {}
    # A coefficient has no bounds, so its value serves as a coordinate.
    own = np.where(space.mixed & ~_standardised(joint), space.constrain(z), z)
    for i, (name, prior) in enumerate(joint.of_sample().items()):
        kernel = kernel_of(prior, space.domains[i])
        result[name] = kernel(own[..., i, None]) - prior.log_mass(joint.supports[i])
    return result
