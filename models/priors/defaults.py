"""The weak prior of a parameter for which the user gives none."""

import math

import numpy as np

from censura.models.data.batch import Batch
from censura.models.errors import InputError
from censura.models.likelihood.model import Model
from censura.models.parameter import POSITIVE, REAL, Domain
from censura.models.priors.marginal import HalfNormal, LogNormal, Normal, Prior, Uniform
from censura.models.priors.notation import PriorLike, read_statement


def default_prior(model: Model, index: int, domain: Domain, centre: float, spread: float) -> Prior:
    """Return the weak prior of one parameter, whose possible values are ``domain``.

    ``centre`` and ``spread`` come from `Model.default_prior`, and are in working coordinates. For
    a regression coefficient the result is the prior of its standardised coordinate, which frees
    it from the covariates' units and origins.
    """
    parameter = model.parameters[index]
    if parameter.role == "spread":
        return HalfNormal(spread)
    if all(domain.bounded):
        return Uniform(domain.low, domain.high)
    if domain == POSITIVE:
        return LogNormal(centre, spread)
    scaled = parameter.shift or parameter.standardised or parameter.role == "coefficient"
    if domain == REAL and (scaled or model.mixed[index]):
        return Normal(centre, spread)
    value = float(domain.constrain(np.array(centre)))
    if domain.low > 0:
        return LogNormal(math.log(value), spread)
    return Normal(value, max(10 + abs(value), spread))


def check_defaults(model: Model, prior: PriorLike, batch: Batch) -> None:
    """Refuse a default prior that takes its scale from the failures, if a sample has none."""
    if batch.m.all():
        return
    model = model.population
    given, space = read_statement(prior, model)
    blind = [
        parameter.name
        for parameter, shift, name in zip(model.parameters, model.shifts, space.names, strict=False)
        if name not in given
        and (shift or not (model.shifts.any() or all(parameter.domain.bounded)))
    ]
    if blind:
        raise InputError(
            f"no unit failed, and the default prior of {' and '.join(blind)} needs a failure to "
            f"find its scale; give a proper prior, as in prior={{{blind[0]!r}: ...}}"
        )
