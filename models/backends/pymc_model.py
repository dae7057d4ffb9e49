"""The whole PyMC model of a sample, a model and a prior."""

from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.distribution import _support_point
from pymc.logprob.abstract import _logprob

from censura.models.arrays import Array, Tensor
from censura.models.backends.names import escaped
from censura.models.backends.pymc_terms import Observation, add_potential, term_graphs
from censura.models.backends.pymc_variable import add_rows, add_variable
from censura.models.data.sample import Sample
from censura.models.likelihood.law import Law
from censura.models.likelihood.model import Model
from censura.models.parameter import POSITIVE, REAL, Domain
from censura.models.priors.joint import JointPrior
from censura.models.priors.marginal import Prior, Uniform


class _Started:
    """Marks the class of a prior's operation as having a start of its own."""

    start: float


@_support_point.register(_Started)
def _start(op: _Started, variable: Tensor, *inputs: Tensor) -> Tensor:
    return pt.constant(op.start, dtype="float64")


class _Improper:
    """Marks the class of a flat operation as having a prior's kernel for its density.

    As a Potential, the kernel would be missing from ``pm.compute_log_prior``.
    """

    prior: Prior
    domain: Domain


@_logprob.register(_Improper)
def _kernel(op: _Improper, values: list[Tensor], *inputs: Tensor, **options: Any) -> Tensor:
    (value,) = values
    inside = (value > op.domain.low) & (value < op.domain.high)
    return pt.switch(inside, op.prior.log_kernel(value), -np.inf)


def _add_parameter(name: str, joint: JointPrior, index: int, start: float) -> Tensor:
    """Add a parameter whose support point is ``start``.

    With an ``initval`` instead, PyMC would refuse to copy or transform the model, which
    ``pm.do`` and ``pm.compute_log_likelihood`` need.
    """
    prior, domain = joint.priors[index][0], joint.space.domains[index]
    variable = _add_prior(escaped(name), prior, joint.supports[index], domain)
    plain, marks = variable.owner.op, [_Started] if prior.proper else [_Started, _Improper]
    # Rewrites copy an operation by its class, so that is where these must be.
    known = {"start": float(start), "prior": prior, "domain": domain}
    variable.owner.op = object.__new__(type(type(plain).__name__, (*marks, type(plain)), known))
    vars(variable.owner.op).update(vars(plain))
    return variable


def _ends(domain: Domain) -> list[float | None]:
    return [end if np.isfinite(end) else None for end in (domain.low, domain.high)]


def _add_prior(name: str, prior: Prior, support: Domain, domain: Domain) -> Tensor:
    """Add a variable with the prior's ``support``, which a sampler follows only within ``domain``.

    The two differ for a threshold, since the likelihood is 0 past the first failure.
    """
    bounds = None if domain == REAL else pm.distributions.transforms.Interval(*_ends(domain))
    options = {} if domain == support else {"default_transform": bounds}
    if isinstance(prior, Uniform):
        return pm.Uniform(name, *_ends(support), **options)
    if prior.proper:
        law, arguments = prior.distribution(pm)
        if support == prior.support:
            return law(name, **arguments, **options)
        return pm.Truncated(name, law.dist(**arguments), *_ends(support), **options)
    if domain == POSITIVE:
        return pm.HalfFlat(name)
    return pm.Flat(name, default_transform=bounds)


def _add_parameters(joint: JointPrior, start: Array) -> list[Tensor]:
    """Add the parameters under their own names, from a point of ``joint.space``."""
    space, initial = joint.space, joint.space.constrain(start)
    if space.basis is None:
        return [_add_parameter(name, joint, i, initial[i]) for i, name in enumerate(space.names)]
    # The basis is triangular, so each coefficient follows from the coordinates after it.
    values: dict[int, Tensor] = {}
    unmixed: dict[int, Tensor] = {}
    for i, name in reversed(list(enumerate(space.names))):
        row = space.basis[i]
        later = sum(row[j] * unmixed[j] for j in np.flatnonzero(row).tolist() if j > i)
        if space.mixed[i] and name in joint.defaults:
            unmixed[i] = _add_parameter(f"{name}_standardised", joint, i, start[i])
            values[i] = pm.Deterministic(escaped(name), row[i] * unmixed[i] + later)
        else:
            values[i] = _add_parameter(name, joint, i, initial[i])
            unmixed[i] = (values[i] - later) / row[i]
    return [values[i] for i in range(len(values))]


def pymc_model(model: Model, sample: Sample, joint: JointPrior) -> pm.Model:
    """Build the model that `censura.build_model` describes."""
    with pm.Model(model=None) as built:
        values = _add_parameters(joint, joint.adopt(model.start(sample.batch))[0])
        named = dict(zip(model.names, values, strict=True))
        if isinstance(model, Law):
            add_variable(model, "life", named, sample)
        elif model.exposures(sample.rows):
            add_rows(model, "life", sample, named)
        else:
            terms = [term for term in model.terms(sample.rows) if term.weight.any()]
            parts = term_graphs(terms, values)
            add_potential("life", Observation("life", sample), parts)
    return built
