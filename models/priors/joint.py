"""Independent priors for all of a model's parameters, over a batch of samples."""

import math
from collections.abc import Collection, Mapping
from dataclasses import astuple, replace
from functools import lru_cache
from typing import Any

import numpy as np

from censura.models.arrays import Array, Formula
from censura.models.compiler.jet import Jet
from censura.models.compiler.kernel import Kernel, compiled
from censura.models.data.batch import Batch
from censura.models.errors import InputError
from censura.models.likelihood.log_likelihood import Likelihood, LogDensity, within
from censura.models.likelihood.model import Model
from censura.models.likelihood.term import Predictor, Term
from censura.models.parameter import POSITIVE, REAL, Domain, Parameter
from censura.models.priors.marginal import (
    Flat,
    LogNormal,
    Normal,
    Prior,
    Reciprocal,
    Uniform,
)
from censura.models.priors.notation import OnePrior, as_prior
from censura.models.space import Narrowed, Space

type PriorLike = OnePrior | Mapping[str, OnePrior] | None


@lru_cache(maxsize=128)
def _formula(kind: Any) -> Formula:
    """Return a kind's log kernel with the hyperparameters first, as a term takes its columns."""
    return lambda *arguments: kind.log_kernel(arguments[-1], *arguments[:-1])


def read_priors(prior: PriorLike, model: Model) -> dict[str, Prior]:
    """Check a user's priors against a model. A parameter that is left out gets no entry."""
    if prior is None:
        return {}
    given = prior if isinstance(prior, Mapping) else dict.fromkeys(model.names, prior)
    return {
        name: _suited(as_prior(item), model.parameters[model.index(name)], given is prior)
        for name, item in given.items()
    }


def _suited(prior: Prior, parameter: Parameter, by_name: bool) -> Prior:
    domain = parameter.domain
    prior = prior.on(domain)
    if domain.low < 0 and isinstance(prior, Reciprocal):
        return Flat()  # 1/θ for a scale is flat for its log
    if domain.low < 0 and prior.support == POSITIVE and (prior.needs_positive or not by_name):
        raise InputError(
            f"prior {prior} is for a positive parameter, but {parameter.name} can be negative; "
            "give it normal(mu, sigma) or uniform(low, high)"
        )
    shared = _overlap(prior, domain)
    if shared.low >= shared.high or not math.isfinite(prior.log_mass(shared)):
        raise InputError(f"prior {prior} gives no weight to {parameter.name}'s domain, {domain}")
    return prior


def _overlap(prior: Prior, domain: Domain) -> Domain:
    return prior.support.overlap(domain)


def _default(parameter: Parameter, centre: float, spread: float, standardised: bool) -> Prior:
    """Return the weak prior around ``centre``, a working coordinate."""
    domain, spread = parameter.domain, float(spread)
    if all(domain.bounded):
        return Uniform(domain.low, domain.high)
    if domain == POSITIVE:
        return LogNormal(centre, spread)
    if domain == REAL and (parameter.shift or standardised or parameter.role == "coefficient"):
        return Normal(centre, spread)
    value = float(domain.constrain(np.array(centre)))
    return LogNormal(math.log(value), spread) if domain.low > 0 else Normal(value, 10 + abs(value))


def _ranges(model: Model, batch: Batch) -> list[Domain]:
    """Return the parameters' domains, with each threshold's cut at the first failure."""
    ceilings = model.ceilings(batch)
    if (ceilings != ceilings[0]).any():
        raise InputError(f"{model.name} has a threshold, so each sample needs a prior of its own")
    pairs = zip(model.domains, ceilings[0].tolist(), strict=True)
    return [domain.overlap(Domain(-math.inf, ceiling)) for domain, ceiling in pairs]


def check_defaults(model: Model, prior: PriorLike, batch: Batch) -> None:
    """Refuse a default prior that takes its scale from the failures, if a sample has none."""
    if batch.m.all():
        return
    given, pairs = read_priors(prior, model), zip(model.parameters, model.shifts, strict=True)
    blind = [
        parameter.name
        for parameter, shift in pairs
        if parameter.name not in given
        and (shift or not (model.shifts.any() or all(parameter.domain.bounded)))
    ]
    if blind:
        raise InputError(
            f"no unit failed, and the default prior of {' and '.join(blind)} needs a failure to "
            f"find its scale; give a proper prior, as in prior={{{blind[0]!r}: ...}}"
        )


