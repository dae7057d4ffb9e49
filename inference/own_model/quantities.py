"""The quantities of a PyMC model: its variables, their elements, and functions of them."""

import inspect
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from censura.models.arrays import Array
from censura.models.errors import InputError, unknown
from censura.models.parameter import POSITIVE, REAL, Domain
from censura.models.quantities.quantity import Function


@dataclass(frozen=True)
class Derived(Function):
    """A function of the free variables' named values (..., p), which ``named`` gives at z.

    ``given`` is the name or the function by which the user asked for it.
    """

    named: Callable[[Array], Array]
    given: str | Callable[..., Any] = field(compare=False)
    range: Domain

    def __post_init__(self) -> None:
        pass

    @property
    def domain(self) -> Domain:
        return self.range

    def value(self, z: Array) -> Array:
        return self.function(self.named(z))

    def __str__(self) -> str:
        return self.given if isinstance(self.given, str) else label_of(self.given)


def observed_range(typical: Array, extreme: Array) -> Domain:
    """Tell a probability and a positive quantity by their values, near and far."""
    values = np.concatenate([typical.ravel(), extreme.ravel()])
    if (values < 0).any():
        return REAL
    # Averages of a positive quantity are taken on the log scale, which has no room for a true 0.
    vanishes = (typical == 0).any()
    if (values > 1).any():
        return REAL if vanishes else POSITIVE
    return Domain(-1.0 if vanishes else 0.0, 1.0)


class _Draw(Mapping[str, Any]):
    """The variables at one point, by name. Each is computed for all points when first read."""

    def __init__(self, names: list[str], compute: Callable[[str], Array]) -> None:
        self._names, self._compute, self.row = names, compute, 0
        self._values: dict[str, Array] = {}

    def __getitem__(self, name: str) -> Any:
        if name not in self._values:
            if name not in self._names:
                raise unknown("variable", name, self._names)
            self._values[name] = self._compute(name)
        return self._values[name][self.row].copy()

    def __iter__(self) -> Iterator[str]:
        return iter(self._names)

    def __len__(self) -> int:
        return len(self._names)


def label_of(function: Callable[..., Any]) -> str:
    """Name a user's function in a table."""
    name = getattr(function, "__name__", "function")
    return "function" if name == "<lambda>" else name


def _arguments(function: Callable[..., Any], names: list[str]) -> list[str] | None:
    """Return the variables to pass by name, or None to pass one mapping of them all."""
    try:
        taken = inspect.signature(function).parameters.values()
    except ValueError:
        raise InputError(f"quantity {label_of(function)} must name its arguments") from None
    if any(p.kind is p.VAR_KEYWORD for p in taken):
        return names
    required = [p.name for p in taken if p.default is p.empty]
    if len(required) == 1 and required[0] not in names:
        return None
    for name in required:
        if name not in names:
            raise unknown("variable", name, names)
    return [p.name for p in taken if p.name in names]


def of_function(
    function: Callable[..., Any], names: list[str], variable: Callable[[str, Array], Array]
) -> Callable[[Array], Array]:
    """Apply a user's function a draw at a time, so that it sees each variable in its own shape."""
    arguments = _arguments(function, names)

    def call(draw: _Draw) -> float:
        try:
            result = (
                function(draw) if arguments is None else function(**{n: draw[n] for n in arguments})
            )
        except InputError:
            raise
        except (ArithmeticError, ValueError) as error:
            # The math module's way to say NaN; any other ValueError is a fault of the function.
            if isinstance(error, ValueError) and not str(error).startswith(("math", "expected a")):
                raise
            return math.nan
        except (TypeError, LookupError, AttributeError) as error:
            raise InputError(
                f"quantity {label_of(function)} must take variables by name "
                f"({', '.join(names)}) and return one number, but it raised "
                f"{type(error).__name__}: {error}"
            ) from error
        if (result := np.asarray(result)).size != 1 or result.dtype.kind not in "biuf":
            raise InputError(
                f"quantity {label_of(function)} must return one number, but it returns "
                f"{result.dtype.name} of shape {result.shape}"
            )
        return float(result.item())

    @np.errstate(all="ignore")  # the existence test calls it at parameters that overflow
    def at(named: Array) -> Array:
        rows = named.reshape(-1, named.shape[-1])
        draw, result = _Draw(names, lambda name: variable(name, rows)), np.empty(len(rows))
        for draw.row in range(len(rows)):
            result[draw.row] = call(draw)
        return result.reshape(named.shape[:-1])

    return at
