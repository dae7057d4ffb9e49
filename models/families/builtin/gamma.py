"""The gamma family: f = x^(shape - 1) exp(-x/scale) / (Γ(shape) scale^shape).

Source: Johnson, Kotz and Balakrishnan (1994), Continuous Univariate Distributions, volume 1,
chapter 17.
"""

import numpy as np
import pytensor.tensor as pt

from censura.models.arrays import Tensor
from censura.models.families.family import Family
from censura.models.parameter import Parameter
from censura.models.symbolic.special import log_gamma_density, log_gamma_quantile, log_gamma_tail


def _log_ratio(x: Tensor, scale: Tensor) -> Tensor:
    return pt.log(x) - pt.log(scale)


Gamma = Family(
    name="gamma",
    formula="f = x^(shape - 1) exp(-x/scale) / (Γ(shape) scale^shape)",
    parameters=(Parameter("shape"), Parameter("scale", "time")),
    logpdf=lambda x, shape, scale: log_gamma_density(shape, _log_ratio(x, scale)) - pt.log(x),
    logcdf=lambda x, shape, scale: log_gamma_tail(shape, _log_ratio(x, scale), upper=False),
    logsf=lambda x, shape, scale: log_gamma_tail(shape, _log_ratio(x, scale), upper=True),
    log_quantile=lambda log_cdf, log_sf, shape, scale: (
        pt.log(scale) + log_gamma_quantile(log_cdf, log_sf, shape)
    ),
    log_mean=lambda shape, scale: pt.log(shape) + pt.log(scale),
    limits={("shape", np.inf): "a point mass"},
)
