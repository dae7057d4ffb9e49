"""The exponentiated log-logistic family: F = (1 + (x/lam)^-beta)^-alpha.

Source: Dagum (1977), A new model of personal income distribution: specification and estimation,
Économie Appliquée 30, 413-437. It is also Burr's type III, with a scale.
"""

import numpy as np
import pytensor.tensor as pt

from censura.models.arrays import Tensor
from censura.models.families.family import Family
from censura.models.parameter import Parameter
from censura.models.symbolic.logspace import log1mexp_exp, log_expm1_exp, log_neg_log, log_softplus
from censura.models.symbolic.special import log_gamma_ratio


def _log_odds(x: Tensor, beta: Tensor, lam: Tensor) -> Tensor:
    return beta * (pt.log(x) - pt.log(lam))


def _logpdf(x: Tensor, alpha: Tensor, beta: Tensor, lam: Tensor) -> Tensor:
    # The textbook -t - (alpha + 1) softplus(-t) cancels as beta grows; this form does not.
    t = _log_odds(x, beta, lam)
    return pt.log(alpha) + pt.log(beta) - pt.log(x) - pt.softplus(t) - alpha * pt.softplus(-t)


def _logsf(x: Tensor, alpha: Tensor, beta: Tensor, lam: Tensor) -> Tensor:
    return log1mexp_exp(pt.log(alpha) + log_softplus(-_log_odds(x, beta, lam)))


def _log_mean(alpha: Tensor, beta: Tensor, lam: Tensor) -> Tensor:
    ratio = log_gamma_ratio(alpha, 1 / beta)
    return pt.switch(beta > 1, pt.log(lam) + ratio + pt.gammaln(1 - 1 / beta), np.inf)


ExponentiatedLogLogistic = Family(
    name="exponentiated-log-logistic",
    aliases=("ell", "dagum"),
    formula="F = (1 + (x/lam)^-beta)^-alpha",
    parameters=(Parameter("alpha"), Parameter("beta"), Parameter("lam", "time")),
    logpdf=_logpdf,
    logcdf=lambda x, alpha, beta, lam: -alpha * pt.softplus(-_log_odds(x, beta, lam)),
    logsf=_logsf,
    log_quantile=lambda log_cdf, log_sf, alpha, beta, lam: (
        pt.log(lam) - log_expm1_exp(log_neg_log(log_cdf, log_sf) - pt.log(alpha)) / beta
    ),
    log_mean=_log_mean,
    limits={("beta", np.inf): "a power-function law", ("alpha", np.inf): "the Fréchet family"},
)
