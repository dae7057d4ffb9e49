"""Log-scale building blocks whose values and derivatives stay finite in the far tails.

The unused branch of each ``switch`` gets a harmless argument: its zero weight in the gradient
would not cancel an infinity.

The two forms of log(1 - exp(a)), and the point at which to change between them, are from Mächler
(2012), Accurately computing log(1 - exp(-|a|)), a vignette of the R package Rmpfr.
"""

import numpy as np
import pytensor.tensor as pt

from censura.models.arrays import Tensor

LOG_2 = np.log(2.0)
# exp(-37) is below half the spacing of doubles at 1, so first-order forms are exact past it.
_NEGLIGIBLE = 37.0
# exp(-exp(7)) is already zero in double precision.
_SATURATED = 7.0
# exp(-745) is zero too.
_VANISHED = 745.0


def log1mexp(a: Tensor) -> Tensor:
    """Return log(1 - exp(a)) for a < 0."""
    near = a > -LOG_2
    return pt.switch(near, pt.log(-pt.expm1(a)), pt.log1p(-pt.exp(pt.switch(near, -1.0, a))))


def log1mexp_exp(a: Tensor) -> Tensor:
    """Return log(1 - exp(-exp(a))): log F from log(-log S), or log S from log(-log F)."""
    return pt.switch(a < -_NEGLIGIBLE, a, log1mexp(-pt.exp(pt.clip(a, -_NEGLIGIBLE, _SATURATED))))


def log_neg_log(log_p: Tensor, log_complement: Tensor) -> Tensor:
    """Return log(-log p), also where p rounds to 1 and only log(1 - p) still tells it apart."""
    far = log_complement < -_NEGLIGIBLE
    return pt.switch(far, log_complement, pt.log(-pt.switch(far, -1.0, log_p)))


def log_softplus(a: Tensor) -> Tensor:
    """Return log(log(1 + exp(a)))."""
    far = a < -_NEGLIGIBLE
    return pt.switch(far, a, pt.log(pt.softplus(pt.switch(far, 0.0, a))))


def log_expm1_exp(a: Tensor) -> Tensor:
    """Return log(exp(exp(a)) - 1), the inverse of `log_softplus`."""
    return pt.exp(a) + log1mexp_exp(a)


def log_neg_log_complement(a: Tensor) -> Tensor:
    """Return log(-log F) from a = log(-log S), or the reverse."""
    far = a > np.log(_NEGLIGIBLE)
    return pt.switch(far, -pt.exp(a), pt.log(-pt.switch(far, -1.0, log1mexp_exp(a))))


def log_exprel_exp(a: Tensor) -> Tensor:
    """Return log((exp(u) - 1) / u) for u = exp(a), which is 0 and not a - a far to the left."""
    return pt.exp(a) + pt.switch(a < -_NEGLIGIBLE, 0.0, log1mexp_exp(a) - a)


def over(numerator: Tensor, positive: Tensor) -> Tensor:
    """Divide so that no derivative holds a power of the divisor, which would overflow."""
    return numerator * pt.exp(-pt.log(positive))


def log_add(a: Tensor, b: Tensor) -> Tensor:
    """Return log(exp(a) + exp(b)). A term that vanishes leaves the derivatives alone."""
    first = a >= b
    high, low = pt.switch(first, a, b), pt.switch(first, b, a)
    counts = low > high - _VANISHED
    return high + pt.switch(counts, pt.log1p(pt.exp(pt.switch(counts, low - high, 0.0))), 0.0)


def log_exprel(a: Tensor) -> Tensor:
    """Return log((exp(a) - 1) / a), which is smooth through its value 0 at a = 0."""
    small = pt.abs(a) < 0.1
    square, size = pt.sqr(pt.switch(small, a, 0.0)), pt.abs(pt.switch(small, 1.0, a))
    series = square / 24 * (1 - square / 120 * (1 - square / 63 * (1 - square * 3 / 160)))
    return a / 2 + pt.switch(small, series, size / 2 + log1mexp(-size) - pt.log(size))


def log_nonnegative(a: Tensor) -> Tensor:
    """Return log a, with a derivative that stays finite where a is 0."""
    return pt.switch(a > 0, pt.log(pt.switch(a > 0, a, 1.0)), -np.inf)
