"""The formulas that the families F = G^power share, for a base distribution function G.

Each takes t = log(-log(1 - G)), the log of the base's cumulative hazard, which keeps its digits in
both tails.
"""

import pytensor.tensor as pt

from censura.models.arrays import Tensor
from censura.models.symbolic import logspace as ls


def _log_neg_logcdf(t: Tensor, power: Tensor) -> Tensor:
    return pt.log(power) + ls.log_neg_log_complement(t)


def logcdf(t: Tensor, power: Tensor) -> Tensor:
    """Return log F."""
    return -pt.exp(_log_neg_logcdf(t, power))


def logsf(t: Tensor, power: Tensor) -> Tensor:
    """Return log(1 - F)."""
    return ls.log1mexp_exp(_log_neg_logcdf(t, power))


def log_slope(t: Tensor, power: Tensor) -> Tensor:
    """Return log(dF/dt). The textbook t + (power - 1) log G cancels as the power shrinks."""
    return pt.log(power) - ls.log_exprel_exp(t) + logcdf(t, power)


def invert(log_cdf: Tensor, log_sf: Tensor, power: Tensor) -> Tensor:
    """Return the t at which F has this value."""
    return ls.log_neg_log_complement(ls.log_neg_log(log_cdf, log_sf) - pt.log(power))
