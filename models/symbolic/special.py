"""The normal and gamma laws on the log scale, where the library functions underflow or cancel.

As in `logspace`, the unused branch of each ``switch`` gets a harmless argument.

The expansions are in the NIST Digital Library of Mathematical Functions (DLMF): section 7.12 for
the normal tail, 5.11 for Stirling's series, and 8.7, 8.9 and 8.12 for the series, the continued
fractions and Temme's uniform expansion of the incomplete gamma function.
"""

import math
from collections.abc import Sequence

import numpy as np
import pytensor.tensor as pt

from censura.models.arrays import Tensor
from censura.models.symbolic.logspace import log1mexp

LOG_ROOT_2PI = np.log(2 * np.pi) / 2
_ROOT_HALF = np.sqrt(0.5)
# Past these shapes the incomplete gamma's derivatives cancel, and then SciPy's inverse fails.
_HUGE_SHAPE, _HUGE_FOR_QUANTILE = 1e4, 1e6
# The coefficients of Temme's expansion: a row for each power of 1/a, a column for each of η.
_TEMME = (
    (-1 / 3, 1 / 12, -2 / 135, 1 / 864, 1 / 2835, -139 / 777600, 1 / 25515, -571 / 261273600),
    (-1 / 540, -1 / 288, 1 / 378, -77 / 77760),
    (25 / 6048, -139 / 51840),
)
# This far below the log density's peak, five terms of a continued fraction give 13 digits.
_DEEP, _TERMS = 200.0, 5
# For log y below this, the first term of the lower incomplete gamma's series is exact.
_LOG_TINY = -40.0


def _polynomial(x: Tensor, coefficients: Sequence[float]) -> Tensor:
    total: Tensor = np.float64(coefficients[-1])
    for coefficient in coefficients[-2::-1]:
        total = total * x + np.float64(coefficient)
    return total


def log_normal_sf(w: Tensor) -> Tensor:
    """Return the log of the standard normal survival function."""
    # erfc underflows at 38; from 30 on, the asymptotic series is exact.
    far, left = w > 30, w < 0
    tail = pt.erfc(pt.switch(left, -w, pt.switch(far, 0.0, w)) * _ROOT_HALF) / 2
    near = pt.switch(left, pt.log1p(-tail), pt.log(pt.switch(left, 1.0, tail)))
    log_w = pt.log(pt.switch(far, w, 30.0))
    series = _polynomial(pt.exp(-2 * log_w), [1, -1, 3, -15, 105, -945])
    return pt.switch(far, -w * w / 2 - log_w - LOG_ROOT_2PI + pt.log(series), near)


def normal_quantile(log_cdf: Tensor, log_sf: Tensor) -> Tensor:
    """Return the standard normal quantile, from the smaller of its two tails."""
    size = pt.erfcinv(2 * pt.exp(pt.minimum(log_cdf, log_sf))) / _ROOT_HALF
    return pt.switch(log_cdf < log_sf, -size, size)


def log_gamma_ratio(a: Tensor, step: Tensor) -> Tensor:
    """Return log(Γ(a + step) / Γ(a))."""
    # For large a the two log-gammas cancel, and their Stirling series are subtracted instead.
    large = (a > 1e4) & (a + step > 1e4)
    stirling = step * (pt.log(a) - 1) + (a + step - 0.5) * pt.log1p(step / a)
    stirling += (1 / (a + step) - 1 / a) / 12
    return pt.switch(large, stirling, pt.gammaln(a + step) - pt.gammaln(a))


def _log_factorial(a: Tensor) -> Tensor:
    """Return log Γ(1 + a), also where 1 + a rounds."""
    small = a < 1e-4
    series = _polynomial(pt.switch(small, a, 0.0), [0, -np.euler_gamma, np.pi**2 / 12, -0.40068563])
    return pt.switch(small, series, pt.gammaln(1 + a))


