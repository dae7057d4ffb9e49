"""What a regression's coefficients mean: time ratios and hazard ratios, where those exist.

A coefficient has a time ratio if raising its column by 1 multiplies every quantile by one factor,
and a hazard ratio if that multiplies the cumulative hazard at every time by one factor. See
Kalbfleisch and Prentice (2002), The Statistical Analysis of Failure Time Data, chapter 2.

No family is known by name. A law's working coordinate is moved, and the change in the log of a
quantile or of a cumulative hazard is measured at several ages. Where it is the same at all of them,
the log ratio is the coefficient times that slope. The slope may be a product of powers of the other
parameters, c exp(w · z) in working coordinates z: for a Weibull scale it is 1 for the time, and
minus the shape for the hazard.
"""

from dataclasses import dataclass, field
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from censura.models.arrays import Array
from censura.models.compiler.jet import Jet
from censura.models.composed.risk_layout import RiskLayout
from censura.models.composed.structure import Linear, Risk
from censura.models.families.family import Family
from censura.models.parameter import REAL
from censura.models.quantities.quantity import Quantity, Signed, parameter_value
from censura.models.space import Space

TIME, HAZARD = KINDS = "time_ratio", "hazard_ratio"
# The cumulative hazards at which a law is probed, and the step in its coordinate.
_AGES, _STEP = np.array([0.003, 0.03, 0.2, 1.0, 4.0]), 0.25
# Slopes that differ by less than this share are equal but for rounding.
_ROUNDING = 1e-6


@dataclass(frozen=True)
class LogRatio(Signed):
    """The log of a ratio: a ``coefficient`` times the slope c exp(w · z)."""

    coefficient: Quantity
    c: float
    w: Array = field(compare=False)
    kind: str

    domain = REAL

    @np.errstate(divide="ignore")  # log 0 is -inf
    def log_value(self, z: Array) -> Array:
        return self.coefficient.log_value(z) + np.log(abs(self.c)) + z @ self.w

    @np.errstate(over="ignore", invalid="ignore")  # far-out coordinates overflow
    def value(self, z: Array) -> Array:
        return self.coefficient.value(z) * self.c * np.exp(z @ self.w)

    @np.errstate(over="ignore", invalid="ignore")
    def jet(self, z: Array) -> Jet:
        slope = self.c * np.exp(z @ self.w)
        bend = np.multiply.outer(slope, np.outer(self.w, self.w))
        return self.coefficient.jet(z).times(Jet(slope, np.multiply.outer(slope, self.w), bend))

    def __str__(self) -> str:
        return f"the log {self.kind.replace('_', ' ')} of {self.coefficient}"


class Effect(NamedTuple):
    """A coefficient, and those of its log ratios that exist, by their kind."""

    coefficient: Quantity
    ratios: dict[str, LogRatio]


@lru_cache(maxsize=128)
@np.errstate(all="ignore")  # a quantile past the share that ever fails is infinite, and is left out
def _slope(law: Family, slot: int, kind: str) -> tuple[float, Array] | None:
    """Return the c and w of a ratio's slope in one of a law's coordinates, if it has that ratio."""
    size, functions = len(law.names), law.functions
    # An arbitrary point, a step from it along each axis, and one more point to check the result.
    offsets = np.vstack([np.zeros(size), _STEP * np.eye(size), np.cos(np.arange(size)) / 3])
    z = (np.sin(np.arange(size) + 1) / 3 + offsets)[:, None]
    z = z * [parameter.role != "acceleration" for parameter in law.parameters]  # a constant stress
    moved, log_time = z + _STEP * np.eye(size)[slot], functions.log_time(_AGES, z)
    if kind == TIME:
        change = functions.log_time(_AGES, moved) - log_time
    else:
        change = functions.log_cumulative_hazard(np.exp(log_time), moved) - np.log(_AGES)
    slopes = change[:, np.isfinite(log_time).all(axis=0)] / _STEP
    if slopes.shape[1] < 2 or not (np.abs(slopes) > _ROUNDING).all():
        return None
    w = np.round(np.log(slopes[1:-1, -1] / slopes[0, -1]) / _STEP, 4)
    c = slopes / np.exp(z @ w)
    return (float(f"{c[0, -1]:.9g}"), w) if np.allclose(c, c[0, -1], _ROUNDING, 0) else None


def _log_ratio(model: RiskLayout, risk: Risk, slot: int, column: int, kind: str) -> LogRatio | None:
    """Return the log ratio of one column of the formula in a risk's ``slot``, if it has one."""
    own = risk.arguments[slot]
    assert isinstance(own, Linear)
    if (slope := _slope(risk.law, slot, kind)) is None:
        return None
    w = np.zeros(len(model.names))
    for other, power in zip(risk.arguments, slope[1], strict=True):
        if isinstance(other, str):
            w[model.index(other)] += power
        # The ratio must be the same for all units, and the covariate must move nothing else.
        elif power or (other.names != own.names and own.design.reads[column] & {*other.covariates}):
            return None
    coefficient = parameter_value(model, model.index(own.names[column]))
    return LogRatio(model, coefficient, slope[0], w, kind)


def _slope_columns(formula: Linear) -> list[int]:
    """Leave out the intercept, or the levels that take its place as in ``0 + lot``."""
    design = formula.design
    spanned = abs(np.linalg.norm(design.constant) - 1) < 1e-4
    levels = spanned & (np.abs(design.basis @ design.constant - 1) < 1e-2)
    return np.flatnonzero(~levels).tolist()


def effects_of(model: Space) -> dict[str, Effect]:
    """Return the effect of each coefficient but the intercepts, by name.

    A coefficient that groups or causes share has a ratio only if that is the same in all of them.
    """
    if not isinstance(model, RiskLayout):  # no other model has a formula
        return {}
    uses: dict[str, list[tuple[Risk, int, int]]] = {}
    for risk in model.structure.risks:
        for slot, argument in enumerate(risk.arguments):
            # The accelerations of cumulative exposure only repeat the time scale's formula.
            if isinstance(argument, Linear) and len(argument.parts) == 1:
                for column in _slope_columns(argument):
                    uses.setdefault(argument.names[column], []).append((risk, slot, column))
    effects = {}
    for name in filter(uses.__contains__, model.names):
        effects[name] = Effect(parameter_value(model, model.index(name)), {})
        for kind in KINDS:
            first, *others = (_log_ratio(model, *use, kind) for use in uses[name])
            if first and all(own and own == first and (own.w == first.w).all() for own in others):
                effects[name].ratios[kind] = first
    return effects
