"""The Nadarajah-Haghighi family: S = exp(1 - (1 + lam x)^alpha).

Source: Nadarajah and Haghighi (2011), An extension of the exponential distribution, Statistics 45,
543-558.
"""

import numpy as np
import pytensor.tensor as pt

from censura.models.arrays import Tensor
from censura.models.families.family import Family
from censura.models.parameter import Parameter
from censura.models.symbolic.logspace import log1mexp_exp, log_expm1_exp, log_neg_log, log_softplus


def log_cumulative_hazard(x: Tensor, alpha: Tensor, lam: Tensor) -> Tensor:
    """Return log(-log S)."""
    return log_expm1_exp(pt.log(alpha) + log_softplus(pt.log(lam) + pt.log(x)))


def log_hazard(x: Tensor, alpha: Tensor, lam: Tensor) -> Tensor:
    """Return log(f / S)."""
    t = pt.log(lam) + pt.log(x)
    return pt.log(alpha) - pt.log(x) - pt.softplus(-t) + alpha * pt.softplus(t)


def log_time(t: Tensor, alpha: Tensor, lam: Tensor) -> Tensor:
    """Invert `log_cumulative_hazard`."""
    return log_expm1_exp(log_softplus(t) - pt.log(alpha)) - pt.log(lam)


def _logsf(x: Tensor, alpha: Tensor, lam: Tensor) -> Tensor:
    return -pt.expm1(alpha * pt.softplus(pt.log(lam) + pt.log(x)))


NadarajahHaghighi = Family(
    name="nadarajah-haghighi",
    aliases=("nh",),
    formula="S = exp(1 - (1 + lam x)^alpha)",
    parameters=(Parameter("alpha"), Parameter("lam", "1/time")),
    logpdf=lambda x, alpha, lam: log_hazard(x, alpha, lam) + _logsf(x, alpha, lam),
    logcdf=lambda x, alpha, lam: log1mexp_exp(log_cumulative_hazard(x, alpha, lam)),
    logsf=_logsf,
    log_quantile=lambda log_cdf, log_sf, alpha, lam: log_time(
        log_neg_log(log_sf, log_cdf), alpha, lam
    ),
    limits={("alpha", np.inf): "a Gompertz law whose shape equals its rate"},
)
