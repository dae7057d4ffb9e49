"""Quantities: the functions of the parameters that a method can estimate."""

import inspect
import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, Protocol

import numpy as np
import pytensor.tensor as pt

from censura.models.arrays import Array, Tensor
from censura.models.compiler.jet import Jet, differences
from censura.models.errors import InputError, unknown
from censura.models.parameter import POSITIVE, REAL, Domain
from censura.models.quantities.conditions import LinearMap
from censura.models.space import Narrowed, Space, Support

type QuantityLike = Quantity | str | Callable[..., Any]


@dataclass(frozen=True)
class Quantity(ABC):
    """A function u of a model's parameters, such as a survival probability.

    Its numerical methods take working coordinates (..., d), and `graph` takes the parameters
    themselves. Its ``str`` is its spelling.
    """

    space: Space

    @property
    def is_survival(self) -> bool:
        """Whether u is a survival probability, whose log can fall as fast as a likelihood's."""
        return False

    @property
    def exact_in_tails(self) -> bool:
        """Whether an infinite log u is the truth, and not a float's overflow or underflow."""
        return True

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

    def log_graph(self, values: Sequence[Tensor]) -> Tensor | None:
        """Return log |u| as `graph` returns u. It stays finite where u overflows or underflows."""
        return None

    def graph(self, values: Sequence[Tensor]) -> Tensor | None:
        """Return u as a PyTensor expression, or None if it has no closed form.

        ``values`` are the parameters of ``space`` in order, on their own scales. They may be
        tensors of any shapes that broadcast against each other.
        """
        return None if (log := self.log_graph(values)) is None else pt.exp(log)

    def law_coordinates(self, z: Array) -> Array | None:
        """Return the coordinates (..., k) of the laws through which alone u depends on ``z``.

        A quantity of a composed model reads only a few combinations of the model's coordinates.
        The result is None for a quantity that reads ``z`` directly.
        """
        return None

    def within(self, space: Support) -> "Quantity":
        """Return the same quantity in the coordinates of a prior's support."""
        return Mapped(space, self, space, str(self))


@dataclass(frozen=True)
class Signed(Quantity):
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
class _Parameter(Signed):
    """The parameter at position ``index``."""

    index: int

    @property
    def domain(self) -> Domain:
        return self.space.domains[self.index]

    def graph(self, values: Sequence[Tensor]) -> Tensor:
        return values[self.index]

    def log_graph(self, values: Sequence[Tensor]) -> Tensor:
        return pt.log(values[self.index] if self.domain.low >= 0 else pt.abs(values[self.index]))

    def within(self, space: Support) -> Quantity:
        kept = space.keeps(self.index)
        return parameter_value(space, self.index) if kept else super().within(space)

    def __str__(self) -> str:
        return self.space.names[self.index]


class ParameterValue(_Parameter):
    """A parameter that has a working coordinate to itself."""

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


class Coefficient(_Parameter):
    """A regression coefficient, which the space's basis mixes from several coordinates."""

    def value(self, z: Array) -> Array:
        assert self.space.basis is not None
        read = np.flatnonzero(row := self.space.basis[self.index])
        span = slice(read[0], read[-1] + 1)
        if all(domain == REAL for domain in self.space.domains[span]):
            return z[..., span] @ row[span]  # which spares the other coefficients' values
        return self.space.constrain(z)[..., self.index]

    @np.errstate(over="ignore", invalid="ignore")  # an unread coordinate may be far out
    def jet(self, z: Array) -> Jet:
        assert self.space.basis is not None
        row = self.space.basis[self.index]
        gradient = np.where(row != 0, row * np.exp(self.space.log_slopes(z)), 0.0)
        hessian = (gradient * self.space.bends(z))[..., None] * np.eye(len(row))
        return Jet(self.value(z), gradient, hessian)


def parameter_value(space: Space, index: int) -> Quantity:
    """Return one of the parameters as a quantity."""
    return (Coefficient if space.mixed[index] else ParameterValue)(space, index)


class CoordinateMap(Protocol):
    """A map from the working coordinates of one space to those of another."""

    def point(self, z: Array) -> Array:
        """Return the other space's coordinates at the points ``z``."""

    def pull_back(self, jet: Jet, z: Array) -> Jet:
        """Express a jet that was taken at ``point(z)`` in the coordinates ``z``."""


