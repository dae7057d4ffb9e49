"""The lognormal family: log X is normal with mean mu and standard deviation sigma.

Source: Johnson, Kotz and Balakrishnan (1994), Continuous Univariate Distributions, volume 1,
chapter 14.
"""

import pytensor.tensor as pt

from censura.models.arrays import Tensor
from censura.models.families.family import Family
from censura.models.parameter import REAL, Parameter
from censura.models.symbolic.logspace import over
from censura.models.symbolic.special import LOG_ROOT_2PI, log_normal_sf, normal_quantile


def _score(x: Tensor, mu: Tensor, sigma: Tensor) -> Tensor:
    return over(pt.log(x) - mu, sigma)


def _logpdf(x: Tensor, mu: Tensor, sigma: Tensor) -> Tensor:
    return -pt.sqr(_score(x, mu, sigma)) / 2 - pt.log(sigma) - LOG_ROOT_2PI - pt.log(x)


LogNormal = Family(
    name="lognormal",
    aliases=("log-normal",),
    formula="F = Φ((log x - mu) / sigma)",
    parameters=(Parameter("mu", "log time", REAL), Parameter("sigma")),
    logpdf=_logpdf,
    logcdf=lambda x, mu, sigma: log_normal_sf(-_score(x, mu, sigma)),
    logsf=lambda x, mu, sigma: log_normal_sf(_score(x, mu, sigma)),
    log_quantile=lambda log_cdf, log_sf, mu, sigma: mu + sigma * normal_quantile(log_cdf, log_sf),
    log_mean=lambda mu, sigma: mu + sigma * sigma / 2,
    location_scale=lambda location, scale: (location, scale),
    single_peak=True,
    limits={("sigma", 0.0): "a point mass"},
)
