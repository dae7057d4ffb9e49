"""The log-logistic family: S = 1 / (1 + (x/scale)^shape).

Source: Bennett (1983), Log-logistic regression models for survival data, Applied Statistics 32,
165-171.
"""

import numpy as np
import pytensor.tensor as pt

from censura.models.arrays import Tensor
from censura.models.families.family import Family
from censura.models.parameter import Parameter


def _log_odds(x: Tensor, shape: Tensor, scale: Tensor) -> Tensor:
    return shape * (pt.log(x) - pt.log(scale))


def _logpdf(x: Tensor, shape: Tensor, scale: Tensor) -> Tensor:
    t = _log_odds(x, shape, scale)
    return pt.log(shape) - pt.log(x) - pt.softplus(t) - pt.softplus(-t)


def _log_mean(shape: Tensor, scale: Tensor) -> Tensor:
    finite = pt.log(scale) + pt.gammaln(1 + 1 / shape) + pt.gammaln(1 - 1 / shape)
    return pt.switch(shape > 1, finite, np.inf)


LogLogistic = Family(
    name="log-logistic",
    aliases=("loglogistic", "fisk"),
    formula="S = 1 / (1 + (x/scale)^shape)",
    parameters=(Parameter("shape"), Parameter("scale", "time")),
    logpdf=_logpdf,
    logcdf=lambda x, shape, scale: -pt.softplus(-_log_odds(x, shape, scale)),
    logsf=lambda x, shape, scale: -pt.softplus(_log_odds(x, shape, scale)),
    log_quantile=lambda log_cdf, log_sf, shape, scale: pt.log(scale) + (log_cdf - log_sf) / shape,
    log_mean=_log_mean,
    location_scale=lambda location, scale: (1 / scale, np.exp(location)),
    single_peak=True,
    limits={("shape", np.inf): "a point mass"},
)
