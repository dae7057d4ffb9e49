"""Random effects as vector variables of a PyMC model.

Each is Normal(0, sd) along a labelled dimension, with the transform of `effect_coordinates`. A
transform sees only its variable's inputs, so the variable carries two that its law does not read.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.distribution import SymbolicRandomVariable
from pymc.distributions.shape_utils import rv_size_is_none
from pymc.logprob.transforms import Transform
from pymc.pytensorf import normalize_rng_param
from pytensor.tensor.random.utils import normalize_size_param

from censura.inference.targets.effects.evidence import evidence_of
from censura.inference.targets.effects.rough_fit import RoughFit
from censura.models.arrays import Array, Tensor
from censura.models.backends.names import escaped
from censura.models.composed.composite import Composite
from censura.models.composed.grouping import Grouping
from censura.models.composed.structure import Linear
from censura.models.data.batch import Batch
from censura.models.errors import InputError
from censura.models.parameter import Domain


class _EffectRV(SymbolicRandomVariable):
    name = "random_effect"
    extended_signature = "[rng],[size],(),(),()->[rng],()"
    _print_name = ("RandomEffect", "\\operatorname{RandomEffect}")

    @classmethod
    def rv_op(cls, *parameters: Tensor, size: Any = None, rng: Any = None) -> Tensor:
        (sd, shift, _), rng = parameters, normalize_rng_param(rng)
        size = normalize_size_param(size)
        size = normalize_size_param(shift.shape) if rv_size_is_none(size) else size
        next_rng, draws = pt.random.normal(0.0, sd, size=size, rng=rng, return_next_rng=True)
        inputs = [rng, size, *parameters]
        return cls(inputs=inputs, outputs=[next_rng, draws])(*inputs)


class RandomEffect(pm.Continuous):
    """Normal(0, sd), which a sampler moves as ``shift + scale`` times a standardised variable."""

    rv_type, rv_op = _EffectRV, _EffectRV.rv_op

    @classmethod
    def dist(cls, sd: Tensor, shift: Tensor, scale: Tensor, **options: Any) -> Tensor:
        return super().dist([sd, shift, scale], **options)

    def support_point(rv: Any, size: Tensor, sd: Tensor, shift: Tensor, scale: Tensor) -> Tensor:
        return shift

    def logp(value: Any, sd: Tensor, shift: Tensor, scale: Tensor) -> Tensor:
        return pm.logp(pm.Normal.dist(0.0, sd), value)


class _Conditional(Transform):
    """Standardises a `RandomEffect` by its last two inputs."""

    name, ndim_supp = "conditional", 0

    def forward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return (value - inputs[-2]) / inputs[-1]

    def backward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return inputs[-2] + inputs[-1] * value

    def log_jac_det(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return pt.log(inputs[-1])


def _coordinate(domain: Domain, value: Tensor) -> Tensor:
    """Return `Domain.unconstrain` as a graph."""
    below, above = domain.bounded
    z = pt.log(value - domain.low) if below else 0.0 if above else value
    return z - pt.log(domain.high - value) if above else z


def _linear(matrix: Array, values: Sequence[Tensor]) -> Tensor:
    """Apply a constant and slopes by row. As a sum of a few columns, it compiles to one loop."""
    pairs = zip(matrix.T[1:], values, strict=True)
    return sum(
        (column * value for column, value in pairs if column.any()), pt.as_tensor(matrix[:, 0])
    )


def add_effects(
    fit: RoughFit, batch: Batch, named: dict[str, Tensor]
) -> tuple[Composite, dict[str, Tensor]]:
    """Add the effects, given the other parameters by name; return the pooled model with its own.

    There, each formula's intercept has an entry for every row, which holds the row's effects.
    """
    model, population, effects = fit.model, fit.model.population, dict[Grouping, Tensor]()
    assert population.basis is not None
    values = [_coordinate(p.domain, named[p.name]) for p in population.parameters]
    affine = np.eye(len(values) + 1)
    affine[1:, 1:] = np.linalg.inv(population.basis)
    for grouping, own in zip(model.effect_places, evidence_of(fit), strict=True):
        own, sd, dimension = own.through(affine), named[grouping.spread], model.dimension(grouping)
        first, earlier = np.hsplit(own.observation, [len(affine)])
        y, information = _linear(first, values), pt.exp(_linear(own.log_information, values))
        y += earlier @ pt.concatenate([*effects.values()]) if effects else 0.0
        precision = information + sd**-2
        pm.modelcontext(None).add_coord(dimension, grouping.levels)
        effects[grouping] = RandomEffect(
            escaped(grouping.name),
            sd,
            information / precision * y,
            1 / pt.sqrt(precision),
            dims=dimension,
            default_transform=_Conditional(),
        )
    pooled, (table, (setting,)) = {n: named[n] for n in model.pooled.names}, model.table_of(batch)
    arguments = (a for risk in model.structure.risks for a in risk.arguments)
    for formula in {
        a.names: a for a in arguments if isinstance(a, Linear) and a.groupings
    }.values():
        total = pt.add(*(effects[own][own.codes(table)[setting]] for own in formula.groupings))
        for name, weight in zip(formula.names, _intercept(formula, table), strict=True):
            pooled[name] += weight * total if weight else 0.0
    return model.pooled, pooled


def _intercept(formula: Linear, table: Any) -> Array:
    """Return the coefficients that make a formula 1 in every row."""
    if formula.design.columns[0] == "Intercept":
        return np.eye(len(formula.names))[0]
    matrix = formula.matrix(table)
    weights = np.linalg.lstsq(matrix, np.ones(len(matrix)))[0]
    if len(formula.parts[0][1]) or not np.allclose(matrix @ weights, 1, rtol=0, atol=1e-9):
        raise InputError(
            f"the PyMC model of {formula.groupings[0].name} needs an intercept in its formula; "
            "censura.posterior does not"
        )
    return weights.round(12)
