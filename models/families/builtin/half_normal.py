"""The half-normal family: F = 2 Φ(x/scale) - 1.

Source: Johnson, Kotz and Balakrishnan (1994), Continuous Univariate Distributions, volume 1,
chapter 13.
"""

import numpy as np
import pytensor.tensor as pt

from censura.models.arrays import Tensor
from censura.models.families.family import Family
from censura.models.parameter import Parameter
from censura.models.symbolic.logspace import LOG_2, log1mexp
from censura.models.symbolic.special import log_normal_sf

_LOG_PEAK = np.log(2 / np.pi) / 2
# Below this log(x/scale), F is x times the density at 0.
_LINEAR = -20.0


def _logpdf(x: Tensor, scale: Tensor) -> Tensor:
    return _LOG_PEAK - pt.log(scale) - pt.exp(2 * (pt.log(x) - pt.log(scale))) / 2


def _log_tail(x: Tensor, scale: Tensor, upper: bool) -> Tensor:
    t = pt.log(x) - pt.log(scale)
    early, linear = t < 0, t < _LINEAR
    cdf = pt.erf(pt.exp(pt.switch(early & ~linear, t, 0.0)) / np.sqrt(2))
    logcdf = pt.switch(linear, _LOG_PEAK + t, pt.log(cdf))
    logsf = LOG_2 + log_normal_sf(pt.exp(pt.switch(early, 0.0, t)))
    if upper:
        return pt.switch(early, log1mexp(logcdf), logsf)
    return pt.switch(early, logcdf, log1mexp(logsf))


def _log_quantile(log_cdf: Tensor, log_sf: Tensor, scale: Tensor) -> Tensor:
    root = pt.switch(log_cdf < log_sf, pt.erfinv(pt.exp(log_cdf)), pt.erfcinv(pt.exp(log_sf)))
    standard = pt.switch(log_cdf < _LINEAR, log_cdf - _LOG_PEAK, pt.log(root) + LOG_2 / 2)
    return pt.log(scale) + standard


HalfNormal = Family(
    name="half-normal",
    aliases=("halfnormal",),
    formula="F = 2 Φ(x/scale) - 1",
    parameters=(Parameter("scale", "time"),),
    logpdf=_logpdf,
    logcdf=lambda x, scale: _log_tail(x, scale, upper=False),
    logsf=lambda x, scale: _log_tail(x, scale, upper=True),
    log_quantile=_log_quantile,
    log_mean=lambda scale: pt.log(scale) + _LOG_PEAK,
    single_peak=True,
)
