"""The generalized half-logistic family: S = (2 / (1 + e^x))^beta.

Source: for beta = 1, Balakrishnan (1985), Order statistics from the half logistic distribution,
Journal of Statistical Computation and Simulation 20, 287-309. This family multiplies that law's
hazard by beta.
"""

import pytensor.tensor as pt

from censura.models.arrays import Tensor
from censura.models.families.family import Family
from censura.models.parameter import Parameter
from censura.models.symbolic.logspace import (
    LOG_2,
    log1mexp_exp,
    log_expm1_exp,
    log_neg_log,
    log_softplus,
)


def _base_cumulative_hazard(x: Tensor) -> Tensor:
    # log((1 + e^x) / 2), in a form that neither overflows nor cancels near 0.
    return x + pt.log1p(pt.expm1(-x) / 2)


def _log_quantile(log_cdf: Tensor, log_sf: Tensor, beta: Tensor) -> Tensor:
    return log_softplus(LOG_2 + log_expm1_exp(log_neg_log(log_sf, log_cdf) - pt.log(beta)))


GeneralizedHalfLogistic = Family(
    name="generalized-half-logistic",
    aliases=("ghl",),
    formula="S = (2 / (1 + e^x))^beta",
    parameters=(Parameter("beta"),),
    logpdf=lambda x, beta: pt.log(beta) - pt.softplus(-x) - beta * _base_cumulative_hazard(x),
    logcdf=lambda x, beta: log1mexp_exp(pt.log(beta) + pt.log(_base_cumulative_hazard(x))),
    logsf=lambda x, beta: -beta * _base_cumulative_hazard(x),
    log_quantile=_log_quantile,
    conjugate=True,
    single_peak=True,
)
