"""The Lindley family: S = (1 + theta x/(1 + theta)) exp(-theta x).

Source: Ghitany, Atieh and Nadarajah (2008), Lindley distribution and its application, Mathematics
and Computers in Simulation 78, 493-506.
"""

import pytensor.tensor as pt

from censura.models.arrays import Tensor
from censura.models.families.family import Family
from censura.models.parameter import Parameter
from censura.models.symbolic.logspace import LOG_2, log1mexp_exp, log_add, log_neg_log, log_softplus
from censura.models.symbolic.special import polynomial

# From the start in `_log_quantile`, this many of Newton's steps leave only rounding error.
_STEPS = 4


def _log_u(x: Tensor, theta: Tensor) -> Tensor:
    """Return the log of u = theta x/(1 + theta)."""
    return pt.log(x) - pt.softplus(-pt.log(theta))


def _log_cumulative_hazard(t: Tensor, theta: Tensor) -> Tensor:
    """Return the log of theta u + (u - log(1 + u)) at t = log u. That bracket cancels early on."""
    small = t < -5
    u, large = pt.exp(pt.switch(small, t, -5.0)), pt.switch(small, 0.0, t)
    series = t + pt.log(polynomial(u, [(-1) ** k / (k + 2) for k in range(7)]))
    share = pt.switch(small, series, pt.log(-pt.expm1(log_softplus(large) - large)))
    return t + log_add(pt.log(theta), share)


def _logpdf(x: Tensor, theta: Tensor) -> Tensor:
    return pt.log(theta) - pt.softplus(-pt.log(theta)) + pt.log1p(x) - theta * x


def _log_quantile(log_cdf: Tensor, log_sf: Tensor, theta: Tensor) -> Tensor:
    goal = log_neg_log(log_sf, log_cdf)
    # At a cumulative hazard H, 1/u is roughly theta/H + 1/(H + √(2H)).
    t = -log_add(pt.log(theta) - goal, -log_add(goal, (goal + LOG_2) / 2))
    for _ in range(_STEPS):
        reached = _log_cumulative_hazard(t, theta)
        t -= (reached - goal) * pt.exp(reached - t - log_add(pt.log(theta), -pt.softplus(-t)))
    return t + pt.softplus(-pt.log(theta))


Lindley = Family(
    name="lindley",
    formula="S = (1 + theta x/(1 + theta)) exp(-theta x)",
    parameters=(Parameter("theta"),),
    logpdf=_logpdf,
    logcdf=lambda x, theta: log1mexp_exp(_log_cumulative_hazard(_log_u(x, theta), theta)),
    logsf=lambda x, theta: -pt.exp(_log_cumulative_hazard(_log_u(x, theta), theta)),
    log_quantile=_log_quantile,
    log_mean=lambda theta: pt.log1p(1 / (1 + theta)) - pt.log(theta),
)
