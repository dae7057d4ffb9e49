"""The beta family: f = x^(a - 1) (1 - x)^(b - 1) / B(a, b) on (0, 1).

Far out, where the incomplete beta function underflows, a tail is the continued fraction of
DiDonato and Morris (1992), Algorithm 708, ACM Transactions on Mathematical Software 18, 360-373.

Source: Johnson, Kotz and Balakrishnan (1995), Continuous Univariate Distributions, volume 2,
chapter 25.
"""

import numpy as np
import pytensor.tensor as pt

from censura.models.arrays import Tensor
from censura.models.families.family import Family
from censura.models.parameter import Parameter
from censura.models.symbolic.logspace import log1mexp
from censura.models.symbolic.special import (
    LOG_ROOT_2PI,
    exp_remainder,
    log_gamma_ratio,
    stirling_remainder,
)

# Below this log density of the logit, the continued fraction needs only this many terms.
_DEEP, _TERMS = -400.0, 5
# A number below this loses half its digits in a difference from 1.
_ROUNDED = 1e-8


def _log_logit_density(x: Tensor, a: Tensor, b: Tensor) -> Tensor:
    """Return log(x^a (1 - x)^b / B(a, b)), with the large parts of the log-gammas cancelled."""
    total = stirling_remainder(1 / (a + b)) - pt.log(a + b) / 2 - LOG_ROOT_2PI
    for own, other, log_x in ((a, b, pt.log(x)), (b, a, pt.log1p(-x))):
        t = log_x + pt.softplus(pt.log(other) - pt.log(own))
        total += pt.log(own) / 2 - stirling_remainder(1 / own) - own * t * t * exp_remainder(t)
    return total


def _fraction(x: Tensor, y: Tensor, a: Tensor, b: Tensor) -> Tensor:
    """Return the density of the logit over the lower tail, far below the mean; y is 1 - x."""
    gap, rest = a * y - b * x + 1, 0.0
    for n in range(_TERMS, 0, -1):
        part = n * ((b - n) * x / (a + (2 * n - 1)))
        below = n + part + (a + n) / (a + (2 * n + 1)) * (gap + n * (1 + y)) + rest
        rest = part * (a + (n - 1)) / (a + (2 * n - 1)) * ((a + b + (n - 1)) * x / below)
    return a / (a + 1) * gap + rest


def _log_tail(x: Tensor, a: Tensor, b: Tensor, upper: bool) -> Tensor:
    y, density, cdf = 1 - x, _log_logit_density(x, a, b), pt.betainc(a, b, x)
    # S is 1 - F, or the lower tail of 1 - X: whichever takes the larger number from 1.
    sf = pt.switch(1 - cdf > x, 1 - cdf, pt.betainc(b, a, y))
    deep = (density < _DEEP) | ((1 - cdf < _ROUNDED) & (x < _ROUNDED))
    right = pt.switch(density < _DEEP, b * x > a * y, cdf > 0.5)
    mirrored = [pt.switch(right, *pair) for pair in ((y, x), (x, y), (b, a), (a, b))]
    far = density - pt.log(_fraction(*(pt.switch(deep, value, 0.5) for value in mirrored)))
    tail = pt.switch(deep, far, pt.log(pt.switch(deep, 0.5, pt.switch(right, sf, cdf))))
    wanted = right if upper else ~right
    return pt.switch(wanted, tail, log1mexp(pt.switch(wanted, -1.0, tail)))


def _log_quantile(log_cdf: Tensor, log_sf: Tensor, a: Tensor, b: Tensor) -> Tensor:
    x, y = pt.betaincinv(a, b, pt.exp(log_cdf)), pt.betaincinv(b, a, pt.exp(log_sf))
    found = pt.switch(pt.exp(log_sf) > 1 - y, pt.log(x), pt.log1p(-y))
    # Where x underflows, F is the first term of its series.
    first_term = (log_cdf + pt.gammaln(1 + a) - log_gamma_ratio(b, a)) / a
    return pt.switch(first_term + pt.log1p(b) < -40, first_term, found)


Beta = Family(
    name="beta",
    formula="f = x^(a - 1) (1 - x)^(b - 1) / B(a, b) on (0, 1)",
    parameters=(Parameter("a"), Parameter("b")),
    support=(0.0, 1.0),
    logpdf=lambda x, a, b: _log_logit_density(x, a, b) - pt.log(x) - pt.log1p(-x),
    logcdf=lambda x, a, b: _log_tail(x, a, b, upper=False),
    logsf=lambda x, a, b: _log_tail(x, a, b, upper=True),
    log_quantile=_log_quantile,
    log_mean=lambda a, b: -pt.softplus(pt.log(b) - pt.log(a)),
    limits={("a", np.inf): "a point mass", ("b", np.inf): "a point mass"},
)
