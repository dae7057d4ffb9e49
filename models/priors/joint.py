"""The prior of all of a model's parameters, as a list of terms, over a batch of samples.

Up to a constant, the log prior density of the parameters θ is

    Σᵢ log kᵢ(θᵢ) + Σⱼ fⱼ(θ),

where kᵢ is the kernel of parameter i's own prior and the fⱼ are any extra terms. NumPy, the
compiled loops and the PyMC model all take the prior as these terms, so no method has to know
what a term stands for. The θ are the parameters that have priors: a quantity may stand among them
for a time scale, and hyperparameters come last. The kernel of a prior that has some reads them too.
"""

import math
from collections.abc import Callable, Collection, Sequence
from copy import copy
from dataclasses import astuple, replace
from itertools import chain, repeat

import numpy as np

from censura.models.arrays import Array
from censura.models.compiler.jet import Jet
from censura.models.data.batch import Batch
from censura.models.errors import InputError
from censura.models.likelihood.log_likelihood import Likelihood, LogDensity, within
from censura.models.likelihood.model import Model
from censura.models.likelihood.term import Predictor, Term
from censura.models.parameter import REAL, Domain
from censura.models.priors.defaults import check_defaults, default_prior
from censura.models.priors.hierarchical import funnels, prior_quantiles
from censura.models.priors.labelling import Labelling
from censura.models.priors.marginal import Flat, Prior
from censura.models.priors.notation import PriorLike, read_priors, read_statement
from censura.models.priors.restated import Restated
from censura.models.priors.terms import LogKernel, SeparableSum, prior_term
from censura.models.space import Space, Support

__all__ = ["ModelPrior", "PriorLike", "check_defaults", "read_priors"]

# This many quasi-random points give the share of a prior that is in order to about 0.001.
_POINTS_IN_ORDER = 2**16


def _ranges(model: Model, batch: Batch, stated: Space) -> list[Domain]:
    """Return the parameters' domains, with each threshold's cut at the first failure."""
    ceilings = model.ceilings(batch)
    if (ceilings != ceilings[0]).any():
        raise InputError(f"{model.name} has a threshold, so each sample needs a prior of its own")
    # A hyperparameter has no ceiling.
    pairs = zip(stated.domains, chain(ceilings[0].tolist(), repeat(math.inf)), strict=False)
    return [domain.overlap(Domain(-math.inf, ceiling)) for domain, ceiling in pairs]


def _of_parameters(term: Term, space: Space, count: int) -> Term:
    """Give a term ``count`` samples, and make its arguments the parameters' own values.

    To a compiler, a regression coefficient's position means its standardised coordinate. The
    coefficient itself is a linear predictor of several coordinates.
    """
    term = term.select(lambda values: np.broadcast_to(values, (count, *values.shape[1:])))
    ones = np.ones((*term.weight.shape, 1))
    arguments = (
        Predictor(REAL, (a,), ones) if isinstance(a, int) and space.mixed[a] else a
        for a in term.arguments
    )
    return replace(term, arguments=tuple(arguments))