def log_gamma_density(a: Tensor, log_y: Tensor) -> Tensor:
    """Return log(y^a exp(-y) / Γ(a)), the density of the log of a standard gamma variable."""
    large, log_a = a > 30, pt.log(a)
    small = pt.switch(large, 1.0, a)
    direct = log_a + small * log_y - pt.exp(log_y) - pt.gammaln(1 + small)
    # Those terms cancel as a grows. With Stirling's series the large parts drop out exactly.
    t, inverse = pt.switch(large, log_y - log_a, 0.0), pt.exp(-pt.switch(large, log_a, 0.0))
    remainder = inverse * _polynomial(inverse * inverse, [1 / 12, -1 / 360, 1 / 1260, -1 / 1680])
    return pt.switch(large, log_a / 2 - LOG_ROOT_2PI - remainder - a * (pt.expm1(t) - t), direct)


def _far_tail(a: Tensor, t: Tensor) -> Tensor:
    """Return log(tail / density) at y = a exp(t), by the nearer tail's continued fraction."""
    right, y, gap = t > 0, a * pt.exp(t), a * pt.abs(pt.expm1(t))
    fraction = gap + pt.switch(right, 2 * _TERMS + 1, _TERMS)
    for n in range(_TERMS, 0, -1):
        numerator = n * pt.switch(right, a - n, y)
        fraction = gap + pt.switch(right, 2 * n - 1, n - 1) + numerator / fraction
    return -pt.log(fraction)


def _nearly_normal_tail(a: Tensor, t: Tensor) -> Tensor:
    """Return the nearer tail at y = a exp(t), by Temme's expansion (DLMF 8.12) for |t| < 0.21."""
    eta = t * pt.sqrt(_polynomial(t, [2 / math.factorial(k) for k in range(2, 13)]))
    first, second, third = (_polynomial(eta, row) for row in _TEMME)
    series = first + (second + third / a) / a
    side = pt.switch(t > 0, 1.0, -1.0)
    w = side * eta * pt.sqrt(a)
    return pt.erfc(w * _ROOT_HALF) / 2 + side * series * pt.exp(-w * w / 2) / pt.sqrt(2 * np.pi * a)


def log_gamma_tail(a: Tensor, log_y: Tensor, upper: bool) -> Tensor:
    """Return the log of the regularised incomplete gamma function: Q if ``upper``, else P."""
    t = log_y - pt.log(a)
    tiny = log_y < _LOG_TINY
    far = ~tiny & (a * (pt.expm1(t) - t) > _DEEP)
    huge = ~(tiny | far) & (a > _HUGE_SHAPE)
    plain = ~(tiny | far | huge)

    shape, y = pt.switch(plain, a, 1.0), pt.exp(pt.switch(plain, log_y, -1.0))
    above = pt.gammaincc(shape, y)
    right = pt.switch(plain, above < 0.5, ~tiny & (t > 0))
    tail = pt.switch(right, above, pt.gammainc(shape, y))
    normal = _nearly_normal_tail(pt.switch(huge, a, 1.0), pt.switch(huge, t, 0.0))
    deep = log_gamma_density(a, log_y) + _far_tail(pt.switch(far, a, 1.0), pt.switch(far, t, 6.0))
    log_tail = pt.switch(far, deep, pt.log(pt.switch(huge, normal, tail)))
    log_tail = pt.switch(tiny, a * log_y - _log_factorial(a), log_tail)
    wanted = right if upper else ~right
    return pt.switch(wanted, log_tail, log1mexp(pt.switch(wanted, -1.0, log_tail)))


def log_gamma_quantile(log_cdf: Tensor, log_sf: Tensor, a: Tensor) -> Tensor:
    """Return the log of the standard gamma quantile."""
    left = log_cdf < log_sf
    tail = pt.exp(pt.minimum(log_cdf, log_sf))
    y = pt.switch(left, pt.gammaincinv(a, tail), pt.gammainccinv(a, tail))
    # The Cornish-Fisher expansion, in powers of w / √a.
    w = normal_quantile(log_cdf, log_sf)
    terms = [w, (w**2 - 1) / 3, (w**3 - 7 * w) / 36, (16 - 7 * w**2 - 3 * w**4) / 810]
    excess = sum(term * a ** (-(k + 1) / 2) for k, term in enumerate(terms))
    log_y = pt.switch(a > _HUGE_FOR_QUANTILE, pt.log(a) + pt.log1p(excess), pt.log(y))
    first_term = (log_cdf + _log_factorial(a)) / a
    return pt.switch(first_term < _LOG_TINY, first_term, log_y)
