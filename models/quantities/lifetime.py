"""The quantities of a lifetime law: survival, hazard, quantiles and moments."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from decimal import Decimal
from functools import partial
from typing import ClassVar

import numpy as np
import pytensor.tensor as pt

from censura.models.arrays import Array, Tensor, probability, real_number
from censura.models.compiler.jet import Jet, differences
from censura.models.errors import InputError, shown
from censura.models.laws import moments
from censura.models.laws.law import Law
from censura.models.laws.mode import highest_peaks
from censura.models.parameter import REAL, Domain
from censura.models.quantities.quantity import Quantity, Signed
from censura.models.spelling import spell, with_arguments


def _constant(value: float) -> Tensor:
    return pt.constant(value, dtype="float64")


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


class _Tail(_AtTime):
    """A quantity whose log is the law's formula, and compiled function, named ``formula``."""

    formula: ClassVar[str]

    def log_value(self, z: Array) -> Array:
        return getattr(self.space.functions, self.formula)(self.t, z)

    def log_jet(self, z: Array) -> Jet:
        return getattr(self.space.functions, self.formula).jet(self.t, z)

    def log_graph(self, values: Sequence[Tensor]) -> Tensor:
        return getattr(self.space, self.formula)(_constant(self.t), *values)


class Survival(_Tail):
    """The probability of surviving past time t."""

    name, formula = "survival", "logsf"
    domain = Domain(0.0, 1.0)
    is_survival = True


@dataclass(frozen=True)
class ConditionalSurvival(_AtTime):
    """The probability that a unit which has reached the age ``given`` survives past time t."""

    given: float

    name = "survival"
    domain = Domain(0.0, 1.0)
    is_survival = True

    def __post_init__(self) -> None:
        super().__post_init__()
        if not 0 <= self.given <= self.t:
            raise InputError(
                f"given in survival(t, given=age) is {shown(self.given)}; it must lie from 0 to t, "
                f"which is {shown(self.t)}. Both are ages, so t is not the further time to survive"
            )

    @np.errstate(invalid="ignore")  # -inf less -inf, which is replaced
    def log_value(self, z: Array) -> Array:
        later, earlier = (self.space.functions.logsf(age, z) for age in (self.t, self.given))
        return np.where(later == -np.inf, -np.inf, np.minimum(later - earlier, 0.0))

    @np.errstate(invalid="ignore")  # where the survival function underflows
    def log_jet(self, z: Array) -> Jet:
        logsf = self.space.functions.logsf
        return logsf.jet(self.t, z).plus(logsf.jet(self.given, z), -1)

    def log_graph(self, values: Sequence[Tensor]) -> Tensor:
        later, earlier = (self.space.logsf(_constant(age), *values) for age in (self.t, self.given))
        return later - earlier

    def __str__(self) -> str:
        return with_arguments(super().__str__(), f"given={spell('', self.given)[1:-1]}")


def _survival(law: Law, t: float, *, given: float = 0.0) -> Quantity:
    """Return the survival to t, of new units or of those that have reached the age ``given``."""
    if 0 <= real_number("given in survival(t, given=age)", given) <= law.support[0]:
        return Survival(law, t)
    return ConditionalSurvival(law, t, given)


class Cdf(_Tail):
    """The probability of failing by time t."""

    name, formula = "cdf", "logcdf"
    domain = Domain(0.0, 1.0)


class CumulativeHazard(_Tail):
    """The cumulative hazard at time t, -log S(t)."""

    name, formula = "cumulative-hazard", "log_cumulative_hazard"


class ResidualLife(_AtTime):
    """The mean life that is left to a unit which has survived to time t."""

    name = "residual-life"

    @property
    def domain(self) -> Domain:
        return Domain(0.0, self.space.support[1] - self.t)

    def log_value(self, z: Array) -> Array:
        return moments.log_residual_life(self.space.functions, self.t, z)


