"""Draws from a joint prior, and each parameter's log density, from the priors' kernels alone."""

import numpy as np

from censura.models.arrays import Array
from censura.models.errors import InputError
from censura.models.priors.joint import ModelPrior
from censura.models.priors.restated import Restated
from censura.models.priors.table import kernel_of
from censura.models.priors.terms import EXTRA_TERMS
from censura.models.space import Support

# Past this many rounds, a prior puts next to no weight on a mixture's order.
_MOST_ROUNDS = 100


def draw_prior(joint: ModelPrior, size: int, rng: np.random.Generator) -> dict[str, Array]:
    """Draw from the first sample's prior, by inverting each parameter's distribution function.

    A parameter is left out if its prior is improper, or if it is computed from one that is. With
    extra terms the parameters' own priors are not their marginal laws, so nothing is drawn.
    """
    if joint.population is not joint:
        return joint.with_effects(draw_prior(joint.population, size, rng), rng)
    if joint.extra_terms:
        return {}
    space = joint.centred.space

    def drawn(count: int) -> Array:
        # The last parameter comes first, and an improper prior takes no numbers.
        p = np.full((len(space.names), count), np.nan)
        for i, prior in reversed(list(enumerate(joint.of_sample().values()))):
            if prior.is_proper_on(joint.supports[i]):
                p[i] = rng.random(count)
        return joint.quantiles(p)

    values = drawn(size)
    if joint.labelling:  # by rejection
        for _ in range(_MOST_ROUNDS):
            if (values := values[:, joint.admits(values)][:, :size]).shape[1] == size:
                break
            values = np.hstack([values, drawn(4 * size)])
        else:
            return {}
    named = dict(zip(space.names, values, strict=True))
    if isinstance(space, Restated):
        named = space.named_values(space.unconstrain(values.T)) | named
    return {name: own for name, own in named.items() if not np.isnan(own).any()}


def prior_points(joint: ModelPrior, size: int, rng: np.random.Generator) -> Array:
    """Draw the model's working coordinates (size, d), or refuse a prior that has no draws."""
    if joint.extra_terms:
        raise InputError("a prior with extra terms cannot be drawn from; state it by parameter")
    drawn, space = draw_prior(joint, size, rng), joint.centred.space
    if improper := [name for name in space.names if name not in drawn]:
        raise InputError(
            f"the prior of {', '.join(improper)} is improper, so it predicts nothing; give a "
            "proper prior, or none for the default"
        )
    z = space.unconstrain(np.column_stack([drawn[name] for name in space.names]))
    return space.point(z) if isinstance(space, Support) else z


def log_priors(joint: ModelPrior, z: Array) -> dict[str, Array]:
    """Return each parameter's log prior density at points (..., d) of ``joint.space``.

    A standardised coefficient has the density of its coordinate, and an improper prior its kernel.
    The sum of any extra terms is one more entry, so that power-scaling covers the whole prior.
    The density of random effects is part of the model, so it is not scaled, and is left out.
    """
    joint, z = joint.population, z[..., : len(joint.population.space.names)]
    if joint.centred is not joint:
        return log_priors(joint.centred, joint.centred.space.unconstrain(joint.space.constrain(z)))
    space, result, named = joint.space, {}, joint.space.named_values(z)
    # A coefficient has no bounds, so its value serves as a coordinate.
    own = np.where(space.mixed & ~joint.standardised, space.constrain(z), z)
    for i, (name, prior) in enumerate(joint.of_sample().items()):
        kernel = kernel_of(prior, space.domains[i])
        parents = [named[parent] for parent in prior.parents]
        result[name] = kernel(*parents, own[..., i, None]) - prior.log_mass(joint.supports[i])
    if joint.extra_terms:
        result[EXTRA_TERMS] = joint.extra_density.value(z[None], np.zeros(1, int))[0]
    return result
