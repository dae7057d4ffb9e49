"""The Weibull family: S = exp(-(x/scale)^shape).

Source: Weibull (1951), A statistical distribution function of wide applicability, Journal of
Applied Mechanics 18, 293-297.
"""

import numpy as np
import pytensor.tensor as pt

from censura.models.arrays import Tensor
from censura.models.families.family import Family
from censura.models.parameter import Parameter
from censura.models.symbolic.logspace import log1mexp_exp, log_neg_log


def _log_cumulative_hazard(x: Tensor, shape: Tensor, scale: Tensor) -> Tensor:
    return shape * (pt.log(x) - pt.log(scale))


def _logpdf(x: Tensor, shape: Tensor, scale: Tensor) -> Tensor:
    t = _log_cumulative_hazard(x, shape, scale)
    return pt.log(shape) - pt.log(x) + t - pt.exp(t)


Weibull = Family(
    name="weibull",
    formula="S = exp(-(x/scale)^shape)",
    parameters=(Parameter("shape"), Parameter("scale", "time")),
    logpdf=_logpdf,
    logcdf=lambda x, shape, scale: log1mexp_exp(_log_cumulative_hazard(x, shape, scale)),
    logsf=lambda x, shape, scale: -pt.exp(_log_cumulative_hazard(x, shape, scale)),
    log_quantile=lambda log_cdf, log_sf, shape, scale: (
        pt.log(scale) + log_neg_log(log_sf, log_cdf) / shape
    ),
    log_mean=lambda shape, scale: pt.log(scale) + pt.gammaln(1 + 1 / shape),
    location_scale=lambda location, scale: (1 / scale, np.exp(location)),
    single_peak=True,
    limits={("shape", np.inf): "a point mass"},
)
