"""The exponentiated Nadarajah-Haghighi family: F = (1 - exp(1 - (1 + lam x)^alpha))^beta.

Source: Lemonte (2013), A new exponential-type distribution with constant, decreasing, increasing,
upside-down bathtub and bathtub-shaped failure rate function, Computational Statistics & Data
Analysis 62, 149-170.
"""

import numpy as np
import pytensor.tensor as pt

from censura.models.arrays import Tensor
from censura.models.families.builtin import exponentiated
from censura.models.families.builtin.frechet import Frechet
from censura.models.families.builtin.nadarajah_haghighi import log_time
from censura.models.families.family import Family
from censura.models.likelihood.power_profile import PowerForm
from censura.models.parameter import Parameter
from censura.models.symbolic.logspace import log1mexp_exp, log_softplus

# Past this cumulative hazard H of the base law G, log G is -exp(-H); below exp of minus it, log H.
_NEGLIGIBLE = 37.0


def _base(x: Tensor, alpha: Tensor, lam: Tensor) -> tuple[Tensor, Tensor, Tensor, Tensor]:
    """Return log(1 + H), H, log G, and whether 1 - G is so small that log G is left at 0."""
    a = pt.log(alpha) + log_softplus(pt.log(lam) + pt.log(x))
    hazard = pt.expm1(pt.exp(a))
    early, late = a < -_NEGLIGIBLE, hazard > _NEGLIGIBLE
    between = -pt.log1p(1 / pt.expm1(pt.switch(early | late, 1.0, hazard)))
    return pt.exp(a), hazard, pt.switch(early, a, pt.switch(late, 0.0, between)), late


def _logcdf(x: Tensor, alpha: Tensor, lam: Tensor, beta: Tensor) -> Tensor:
    _, hazard, log_base, late = _base(x, alpha, lam)
    return pt.switch(late, -pt.exp(pt.log(beta) - hazard), beta * log_base)


def _logpdf(x: Tensor, alpha: Tensor, lam: Tensor, beta: Tensor) -> Tensor:
    growth, hazard, log_base, _ = _base(x, alpha, lam)
    front = pt.log(alpha) + pt.log(beta) - pt.log(x) - pt.softplus(-(pt.log(lam) + pt.log(x)))
    return front + (growth - hazard - log_base) + _logcdf(x, alpha, lam, beta)


def _log_neg_logcdf(x: Tensor, alpha: Tensor, lam: Tensor, beta: Tensor) -> Tensor:
    _, hazard, log_base, late = _base(x, alpha, lam)
    size = pt.switch(late, -hazard, pt.log(-pt.switch(late, -1.0, log_base)))
    return pt.log(beta) + size


ExponentiatedNadarajahHaghighi = Family(
    name="exponentiated-nadarajah-haghighi",
    aliases=("enh",),
    formula="F = (1 - exp(1 - (1 + lam x)^alpha))^beta",
    parameters=(Parameter("alpha"), Parameter("lam", "1/time"), Parameter("beta")),
    logpdf=_logpdf,
    logcdf=_logcdf,
    logsf=lambda x, alpha, lam, beta: log1mexp_exp(_log_neg_logcdf(x, alpha, lam, beta)),
    log_quantile=lambda log_cdf, log_sf, alpha, lam, beta: log_time(
        exponentiated.invert(log_cdf, log_sf, beta), alpha, lam
    ),
    limits={
        ("alpha", np.inf): "the exponentiated Gompertz family",
        ("beta", np.inf): "the Fréchet family",
    },
    distant_limits={("beta", np.inf): Frechet},
    ridge_form=PowerForm(scale="lam", power="beta", level=_log_neg_logcdf),
)
