"""Closed forms for a family with S = S₀^θ, whose gamma prior gives a gamma posterior.

With m exact failures the likelihood is proportional to θ^m exp(-θW), where W is the units' total
cumulative hazard at θ = 1. So the prior Gamma(a, b) gives the posterior Gamma(α, β), with the shape
α = m + a and the rate β = b + W, and

    E[θ^k] = Γ(α + k) / (Γ(α) β^k),        E[exp(-tθ)] = (1 + t/β)^(-α).

The parameter and the hazard are multiples of θ, and a survival is exp(-kθ). These two formulas thus
give every loss's estimate, except LINEX of a survival, which is integrated numerically.

References
----------
Martz and Waller (1982). Bayesian Reliability Analysis.
"""

import numpy as np
from scipy import special

from censura.inference.bayes.decision.integrands import Integrand, Power, log_average
from censura.models.arrays import Array
from censura.models.quantities.lifetime import Hazard, Survival
from censura.models.quantities.quantity import ParameterValue, Quantity

_ONE = np.zeros(1)  # the working coordinate of θ = 1
_NODES = np.linspace(-4.4, 3.4, 157)


def has_closed_form(quantity: Quantity) -> bool:
    """Whether the quantity is k θ or exp(-k θ)."""
    return isinstance(quantity, ParameterValue | Hazard | Survival)


def _rule(shape: Array) -> tuple[Array, Array]:
    """Return the nodes and weights of a trapezoid rule for Gamma(shape, 1), with shape ≥ 1."""
    s = np.minimum(np.sinh(_NODES) / np.sqrt(shape), 30)  # log θ, about the log of its mean
    weight = np.exp(-shape * (np.expm1(s) - s)) * np.cosh(_NODES)
    return shape * np.exp(s), weight / weight.sum(axis=-1, keepdims=True)


def _survival_linex(c: float, decay: float, shape: Array, rate: Array) -> Array:
    """Return log E[exp(-c exp(-decay θ))] by the trapezoid rule; its series in c cancels."""
    small, decays = shape < 1, decay / rate[..., None]
    nodes, weight = _rule((shape + small)[..., None])
    result = np.array(log_average(-c * np.exp(-decays * nodes), weight))
    if small.any():
        # With no failure, log θ has too long a tail for the rule. What the integrand has changed
        # since θ = 0, over θ, is averaged under a shape that is larger by 1.
        change = -c * np.expm1(-(decays * nodes)[small])
        top = np.maximum(change.max(axis=-1), 0)
        scaled = np.sign(change) * -np.expm1(-np.abs(change))
        scaled *= np.exp(np.maximum(change, 0) - top[:, None])
        mean = shape[small] * np.vecdot(scaled / nodes[small], weight[small])
        result[small] = top - c + np.log1p(np.expm1(-top) + mean)
    return result


@np.errstate(invalid="ignore", divide="ignore")  # past its limit an expectation is inf
def log_expectation(integrand: Integrand, shape: Array, rate: Array) -> Array:
    """Return log E[g] under θ ~ Gamma(shape, rate); ``inf`` where it diverges."""
    quantity, transform = integrand.quantity, integrand.transform
    log_unit = float(quantity.log_value(_ONE))
    if not isinstance(transform, Power):
        if isinstance(quantity, Survival):
            return _survival_linex(transform.c, -log_unit, *np.broadcast_arrays(shape, rate))
        tilt = transform.c * np.exp(log_unit)
    elif isinstance(quantity, Survival):
        tilt = -transform.k * log_unit
    else:
        k = transform.k
        rising = special.gammaln(shape + k) - special.gammaln(shape)
        return np.where(shape + k > 0, k * (log_unit - np.log(rate)) + rising, np.inf)
    return np.where(tilt > -rate, -shape * np.log1p(tilt / rate), np.inf)


@np.errstate(divide="ignore")  # a quantile that underflows to θ = 0
def quantile(quantity: Quantity, p: Array | float, shape: Array, rate: Array) -> Array:
    """Return a quantile of the quantity under θ ~ Gamma(shape, rate)."""
    invert = special.gammainccinv if isinstance(quantity, Survival) else special.gammaincinv
    return quantity.value(np.log(invert(shape, p) / rate)[..., None])
