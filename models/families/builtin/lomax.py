"""The Lomax (Pareto II) family: S = (1 + x/scale)^-shape.

Source: Lomax (1954), Business failures: another example of the analysis of failure data, Journal of
the American Statistical Association 49, 847-852.
"""

import numpy as np
import pytensor.tensor as pt

from censura.models.arrays import Tensor
from censura.models.families.family import Family
from censura.models.parameter import Parameter
from censura.models.symbolic.logspace import log1mexp_exp, log_expm1_exp, log_neg_log, log_softplus


def _log_ratio(x: Tensor, scale: Tensor) -> Tensor:
    return pt.log(x) - pt.log(scale)


def _logpdf(x: Tensor, shape: Tensor, scale: Tensor) -> Tensor:
    return pt.log(shape) - pt.log(scale) - (shape + 1) * pt.softplus(_log_ratio(x, scale))


Lomax = Family(
    name="lomax",
    aliases=("pareto-ii",),
    formula="S = (1 + x/scale)^-shape",
    parameters=(Parameter("shape"), Parameter("scale", "time")),
    logpdf=_logpdf,
    logcdf=lambda x, shape, scale: log1mexp_exp(pt.log(shape) + log_softplus(_log_ratio(x, scale))),
    logsf=lambda x, shape, scale: -shape * pt.softplus(_log_ratio(x, scale)),
    log_quantile=lambda log_cdf, log_sf, shape, scale: (
        pt.log(scale) + log_expm1_exp(log_neg_log(log_sf, log_cdf) - pt.log(shape))
    ),
    log_mean=lambda shape, scale: pt.switch(shape > 1, pt.log(scale) - pt.log(shape - 1), np.inf),
    limits={("shape", np.inf): "the exponential family"},
)
