"""The formulas that define a lifetime law, as PyTensor expressions."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import pytensor.tensor as pt

from censura.models.arrays import Array, Formula, Tensor
from censura.models.laws.interval_probability import IntervalFormulas, interval_formulas
from censura.models.parameter import Parameter
from censura.models.space import Space
from censura.models.symbolic.logspace import log_neg_log


def fixed_time(time: float) -> Formula:
    """Return the formula of a kink that no parameter moves."""
    return lambda *_: pt.constant(time, dtype="float64")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Formulas(Space):
    """The definition of a `Family`, which documents the attributes. Nothing here is compiled."""

    name: str
    parameters: tuple[Parameter, ...]
    logpdf: Formula
    logcdf: Formula
    logsf: Formula
    log_quantile: Formula | None = None
    log_mean: Formula | None = None
    aliases: tuple[str, ...] = ()
    formula: str = ""
    support: tuple[float, float] = (0.0, math.inf)
    conjugate: bool = False
    location_scale: Callable[[Array, Array], tuple[Array, ...]] | None = None
    limits: Mapping[tuple[str, float], str] = field(default_factory=dict)
    own_intervals: IntervalFormulas | None = None
    log_never: Formula | None = None
    integration_step: float = 0.2
    kinks: tuple[Formula, ...] = ()

    @cached_property
    def intervals(self) -> IntervalFormulas:
        """The log probability of failing between two times."""
        return self.own_intervals or interval_formulas(self.logpdf, self.logcdf, self.logsf)

    def log_cumulative_hazard(self, x: Tensor, *parameters: Tensor) -> Tensor:
        """Return the expression of log(-log S), which takes its digits from log F early on."""
        return log_neg_log(self.logsf(x, *parameters), self.logcdf(x, *parameters))