class RestrictedMean(_AtTime):
    """The mean time lived up to time t, which is the area under the survival curve."""

    name = "restricted-mean"

    @property
    def domain(self) -> Domain:
        return Domain(0.0, self.t)

    def log_value(self, z: Array) -> Array:
        return moments.log_restricted_mean(self.space.functions, self.t, z, self.space.support[0])


class Hazard(_AtTime):
    """The failure rate at time t."""

    name = "hazard"

    def log_value(self, z: Array) -> Array:
        return self.space.functions.log_hazard(self.t, z)

    def log_jet(self, z: Array) -> Jet:
        return self.space.functions.log_hazard_jet(self.t, z)

    def log_graph(self, values: Sequence[Tensor]) -> Tensor:
        """Return log f - log S. Its rounding error is about 1e-16 times the cumulative hazard."""
        time = _constant(self.t)
        return self.space.logpdf(time, *values) - self.space.logsf(time, *values)


class _Lifetime(_OfLaw):
    """A quantity that is a time within the law's support."""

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

    def log_graph(self, values: Sequence[Tensor]) -> Tensor | None:
        if (formula := self.space.log_quantile) is None:
            return None
        return formula(_constant(math.log(self.p)), _constant(math.log1p(-self.p)), *values)

    def __str__(self) -> str:
        return spell("quantile", self.p)


class Mean(_Lifetime):
    """The mean lifetime."""

    name = "mean"

    def log_value(self, z: Array) -> Array:
        return self.space.functions.log_mean(z)

    def log_graph(self, values: Sequence[Tensor]) -> Tensor | None:
        mean, never = self.space.log_mean, self.space.log_never
        if mean is None or never is None:
            return mean and mean(*values)
        return pt.switch(never(*values) > -np.inf, np.inf, mean(*values))


class Mode(_Lifetime):
    """The time at which the density is highest."""

    name = "mode"

    def log_value(self, z: Array) -> Array:
        return highest_peaks(self.space, z)[0]


class PeakLead(_OfLaw, Signed):
    """How far the density's highest peak leads the next. The mode jumps where its sign changes."""

    name = "peak-lead"
    domain = REAL

    def value(self, z: Array) -> Array:
        return highest_peaks(self.space, z)[1]

    def jet(self, z: Array) -> Jet:
        return differences(self.value, z)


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


class Kurtosis(_OfLaw):
    """The lifetime's fourth standardised moment, which is 3 for a normal law."""

    name = "kurtosis"

    def log_value(self, z: Array) -> Array:
        return moments.standardised_moment(self.space.functions, 4, z)[1]


class Skewness(_OfLaw, Signed):
    """The lifetime's third standardised moment."""

    name = "skewness"
    domain = REAL

    def log_value(self, z: Array) -> Array:
        return moments.standardised_moment(self.space.functions, 3, z)[1]

    @np.errstate(over="ignore")  # a value past the largest float is inf
    def value(self, z: Array) -> Array:
        sign, log_size = moments.standardised_moment(self.space.functions, 3, z)
        return sign * np.exp(log_size)

    def jet(self, z: Array) -> Jet:
        return differences(self.value, z)


class Entropy(_OfLaw, Signed):
    """Shannon's entropy of the lifetime, E[-log f(X)]. It depends on the unit of time."""

    name = "entropy"
    domain = REAL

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
        "survival": partial(_survival, law),
        "reliability": partial(_survival, law),
        "cdf": partial(Cdf, law),
        "hazard": partial(Hazard, law),
        "cumulative-hazard": partial(CumulativeHazard, law),
        "quantile": partial(Quantile, law),
        "median": partial(Quantile, law, 0.5),
        "bN": partial(_b_life, law),
        "mean": partial(Mean, law),
        "mttf": partial(Mean, law),
        "residual-life": partial(ResidualLife, law),
        "restricted-mean": partial(RestrictedMean, law),
        "mode": partial(Mode, law),
        "variance": partial(Variance, law),
        "cv": partial(Variation, law),
        "skewness": partial(Skewness, law),
        "kurtosis": partial(Kurtosis, law),
        "entropy": partial(Entropy, law),
    }
