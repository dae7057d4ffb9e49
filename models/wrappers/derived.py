"""What the families that are made from other families share."""

import math
from typing import NamedTuple

import numpy as np
import pytensor.tensor as pt

from censura.models.arrays import Formula, Tensor
from censura.models.families.family import Family
from censura.models.parameter import Domain
from censura.models.quantities.conditions import LinearMap, first_step_mask, split_conditions
from censura.models.quantities.quantity import Mapped, Quantity
from censura.models.spelling import Call


class Derived(Family):
    """A family that is made from others. Under step stress its quantities take ``step=1``."""

    def _spelt_quantity(self, call: Call) -> Quantity:
        rest, conditions = split_conditions(call, ["step"])
        quantity = super()._spelt_quantity(rest)
        if not conditions:
            return quantity
        first_step = LinearMap(np.diag(first_step_mask(self, conditions["step"])))
        return Mapped(self, quantity, first_step, call.text)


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


def ignoring(formula: Formula | None, count: int = 1) -> Formula | None:
    """Let a formula take ``count`` more parameters, which it does not use."""
    return None if formula is None else lambda *arguments: formula(*arguments[:-count])
