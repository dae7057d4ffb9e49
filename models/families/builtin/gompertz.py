"""The Gompertz family: hazard = rate exp(shape x).

Source: Gompertz (1825), On the nature of the function expressive of the law of human mortality,
Philosophical Transactions of the Royal Society of London 115, 513-583.
"""

import numpy as np
import pytensor.tensor as pt

from censura.models.arrays import Tensor
from censura.models.families.family import Family
from censura.models.parameter import Parameter
from censura.models.symbolic.logspace import log1mexp_exp, log_exprel_exp, log_neg_log, log_softplus


def _log_cumulative_hazard(x: Tensor, shape: Tensor, rate: Tensor) -> Tensor:
    return pt.log(rate) + pt.log(x) + log_exprel_exp(pt.log(shape) + pt.log(x))


def _logsf(x: Tensor, shape: Tensor, rate: Tensor) -> Tensor:
    return -pt.exp(_log_cumulative_hazard(x, shape, rate))


def _log_quantile(log_cdf: Tensor, log_sf: Tensor, shape: Tensor, rate: Tensor) -> Tensor:
    return log_softplus(log_neg_log(log_sf, log_cdf) + pt.log(shape) - pt.log(rate)) - pt.log(shape)


Gompertz = Family(
    name="gompertz",
    formula="hazard = rate exp(shape x)",
    parameters=(Parameter("shape", "1/time"), Parameter("rate", "1/time")),
    logpdf=lambda x, shape, rate: pt.log(rate) + shape * x + _logsf(x, shape, rate),
    logcdf=lambda x, shape, rate: log1mexp_exp(_log_cumulative_hazard(x, shape, rate)),
    logsf=_logsf,
    log_quantile=_log_quantile,
    single_peak=True,  # the log-likelihood is concave in shape and log rate
    limits={("shape", 0.0): "the exponential family", ("shape", np.inf): "a point mass"},
)
