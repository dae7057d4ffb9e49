"""The Fréchet (type-II extreme value) family: F = exp(-(beta/x)^alpha).

Source: Fréchet (1927), Sur la loi de probabilité de l'écart maximum, Annales de la Société
Polonaise de Mathématique 6, 93-116.
"""

import numpy as np
import pytensor.tensor as pt

from censura.models.arrays import Tensor
from censura.models.families.family import Family
from censura.models.parameter import Parameter
from censura.models.symbolic.logspace import log1mexp_exp, log_neg_log


def _log_neg_logcdf(x: Tensor, alpha: Tensor, beta: Tensor) -> Tensor:
    return alpha * (pt.log(beta) - pt.log(x))


def _logpdf(x: Tensor, alpha: Tensor, beta: Tensor) -> Tensor:
    t = _log_neg_logcdf(x, alpha, beta)
    return pt.log(alpha) - pt.log(x) + t - pt.exp(t)


Frechet = Family(
    name="frechet",
    aliases=("evii", "fréchet"),
    formula="F = exp(-(beta/x)^alpha)",
    parameters=(Parameter("alpha"), Parameter("beta", "time")),
    logpdf=_logpdf,
    logcdf=lambda x, alpha, beta: -pt.exp(_log_neg_logcdf(x, alpha, beta)),
    logsf=lambda x, alpha, beta: log1mexp_exp(_log_neg_logcdf(x, alpha, beta)),
    log_quantile=lambda log_cdf, log_sf, alpha, beta: (
        pt.log(beta) - log_neg_log(log_cdf, log_sf) / alpha
    ),
    log_mean=lambda alpha, beta: pt.switch(
        alpha > 1, pt.log(beta) + pt.gammaln(1 - 1 / alpha), np.inf
    ),
    location_scale=lambda location, scale: (1 / scale, np.exp(location)),
    single_peak=True,
    limits={("alpha", np.inf): "a point mass"},
)
