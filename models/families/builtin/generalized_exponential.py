"""The generalized exponential family: F = (1 - exp(-rate x))^shape.

Source: Gupta and Kundu (1999), Generalized exponential distributions, Australian & New Zealand
Journal of Statistics 41, 173-188.
"""

import numpy as np
import pytensor.tensor as pt

from censura.models.arrays import Tensor
from censura.models.families.builtin import exponentiated
from censura.models.families.family import Family
from censura.models.parameter import Parameter


def _base(x: Tensor, rate: Tensor) -> Tensor:
    """Return the log cumulative hazard of the exponential base."""
    return pt.log(rate) + pt.log(x)


def _log_mean(shape: Tensor, rate: Tensor) -> Tensor:
    # ψ(1 + shape) - ψ(1) cancels for a small shape, where its series takes over.
    series = shape * (np.pi**2 / 6 - 1.2020569 * shape)
    harmonic = pt.switch(shape < 1e-5, series, pt.psi(1 + shape) + np.euler_gamma)
    return pt.log(harmonic) - pt.log(rate)


GeneralizedExponential = Family(
    name="generalized-exponential",
    aliases=("exponentiated-exponential",),
    formula="F = (1 - exp(-rate x))^shape",
    parameters=(Parameter("shape"), Parameter("rate", "1/time")),
    logpdf=lambda x, shape, rate: exponentiated.log_slope(_base(x, rate), shape) - pt.log(x),
    logcdf=lambda x, shape, rate: exponentiated.logcdf(_base(x, rate), shape),
    logsf=lambda x, shape, rate: exponentiated.logsf(_base(x, rate), shape),
    log_quantile=lambda log_cdf, log_sf, shape, rate: (
        exponentiated.invert(log_cdf, log_sf, shape) - pt.log(rate)
    ),
    log_mean=_log_mean,
    limits={("shape", np.inf): "a point mass"},
)
