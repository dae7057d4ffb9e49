"""The Burr XII family: S = (1 + (x/scale)^c)^-k.

Source: Burr (1942), Cumulative frequency functions, Annals of Mathematical Statistics 13, 215-232.
"""

import numpy as np
import pytensor.tensor as pt

from censura.models.arrays import Tensor
from censura.models.families.family import Family
from censura.models.parameter import Parameter
from censura.models.symbolic.logspace import log1mexp_exp, log_expm1_exp, log_neg_log, log_softplus
from censura.models.symbolic.special import log_gamma_ratio


def _log_odds(x: Tensor, c: Tensor, scale: Tensor) -> Tensor:
    return c * (pt.log(x) - pt.log(scale))


def _logpdf(x: Tensor, c: Tensor, k: Tensor, scale: Tensor) -> Tensor:
    t = _log_odds(x, c, scale)
    return pt.log(c) + pt.log(k) - pt.log(x) - pt.softplus(-t) - k * pt.softplus(t)


def _log_mean(c: Tensor, k: Tensor, scale: Tensor) -> Tensor:
    finite = pt.log(scale) + pt.gammaln(1 + 1 / c) + log_gamma_ratio(k, -1 / c)
    return pt.switch(c * k > 1, finite, np.inf)


BurrXII = Family(
    name="burr-xii",
    aliases=("burr12", "singh-maddala"),
    formula="S = (1 + (x/scale)^c)^-k",
    parameters=(Parameter("c"), Parameter("k"), Parameter("scale", "time")),
    logpdf=_logpdf,
    logcdf=lambda x, c, k, scale: log1mexp_exp(pt.log(k) + log_softplus(_log_odds(x, c, scale))),
    logsf=lambda x, c, k, scale: -k * pt.softplus(_log_odds(x, c, scale)),
    log_quantile=lambda log_cdf, log_sf, c, k, scale: (
        pt.log(scale) + log_expm1_exp(log_neg_log(log_sf, log_cdf) - pt.log(k)) / c
    ),
    log_mean=_log_mean,
    limits={("c", np.inf): "a Pareto law", ("k", np.inf): "the Weibull family"},
)
