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
# Stirling's series, in powers of 1/a². It is exact from a = 30 on.
_STIRLING = (1 / 12, -1 / 360, 1 / 1260, -1 / 1680)
# The asymptotic series of w R(w) for Mills' ratio R, in powers of 1/w², and where it is exact.
_MILLS, _FAR_MILLS = [math.prod(range(-1, -2 * k, -2)) for k in range(11)], 20.0
# This far below the log density's peak, five terms of a continued fraction give 13 digits.
_DEEP, _TERMS = 200.0, 5
# For log y below this, the first term of the lower incomplete gamma's series is exact.
_LOG_TINY = -40.0


def polynomial(x: Tensor, coefficients: Sequence[float]) -> Tensor:
    """Return the polynomial with these coefficients, from the constant term up."""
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
    series = polynomial(pt.exp(-2 * log_w), _MILLS[:6])
    return pt.switch(far, -w * w / 2 - log_w - LOG_ROOT_2PI + pt.log(series), near)


def log_mills_ratio(w: Tensor) -> Tensor:
    """Return log R, where R is the normal survival function over the density, for w > -37."""
    far = w > _FAR_MILLS
    log_w = pt.log(pt.switch(far, w, _FAR_MILLS))
    near = pt.erfcx(pt.switch(far, 0.0, w) * _ROOT_HALF) * np.sqrt(np.pi / 2)
    return pt.switch(far, pt.log(polynomial(pt.exp(-2 * log_w), _MILLS)) - log_w, pt.log(near))


def log_mills_slope(w: Tensor) -> Tensor:
    """Return log(-R') = log(1 - w R) for Mills' ratio R."""
    far = w > _FAR_MILLS
    log_w, near = pt.log(pt.switch(far, w, _FAR_MILLS)), pt.switch(far, 0.0, w)
    series = pt.log(-polynomial(pt.exp(-2 * log_w), _MILLS[1:])) - 2 * log_w
    return pt.switch(far, series, pt.log1p(-near * pt.exp(log_mills_ratio(near))))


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
    series = polynomial(pt.switch(small, a, 0.0), [0, -np.euler_gamma, np.pi**2 / 12, -0.40068563])
    return pt.switch(small, series, pt.gammaln(1 + a))


def exp_remainder(t: Tensor) -> Tensor:
    """Return (exp(t) - 1 - t) / t², which is 1/2 at 0."""
    small = pt.abs(t) < 0.1
    series = polynomial(pt.switch(small, t, 0.0), [1 / math.factorial(k) for k in range(2, 11)])
    large = pt.switch(small, 1.0, t)
    return pt.switch(small, series, (pt.expm1(large) / large - 1) / large)


def stirling_remainder(inverse: Tensor) -> Tensor:
    """Return log Γ(a) less Stirling's formula for it, given 1/a, which may be 0."""
    large = inverse < 1 / 30
    small, log_a = pt.switch(large, inverse, 0.0), -pt.log(pt.switch(large, 1.0, inverse))
    a = pt.exp(log_a)
    direct = pt.gammaln(1 + a) - (a + 0.5) * log_a + a - LOG_ROOT_2PI
    return pt.switch(large, small * polynomial(small * small, _STIRLING), direct)


def log_gamma_density(a: Tensor, log_y: Tensor) -> Tensor:
    """Return log(y^a exp(-y) / Γ(a)), the density of the log of a standard gamma variable."""
    large, log_a = a > 30, pt.log(a)
    small = pt.switch(large, 1.0, a)
    direct = log_a + small * log_y - pt.exp(log_y) - pt.gammaln(1 + small)
    # Those terms cancel as a grows. With Stirling's series the large parts drop out exactly.
    t, inverse = pt.switch(large, log_y - log_a, 0.0), pt.exp(-pt.switch(large, log_a, 0.0))
    remainder = inverse * polynomial(inverse * inverse, _STIRLING)
    return pt.switch(large, log_a / 2 - LOG_ROOT_2PI - remainder - a * (pt.expm1(t) - t), direct)


