"""The Topp-Leone family: F = (x (2 - x))^alpha on (0, 1).

Source: Topp and Leone (1955), A family of J-shaped frequency functions, Journal of the American
Statistical Association 50, 209-219.
"""

import pytensor.tensor as pt

from censura.models.arrays import Tensor
from censura.models.families.family import Family
from censura.models.parameter import Parameter
from censura.models.symbolic.logspace import log1mexp_exp, log_neg_log


def _base_logcdf(x: Tensor) -> Tensor:
    # x (2 - x) = 1 - (1 - x)²; each form is exact at its own end.
    high = x > 0.5
    return pt.switch(high, pt.log1p(-pt.sqr(1 - pt.switch(high, x, 0.5))), pt.log(x * (2 - x)))


def _logpdf(x: Tensor, alpha: Tensor) -> Tensor:
    return pt.log(alpha) + pt.log(2 * (1 - x)) + (alpha - 1) * _base_logcdf(x)


def _log_quantile(log_cdf: Tensor, log_sf: Tensor, alpha: Tensor) -> Tensor:
    # With u = F^(1/alpha), x = 1 - sqrt(1 - u) = u / (1 + sqrt(1 - u)).
    t = log_neg_log(log_cdf, log_sf) - pt.log(alpha)
    return -pt.exp(t) - pt.softplus(log1mexp_exp(t) / 2)


ToppLeone = Family(
    name="topp-leone",
    formula="F = (x (2 - x))^alpha on (0, 1)",
    parameters=(Parameter("alpha"),),
    support=(0.0, 1.0),
    logpdf=_logpdf,
    logcdf=lambda x, alpha: alpha * _base_logcdf(x),
    logsf=lambda x, alpha: log1mexp_exp(pt.log(alpha) + pt.log(-_base_logcdf(x))),
    log_quantile=_log_quantile,
    single_peak=True,
)
