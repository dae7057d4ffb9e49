"""Find the prior that a spelling or a PyMC distribution stands for."""

from functools import lru_cache

import pytensor.tensor as pt

from censura.models.arrays import Tensor
from censura.models.errors import InputError
from censura.models.priors import marginal
from censura.models.priors.marginal import Prior
from censura.models.spelling import build, parse

type OnePrior = Prior | str | Tensor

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
