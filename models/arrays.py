"""Type names and argument checks shared by all numerical code."""

import math
import numbers
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from censura.models.errors import InputError, shown

type Array = NDArray[Any]
type Tensor = Any  # a PyTensor variable
type Formula = Callable[..., Tensor]  # a scalar expression of PyTensor variables
type Seed = int | np.random.Generator | np.random.SeedSequence | None

# Five million such counts still add up inside a 64-bit integer.
_MOST_UNITS = 10**12


def generator(seed: Seed) -> np.random.Generator:
    """Return the random generator for a user's ``seed``."""
    try:
        return np.random.default_rng(seed)
    except (TypeError, ValueError):
        raise InputError(f"seed is {shown(seed)}; it must be a whole number, 0 or more") from None


def real_number(name: str, value: Any) -> float:
    """Return ``value`` as a float, or refuse anything but a finite number."""
    try:
        number = math.nan if isinstance(value, str | bool) else float(value)
    except (TypeError, ValueError, OverflowError):
        number = math.nan
    if not math.isfinite(number):
        raise InputError(f"{name} is {shown(value)}; it must be a finite number")
    return number


def whole_number(name: str, value: Any, least: int = 1, most: int | None = None) -> int:
    """Return ``value`` as an int, or refuse anything but a whole number within the limits."""
    whole = isinstance(value, numbers.Integral) or (isinstance(value, float) and value.is_integer())
    if not whole or isinstance(value, bool) or value < least:
        raise InputError(f"{name} is {shown(value)}; it must be a whole number, {least} or more")
    if most is not None and value > most:
        raise InputError(f"{name} is {shown(value)}; the limit is {most:,}")
    return int(value)


def probability(name: str, value: Any) -> float:
    """Return ``value`` as a float, or refuse anything not strictly between 0 and 1."""
    number = real_number(name, value)
    if not 0 < number < 1:
        raise InputError(f"{name} is {shown(value)}; it must lie between 0 and 1, such as 0.95")
    return number


def column(name: str, values: Any) -> Array:
    """Copy a user's sequence into a vector of floats, naming the first row that is no number."""
    if hasattr(values, "iloc") and getattr(values, "dtype", None) == np.float64:
        values = values.values  # NumPy is slow to find out what a pandas column is
    listed = bool(np.iterable(values)) and not isinstance(values, str | bytes | dict | set)
    if not listed:
        raise InputError(f"{name} is {shown(values)}; it must be a sequence of numbers")
    if np.ma.is_masked(values):
        row = int(np.argmax(np.ma.getmaskarray(values)))
        raise InputError(f"{name} in row {row + 1} is masked; it must be a number")
    if not hasattr(values, "__len__"):
        values = list(values)
    if (kind := getattr(getattr(values, "dtype", None), "kind", "f")) in "mMc":
        found = "complex numbers" if kind == "c" else "dates or durations"
        raise InputError(f"{name} holds {found}; it must hold plain numbers, such as hours")
    try:
        array = np.array(values, dtype=float)
    except (TypeError, ValueError, OverflowError):
        for row, value in enumerate(values):
            try:
                float(value)
            except (TypeError, ValueError, OverflowError):
                raise InputError(
                    f"{name} in row {row + 1} is {shown(value)}; it must be a number"
                ) from None
        raise InputError(f"{name} must be a sequence of numbers") from None
    if array.ndim != 1:
        raise InputError(f"{name} has shape {array.shape}; it must have one value a row")
    return array


def require(name: str, values: Array, valid: Array, rule: str) -> None:
    """Refuse the first row of ``values`` that is not ``valid``."""
    if not valid.all():
        row = int(np.argmin(valid))
        raise InputError(f"{name} in row {row + 1} is {shown(values[row])}; {rule}")


def counts(name: str, values: Any) -> Array:
    """Copy a user's sequence into a vector of whole numbers, 0 or more."""
    integers = type(values) is np.ndarray and values.dtype.kind == "i" and values.ndim == 1
    if integers and values.size and values.min() >= 0 and values.max() <= _MOST_UNITS:
        return values.astype(np.int64)
    array = column(name, values)
    whole = np.isfinite(array) & (array >= 0) & (array == np.floor(array))
    require(name, array, whole, "it must be a whole number of units, 0 or more")
    require(name, array, array <= _MOST_UNITS, "the limit is 10^12 units")
    return array.astype(np.int64)


def shared_rows(values: Array) -> Array:
    """Return the first row alone if all the rows are the same, so that it is worked on once."""
    alike = len(values) < 2 or not values.strides[0] or (values == values[0]).all()
    return values[:1] if alike else values


def frozen(array: Array) -> Array:
    """Make ``array`` read-only and return it."""
    array.flags.writeable = False
    return array
