"""Read the priors that a user gives: spellings, PyMC distributions, and dicts of those."""

import math
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import fields, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np
import pytensor.tensor as pt

from censura.models.arrays import Tensor
from censura.models.errors import InputError, unknown
from censura.models.parameter import POSITIVE, REAL, Domain, Parameter
from censura.models.priors import marginal
from censura.models.priors.between import Between
from censura.models.priors.hierarchical import LOG_DENSITIES, Conditional, parents_first
from censura.models.priors.marginal import Prior
from censura.models.priors.on_quantity import Substitution
from censura.models.priors.restated import Restated, Stated
from censura.models.quantities.estimands import Estimands
from censura.models.quantities.quantity import Coefficient, ParameterValue
from censura.models.space import Narrowed, Space
from censura.models.spelling import Call, Number, Value, build, choose, parse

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
    "between": Between,
}
_TAKEN = ("chain", "draw", "life", "life_withdrawn", "lifetime", "parameter", "unit")


@lru_cache(maxsize=64)
def _of_pymc(prior: str | Tensor) -> Prior:
    # PyMC takes seconds to import, which the plain spellings are spared.
    from censura.models.priors.pymc_notation import read_variable
    from censura.models.priors.pymc_prior import PyMCPrior

    return PyMCPrior(read_variable(prior) if isinstance(prior, str) else prior)


def _is_name(value: Value) -> bool:
    bare = isinstance(value, Call) and not value.arguments
    return bare and value.text.lower() not in ("inf", "infinity", "nan")


def _spelt(call: Call) -> Prior:
    """Make the prior that a call spells. A name among its arguments is a hyperparameter."""
    if not (names := [value.text for _, value in call.arguments if _is_name(value)]):
        return build("prior", call, _PRIORS)
    if choose("prior", call.name, _PRIORS) not in LOG_DENSITIES:
        raise InputError(
            f"prior {call.text} has the name {names[0]} where it needs a number; only gamma, "
            "lognormal, normal, half-normal, exponential, inverse-gamma and beta can have "
            "hyperparameters"
        )
    # With 1 for each name, the rest of the call is checked as usual.
    ones = tuple((key, Number(1) if _is_name(value) else value) for key, value in call.arguments)
    example = build("prior", replace(call, arguments=ones), _PRIORS)
    arguments = {item.name: getattr(example, item.name) for item in fields(example)}
    for place, (key, value) in enumerate(call.arguments):
        if _is_name(value):
            arguments[key.lower() if key else list(arguments)[place]] = value.text
    return Conditional(example, tuple(arguments.values()))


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
    return _spelt(parse("prior", prior))


class Statement(NamedTuple):
    """The ``priors`` that a user gives, by name, and the ``space`` of all that need one.

    That is the model itself, unless a prior is on a quantity or has hyperparameters.
    """

    priors: dict[str, Prior]
    space: Space

    def support(self, domains: tuple[Domain, ...], apart: Sequence[int] = ()) -> Space:
        """Cut the space down to ``domains``. `Narrowed` explains ``apart``."""
        if isinstance(self.space, Stated):
            return Restated(self.space, domains, apart)
        return self.space if domains == self.space.domains else Narrowed(self.space, domains)

    @property
    def domains(self) -> tuple[Domain, ...]:
        """Each parameter's domain, cut down to where its prior has weight."""
        return tuple(
            self.priors[p.name].support.overlap(p.domain) if p.name in self.priors else p.domain
            for p in self.space.parameters
        )


def _hyperparameters(priors: dict[str, Prior], model: Space) -> list[Parameter]:
    """Give each name among the priors' arguments the values that all its uses allow."""
    domains: dict[str, Domain] = {}
    for name in parents_first(priors):
        if isinstance(prior := priors[name], Conditional):
            for parent in prior.parents:
                domains[parent] = prior.domain_of(parent).overlap(domains.get(parent, REAL))
    found = []
    for name in (name for name in priors if name in domains):
        prior, domain = priors[name], domains[name]
        if name in _TAKEN:
            raise InputError(f"a hyperparameter cannot be called {name}, which ArviZ's groups use")
        if name not in model.names:
            own = prior.support.overlap(domain)
            bounds = prior.proper and own.low < own.high and not prior.parents
            found.append(Parameter(name, domain=own if bounds else domain))
        elif max(model.domains[model.index(name)].low, prior.support.low) < domain.low:
            raise InputError(f"{name} can be negative, but another prior needs it to be positive")
    return found


def _substitution(label: str, model: Estimands) -> Substitution:
    """Read the name of a prior that is neither a parameter's nor a hyperparameter's."""
    try:
        quantity = model.quantity(label) if isinstance(label, str) else None
    except InputError as error:
        if not str(error).startswith(("unknown quantity", "cannot read")):
            raise
        quantity = None
    if quantity is None or isinstance(quantity, ParameterValue | Coefficient):
        choices = unknown(f"{model.name} parameter", label, model.names)
        raise InputError(f"{choices}, a quantity such as b10, or a name that another prior uses")
    return Substitution(label, quantity)


def read_statement(prior: PriorLike, model: Estimands) -> Statement:
    """Check a user's priors against a model. A parameter that is left out gets no entry."""
    if prior is None:
        return Statement({}, model)
    given = prior if isinstance(prior, Mapping) else dict.fromkeys(model.names, prior)
    priors = {name: as_prior(item) for name, item in given.items()}
    hyperparameters = _hyperparameters(priors, model)
    known = {*model.names, *(parameter.name for parameter in hyperparameters)}
    substitutions = [_substitution(name, model) for name in priors if name not in known]
    owners = {model.index(name): name for name in priors if name in model.names}
    for own in substitutions:
        if (first := owners.setdefault(own.index, own.label)) != own.label:
            raise InputError(
                f"{first} and {own.label} both have a prior, but one time scale can take only one: "
                f"a prior on a quantity takes the place of that of {model.names[own.index]}; "
                "keep the one that you know better"
            )
    restated = substitutions or hyperparameters
    space = Stated(model, substitutions, hyperparameters) if restated else model
    for name, own_prior in priors.items():
        priors[name] = _suited(own_prior, space.parameters[space.index(name)], given is prior)
    statement = Statement(priors, space)
    if isinstance(space, Stated):
        Restated(space, statement.domains).check()
    return statement


def replaced_by(names: Iterable[str], model: Estimands) -> set[str]:
    """Return the parameters whose place is taken by a quantity among the names of some priors."""
    replaced = set()
    for name in names:
        with suppress(InputError):  # a parameter or a hyperparameter; a fault is reported later
            replaced.add(model.names[_substitution(name, model).index])
    return replaced


def read_priors(prior: PriorLike, model: Estimands) -> dict[str, Prior]:
    """Return the priors of `read_statement`."""
    return read_statement(prior, model).priors


def _suited(prior: Prior, parameter: Parameter, by_name: bool) -> Prior:
    """Return the form that a prior takes for a parameter, or refuse one that does not suit it."""
    domain = parameter.domain
    prior = prior.on(domain)
    if isinstance(prior, Between) and not domain.contains(np.array([prior.low, prior.high])).all():
        raise InputError(
            f"prior {prior} is an impossible range for {parameter.name}: both ends must lie inside "
            f"its domain, {domain}"
        )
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
    if prior.parents and shared != prior.support:
        raise InputError(
            f"prior {prior} reaches outside {parameter.name}'s domain, {domain}, and a prior with "
            "hyperparameters cannot be cut down to that; for a share, use beta"
        )
    return prior
