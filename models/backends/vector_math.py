"""exp and log for Numba's loops, in a form that the compiler can run on several rows at once.

A call to the C library handles one number, and keeps the loop around it from being vectorised.
These functions have no call and no branch. Each reduces its argument by a power of 2 and sums a
series, and errs by no more than a few units in the last place.

References
----------
Cody, W. J. and Waite, W. (1980). Software Manual for the Elementary Functions, chapters 5 and 6.
Prentice-Hall.

Goldberg, D. (1991). What every computer scientist should know about floating-point arithmetic,
theorem 4. ACM Computing Surveys, 23, 5-48.
"""

import math
from decimal import Decimal
from functools import partial
from typing import Any

import numba
import numpy as np
from numba.extending import intrinsic

_inlined = partial(numba.njit, forceinline=True, error_model="numpy", no_cpython_wrapper=True)
_inlined = partial(_inlined, no_cfunc_wrapper=True)
# Only fused multiply-adds are allowed. Any other liberty would undo the exact reductions.
_elementary = _inlined(fastmath={"contract"})

# log 2 in two parts. The first has so few digits that its product with an exponent is exact.
_LOG_2_HIGH = round(math.log(2) * 2**32) / 2**32
_LOG_2_LOW = float(Decimal(2).ln() - Decimal(_LOG_2_HIGH))
# Adding this rounds a number to a whole one, which then stands in the lowest bits.
_ROUNDER = 1.5 * 2**52
_FRACTION_BITS, _BIAS = 52, 1023
_ROUNDER_BITS, _ROOT_HALF_BITS = np.array([_ROUNDER, math.sqrt(0.5)]).view(np.int64).tolist()
_LEAST_NORMAL, _SUBNORMAL_SHIFT = 2.0**-1022, 54
# Past these, exp is 0 or infinite; past the third, exp - 1 is exp.
_LEAST_POWER, _MOST_POWER, _LARGE_POWER = -746.0, 710.0, 40.0
# The series of (exp(r) - 1 - r) / r² and of (artanh(s) - s) / s³ in s², from the highest term.
_EXP_SERIES = tuple(1 / math.factorial(n) for n in range(13, 1, -1))
_ARTANH_SERIES = tuple(1 / n for n in range(21, 1, -2))


@intrinsic
def suit_short_loops(_: Any) -> Any:
    """Ask for the widest registers in the calling function, and for no unrolling.

    An unrolled loop takes 16 or 32 rows at a time, and would leave most of a small sample to its
    remainder. Numba has no option for either, and llvmlite lists only some of LLVM's attributes.
    """

    def mark(context: Any, builder: Any, *_: Any) -> Any:
        set.update(builder.function.attributes, ("optsize", '"prefer-vector-width"="512"'))
        return context.get_dummy_value()

    return numba.void(), mark


@_inlined()
def where(condition: Any, yes: Any, no: Any) -> Any:
    """Choose between two values that are both already computed."""
    return yes if condition else no


@_inlined(fastmath={"reassoc"})
def accumulate(total: float, value: float) -> float:
    """Add to a sum whose terms may be taken in any order."""
    return total + value


@_elementary
def _polynomial(x: float, coefficients: tuple[float, ...]) -> float:
    """Apply Horner's rule to the odd and the even powers, which need not wait for each other."""
    odd, even = coefficients[0], coefficients[1]
    for i in range(2, len(coefficients), 2):
        odd, even = odd * (x * x) + coefficients[i], even * (x * x) + coefficients[i + 1]
    return odd * x + even


@_elementary
def _power_of_two(whole: float) -> float:
    bits = np.float64(whole + _ROUNDER).view(np.int64)
    return np.int64((bits + _BIAS) << _FRACTION_BITS).view(np.float64)


@_elementary
def _reduced(x: float) -> tuple[float, float, float]:
    """Write exp(x) as (1 + small) × first × second. Two powers of 2 reach further than one."""
    x = where(x < _LEAST_POWER, _LEAST_POWER, where(x > _MOST_POWER, _MOST_POWER, x))
    whole = (x * (1 / _LOG_2_HIGH) + _ROUNDER) - _ROUNDER
    rest = (x - whole * _LOG_2_HIGH) - whole * _LOG_2_LOW
    series = _polynomial(rest, _EXP_SERIES)
    half = (0.5 * whole + _ROUNDER) - _ROUNDER
    return rest + rest * rest * series, _power_of_two(half), _power_of_two(whole - half)


@_elementary
def exp(x: float) -> float:
    """Return exp(x)."""
    small, first, second = _reduced(x)
    return (1.0 + small) * first * second


@_elementary
def expm1(x: float) -> float:
    """Return exp(x) - 1."""
    small, first, second = _reduced(x)
    scale = first * second
    return where(x > _LARGE_POWER, (1.0 + small) * first * second, (scale - 1.0) + scale * small)


@_elementary
def log(x: float) -> float:
    """Return log x. With x = 2^k m, and m near 1, it is k log 2 + 2 artanh((m - 1) / (m + 1))."""
    subnormal = x < _LEAST_NORMAL
    bits = np.float64(x * where(subnormal, 2.0**_SUBNORMAL_SHIFT, 1.0)).view(np.int64)
    exponent = (bits - _ROOT_HALF_BITS) >> _FRACTION_BITS
    excess = np.int64(bits - (exponent << _FRACTION_BITS)).view(np.float64) - 1.0
    whole = np.int64(exponent + _ROUNDER_BITS).view(np.float64) - _ROUNDER
    whole -= where(subnormal, float(_SUBNORMAL_SHIFT), 0.0)
    ratio = excess / (2.0 + excess)
    series = _polynomial(ratio * ratio, _ARTANH_SERIES)
    small = excess - ratio * (excess - 2.0 * ratio * ratio * series)
    regular = whole * _LOG_2_HIGH + (small + whole * _LOG_2_LOW)
    return where(x > 0, where(x < np.inf, regular, x), where(x == 0, -np.inf, np.nan))


@_elementary
def log1p(x: float) -> float:
    """Return log(1 + x), by correcting for the rounding of the sum."""
    total = 1.0 + x
    lost = (x - (total - 1.0)) / total
    return log(total) + where(abs(lost) < 1, lost, 0.0)
