"""The Birnbaum-Saunders (fatigue life) family: F = Φ((√(x/scale) - √(scale/x)) / shape).

Source: Birnbaum and Saunders (1969), A new family of life distributions, Journal of Applied
Probability 6, 319-327.
"""

import numpy as np
import pytensor.tensor as pt

from censura.models.arrays import Tensor
from censura.models.families.family import Family
from censura.models.parameter import Parameter
from censura.models.symbolic.logspace import LOG_2, over
from censura.models.symbolic.special import LOG_ROOT_2PI, log_normal_sf, normal_quantile


def _score(x: Tensor, shape: Tensor, scale: Tensor) -> Tensor:
    return over(2 * pt.sinh((pt.log(x) - pt.log(scale)) / 2), shape)


def _logpdf(x: Tensor, shape: Tensor, scale: Tensor) -> Tensor:
    t = pt.log(x) - pt.log(scale)
    log_slope = pt.softplus(t) - t / 2 - LOG_2 - pt.log(shape) - pt.log(x)
    return log_slope - LOG_ROOT_2PI - pt.sqr(_score(x, shape, scale)) / 2


BirnbaumSaunders = Family(
    name="birnbaum-saunders",
    aliases=("fatigue-life",),
    formula="F = Φ((√(x/scale) - √(scale/x)) / shape)",
    parameters=(Parameter("shape"), Parameter("scale", "time")),
    logpdf=_logpdf,
    logcdf=lambda x, shape, scale: log_normal_sf(-_score(x, shape, scale)),
    logsf=lambda x, shape, scale: log_normal_sf(_score(x, shape, scale)),
    log_quantile=lambda log_cdf, log_sf, shape, scale: (
        pt.log(scale) + 2 * pt.arcsinh(shape * normal_quantile(log_cdf, log_sf) / 2)
    ),
    log_mean=lambda shape, scale: pt.log(scale) + pt.softplus(2 * pt.log(shape) - LOG_2),
    limits={
        ("shape", 0.0): "a point mass",
        ("scale", np.inf): "a Lévy law under which half the units never fail",
    },
)
