"""The exponentiated Nadarajah-Haghighi family: F = (1 - exp(1 - (1 + lam x)^alpha))^beta."""

import numpy as np

from censura.models.arrays import Tensor
from censura.models.families.builtin import exponentiated
from censura.models.families.builtin.frechet import Frechet
from censura.models.families.builtin.nadarajah_haghighi import (
    log_cumulative_hazard,
    log_hazard,
    log_time,
)
from censura.models.families.family import Family
from censura.models.parameter import Parameter


def _logpdf(x: Tensor, alpha: Tensor, lam: Tensor, beta: Tensor) -> Tensor:
    t = log_cumulative_hazard(x, alpha, lam)
    return exponentiated.log_slope(t, beta) + (log_hazard(x, alpha, lam) - t)


ExponentiatedNadarajahHaghighi = Family(
    name="exponentiated-nadarajah-haghighi",
    aliases=("enh",),
    formula="F = (1 - exp(1 - (1 + lam x)^alpha))^beta",
    parameters=(Parameter("alpha"), Parameter("lam", "1/time"), Parameter("beta")),
    logpdf=_logpdf,
    logcdf=lambda x, alpha, lam, beta: exponentiated.logcdf(
        log_cumulative_hazard(x, alpha, lam), beta
    ),
    logsf=lambda x, alpha, lam, beta: exponentiated.logsf(
        log_cumulative_hazard(x, alpha, lam), beta
    ),
    log_quantile=lambda log_cdf, log_sf, alpha, lam, beta: log_time(
        exponentiated.invert(log_cdf, log_sf, beta), alpha, lam
    ),
    limits={
        ("alpha", np.inf): "the exponentiated Gompertz family",
        ("beta", np.inf): "the Fréchet family",
    },
    distant_limits={("beta", np.inf): Frechet},
)
