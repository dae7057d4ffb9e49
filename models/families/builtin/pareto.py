"""The Pareto family: S = (minimum/x)^shape from x = minimum on.

The likelihood rises with the minimum until that meets the first failure, so the minimum is treated
as a threshold.

Source: Johnson, Kotz and Balakrishnan (1994), Continuous Univariate Distributions, volume 1,
chapter 20.
"""

import numpy as np
import pytensor.tensor as pt

from censura.models.arrays import Tensor
from censura.models.families.family import Family
from censura.models.parameter import Parameter
from censura.models.symbolic.logspace import log1mexp_exp


def _log_ratio(x: Tensor, minimum: Tensor) -> Tensor:
    return pt.log(x) - pt.log(minimum)


def _logpdf(x: Tensor, shape: Tensor, minimum: Tensor) -> Tensor:
    t = _log_ratio(x, minimum)
    return pt.switch(t < 0, -np.inf, pt.log(shape) - pt.log(x) - shape * t)


def _logcdf(x: Tensor, shape: Tensor, minimum: Tensor) -> Tensor:
    t = _log_ratio(x, minimum)
    inside = log1mexp_exp(pt.log(shape) + pt.log(pt.switch(t <= 0, 1.0, t)))
    return pt.switch(t <= 0, -np.inf, inside)


def _logsf(x: Tensor, shape: Tensor, minimum: Tensor) -> Tensor:
    t = _log_ratio(x, minimum)
    return pt.switch(t <= 0, 0.0, -shape * t)


Pareto = Family(
    name="pareto",
    formula="S = (minimum/x)^shape from x = minimum on",
    parameters=(Parameter("shape"), Parameter("minimum", "time", role="threshold", nonzero=True)),
    logpdf=_logpdf,
    logcdf=_logcdf,
    logsf=_logsf,
    log_quantile=lambda log_cdf, log_sf, shape, minimum: pt.log(minimum) - log_sf / shape,
    log_mean=lambda shape, minimum: pt.switch(
        shape > 1, pt.log(minimum) - pt.log1p(-1 / shape), np.inf
    ),
    limits={("shape", np.inf): "a point mass"},
)
