"""Draws from a joint prior, and each parameter's log density, from the priors' kernels alone."""

import numpy as np

from censura.models.arrays import Array
from censura.models.priors.joint import ModelPrior
from censura.models.priors.table import Table, kernel_of
from censura.models.priors.terms import EXTRA_TERMS


def draw_prior(joint: ModelPrior, size: int, rng: np.random.Generator) -> dict[str, Array]:
    """Draw from the first sample's prior, by inverting each parameter's distribution function.

    A parameter is left out if its prior is improper, or if it is computed from one that is. With
    extra terms the parameters' own priors are not their marginal laws, so nothing is drawn.
    """
    if joint.extra_terms:
        return {}
    space, priors = joint.space, list(joint.of_sample().values())
    basis = np.eye(len(priors)) if space.basis is None else space.basis
    values, unmixed = np.full((2, len(priors), size), np.nan)
    # The basis is triangular, so each coefficient follows from the coordinates after it.
    for i, standardised in reversed(list(enumerate(joint.standardised))):
        prior, domain = priors[i], joint.supports[i]
        if not prior.is_proper_on(domain):
            continue
        read = i + 1 + np.flatnonzero(basis[i, i + 1 :])
        drawn, later = Table(prior, domain).ppf(rng.random(size)), basis[i, read] @ unmixed[read]
        values[i] = basis[i, i] * drawn + later if standardised else drawn
        unmixed[i] = drawn if standardised else (drawn - later) / basis[i, i]
    return {n: v for n, v in zip(space.names, values, strict=True) if not np.isnan(v).any()}


def log_priors(joint: ModelPrior, z: Array) -> dict[str, Array]:
    """Return each parameter's log prior density at points (..., d) of ``joint.space``.

    A standardised coefficient has the density of its coordinate, and an improper prior its kernel.
    The sum of any extra terms is one more entry, so that power-scaling covers the whole prior.
    """
    space, result = joint.space, {}
    # A coefficient has no bounds, so its value serves as a coordinate.
    own = np.where(space.mixed & ~joint.standardised, space.constrain(z), z)
    for i, (name, prior) in enumerate(joint.of_sample().items()):
        kernel = kernel_of(prior, space.domains[i])
        result[name] = kernel(own[..., i, None]) - prior.log_mass(joint.supports[i])
    if joint.extra_terms:
        result[EXTRA_TERMS] = joint.extra_density.value(z[None], np.zeros(1, int))[0]
    return result
