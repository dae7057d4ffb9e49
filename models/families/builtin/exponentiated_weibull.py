"""The exponentiated Weibull family: F = (1 - exp(-(x/scale)^shape))^power.

Source: Mudholkar and Srivastava (1993), Exponentiated Weibull family for analyzing bathtub
failure-rate data, IEEE Transactions on Reliability 42, 299-302.
"""

import numpy as np
import pytensor.tensor as pt

from censura.models.arrays import Tensor
from censura.models.families.builtin import exponentiated
from censura.models.families.builtin.frechet import Frechet
from censura.models.families.family import Family
from censura.models.parameter import Parameter


def _base(x: Tensor, shape: Tensor, scale: Tensor) -> Tensor:
    """Return the log cumulative hazard of the Weibull base."""
    return shape * (pt.log(x) - pt.log(scale))


def _logpdf(x: Tensor, power: Tensor, shape: Tensor, scale: Tensor) -> Tensor:
    return pt.log(shape) - pt.log(x) + exponentiated.log_slope(_base(x, shape, scale), power)


ExponentiatedWeibull = Family(
    name="exponentiated-weibull",
    formula="F = (1 - exp(-(x/scale)^shape))^power",
    parameters=(Parameter("power"), Parameter("shape"), Parameter("scale", "time")),
    logpdf=_logpdf,
    logcdf=lambda x, power, shape, scale: exponentiated.logcdf(_base(x, shape, scale), power),
    logsf=lambda x, power, shape, scale: exponentiated.logsf(_base(x, shape, scale), power),
    log_quantile=lambda log_cdf, log_sf, power, shape, scale: (
        pt.log(scale) + exponentiated.invert(log_cdf, log_sf, power) / shape
    ),
    limits={("shape", np.inf): "a power-function law", ("power", np.inf): "the Fréchet family"},
    distant_limits={("power", np.inf): Frechet},
)
