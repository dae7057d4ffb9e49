"""The quantities of a lifetime law: survival, hazard, quantiles and moments."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from decimal import Decimal
from functools import partial
from typing import ClassVar

import numpy as np

from censura.models.arrays import Array, probability, real_number
from censura.models.compiler.jet import Jet, differences
from censura.models.errors import InputError, shown
from censura.models.laws import moments
from censura.models.laws.law import Law
from censura.models.parameter import REAL, Domain
from censura.models.quantities.quantity import Quantity, Signed
from censura.models.spelling import spell


@dataclass(frozen=True)
class _OfLaw(Quantity):
    space: Law
    name: ClassVar[str]

    def __str__(self) -> str:
        return self.name


@dataclass(frozen=True)
class _AtTime(_OfLaw):
    t: float

    def __post_init__(self) -> None:
        name, support = self.name, Domain(*self.space.support)
        if not support.contains(real_number(f"t in {name}(t)", self.t)):
            raise InputError(
                f"t in {name}(t) is {shown(self.t)}; it must lie inside the support of "
                f"{self.space.name}, {support}"
            )

    def __str__(self) -> str:
        return spell(self.name, self.t)


class Survival(_AtTime):
    """The probability of surviving past time t."""

    name = "survival"

    @property
    def domain(self) -> Domain:
        return Domain(0.0, 1.0)

    def log_value(self, z: Array) -> Array:
        return self.space.functions.logsf(self.t, z)

    def log_jet(self, z: Array) -> Jet:
        return self.space.functions.logsf.jet(self.t, z)


class Cdf(_AtTime):
    """The probability of failing by time t."""

    name = "cdf"

    @property
    def domain(self) -> Domain:
        return Domain(0.0, 1.0)

    def log_value(self, z: Array) -> Array:
        return self.space.functions.logcdf(self.t, z)

    def log_jet(self, z: Array) -> Jet:
        return self.space.functions.logcdf.jet(self.t, z)


class CumulativeHazard(_AtTime):
    """-log S(t)."""

    name = "cumulative-hazard"

    def log_value(self, z: Array) -> Array:
        return self.space.functions.log_cumulative_hazard(self.t, z)

    def log_jet(self, z: Array) -> Jet:
        return self.space.functions.log_cumulative_hazard.jet(self.t, z)


class ResidualLife(_AtTime):
    """The mean life that is left to a unit which has survived to time t."""

    name = "residual-life"

    @property
    def domain(self) -> Domain:
        return Domain(0.0, self.space.support[1] - self.t)

    def log_value(self, z: Array) -> Array:
        return moments.log_residual_life(self.space.functions, self.t, z)


class Hazard(_AtTime):
    """The failure rate at time t."""

    name = "hazard"

    def log_value(self, z: Array) -> Array:
        return self.space.functions.log_hazard(self.t, z)

    def log_jet(self, z: Array) -> Jet:
        return self.space.functions.log_hazard_jet(self.t, z)


@dataclass(frozen=True)
class _Lifetime(_OfLaw):
    @property
    def domain(self) -> Domain:
        return Domain(*self.space.support)


@dataclass(frozen=True)
class Quantile(_Lifetime):
    """The time by which a share p has failed."""

    p: float

    def __post_init__(self) -> None:
        probability("p in quantile(p)", self.p)

    def log_value(self, z: Array) -> Array:
        return self.space.functions.log_quantile(math.log(self.p), math.log1p(-self.p), z)

    def __str__(self) -> str:
        return spell("quantile", self.p)


class Mean(_Lifetime):
    """The mean lifetime."""

    name = "mean"

    def log_value(self, z: Array) -> Array:
        return self.space.functions.log_mean(z)


class Variation(_OfLaw):
    """The lifetime's coefficient of variation: its standard deviation over its mean."""

    name = "cv"

    def log_value(self, z: Array) -> Array:
        return moments.log_cv(self.space.functions, z)


class Variance(_OfLaw):
    """The variance of the lifetime."""

    name = "variance"

    @np.errstate(invalid="ignore")  # parameters that overflow give NaN, which is passed on
    def log_value(self, z: Array) -> Array:
        functions = self.space.functions
        return 2 * (moments.log_cv(functions, z) + functions.log_mean(z))


class Entropy(_OfLaw, Signed):
    """Shannon's entropy of the lifetime, E[-log f(X)]. It depends on the unit of time."""

    name = "entropy"

    @property
    def domain(self) -> Domain:
        return REAL

    def value(self, z: Array) -> Array:
        return moments.entropy(self.space.functions, z)

    def jet(self, z: Array) -> Jet:
        return differences(self.value, z)


def _b_life(law: Law, n: float) -> Quantile:
    """Return the time by which ``n`` percent have failed."""
    if not 0 < real_number("N in bN", n) < 100:
        raise InputError(f"N in bN is {shown(n)}; it is a percentage, above 0 and below 100")
    return Quantile(law, float(Decimal(repr(n)) / 100))  # so that b0.7 is quantile(0.007) exactly


def lifetime_quantities(law: Law) -> dict[str, Callable[..., Quantity]]:
    """Return the makers of a law's quantities, by the name in their spellings."""
    return {
        "survival": partial(Survival, law),
        "reliability": partial(Survival, law),
        "cdf": partial(Cdf, law),
        "hazard": partial(Hazard, law),
        "cumulative-hazard": partial(CumulativeHazard, law),
        "quantile": partial(Quantile, law),
        "median": partial(Quantile, law, 0.5),
        "bN": partial(_b_life, law),
        "mean": partial(Mean, law),
        "mttf": partial(Mean, law),
        "residual-life": partial(ResidualLife, law),
        "variance": partial(Variance, law),
        "cv": partial(Variation, law),
        "entropy": partial(Entropy, law),
    }