@dataclass(frozen=True)
class Mapped(Quantity):
    """A quantity ``inner`` of another space, to which ``coordinates`` maps this one's points.

    The other space is a law of a composed model, or the whole of a space that a prior has narrowed.
    """

    inner: Quantity
    coordinates: CoordinateMap
    label: str

    @property
    def domain(self) -> Domain:
        return self.inner.domain

    @property
    def exact_in_tails(self) -> bool:
        return self.inner.exact_in_tails

    @property
    def is_survival(self) -> bool:
        return self.inner.is_survival

    def law_coordinates(self, z: Array) -> Array:
        point = self.coordinates.point(z)
        return point if (deeper := self.inner.law_coordinates(point)) is None else deeper

    def _inner_values(self, values: Sequence[Tensor]) -> Sequence[Tensor] | None:
        """Return the other space's parameters; None if the map is known only numerically."""
        if isinstance(self.coordinates, LinearMap):
            return self.coordinates.graphs(values, self.space, self.inner.space)
        return self.coordinates.graphs(values) if isinstance(self.coordinates, Support) else None

    def log_graph(self, values: Sequence[Tensor]) -> Tensor | None:
        return None if (own := self._inner_values(values)) is None else self.inner.log_graph(own)

    def graph(self, values: Sequence[Tensor]) -> Tensor | None:
        return None if (own := self._inner_values(values)) is None else self.inner.graph(own)

    def log_value(self, z: Array) -> Array:
        return self.inner.log_value(self.coordinates.point(z))

    def value(self, z: Array) -> Array:
        return self.inner.value(self.coordinates.point(z))

    def log_jet(self, z: Array) -> Jet:
        return self.coordinates.pull_back(self.inner.log_jet(self.coordinates.point(z)), z)

    def jet(self, z: Array) -> Jet:
        return self.coordinates.pull_back(self.inner.jet(self.coordinates.point(z)), z)

    def __str__(self) -> str:
        return self.label


def of_law(quantity: Quantity) -> Quantity:
    """Return a quantity without the conditions that pick its law out of a composed model."""
    return of_law(quantity.inner) if isinstance(quantity, Mapped) else quantity


@dataclass(frozen=True)
class Function(Signed):
    """A user's function: of parameters by name, or of one dict of them all.

    The function may read variables that change, so it is no key for remembered answers. Two of
    these are equal only if they come from the same ``question``.
    """

    function: Callable[..., Any] = field(compare=False)
    question: object = field(default_factory=object, kw_only=True, repr=False)

    def __post_init__(self) -> None:
        self._arguments()

    @property
    def domain(self) -> Domain:
        return REAL

    @property
    def exact_in_tails(self) -> bool:
        return False

    def within(self, space: Support) -> Quantity:
        return replace(self, space=space) if isinstance(space, Narrowed) else super().within(space)

    def _arguments(self) -> list[str] | None:
        """Return the parameters to pass by name, or None to pass one dict."""
        names = self.space.names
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
            self.space.index(name)
        return [p.name for p in taken if p.name in names]

    def _call(self, *values: Any) -> Any:
        named = dict(zip(self.space.names, values, strict=True))
        if (arguments := self._arguments()) is not None:
            return self.function(**{name: named[name] for name in arguments})
        try:
            return self.function(named)
        except KeyError as error:
            raise unknown(f"{self.space.name} parameter", error.args[0], named) from None

    def _call_on_numbers(self, *values: float) -> float:
        try:
            return float(self._call(*values))
        except InputError:
            raise
        except (ArithmeticError, ValueError):
            return math.nan
        except (TypeError, LookupError, AttributeError) as error:
            raise InputError(
                f"quantity {self} must take parameters by name ({', '.join(self.space.names)}) "
                f"and return one number, but it raised {type(error).__name__}: {error}"
            ) from error

    def _is_pointwise(self, values: Array, result: Array) -> bool:
        """Whether a call on arrays gave what calls on numbers give, at a few of the points.

        With ``np.max([shape, scale])`` in it, a function takes arrays, and mixes up their points.
        """
        finite = np.flatnonzero(np.isfinite(result))
        for place in {*finite[:: max(len(finite) // 3, 1)], *finite[-1:]}:
            try:
                alone = self._call_on_numbers(*(float(own.flat[place]) for own in values))
            except InputError:
                return True  # it is written for arrays alone
            if math.isfinite(alone) and not math.isclose(alone, result.flat[place], rel_tol=1e-6):
                return False
        return True

    @np.errstate(all="ignore")  # the existence test calls it at parameters that overflow
    def value(self, z: Array) -> Array:
        values = np.moveaxis(self.space.constrain(z), -1, 0)
        # A function for single numbers can fail on arrays in any way. A fault of its own recurs.
        with suppress(Exception):
            result = np.asarray(self._call(*values), dtype=float)
            if result.shape == z.shape[:-1] and self._is_pointwise(values, result):
                return result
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
