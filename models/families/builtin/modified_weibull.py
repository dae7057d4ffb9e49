"""The modified Weibull family: S = exp(-a x^shape exp(lam x)).

Source: Lai, Xie and Murthy (2003), A modified Weibull distribution, IEEE Transactions on
Reliability 52, 33-37.
"""

import numpy as np
import pytensor.tensor as pt

from censura.models.arrays import Array, Tensor
from censura.models.data.batch import Batch
from censura.models.families.builtin.weibull import Weibull
from censura.models.families.family import Family
from censura.models.parameter import Parameter
from censura.models.symbolic.logspace import log1mexp_exp, log_add, log_neg_log, log_softplus

# From the start in `_log_quantile`, this many of Newton's steps leave only rounding error.
_STEPS = 4


def _log_cumulative_hazard(x: Tensor, a: Tensor, shape: Tensor, lam: Tensor) -> Tensor:
    return pt.log(a) + shape * pt.log(x) + lam * x


def _logpdf(x: Tensor, a: Tensor, shape: Tensor, lam: Tensor) -> Tensor:
    t = _log_cumulative_hazard(x, a, shape, lam)
    return log_add(pt.log(shape) - pt.log(x), pt.log(lam)) + t - pt.exp(t)


def _log_quantile(log_cdf: Tensor, log_sf: Tensor, a: Tensor, shape: Tensor, lam: Tensor) -> Tensor:
    # With t = log(lam x / shape), the equation is t + exp(t) = goal.
    log_ratio = pt.log(lam) - pt.log(shape)
    goal = (log_neg_log(log_sf, log_cdf) - pt.log(a)) / shape + log_ratio
    t = log_softplus(goal)
    for _ in range(_STEPS):
        t -= (t + pt.exp(t) - goal) * pt.sigmoid(-t)
    return t - log_ratio


def _rough_fit(batch: Batch) -> Array:
    """Take the Weibull's, with a factor exp(lam x) that grows by half over the times seen."""
    log_shape, log_scale = Weibull.start(batch).T
    log_lam = np.log(np.log(1.5) / batch.time.max(axis=1))
    return np.column_stack([-np.exp(log_shape) * log_scale, log_shape, log_lam])


ModifiedWeibull = Family(
    name="modified-weibull",
    formula="S = exp(-a x^shape exp(lam x))",
    # The unit of a depends on the shape, so the family has no scale.
    parameters=(Parameter("a"), Parameter("shape"), Parameter("lam")),
    logpdf=_logpdf,
    logcdf=lambda x, a, shape, lam: log1mexp_exp(_log_cumulative_hazard(x, a, shape, lam)),
    logsf=lambda x, a, shape, lam: -pt.exp(_log_cumulative_hazard(x, a, shape, lam)),
    log_quantile=_log_quantile,
    rough_fit=_rough_fit,
    # A narrow prior on a would hold the shape near 1, unless the times were near 1 too.
    rates={"a": 10.0, "lam": 2.0},
    limits={("lam", 0.0): "the Weibull family"},
)