class ModelPrior:
    """The priors of a batch. They differ between samples only where the default is used.

    A coefficient's default prior is that of its standardised coordinate, which frees it from the
    covariates' units and origins. A prior that is given for one is a term of several coordinates.

    Attributes
    ----------
    space : Space
        The model, or the part of it where the prior has weight. Points are in its coordinates.
    priors : list of list of Prior
        By parameter, then by sample.
    defaults : tuple of str
        The parameters that have the default. ``as_default`` names given priors that were one.
    kinds, hyperparameters
        The prior of each coordinate's own value; flat where ``terms`` holds it instead.
    """

    def __init__(
        self, model: Model, prior: PriorLike, batch: Batch, as_default: Collection[str] = ()
    ) -> None:
        given = read_priors(prior, model)
        self.defaults = tuple(n for n in model.names if n not in given or n in as_default)
        self.priors = [[given[name]] * len(batch) if name in given else [] for name in model.names]
        ranges = _ranges(model, batch)
        if not all(self.priors):
            centres, spreads = model.default_prior(batch)
            for i, parameter in enumerate(model.parameters):
                self.priors[i] = self.priors[i] or [
                    _default(
                        replace(parameter, domain=ranges[i]), centre, spreads[i], model.mixed[i]
                    )
                    for centre in centres[:, i].tolist()
                ]
        domains = tuple(map(_overlap, (column[0] for column in self.priors), ranges))
        for name, column, domain in zip(model.names, self.priors, domains, strict=True):
            if domain.low >= domain.high:
                raise InputError(
                    f"prior {column[0]} gives no weight to a {name} before the first failure, "
                    f"at {domain.high:g}"
                )
        # The data rule a late threshold out, and its prior keeps its weight there all the same.
        self.supports = [
            _overlap(column[0], whole) if column[0].proper else domain
            for column, domain, whole in zip(self.priors, domains, model.domains, strict=True)
        ]
        self.space: Space = model if domains == model.domains else Narrowed(model, domains)
        self.proper = all(
            column[0].proper or (isinstance(column[0], Flat) and all(domain.bounded))
            for column, domain in zip(self.priors, domains, strict=True)
        )
        self.kinds = tuple(column[0].kind for column in self.priors)
        self.hyperparameters = [
            np.array([astuple(p) for p in column], dtype=float) for column in self.priors
        ]
        self._on_coefficients = self.space.mixed & ~np.isin(model.names, self.defaults)
        self.terms = [self._as_term(i) for i in np.flatnonzero(self._on_coefficients).tolist()]
        for i in np.flatnonzero(self._on_coefficients).tolist():
            self.kinds = (*self.kinds[:i], Flat, *self.kinds[i + 1 :])
        self._coefficients: LogDensity = within(self.space, Likelihood(model, self.terms))
        self._kernels: list[Kernel] = [
            compiled(_formula(kind), (domain,), values.shape[1])
            for kind, values, domain in zip(self.kinds, self.hyperparameters, domains, strict=True)
        ]

    def _as_term(self, index: int) -> Term:
        columns = tuple(self.hyperparameters[index].T[..., None])
        once = np.ones((len(self.hyperparameters[index]), 1))
        coefficient = Predictor(REAL, (index,), once[..., None])
        return Term(_formula(self.kinds[index]), columns, once, (coefficient,), "all")

    def of_sample(self, sample: int = 0) -> dict[str, Prior]:
        """Return one sample's priors by parameter."""
        return {n: column[sample] for n, column in zip(self.space.names, self.priors, strict=True)}

    def describe(self, sample: int = 0) -> tuple[str, ...]:
        """Write one sample's priors, a line a parameter, with rounded numbers for the default."""
        lines = []
        for (name, prior), mixed in zip(
            self.of_sample(sample).items(), self.space.mixed, strict=True
        ):
            if name in self.defaults:
                numbers = ", ".join(f"{value:.4g}" for value in astuple(prior))
                subject = f"{name}, standardised," if mixed else name
                lines.append(f"{subject} ~ {prior.name}({numbers}), the weak default")
            else:
                lines.append(f"{name} ~ {prior}{'' if prior.proper else ', improper'}")
        return tuple(lines)

    def adopt(self, z: Array) -> Array:
        """Carry points of the model over to `space`; one outside a bound moves inside it."""
        return self.space.adopt(z) if isinstance(self.space, Narrowed) else z

    @property
    def irregular(self) -> Array:
        """Which parameters have a prior that may have corners, or parts of different widths."""
        return np.array([not column[0].regular for column in self.priors])

    def at_corner(self, z: Array) -> Array:
        """Test for points (k, d) at which some parameter's prior has a corner."""
        pairs = zip(self.priors, self.space.constrain(z).T, strict=True)
        return np.any([column[0].at_corner(values) for column, values in pairs], axis=0)

    def log_mass(self, sample: int) -> float:
        """Return the log of the constant that `value` leaves out."""
        priors, basis = self.of_sample(sample).values(), self.space.basis
        mass = sum(p.log_mass(d) for p, d in zip(priors, self.supports, strict=True))
        if basis is not None:
            mass -= np.log(np.abs(np.diag(basis)[self._on_coefficients])).sum()
        return mass

    def _outputs(self, index: int, z: Array, samples: Array, order: int) -> list[Array]:
        values = self.hyperparameters[index][samples].T
        data = list(values.reshape(*values.shape, *[1] * (z.ndim - 2)))
        return self._kernels[index].outputs(data, [z[..., index]], order)

    @np.errstate(over="ignore", invalid="ignore")  # far-out parameters give -inf or NaN
    def value(self, z: Array, samples: Array) -> Array:
        """Return the log kernel of the parameters' own density at points (k, ..., d)."""
        total = self._coefficients.value(z, samples) if self.terms else np.zeros(z.shape[:-1])
        for index in range(z.shape[-1]):
            total += self._outputs(index, z, samples, 0)[0]
        return total

    @np.errstate(over="ignore", invalid="ignore")
    def jet(self, z: Array, samples: Array) -> Jet:
        """Return `value` with its derivatives in the working coordinates, at points (k, d)."""
        jet = Jet(np.zeros(len(z)), np.zeros(z.shape), np.zeros((*z.shape, z.shape[1])))
        for i in range(z.shape[1]):
            value, jet.gradient[:, i], jet.hessian[:, i, i] = self._outputs(i, z, samples, 2)
            jet.value[:] += value
        return jet.plus(self._coefficients.jet(z, samples)) if self.terms else jet
