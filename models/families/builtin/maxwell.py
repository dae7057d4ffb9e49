"""The Maxwell family: f = √(2/π) x² exp(-(x/scale)² / 2) / scale³.

Source: Johnson, Kotz and Balakrishnan (1994), Continuous Univariate Distributions, volume 1,
chapter 18.
"""

import numpy as np
import pytensor.tensor as pt

from censura.models.arrays import Tensor
from censura.models.families.builtin.rayleigh import log_half_square
from censura.models.families.family import Family
from censura.models.parameter import Parameter
from censura.models.symbolic.logspace import LOG_2
from censura.models.symbolic.special import log_gamma_quantile, log_gamma_tail

# (X/scale)² / 2 is a standard gamma variable of this shape.
_SHAPE = pt.constant(np.float64(1.5))


def _logpdf(x: Tensor, scale: Tensor) -> Tensor:
    t = log_half_square(x, scale)
    return np.log(16 / np.pi) / 2 - pt.log(x) + _SHAPE * t - pt.exp(t)


Maxwell = Family(
    name="maxwell",
    formula="f = √(2/π) x² exp(-(x/scale)² / 2) / scale³",
    parameters=(Parameter("scale", "time"),),
    logpdf=_logpdf,
    logcdf=lambda x, scale: log_gamma_tail(_SHAPE, log_half_square(x, scale), upper=False),
    logsf=lambda x, scale: log_gamma_tail(_SHAPE, log_half_square(x, scale), upper=True),
    log_quantile=lambda log_cdf, log_sf, scale: (
        pt.log(scale) + (LOG_2 + log_gamma_quantile(log_cdf, log_sf, _SHAPE)) / 2
    ),
    log_mean=lambda scale: pt.log(scale) + np.log(8 / np.pi) / 2,
    single_peak=True,
)
