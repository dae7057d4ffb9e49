"""The inverse Gaussian (Wald) family: f = √(lam / (2π x³)) exp(-lam (x - mu)² / (2 mu² x)).

With w = √(lam/x) (x/mu - 1), v = √(lam/x) (x/mu + 1), the normal density φ and Mills' ratio R,
F = φ(w) (R(-w) + R(v)) and S = φ(w) (R(w) - R(v)). Neither form overflows.

Source: Johnson, Kotz and Balakrishnan (1994), Continuous Univariate Distributions, volume 1,
chapter 15.
"""

import numpy as np
import pytensor.tensor as pt

from censura.models.arrays import Tensor
from censura.models.families.family import Family
from censura.models.parameter import Parameter
from censura.models.symbolic.logspace import LOG_2, log1mexp, log_add
from censura.models.symbolic.special import LOG_ROOT_2PI, log_mills_ratio, log_mills_slope

# Where w and v are relatively this close, R(w) - R(v) cancels, and -R' is integrated instead.
_CLOSE = 1e-3


def _score(x: Tensor, mu: Tensor, lam: Tensor) -> Tensor:
    return 2 * pt.exp((pt.log(lam) - pt.log(mu)) / 2) * pt.sinh((pt.log(x) - pt.log(mu)) / 2)


def _logpdf(x: Tensor, mu: Tensor, lam: Tensor) -> Tensor:
    return (pt.log(lam) - 3 * pt.log(x) - pt.sqr(_score(x, mu, lam))) / 2 - LOG_ROOT_2PI


def _log_tail(x: Tensor, mu: Tensor, lam: Tensor, upper: bool) -> Tensor:
    w, log_half = _score(x, mu, lam), (pt.log(lam) - pt.log(x)) / 2
    half, middle = pt.exp(log_half), pt.exp(log_half + pt.log(x) - pt.log(mu))
    early, close = w < -1, half < _CLOSE * (1 + middle)
    first, second = log_mills_ratio(pt.switch(early, -w, w)), log_mills_ratio(middle + half)
    step = pt.switch(close, half, 0.0) / np.sqrt(3)  # the two-point Gauss-Legendre rule
    narrow = log_half + log_add(log_mills_slope(middle - step), log_mills_slope(middle + step))
    wide = first + log1mexp(pt.switch(early | close, -LOG_2, second - first))
    ratio = pt.switch(early, log_add(first, second), pt.switch(close, narrow, wide))
    tail, wanted = ratio - w * w / 2 - LOG_ROOT_2PI, ~early if upper else early
    return pt.switch(wanted, tail, log1mexp(pt.switch(wanted, -1.0, tail)))


InverseGaussian = Family(
    name="inverse-gaussian",
    aliases=("wald",),
    formula="f = √(lam / (2π x³)) exp(-lam (x - mu)² / (2 mu² x))",
    parameters=(Parameter("mu", "time"), Parameter("lam", "time")),
    logpdf=_logpdf,
    logcdf=lambda x, mu, lam: _log_tail(x, mu, lam, upper=False),
    logsf=lambda x, mu, lam: _log_tail(x, mu, lam, upper=True),
    log_mean=lambda mu, lam: pt.log(mu),
    limits={("mu", np.inf): "a Lévy law", ("lam", np.inf): "a point mass"},
)
