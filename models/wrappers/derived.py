"""A family that is made from another, and what such families share."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pytensor.tensor as pt

from censura.models.arrays import Array, Formula, Tensor
from censura.models.data.batch import Batch
from censura.models.errors import InputError
from censura.models.families.family import Family
from censura.models.parameter import Domain, Parameter
from censura.models.quantities.conditions import Affine, first_step_mask, split_conditions
from censura.models.quantities.quantity import Mapped, Quantity
from censura.models.spelling import Call


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Derived(Family):
    """A family with the ``recipe`` (a function and its arguments) that makes it again.

    ``plain`` is what is left when the last parameter is fixed at the value beside it.
    """

    recipe: tuple[Callable[..., Family], tuple[Any, ...]]
    rough_fit: Callable[[Batch], Array] | None = None
    empty_parts: Callable[[Batch], str] | None = None
    plain: tuple[float, Family] | None = None

    def start(self, batch: Batch) -> Array:
        return super().start(batch) if self.rough_fit is None else self.rough_fit(batch)

    def missing_failures(self, batch: Batch) -> str:
        return "" if self.empty_parts is None else self.empty_parts(batch)

    def _spelt_quantity(self, call: Call) -> Quantity:
        rest, conditions = split_conditions(call, ["step"])
        quantity = super()._spelt_quantity(rest)
        if not conditions:
            return quantity
        chart = Affine(np.diag(first_step_mask(self, conditions["step"])))
        return Mapped(self, quantity, chart, call.text)

    def __reduce__(self) -> Any:
        return self.recipe


class Everywhere(NamedTuple):
    """A family's formulas, continued to the times outside its support."""

    logpdf: Formula
    logcdf: Formula
    logsf: Formula


def everywhere(family: Family, from_zero: bool = False) -> Everywhere:
    """Continue the formulas to all positive times, or with ``from_zero`` to all times."""
    low, high = family.support
    harmless = float(Domain(low, high).constrain(np.array(0.0)))

    def continued(formula: Formula, before: float, after: float) -> Formula:
        def anywhere(x: Tensor, *parameters: Tensor) -> Tensor:
            early, late = x <= low, x >= high
            outside = early | late if math.isfinite(high) else early
            inside = formula(pt.switch(outside, harmless, x), *parameters)
            return pt.switch(outside, pt.switch(early, before, after), inside)

        return anywhere if from_zero or low > 0 or math.isfinite(high) else formula

    return Everywhere(
        continued(family.logpdf, -np.inf, -np.inf),
        continued(family.logcdf, -np.inf, 0.0),
        continued(family.logsf, 0.0, -np.inf),
    )


def extended(family: Family, *added: Parameter) -> tuple[Parameter, ...]:
    """Put more parameters after a family's own."""
    for parameter in added:
        if parameter.name in family.names:
            raise InputError(f"{family.name} already has a parameter named {parameter.name}")
    return (*family.parameters, *added)


def extended_limits(
    family: Family, extension: Callable[[Family], Family]
) -> dict[tuple[str, float], Family]:
    """Give a family's distant limits the same extension as the family."""
    limits = family.distant_limits.items()
    return {end: extension(limit) for end, limit in limits if isinstance(limit, Family)}


def ignoring(formula: Formula | None, count: int = 1) -> Formula | None:
    """Let a formula take ``count`` more parameters, which it does not use."""
    return None if formula is None else lambda *arguments: formula(*arguments[:-count])
