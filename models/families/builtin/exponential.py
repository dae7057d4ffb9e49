"""The exponential family: S = exp(-rate x).

Source: Epstein and Sobel (1953), Life testing, Journal of the American Statistical Association 48,
486-502.
"""

import pytensor.tensor as pt

from censura.models.families.family import Family
from censura.models.parameter import Parameter
from censura.models.symbolic.logspace import log1mexp_exp, log_neg_log

Exponential = Family(
    name="exponential",
    formula="S = exp(-rate x)",
    parameters=(Parameter("rate", "1/time"),),
    logpdf=lambda x, rate: pt.log(rate) - rate * x,
    logcdf=lambda x, rate: log1mexp_exp(pt.log(rate) + pt.log(x)),
    logsf=lambda x, rate: -rate * x,
    log_quantile=lambda log_cdf, log_sf, rate: log_neg_log(log_sf, log_cdf) - pt.log(rate),
    log_mean=lambda rate: -pt.log(rate),
    conjugate=True,
    single_peak=True,
)
