"""The generalized gamma family: F = P(q⁻², exp(q w)/q²), with w = (log x - mu)/sigma.

P is the regularised incomplete gamma function. That is F for q > 0 and S for q < 0, and at q = 0
F is Φ(w). So q = 0 is the lognormal, q = 1 the Weibull, q = -1 the Fréchet and q = sigma the gamma.

Near q = 0 the shape q⁻² has no bound, and derivatives through it cancel. There every formula is
written in q itself, with no division by it: Temme's expansion in the middle, and a continued
fraction in the tails (see `symbolic.special`). Values and derivatives pass smoothly through 0.

Source: Prentice (1974), A log gamma model and its maximum likelihood estimation, Biometrika 61,
539-544.
"""

import numpy as np
import pytensor.tensor as pt

from censura.models.arrays import Tensor
from censura.models.families.family import Family
from censura.models.parameter import REAL, Parameter
from censura.models.symbolic import special
from censura.models.symbolic.logspace import log1mexp, over
from censura.models.symbolic.special import LOG_ROOT_2PI, exp_remainder, stirling_remainder

# Below these sizes of q, the tails and the quantile come from expansions about the normal law.
_NEARLY_NORMAL, _NEARLY_NORMAL_QUANTILE = 0.15, 3e-3
# Past this normal score, this many terms of the continued fraction give twelve digits.
_FAR, _TERMS = 6.0, 14
# Past this q w, the log of the smaller tail is about to overflow, and with it the derivatives.
_VANISHED = 650.0
# How many powers of η are then needed in each term of Temme's expansion.
_TEMME_LENGTHS = (18, 15, 12, 9, 6, 3)


def _score(x: Tensor, mu: Tensor, sigma: Tensor) -> Tensor:
    return over(pt.log(x) - mu, sigma)


def _log_density(w: Tensor, q: Tensor) -> Tensor:
    return -LOG_ROOT_2PI - stirling_remainder(q * q) - w * w * exp_remainder(q * w)


def _far_tail(w: Tensor, q: Tensor) -> Tensor:
    """Return the log of the upper tail for w > 0. The fraction is the gamma's, times |q|."""
    t, right = q * w, q > 0
    gap = w * (1 + t * exp_remainder(t))
    # The n-th level is gap + odd(n) + n (top - n bend) / the next, with odd(n) = n step - first.
    top, bend = pt.switch(right, 1.0, pt.exp(t)), pt.switch(right, q * q, 0.0)
    step, first = pt.switch(right, 2 * q, -q), pt.switch(right, q, -q)
    fraction = gap - first + (_TERMS + 1) * step
    for n in range(_TERMS, 0, -1):
        fraction = gap - first + n * (step + (top - n * bend) / fraction)
    return _log_density(w, q) - pt.log(fraction)


def _nearly_normal_logsf(w: Tensor, q: Tensor) -> Tensor:
    # Exchanging the signs of w and q exchanges the tails, and the smaller one is computed.
    left = w < 0
    w, q = pt.switch(left, -w, w), pt.switch(left, -q, q)
    r = w * pt.sqrt(2 * exp_remainder(q * w))
    far = r > _FAR
    r, series = pt.switch(far, 0.0, r), 0.0
    for row in special.temme_coefficients(_TEMME_LENGTHS)[::-1]:
        series = series * (q * q) + special.polynomial(q * r, row)
    near = pt.erfc(r / np.sqrt(2)) / 2 + q * series * pt.exp(-r * r / 2 - LOG_ROOT_2PI)
    tail = pt.switch(far, _far_tail(pt.switch(far, w, _FAR), q), pt.log(near))
    return pt.switch(left, log1mexp(tail), tail)


def _logsf(w: Tensor, q: Tensor) -> Tensor:
    vanished, end = q * w > _VANISHED, pt.switch(w > 0, -np.inf, 0.0)
    w, near = pt.switch(vanished, 0.0, w), pt.abs(q) < _NEARLY_NORMAL
    normal = _nearly_normal_logsf(pt.switch(near, w, 0.0), pt.switch(near, q, 0.0))
    q = pt.switch(near, 1.0, q)
    log_shape = -2 * pt.log(pt.abs(q))
    gamma = special.log_gamma_tail(pt.exp(log_shape), log_shape + q * w, upper=q > 0)
    return pt.switch(vanished, end, pt.switch(near, normal, gamma))


def _log1p_ratio(u: Tensor) -> Tensor:
    """Return log(1 + u) / u, which is 1 at 0."""
    small = pt.abs(u) < 0.01
    series = special.polynomial(pt.switch(small, -u, 0.0), [1 / k for k in range(1, 9)])
    return pt.switch(small, series, pt.log1p(u) / pt.switch(small, 1.0, u))


def _log_quantile(log_cdf: Tensor, log_sf: Tensor, mu: Tensor, sigma: Tensor, q: Tensor) -> Tensor:
    near = pt.abs(q) < _NEARLY_NORMAL_QUANTILE
    excess = special.cornish_fisher(special.normal_quantile(log_cdf, log_sf), q)
    normal = excess * _log1p_ratio(q * excess)
    q = pt.switch(near, 1.0, q)
    tails = pt.switch(q > 0, log_cdf, log_sf), pt.switch(q > 0, log_sf, log_cdf)
    gamma = (special.log_gamma_quantile(*tails, 1 / (q * q)) + pt.log(q * q)) / q
    return mu + sigma * pt.switch(near, normal, gamma)


def _log_mean(mu: Tensor, sigma: Tensor, q: Tensor) -> Tensor:
    # This is mu + log(Γ(a + sigma/q) / Γ(a)) - log(a) sigma/q at a = q⁻², by Stirling's formula.
    s = sigma * q
    main = (1 + s) * pt.sqr(sigma * _log1p_ratio(s)) * exp_remainder(-pt.log1p(s))
    rest = stirling_remainder(q * q / (1 + s)) - stirling_remainder(q * q) - pt.log1p(s) / 2
    return pt.switch(s > -1, mu + main + rest, np.inf)


GeneralizedGamma = Family(
    name="generalized-gamma",
    aliases=("gengamma",),
    formula="F = P(q⁻², exp(q w)/q²) with w = (log x - mu)/sigma; 1 - that for q < 0; Φ(w) at 0",
    parameters=(
        Parameter("mu", "log time", REAL),
        Parameter("sigma"),
        Parameter("q", domain=REAL, standardised=True),
    ),
    logpdf=lambda x, mu, sigma, q: (
        _log_density(_score(x, mu, sigma), q) - pt.log(sigma) - pt.log(x)
    ),
    logcdf=lambda x, mu, sigma, q: _logsf(-_score(x, mu, sigma), -q),
    logsf=lambda x, mu, sigma, q: _logsf(_score(x, mu, sigma), q),
    log_quantile=_log_quantile,
    log_mean=_log_mean,
    limits={("q", np.inf): "a power-function law", ("q", -np.inf): "a Pareto law"},
)