class ModelPrior:
    """The prior of a model's parameters, for each sample of a batch.

    Parameters
    ----------
    model : Model
    prior : str, Prior, PyMC distribution or dict
        The parameters' own priors. One that is left out gets the weak default, which is centred
        on each sample. A dict may also name quantities and hyperparameters.
    batch : Batch
    as_default : collection of str
        The given priors that are to count as defaults, as when a saved posterior is opened.
    terms : sequence of Term
        Extra terms of the log prior, as `prior_term` makes them. They multiply the parameters'
        own priors, so give ``flat`` to a parameter whose whole prior is such a term. Their
        integral is unknown. The prior then does not count as `proper`, so that the posterior is
        tested for that; it has no `log_mass`, and so no evidence; and it is not drawn from.
    default : callable, optional
        Returns the default's centres and spreads, in place of `Model.default_prior`. It is called
        only if a parameter has no prior.

    Attributes
    ----------
    space : Space
        The model, or the `Support` on which the prior has weight. Points are in its coordinates,
        and "the parameters" below are its own.
    labelling : Labelling or None
        For a mixture, the order of its labels. Outside it `value` is -inf, though no term says so.
    proper : bool
        Whether the prior is known to have a finite integral.
    priors : list of list of Prior
        The parameters' own priors, by parameter and then by sample.
    supports : list of Domain
        The interval over which each of those is normalised.
    defaults : tuple of str
        The parameters that have the default.
    standardised : ndarray of bool
        The coefficients whose own prior is that of their standardised coordinate.
    separable_terms, joint_terms : list of Term
        The whole log prior: the terms of one working coordinate each, and all others. A prior
        that is given for a regression coefficient is a joint term, as is one with hyperparameters.
        A flat prior has no term.
    own_terms : dict of Term
        The joint terms that are a parameter's own prior, by its position.
    funnels : dict of Conditional
        The priors, by position, that are better seen in the coordinates of `noncentred`.
    extra_terms : list of Term
        The joint terms that are no parameter's own prior.
    extra_density : LogDensity
        Their sum.
    """

    def __init__(
        self,
        model: Model,
        prior: PriorLike,
        batch: Batch,
        as_default: Collection[str] = (),
        *,
        terms: Sequence[Term] = (),
        default: Callable[[], tuple[Array, Array]] | None = None,
    ) -> None:
        given, stated = statement = read_statement(prior, model)
        ranges = _ranges(model, batch, stated)
        self.defaults = tuple(n for n in stated.names if n not in given or n in as_default)
        self.priors = [[given[name]] * len(batch) if name in given else [] for name in stated.names]
        if not all(self.priors):
            centres, spreads = default() if default else model.default_prior(batch)
            for i, pairs in enumerate(
                np.dstack(np.broadcast_arrays(centres, spreads)).swapaxes(0, 1)
            ):
                self.priors[i] = self.priors[i] or [
                    default_prior(model, i, ranges[i], *pair) for pair in pairs.tolist()
                ]
        # The samples' priors differ in their numbers alone, so the first stands for all.
        self._first = first = [column[0] for column in self.priors]
        domains = tuple(own.support.overlap(r) for own, r in zip(first, ranges, strict=True))
        self.supports: list[Domain] = []
        for own, domain, parameter in zip(first, domains, stated.parameters, strict=True):
            if domain.low >= domain.high:
                raise InputError(
                    f"prior {own} gives no weight to a {parameter.name} before the first failure, "
                    f"at {domain.high:g}"
                )
            # The data rule a late threshold out, and its prior keeps its weight there all the same.
            self.supports.append(own.support.overlap(parameter.domain) if own.proper else domain)
        self.funnels = {} if model.mixtures else funnels(given, stated, len(model.names))
        self.space = statement.support(domains, list(self.funnels))
        self.labelling = Labelling(model.mixtures, self.space) if model.mixtures else None
        self.proper = not terms and all(map(Prior.is_proper_on, first, domains))
        self.standardised = self.space.mixed & np.isin(stated.names, self.defaults)
        self._on_coefficients = self.space.mixed & ~self.standardised

        self.hyperparameters = [np.array([p.numbers for p in c], dtype=float) for c in self.priors]
        self.separable_terms: list[Term] = []
        self.own_terms: dict[int, Term] = {}
        for i, own in enumerate(first):
            reads = [*map(stated.index, own.parents), i]
            term = prior_term(LogKernel(own.kind), reads, *self.hyperparameters[i].T)
            # Without hyperparameters, nothing else would give the term its axis of samples.
            term = term if term.columns else replace(term, weight=np.ones((len(batch), 1)))
            if self._on_coefficients[i] or own.parents:
                self.own_terms[i] = _of_parameters(term, stated, len(batch))
            elif not isinstance(own, Flat):
                self.separable_terms.append(term)
        self.extra_terms = [_of_parameters(term, stated, len(batch)) for term in terms]
        self.joint_terms = [*self.own_terms.values(), *self.extra_terms]
        self.has_joint_terms = bool(self.joint_terms)
        self._separable = SeparableSum(self.space, self.separable_terms)
        self._stated = stated
        self._joint = self.density_of(self.joint_terms)
        self.extra_density = self.density_of(self.extra_terms)
        # A closed form that goes by the kind of prior does not hold beside an extra term.
        self.kinds = tuple(None if terms else own.kind for own in first)

    @property
    def centred(self) -> "ModelPrior":
        """The prior in the coordinates of its parameters, where a subclass has others."""
        return self

    def density_of(self, terms: Sequence[Term]) -> LogDensity:
        """Return the sum of some joint terms."""
        cut = self.space.cut if isinstance(self.space, Restated) else self.space
        return within(cut, Likelihood(self._stated, terms))

    @property
    def population(self) -> "ModelPrior":
        """The prior of the parameters other than random effects. This one has none."""
        return self

    def with_effects(self, drawn: dict[str, Array], rng: np.random.Generator) -> dict[str, Array]:
        """Add draws of any random effects to those of the `population`'s parameters."""
        return drawn

    def of_sample(self, sample: int = 0) -> dict[str, Prior]:
        """Return one sample's priors by parameter."""
        return {n: column[sample] for n, column in zip(self.space.names, self.priors, strict=True)}

    def describe(self, sample: int = 0) -> tuple[str, ...]:
        """Write one sample's priors, a line a parameter, with rounded numbers for the default."""
        lines = []
        substitutions = self.space.substitutions if isinstance(self.space, Restated) else ()
        replaced = {own.index: own.quantity.space.names[own.index] for own in substitutions}
        for i, (name, prior) in enumerate(self.of_sample(sample).items()):
            if name in self.defaults:
                numbers = ", ".join(f"{value:.4g}" for value in astuple(prior))
                subject = f"{name}, standardised," if self.standardised[i] else name
                lines.append(f"{subject} ~ {prior.name}({numbers}), the weak default")
            else:
                place = f", in place of a prior on {replaced[i]}" if i in replaced else ""
                lines.append(f"{name} ~ {prior}{'' if prior.proper else ', improper'}{place}")
        for term in self.extra_terms:
            names = ", ".join(self.space.names[i] for i in term.shape.reads)
            lines.append(f"an extra prior term in {names}")
        return tuple(lines)

    def without_order(self) -> "ModelPrior":
        """Return the product of the stated priors, which lets a mixture's labels change places."""
        free = copy(self)
        free.labelling = None
        return free

    def _in_order(self, log_density: Array, z: Array) -> Array:
        labelling = self.labelling
        return np.where(labelling.admits(z), log_density, -np.inf) if labelling else log_density

    def quantiles(self, p: Array, sample: int = 0) -> Array:
        """Map uniform numbers (d, k) to parameter values, by each stated prior's distribution.

        A parameter is NaN if its prior is improper, or if it is computed from one that is.
        """
        priors, names = self.of_sample(sample), self.space.names
        drawn = prior_quantiles(priors, dict(zip(names, self.supports, strict=True)), p)
        values, unmixed = np.array([drawn[name] for name in names]), np.full(p.shape, np.nan)
        basis = np.eye(len(names)) if self.space.basis is None else self.space.basis
        # The basis is triangular, so each coefficient follows from the coordinates after it.
        for i, standardised in reversed(list(enumerate(self.standardised))):
            read = i + 1 + np.flatnonzero(basis[i, i + 1 :])
            own, later = drawn[names[i]], basis[i, read] @ unmixed[read]
            values[i] = basis[i, i] * own + later if standardised else own
            unmixed[i] = own if standardised else (own - later) / basis[i, i]
        return values

    def admits(self, values: Array) -> Array:
        """Test parameter values (d, k) for a mixture's order; a NaN passes."""
        assert self.labelling is not None
        return self.labelling.admits(self.space.unconstrain(values.T)) | np.isnan(values).any(
            axis=0
        )

    def adopt(self, z: Array) -> Array:
        """Carry points of the model over to `space`; one outside a bound moves inside it."""
        return self.space.adopt(z) if isinstance(self.space, Support) else z

    @property
    def irregular(self) -> Array:
        """Which parameters have a prior that may have corners, or parts of different widths."""
        unknown = {i for term in self.extra_terms for i in term.shape.reads}
        return np.array([i in unknown or not own.regular for i, own in enumerate(self._first)])

    @property
    def rival_modes(self) -> list[tuple[int, float]]:
        """The modes of each parameter's own prior that has several, as (parameter, value)."""
        return [(i, mode) for i, own in enumerate(self._first) for mode in own.rival_modes]

    def at_corner(self, z: Array) -> Array:
        """Test for points (k, d) at which some parameter's own prior has a corner."""
        pairs = zip(self._first, self.space.constrain(z).T, strict=True)
        return np.any([own.at_corner(values) for own, values in pairs], axis=0)

    def log_mass(self, sample: int) -> float | None:
        """Return the log of the constant that `value` leaves out, or None if that is unknown."""
        if self.extra_terms:
            return None
        priors, basis = self.of_sample(sample).values(), self.space.basis
        mass = sum(p.log_mass(d) for p, d in zip(priors, self.supports, strict=True))
        if basis is not None:
            # `value` is a density of the coordinates, and these priors are of the coefficients.
            mass -= np.log(np.abs(np.diag(basis)[self._on_coefficients])).sum()
        if self.labelling:  # the share of the stated priors that is in order has no closed form
            from scipy.stats import qmc

            p = qmc.Sobol(len(priors), rng=np.random.default_rng(0)).random(_POINTS_IN_ORDER).T
            mass += np.log(max(self.admits(self.quantiles(p, sample)).mean(), 1 / _POINTS_IN_ORDER))
        return mass

    @np.errstate(over="ignore", invalid="ignore")  # far-out parameters give -inf or NaN
    def value(self, z: Array, samples: Array) -> Array:
        """Return the sum of the terms at points (k, ..., d) of the samples (k,)."""
        total = self._joint.value(z, samples) if self.joint_terms else np.zeros(z.shape[:-1])
        return self._in_order(self._separable.add_values(total, z, samples), z)

    @np.errstate(over="ignore", invalid="ignore")
    def jet(self, z: Array, samples: Array) -> Jet:
        """Return `value` with its derivatives in the working coordinates, at points (k, d)."""
        jet = self._separable.jet(z, samples)
        jet = jet.plus(self._joint.jet(z, samples)) if self.joint_terms else jet
        return jet._replace(value=self._in_order(jet.value, z))
