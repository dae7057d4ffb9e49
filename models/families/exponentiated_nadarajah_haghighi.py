"""The exponentiated Nadarajah-Haghighi family: F = (1 - exp(1 - (1 + lam x)^alpha))^beta."""

import numpy as np
import pytensor.tensor as pt

from censura.models import logspace as ls
from censura.models.arrays import Tensor
from censura.models.family import Family
from censura.models.parameter import Parameter


def _base_logsf(x: Tensor, alpha: Tensor, lam: Tensor) -> Tensor:
    return -pt.expm1(alpha * pt.log1p(lam * x))


def _logpdf(x: Tensor, alpha: Tensor, lam: Tensor, beta: Tensor) -> Tensor:
    base = _base_logsf(x, alpha, lam)
    base_logpdf = pt.log(alpha) + pt.log(lam) + (alpha - 1) * pt.log1p(lam * x) + base
    return pt.log(beta) + base_logpdf + (beta - 1) * ls.log1mexp(base)


def _logsf(x: Tensor, alpha: Tensor, lam: Tensor, beta: Tensor) -> Tensor:
    return ls.log1mexp_exp(pt.log(beta) + ls.log_neg_log1mexp(_base_logsf(x, alpha, lam)))


def _log_quantile(
    log_cdf: Tensor, log_sf: Tensor, alpha: Tensor, lam: Tensor, beta: Tensor
) -> Tensor:
    t = ls.log_neg_log(log_cdf, log_sf) - pt.log(beta)
    log_base_hazard = ls.log_neg_log(ls.log1mexp_exp(t), -pt.exp(t))
    return ls.log_expm1_exp(ls.log_softplus(log_base_hazard) - pt.log(alpha)) - pt.log(lam)


ExponentiatedNadarajahHaghighi = Family(
    name="exponentiated-nadarajah-haghighi",
    aliases=("enh",),
    formula="F = (1 - exp(1 - (1 + lam x)^alpha))^beta",
    parameters=(Parameter("alpha"), Parameter("lam", "1/time"), Parameter("beta")),
    logpdf=_logpdf,
    logcdf=lambda x, alpha, lam, beta: beta * ls.log1mexp(_base_logsf(x, alpha, lam)),
    logsf=_logsf,
    log_quantile=_log_quantile,
    limits={
        ("alpha", np.inf): "the exponentiated Gompertz family",
        ("beta", np.inf): "the Fréchet family",
    },
)
