"""Quantities: the functions of the parameters that a method can estimate."""

import inspect
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import partial
from typing import Any, ClassVar

import numpy as np

from censura.models.arrays import Array, probability, real_number
from censura.models.compiler.jet import Jet, differences
from censura.models.errors import InputError, shown, unknown
from censura.models.families.family import Family
from censura.models.parameter import POSITIVE, REAL, Domain
from censura.models.spelling import build, normal_name, parse, spell

type QuantityLike = Quantity | str | Callable[..., Any]


@dataclass(frozen=True)
class Quantity(ABC):
    """A function u of a family's parameters. Its methods take working coordinates (..., d).

    Its ``str`` is its spelling.
    """

    family: Family
    # Whether an infinite log u is the truth, and not a float's overflow or underflow.
    exact_in_tails: ClassVar[bool] = True

    @property
    def domain(self) -> Domain:
        """The values that the quantity can take."""
        return POSITIVE

    @abstractmethod
    def log_value(self, z: Array) -> Array:
        """Return log |u|."""

    @np.errstate(over="ignore")  # a value past the largest float is inf
    def value(self, z: Array) -> Array:
        """Return u."""
        return np.exp(self.log_value(z))

    def log_jet(self, z: Array) -> Jet:
        """Return log |u| with its derivatives."""
        return differences(self.log_value, z)

    @np.errstate(over="ignore", invalid="ignore")  # an infinite value has NaN derivatives
    def jet(self, z: Array) -> Jet:
        """Return u with its derivatives."""
        log = self.log_jet(z)
        value = np.exp(log.value)
        return log.compose(value, value, value)


@dataclass(frozen=True)
class _Signed(Quantity):
    """A quantity that is computed on its own scale, since it may be negative."""

    @np.errstate(divide="ignore")  # log 0 is -inf
    def log_value(self, z: Array) -> Array:
        return np.log(np.abs(self.value(z)))

    @np.errstate(all="ignore")  # the derivatives of log |u| are infinite where u is 0
    def log_jet(self, z: Array) -> Jet:
        value, gradient, hessian = self.jet(z)
        relative = Jet(value, gradient / value[..., None], hessian / value[..., None, None])
        return relative.compose(np.log(np.abs(value)), np.ones_like(value), -np.ones_like(value))


@dataclass(frozen=True)
class ParameterValue(_Signed):
    """One of the parameters."""

    index: int

    @property
    def domain(self) -> Domain:
        return self.family.domains[self.index]

    def value(self, z: Array) -> Array:
        return self.domain.constrain(z[..., self.index])

    def log_value(self, z: Array) -> Array:
        return z[..., self.index] if self.domain == POSITIVE else super().log_value(z)

    @np.errstate(over="ignore", invalid="ignore")
    def jet(self, z: Array) -> Jet:
        own = z[..., self.index]
        gradient, hessian = np.zeros(z.shape), np.zeros((*z.shape, z.shape[-1]))
        gradient[..., self.index] = slope = np.exp(self.domain.log_slope(own))
        hessian[..., self.index, self.index] = slope * self.domain.bend(own)
        return Jet(self.value(z), gradient, hessian)

    def __str__(self) -> str:
        return self.family.names[self.index]


@dataclass(frozen=True)
class _AtTime(Quantity):
    t: float

    def __post_init__(self) -> None:
        name, support = type(self).__name__.lower(), Domain(*self.family.support)
        if not support.contains(real_number(f"t in {name}(t)", self.t)):
            raise InputError(
                f"t in {name}(t) is {shown(self.t)}; it must lie inside the support of "
                f"{self.family.name}, {support}"
            )

    def __str__(self) -> str:
        return spell(type(self).__name__.lower(), self.t)


class Survival(_AtTime):
    """The probability of surviving past time t."""

    @property
    def domain(self) -> Domain:
        return Domain(0.0, 1.0)

    def log_value(self, z: Array) -> Array:
        return self.family.functions.logsf(self.t, z)

    def log_jet(self, z: Array) -> Jet:
        return self.family.functions.logsf.jet(self.t, z)


class Hazard(_AtTime):
    """The failure rate at time t."""

    def log_value(self, z: Array) -> Array:
        return self.family.functions.log_hazard(self.t, z)

    @np.errstate(invalid="ignore")  # inf - inf, where the survival function underflows
    def log_jet(self, z: Array) -> Jet:
        functions = self.family.functions
        logsf = functions.logsf.jet(self.t, z)
        jet = functions.logpdf.jet(self.t, z).plus(logsf, -1)
        return jet._replace(value=self.log_value(z)) if np.any(logsf.value < -1e4) else jet


@dataclass(frozen=True)
class _Lifetime(Quantity):
    @property
    def domain(self) -> Domain:
        return Domain(*self.family.support)


