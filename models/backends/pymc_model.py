"""The whole PyMC model of a sample, a model and a prior.

Each parameter is a variable with its own prior, and the prior's extra terms are one Potential.
Where a quantity has a prior, it is the variable, and the time scale is a Deterministic. The model's
log density is the log-likelihood plus the log prior, up to a constant.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.distribution import _support_point
from pymc.logprob.abstract import _logprob
from pymc.logprob.transforms import Transform
from pymc.model.transform.conditioning import remove_value_transforms

from censura.models.arrays import Array, Tensor
from censura.models.backends.names import escaped
from censura.models.backends.pymc_scales import add_scales
from censura.models.backends.pymc_terms import Marker, Observation, add_potential, term_graphs
from censura.models.backends.pymc_variable import add_rows, add_variable
from censura.models.data.sample import Sample
from censura.models.laws.law import Law
from censura.models.likelihood.model import Model
from censura.models.parameter import POSITIVE, REAL, Domain
from censura.models.priors.hierarchical import Conditional
from censura.models.priors.joint import ModelPrior
from censura.models.priors.marginal import Normal, Prior, Uniform
from censura.models.priors.restated import Restated
from censura.models.priors.terms import EXTRA_TERMS


class PriorLabel(Marker):
    """Marks a Potential as part of the prior, which `from_pymc` would otherwise have to guess."""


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


class Standardising(Transform):
    """Lets a sampler move a coefficient along its standardised covariate, as a search does.

    ``spread`` is the standard deviation of that coordinate's normal prior.
    """

    name, ndim_supp = "standardised", 0

    def __init__(self, spread: float) -> None:
        self.spread = spread

    def forward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        *_, mu, sigma = inputs
        return (value - mu) * self.spread / sigma

    def backward(self, value: Tensor, *inputs: Tensor) -> Tensor:
        *_, mu, sigma = inputs
        return mu + value * sigma / self.spread

    def log_jac_det(self, value: Tensor, *inputs: Tensor) -> Tensor:
        return pt.zeros_like(value) + pt.log(inputs[-1] / self.spread)


def unstandardised(model: pm.Model) -> pm.Model:
    """Return the model, or a copy of it, in which no variable has that transform."""
    moved = [v for v in model.free_RVs if isinstance(model.rvs_to_transforms[v], Standardising)]
    return remove_value_transforms(model, moved) if moved else model


def _start_at(variable: Tensor, prior: Prior, domain: Domain, start: float) -> Tensor:
    """Make ``start`` the support point of a parameter.

    With an ``initval`` instead, PyMC would refuse to copy or transform the model, which
    ``pm.do`` and ``pm.compute_log_likelihood`` need.
    """
    plain, marks = variable.owner.op, [_Started] if prior.proper else [_Started, _Improper]
    # Rewrites copy an operation by its class, so that is where these must be.
    known = {"start": float(start), "prior": prior, "domain": domain}
    variable.owner.op = object.__new__(type(type(plain).__name__, (*marks, type(plain)), known))
    vars(variable.owner.op).update(vars(plain))
    return variable


def _ends(domain: Domain) -> list[float | None]:
    return [end if np.isfinite(end) else None for end in (domain.low, domain.high)]


def _within(support: Domain, domain: Domain) -> dict[str, Any]:
    """Return the option that keeps a variable within ``domain``, if its support does not."""
    if domain == support:
        return {}
    return {"default_transform": pm.distributions.transforms.Interval(*_ends(domain))}


def _add_prior(name: str, prior: Prior, support: Domain, domain: Domain) -> Tensor:
    """Add a variable with the prior's ``support``, which a sampler follows only within ``domain``.

    The two differ for a threshold, since the likelihood is 0 past the first failure.
    """
    options = _within(support, domain)
    if isinstance(prior, Uniform):
        return pm.Uniform(name, *_ends(support), **options)
    if prior.proper:
        law, arguments = prior.distribution(pm)
        if support == prior.support:
            return law(name, **(arguments | options))
        return pm.Truncated(name, law.dist(**arguments), *_ends(support), **options)
    if domain == POSITIVE:
        return pm.HalfFlat(name)
    return pm.Flat(name, **_within(REAL, domain))


def _add_parameters(joint: ModelPrior, start: Array) -> list[Tensor]:
    """Add the prior's variables, from a point of ``joint.space``; return the model's parameters."""
    space, initial, priors = joint.space, joint.space.constrain(start), joint.of_sample()
    basis = np.eye(len(initial)) if space.basis is None else space.basis
    named: dict[str, Tensor] = {}

    def add(i: int, later: Tensor | float = 0.0) -> Tensor:
        if (name := space.names[i]) in named:
            return named[name]
        prior, support, domain = priors[name], joint.supports[i], space.domains[i]
        if joint.standardised[i]:
            assert isinstance(prior, Normal)
            mu, sigma = basis[i, i] * prior.mu + later, abs(basis[i, i]) * prior.sigma
            transform = Standardising(prior.sigma)
            variable = pm.Normal(escaped(name), mu, sigma, default_transform=transform)
        elif isinstance(prior, Conditional):
            parents = {parent: add(space.index(parent)) for parent in prior.parents}
            variable = prior.variable(pm, escaped(name), parents, **_within(support, domain))
        else:
            variable = _add_prior(escaped(name), prior, support, domain)
        named[name] = _start_at(variable, prior, domain, initial[i])
        return named[name]

    unmixed: dict[int, Tensor] = {}
    # The basis is triangular, so each coefficient follows from the coordinates after it.
    order = [*np.flatnonzero(~space.mixed).tolist(), *np.flatnonzero(space.mixed)[::-1].tolist()]
    for i in order:
        later = sum(basis[i, j] * unmixed[j] for j in np.flatnonzero(basis[i]).tolist() if j > i)
        unmixed[i] = (add(i, later) - later) / basis[i, i]
    values = [named[name] for name in space.names]
    if extra := term_graphs([t for t in joint.extra_terms if t.weight.any()], values):
        sums = [pt.sum(term.weight[term.weight != 0] * graph) for term, graph in extra]
        pm.Potential(EXTRA_TERMS, PriorLabel()(pt.add(*sums)))
    return add_scales(space, values) if isinstance(space, Restated) else values


def pymc_model(
    model: Model,
    sample: Sample,
    joint: ModelPrior,
    latent: Callable[[dict[str, Tensor]], tuple[Model, dict[str, Tensor]]] | None = None,
) -> pm.Model:
    """Build the model that `censura.build_model` describes.

    ``latent`` adds any further variables, such as random effects, given the parameters by name. It
    returns the model of the lifetimes given those, and that model's parameters.
    """
    with pm.Model(model=None) as built:
        values = _add_parameters(joint.centred, joint.centred.adopt(model.start(sample.batch))[0])
        named = dict(zip(model.names, values, strict=True))
        if latent is not None:
            model, named = latent(named)
        if isinstance(model, Law):
            add_variable(model, "life", named, sample)
        elif model.exposures(sample.rows):
            add_rows(model, "life", sample, named)
        else:
            terms = [term for term in model.terms(sample.rows) if term.weight.any()]
            parts = term_graphs(terms, values)
            add_potential("life", Observation("life", sample), parts)
    return built