def _far_tail(a: Tensor, t: Tensor) -> Tensor:
    """Return log(tail / density) at y = a exp(t), by the nearer tail's continued fraction."""
    right, y, gap = t > 0, a * pt.exp(t), a * pt.abs(pt.expm1(t))
    fraction = gap + pt.switch(right, 2 * _TERMS + 1, _TERMS)
    for n in range(_TERMS, 0, -1):
        numerator = n * pt.switch(right, a - n, y)
        fraction = gap + pt.switch(right, 2 * n - 1, n - 1) + numerator / fraction
    return -pt.log(fraction)


def temme_coefficients(lengths: Sequence[int]) -> list[list[float]]:
    """Return the coefficients of Temme's expansion, by the recurrences in DLMF 8.12.

    There is a row for each power of 1/a, which holds ``lengths[k]`` powers of η.
    """
    alpha = [0.0, 1.0]  # y/a - 1, in powers of η
    for n in range(2, lengths[0] + 2 * len(lengths) + 2):
        products = sum(j * alpha[j] * alpha[n + 1 - j] for j in range(2, n))
        alpha.append((alpha[n - 1] - products) / (n + 1))
    rows = [[-1 / 3, *(n * alpha[n] for n in range(3, len(alpha)))]]
    for _ in lengths[1:]:
        last = rows[-1]
        rows.append([n * last[n] - last[1] * rows[0][n - 2] for n in range(2, len(last))])
    return [row[:length] for row, length in zip(rows, lengths, strict=True)]


def _nearly_normal_tail(a: Tensor, t: Tensor) -> Tensor:
    """Return the nearer tail at y = a exp(t), by Temme's expansion (DLMF 8.12) for |t| < 0.21."""
    eta = t * pt.sqrt(polynomial(t, [2 / math.factorial(k) for k in range(2, 13)]))
    first, second, third = (polynomial(eta, row) for row in temme_coefficients((8, 4, 2)))
    series = first + (second + third / a) / a
    side = pt.switch(t > 0, 1.0, -1.0)
    w = side * eta * pt.sqrt(a)
    return pt.erfc(w * _ROOT_HALF) / 2 + side * series * pt.exp(-w * w / 2) / pt.sqrt(2 * np.pi * a)


def log_gamma_tail(a: Tensor, log_y: Tensor, upper: bool | Tensor) -> Tensor:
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
    wanted = (right if upper else ~right) if isinstance(upper, bool) else pt.eq(right, upper)
    return pt.switch(wanted, log_tail, log1mexp(pt.switch(wanted, -1.0, log_tail)))


def cornish_fisher(w: Tensor, q: Tensor) -> Tensor:
    """Return (y - a) / √a for the gamma quantile y at the normal score w, in powers of q = 1/√a."""
    terms = [w, (w**2 - 1) / 3, (w**3 - 7 * w) / 36, (16 - 7 * w**2 - 3 * w**4) / 810]
    total = (9 * w**5 + 256 * w**3 - 433 * w) / 38880
    for term in terms[::-1]:
        total = total * q + term
    return total


def log_gamma_quantile(log_cdf: Tensor, log_sf: Tensor, a: Tensor) -> Tensor:
    """Return the log of the standard gamma quantile."""
    left = log_cdf < log_sf
    tail = pt.exp(pt.minimum(log_cdf, log_sf))
    y = pt.switch(left, pt.gammaincinv(a, tail), pt.gammainccinv(a, tail))
    excess = cornish_fisher(normal_quantile(log_cdf, log_sf), 1 / pt.sqrt(a)) / pt.sqrt(a)
    log_y = pt.switch(a > _HUGE_FOR_QUANTILE, pt.log(a) + pt.log1p(excess), pt.log(y))
    first_term = (log_cdf + _log_factorial(a)) / a
    return pt.switch(first_term < _LOG_TINY, first_term, log_y)
