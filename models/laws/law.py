"""A lifetime law as formulas, from which its numerical functions are derived."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import Any

import numpy as np

from censura.models.arrays import Array, Formula, require
from censura.models.data.sample import Sample
from censura.models.laws.functions import Functions
from censura.models.laws.interval_probability import IntervalFormulas, interval_formulas
from censura.models.parameter import Parameter
from censura.models.space import Space


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Law(Space):
    """The definition of a `Family`, which documents the attributes."""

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

    @cached_property
    def intervals(self) -> IntervalFormulas:
        """The log probability of failing between two times."""
        return self.own_intervals or interval_formulas(self.logpdf, self.logcdf, self.logsf)

    @cached_property
    def functions(self) -> Functions:
        """The compiled functions, which take working coordinates."""
        return Functions(self)

    def check(self, sample: Sample, rows: Array | bool = True) -> None:
        """Refuse a sample with a time, in one of ``rows``, that the family cannot produce."""
        low, high = self.support
        last_alive = sample.time if sample.lower is None else sample.lower
        inside = (last_alive < high) & ((sample.time > low) | ~sample.failed)
        rule = f"it lies outside the support of {self.name}, ({low:g}, {high:g})"
        require("time", sample.time, inside | np.logical_not(rows), rule)

    def __getstate__(self) -> dict[str, Any]:
        # A worker process compiles its own functions.
        return {item.name: getattr(self, item.name) for item in fields(self)}