@dataclass(frozen=True)
class Quantile(_Lifetime):
    """The time by which a share p has failed."""

    p: float

    def __post_init__(self) -> None:
        probability("p in quantile(p)", self.p)

    def log_value(self, z: Array) -> Array:
        return self.family.functions.log_quantile(math.log(self.p), math.log1p(-self.p), z)

    def __str__(self) -> str:
        return spell("quantile", self.p)


class Mean(_Lifetime):
    """The mean lifetime."""

    def log_value(self, z: Array) -> Array:
        return self.family.functions.log_mean(z)

    def __str__(self) -> str:
        return "mean"


@dataclass(frozen=True)
class Function(_Signed):
    """A user's function: of parameters by name, or of one dict of them all."""

    function: Callable[..., Any]
    exact_in_tails: ClassVar[bool] = False

    def __post_init__(self) -> None:
        self._arguments()

    @property
    def domain(self) -> Domain:
        return REAL

    def _arguments(self) -> list[str] | None:
        """Return the parameters to pass by name, or None to pass one dict."""
        names = self.family.names
        try:
            taken = inspect.signature(self.function).parameters.values()
        except ValueError:
            raise InputError(f"quantity {self} must name its arguments: {names}") from None
        if any(p.kind is p.VAR_KEYWORD for p in taken):
            return list(names)
        required = [p.name for p in taken if p.default is p.empty]
        if len(required) == 1 and required[0] not in names:
            return None
        for name in required:
            self.family.index(name)
        return [p.name for p in taken if p.name in names]

    def _call(self, *values: Any) -> Any:
        named = dict(zip(self.family.names, values, strict=True))
        if (arguments := self._arguments()) is not None:
            return self.function(**{name: named[name] for name in arguments})
        try:
            return self.function(named)
        except KeyError as error:
            raise unknown(f"{self.family.name} parameter", error.args[0], named) from None

    def _call_on_numbers(self, *values: float) -> float:
        try:
            return float(self._call(*values))
        except InputError:
            raise
        except (ArithmeticError, ValueError):
            return math.nan
        except TypeError as error:
            raise InputError(
                f"quantity {self} must take parameters by name ({', '.join(self.family.names)}) "
                f"and return one number: {error}"
            ) from error

    @np.errstate(all="ignore")  # the existence test calls it at parameters that overflow
    def value(self, z: Array) -> Array:
        values = np.moveaxis(self.family.constrain(z), -1, 0)
        try:
            result = np.asarray(self._call(*values), dtype=float)
            if result.shape == z.shape[:-1]:
                return result
        except (TypeError, ValueError):
            pass  # written for single numbers, with math.log or an if
        return np.vectorize(self._call_on_numbers, otypes=[float])(*values)

    def jet(self, z: Array) -> Jet:
        # Differences choose their steps for values near 1.
        size = np.abs(self.value(z))
        size = np.where(np.isfinite(size) & (size > 0), size, 1.0)
        size = np.maximum(size, np.nan_to_num(np.abs(self.value(z + 0.01)), posinf=0.0) / 100)
        unit = differences(lambda point: self.value(point) / size, z)
        return unit.compose(unit.value * size, size, np.zeros_like(size))

    def __str__(self) -> str:
        name = getattr(self.function, "__name__", "function")
        return "function" if name == "<lambda>" else name


def as_quantity(quantity: QuantityLike, family: Family) -> Quantity:
    """Return the quantity of ``family`` that an object, a spelling or a function stands for."""
    if isinstance(quantity, Quantity):
        if quantity.family is family:
            return quantity
        quantity = quantity.function if isinstance(quantity, Function) else str(quantity)
    if callable(quantity):
        return Function(family, quantity)
    call = parse("quantity", quantity)
    if call.name in family.names and not call.arguments:
        return ParameterValue(family, family.index(call.name))
    makers: dict[str, Callable[..., Quantity]] = {
        "survival": partial(Survival, family),
        "reliability": partial(Survival, family),
        "hazard": partial(Hazard, family),
        "quantile": partial(Quantile, family),
        "mean": partial(Mean, family),
    }
    for index, name in enumerate(family.names):
        makers[normal_name(name)] = partial(ParameterValue, family, index)
    return build("quantity", call, makers)


def as_quantities(quantities: Any, family: Family) -> dict[str, Quantity]:
    """Label one quantity, several, or a dict of them; None stands for the parameters."""
    if isinstance(quantities, dict):
        return {str(label): as_quantity(item, family) for label, item in quantities.items()}
    if quantities is None:
        quantities = family.names
    elif isinstance(quantities, str) or not isinstance(quantities, Iterable):
        quantities = [quantities]
    labelled: dict[str, Quantity] = {}
    for item in quantities:
        quantity = as_quantity(item, family)
        label = item.strip() if isinstance(item, str) else str(quantity)
        if label in labelled and labelled[label] != quantity:
            label = f"{label} {len(labelled) + 1}"
        labelled[label] = quantity
    return labelled
