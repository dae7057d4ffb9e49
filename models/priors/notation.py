"""Read the priors that a user gives: spellings, PyMC distributions, and dicts of those."""

import math
from collections.abc import Mapping
from functools import lru_cache

import pytensor.tensor as pt

from censura.models.arrays import Tensor
from censura.models.errors import InputError
from censura.models.parameter import POSITIVE, Parameter
from censura.models.priors import marginal
from censura.models.priors.marginal import Prior
from censura.models.space import Space
from censura.models.spelling import build, parse

type OnePrior = Prior | str | Tensor
type PriorLike = OnePrior | Mapping[str, OnePrior] | None

_PRIORS: dict[str, type[Prior]] = {
    "gamma": marginal.Gamma,
    "reciprocal": marginal.Reciprocal,
    "lognormal": marginal.LogNormal,
    "normal": marginal.Normal,
    "uniform": marginal.Uniform,
    "flat": marginal.Flat,
    "half-flat": marginal.HalfFlat,
    "half-normal": marginal.HalfNormal,
    "halfnormal": marginal.HalfNormal,
    "exponential": marginal.Exponential,
    "inverse-gamma": marginal.InverseGamma,
    "inversegamma": marginal.InverseGamma,
    "beta": marginal.Beta,
}


@lru_cache(maxsize=64)
def _of_pymc(prior: str | Tensor) -> Prior:
    # PyMC takes seconds to import, which the plain spellings are spared.
    from censura.models.priors.pymc_notation import read_variable
    from censura.models.priors.pymc_prior import PyMCPrior

    return PyMCPrior(read_variable(prior) if isinstance(prior, str) else prior)


def as_prior(prior: OnePrior) -> Prior:
    """Return the prior that an object or a spelling stands for."""
    if isinstance(prior, Prior):
        return prior
    if isinstance(prior, pt.TensorVariable):
        return _of_pymc.__wrapped__(prior)  # its data may have changed since the last call
    if isinstance(prior, str) and prior.lstrip().startswith("pm."):
        return _of_pymc(prior)
    if isinstance(prior, type) and hasattr(prior, "dist"):
        raise InputError(
            f"the prior is the class {prior.__name__}; call its dist(...) with numbers"
        )
    return build("prior", parse("prior", prior), _PRIORS)


def read_priors(prior: PriorLike, model: Space) -> dict[str, Prior]:
    """Check a user's priors against a model. A parameter that is left out gets no entry."""
    if prior is None:
        return {}
    given = prior if isinstance(prior, Mapping) else dict.fromkeys(model.names, prior)
    return {
        name: _suited(as_prior(item), model.parameters[model.index(name)], given is prior)
        for name, item in given.items()
    }


def _suited(prior: Prior, parameter: Parameter, by_name: bool) -> Prior:
    """Return the form that a prior takes for a parameter, or refuse one that does not suit it."""
    domain = parameter.domain
    prior = prior.on(domain)
    if domain.low < 0 and isinstance(prior, marginal.Reciprocal):
        return marginal.Flat()  # 1/θ for a scale is flat for its log
    if domain.low < 0 and prior.support == POSITIVE and (prior.needs_positive or not by_name):
        raise InputError(
            f"prior {prior} is for a positive parameter, but {parameter.name} can be negative; "
            "give it normal(mu, sigma) or uniform(low, high)"
        )
    shared = prior.support.overlap(domain)
    if shared.low >= shared.high or not math.isfinite(prior.log_mass(shared)):
        raise InputError(f"prior {prior} gives no weight to {parameter.name}'s domain, {domain}")
    return prior
