"""A composed model with random effects, such as ``weibull(scale ~ log(volts) + (1 | lot))``.

Each term ``(1 | lot)`` adds to a linear predictor an effect u ~ Normal(0, sd²) for each lot. The
model's parameters are those of the same model without the terms, then each sd, and then all the
effects. The effects always come last, so a term finds one by its place from the end, in whatever
coordinates a prior gives the other parameters.
"""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pytensor.tensor as pt

from censura.models.arrays import Array, Tensor
from censura.models.backends.names import escaped
from censura.models.composed.composite import Composite
from censura.models.composed.grouping import MAX_EFFECTS, Grouping
from censura.models.composed.structure import Structure
from censura.models.data.batch import Batch
from censura.models.errors import InputError
from censura.models.likelihood.model import Model
from censura.models.likelihood.term import Predictor, Term
from censura.models.parameter import REAL
from censura.models.quantities.quantity import Coefficient, ParameterValue, Quantity
from censura.models.spelling import Call

# A search for a spread starts here.
_FIRST_SPREAD = 0.5


def _log_normal(effect: Tensor, sd: Tensor) -> Tensor:
    return -pt.log(sd) - pt.sqr(effect / sd) / 2 - np.log(2 * np.pi) / 2


def _without(structure: Structure, *roles: str) -> Structure:
    """Leave the random effects out of the formulas, and the parameters that have these roles."""
    kept = {name: own for name, own in structure.parameters.items() if own.role not in roles}
    plain = structure.substituted(lambda a: a if isinstance(a, str) else replace(a, groupings=()))
    return replace(plain, parameters=kept)


class _WithSpreads(Composite):
    """A model whose last parameters are spreads and effects, which start at set values."""

    # A relabelling of like components would have to carry their effects along.
    mixtures = ()

    def __init__(self, blueprint: Model, structure: Structure, pooled: Composite) -> None:
        super().__init__(blueprint, structure)
        self.pooled = pooled

    def _extended(self, values: Array, spread: float, effect: float = 0.0) -> Array:
        """Add a value for each spread and each effect to those (..., d) of the pooled model."""
        added = [spread if p.role == "spread" else effect for p in self.parameters]
        added = added[len(self.pooled.names) :]
        return np.concatenate([values, np.tile(added, (*values.shape[:-1], 1))], axis=-1)

    def has_single_peak(self, batch: Batch) -> bool:
        return False

    def start(self, batch: Batch) -> Array:
        return self._extended(self.pooled.start(batch), np.log(_FIRST_SPREAD))

    def starts(self, batch: Batch) -> Array:
        return self.start(batch)[:, None]

    @cached_property
    def shifts(self) -> Array:
        return self._extended(self.pooled.shifts, 0.0)

    def default_prior(self, batch: Batch) -> tuple[Array, Array]:
        centres, spreads = self.pooled.default_prior(batch)
        return self._extended(centres, 0.0), self._extended(spreads, 1.0, 1.0)


class _Population(_WithSpreads):
    """The parameters that take a prior. They have no quantity that could take one instead."""

    def _spelt_quantity(self, call: Call) -> Quantity:
        quantity = super()._spelt_quantity(call)
        if not isinstance(quantity, ParameterValue | Coefficient):
            raise InputError(
                f"{call.text} cannot have a prior in {self.name}, since with random effects no "
                f"formula gives it; give priors to the parameters, {', '.join(self.names)}"
            )
        return quantity


class Multilevel(_WithSpreads):
    """A composed model that has random effects.

    Attributes
    ----------
    pooled : Composite
        The same model with no random effects.
    """

    def __init__(self, blueprint: Model, structure: Structure) -> None:
        if (count := sum(len(own.levels) for own in structure.groupings)) > MAX_EFFECTS:
            raise InputError(
                f"{blueprint.name} has {count:,} random effects; the limit is {MAX_EFFECTS:,}"
            )
        last = [own.spread for own in structure.groupings]
        last += [name for own in structure.groupings for name in own.names]
        pooled = Composite(blueprint, _without(structure, "spread", "effect"))
        ordered = {name: structure.parameters[name] for name in [*pooled.names, *last]}
        structure = replace(structure, parameters=ordered)
        self._population = _Population(blueprint, _without(structure, "effect"), pooled)
        super().__init__(blueprint, structure, pooled)

    @property
    def population(self) -> Composite:
        """The pooled model with the spreads too: the parameters that a user gives a prior."""
        return self._population

    def dimension(self, grouping: Grouping) -> str:
        """Name the dimension of some effects in PyMC and ArviZ: the column's, if that is free."""
        taken = grouping.column in ("chain", "draw", "life", "unit", *self.population.names)
        return escaped(grouping.column) + "_level" * taken

    def constrain(self, z: Array) -> Array:
        size = len(self.population.names)
        return np.concatenate([self.population.constrain(z[..., :size]), z[..., size:]], axis=-1)

    def unconstrain(self, values: Array) -> Array:
        size = len(self.population.names)
        first = self.population.unconstrain(values[..., :size])
        return np.concatenate([first, values[..., size:]], axis=-1)

    def quantities(self, quantities: Any) -> dict[str, Quantity]:
        """Label quantities. None stands for the parameters other than the effects themselves."""
        return super().quantities(self.population.names if quantities is None else quantities)

    def counts(self, grouping: Grouping, batch: Batch) -> tuple[Array, Array]:
        """Count the units and the failures at each level, in a batch of one."""
        table, (setting,) = self.table_of(batch)
        risks = (r for r in self.structure.risks if grouping in Structure({}, (r,)).groupings)
        members = self.members(batch)
        (own,) = np.any([members[risk.group] for risk in risks], axis=0)
        codes, size = grouping.codes(table)[setting], len(grouping.levels)
        failed, removed = (
            np.bincount(codes, own * count[0], size).astype(int)
            for count in (batch.failed, batch.removed)
        )
        return failed + removed, failed

    def effect_terms(self) -> list[Term]:
        """Return the log density of the effects, given their spreads, with a row for each."""
        terms = []
        for grouping, places in self.effect_places.items():
            effect = Predictor(REAL, (), np.empty((1, len(places), 0)), places[None, :, None])
            arguments = effect, self.index(grouping.spread)
            terms.append(Term(_log_normal, (), np.ones((1, len(places))), arguments, "all"))
        return terms
