"""The Rayleigh family: S = exp(-(x/scale)² / 2).

Source: Johnson, Kotz and Balakrishnan (1994), Continuous Univariate Distributions, volume 1,
chapter 18.
"""

import numpy as np
import pytensor.tensor as pt

from censura.models.arrays import Tensor
from censura.models.families.family import Family
from censura.models.parameter import Parameter
from censura.models.symbolic.logspace import LOG_2, log1mexp_exp, log_neg_log


def log_half_square(x: Tensor, scale: Tensor) -> Tensor:
    """Return the log of (x/scale)² / 2, which here is the cumulative hazard."""
    return 2 * (pt.log(x) - pt.log(scale)) - LOG_2


def _logpdf(x: Tensor, scale: Tensor) -> Tensor:
    t = log_half_square(x, scale)
    return LOG_2 - pt.log(x) + t - pt.exp(t)


Rayleigh = Family(
    name="rayleigh",
    formula="S = exp(-(x/scale)² / 2)",
    parameters=(Parameter("scale", "time"),),
    logpdf=_logpdf,
    logcdf=lambda x, scale: log1mexp_exp(log_half_square(x, scale)),
    logsf=lambda x, scale: -pt.exp(log_half_square(x, scale)),
    log_quantile=lambda log_cdf, log_sf, scale: (
        pt.log(scale) + (LOG_2 + log_neg_log(log_sf, log_cdf)) / 2
    ),
    log_mean=lambda scale: pt.log(scale) + np.log(np.pi / 2) / 2,
    single_peak=True,
)
