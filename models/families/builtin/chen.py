"""The Chen family: S = exp(-lam (exp(x^beta) - 1)).

Source: Chen (2000), A new two-parameter lifetime distribution with bathtub shape or increasing
failure rate function, Statistics & Probability Letters 49, 155-161.
"""

import pytensor.tensor as pt

from censura.models.arrays import Tensor
from censura.models.families.family import Family
from censura.models.parameter import Parameter
from censura.models.symbolic.logspace import log1mexp_exp, log_expm1_exp, log_neg_log, log_softplus


def _log_cumulative_hazard(x: Tensor, lam: Tensor, beta: Tensor) -> Tensor:
    return pt.log(lam) + log_expm1_exp(beta * pt.log(x))


def _logpdf(x: Tensor, lam: Tensor, beta: Tensor) -> Tensor:
    t = beta * pt.log(x)
    log_hazard = pt.log(lam) + pt.log(beta) - pt.log(x) + t + pt.exp(t)
    return log_hazard - pt.exp(_log_cumulative_hazard(x, lam, beta))


Chen = Family(
    name="chen",
    formula="S = exp(-lam (exp(x^beta) - 1))",
    parameters=(Parameter("lam"), Parameter("beta")),
    logpdf=_logpdf,
    logcdf=lambda x, lam, beta: log1mexp_exp(_log_cumulative_hazard(x, lam, beta)),
    logsf=lambda x, lam, beta: -pt.exp(_log_cumulative_hazard(x, lam, beta)),
    log_quantile=lambda log_cdf, log_sf, lam, beta: (
        log_softplus(log_neg_log(log_sf, log_cdf) - pt.log(lam)) / beta
    ),
)
