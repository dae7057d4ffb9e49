"""The half-logistic family: S = 2 / (1 + exp(x/scale)).

Source: Balakrishnan (1985), Order statistics from the half logistic distribution, Journal of
Statistical Computation and Simulation 20, 287-309.
"""

import numpy as np
import pytensor.tensor as pt

from censura.models.arrays import Tensor
from censura.models.families.family import Family
from censura.models.parameter import Parameter
from censura.models.symbolic.logspace import LOG_2, log_expm1_exp, log_softplus


def _log_odds(x: Tensor, scale: Tensor) -> Tensor:
    """Return log(F / S), where F / S = (exp(x/scale) - 1) / 2."""
    return log_expm1_exp(pt.log(x) - pt.log(scale)) - LOG_2


def _logpdf(x: Tensor, scale: Tensor) -> Tensor:
    y = pt.exp(pt.log(x) - pt.log(scale))
    return LOG_2 - pt.log(scale) - y - 2 * pt.log1p(pt.exp(-y))


HalfLogistic = Family(
    name="half-logistic",
    aliases=("halflogistic",),
    formula="S = 2 / (1 + exp(x/scale))",
    parameters=(Parameter("scale", "time"),),
    logpdf=_logpdf,
    logcdf=lambda x, scale: -pt.softplus(-_log_odds(x, scale)),
    logsf=lambda x, scale: -pt.softplus(_log_odds(x, scale)),
    log_quantile=lambda log_cdf, log_sf, scale: (
        pt.log(scale) + log_softplus(LOG_2 + log_cdf - log_sf)
    ),
    log_mean=lambda scale: pt.log(scale) + np.log(2 * LOG_2),
    single_peak=True,
)
