"""The quantities of a lifetime law: survival, hazard, quantiles and moments."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

from censura.models.arrays import Array, probability, real_number
from censura.models.compiler.jet import Jet
from censura.models.errors import InputError, shown
from censura.models.likelihood.law import Law
from censura.models.likelihood.quantities import Quantity
from censura.models.parameter import Domain
from censura.models.spelling import spell


@dataclass(frozen=True)
class _OfLaw(Quantity):
    space: Law


@dataclass(frozen=True)
class _AtTime(_OfLaw):
    t: float

    def __post_init__(self) -> None:
        name, support = type(self).__name__.lower(), Domain(*self.space.support)
        if not support.contains(real_number(f"t in {name}(t)", self.t)):
            raise InputError(
                f"t in {name}(t) is {shown(self.t)}; it must lie inside the support of "
                f"{self.space.name}, {support}"
            )

    def __str__(self) -> str:
        return spell(type(self).__name__.lower(), self.t)


class Survival(_AtTime):
    """The probability of surviving past time t."""

    @property
    def domain(self) -> Domain:
        return Domain(0.0, 1.0)

    def log_value(self, z: Array) -> Array:
        return self.space.functions.logsf(self.t, z)

    def log_jet(self, z: Array) -> Jet:
        return self.space.functions.logsf.jet(self.t, z)


class Hazard(_AtTime):
    """The failure rate at time t."""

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

    def log_value(self, z: Array) -> Array:
        return self.space.functions.log_mean(z)

    def __str__(self) -> str:
        return "mean"


def lifetime_quantities(law: Law) -> dict[str, Callable[..., Quantity]]:
    """Return the makers of a law's quantities, by the name in their spellings."""
    return {
        "survival": partial(Survival, law),
        "reliability": partial(Survival, law),
        "hazard": partial(Hazard, law),
        "quantile": partial(Quantile, law),
        "mean": partial(Mean, law),
    }
