"""A Target, and the groundwork on it that all Bayes methods share."""

import operator
from functools import cached_property
from typing import Any

import numpy as np

from censura.inference.bayes.density import LogPosterior
from censura.inference.bayes.effects import Approximation
from censura.inference.bayes.existence.effects import EffectsExistence
from censura.inference.bayes.existence.large_models import is_large, large_peaks
from censura.inference.bayes.existence.marginal import MarginalExistence
from censura.inference.bayes.existence.other_peaks import rival_peaks
from censura.inference.bayes.existence.tails import DEEP, DEEPEST
from censura.inference.bayes.existence.verdicts import Existence, ProfileExistence
from censura.inference.bayes.kinks import with_kinks
from censura.inference.bayes.reference_method import reference_method
from censura.inference.classical.estimators.mle import maximise
from censura.inference.classical.fits import Optimum
from censura.inference.estimates import Estimates, Statuses
from censura.inference.optimize.flat_ridges import in_words, trade_offs
from censura.inference.optimize.newton import covariance, maximize
from censura.inference.optimize.search import Peaks, search
from censura.inference.optimize.starts import Climbs, climb_from
from censura.inference.targets.lifetimes import lifetime_target
from censura.inference.targets.target import Target
from censura.models.arrays import Array
from censura.models.backends.sampling_form import SamplingForm
from censura.models.compiler.jet import Jet
from censura.models.likelihood.condensed import LEAST_ROWS, condense
from censura.models.likelihood.log_likelihood import Likelihood, within
from censura.models.likelihood.term import Term
from censura.models.priors.restated import Restated
from censura.models.quantities.quantity import Quantity, QuantityLike
from censura.models.space import Support

# Condensed terms are checked this far below the peak, where the posterior has no mass left.
_CHECKED_DEPTH = 200.0
# An error in the log density moves an estimate by about as many posterior standard deviations.
_CONDENSED_ERROR = 1e-6
# A search that has gone this far, in working coordinates, is on its way to an edge.
_RUNAWAY = 8.0
# A likelihood with this share of the posterior's curvature in every direction has no flat ridge.
_DATA_SHARE = 0.8


class Problem:
    """A batch of posteriors to be computed. Each piece of groundwork is done once, on demand.

    Parameters
    ----------
    target : Target
    mle : Optimum, optional
        The maxima of the target's likelihoods, if they are known already.

    Attributes
    ----------
    space : Space
        The support of the prior. Everything but `mle` is in its coordinates.
    reference_method : str
        The exact method that a note advises.
    """

    def __init__(self, target: Target, mle: Optimum | None = None) -> None:
        self.target, self.prior, self.space = target, target.prior, target.prior.space
        self.reference_method = reference_method(self.space)
        self.density = LogPosterior(target.likelihood_on_support, self.prior)
        self.samples = np.arange(len(target))
        self._spreads: dict[Quantity, Array] = {}
        if mle is not None:
            self.mle = mle

    def __len__(self) -> int:
        return len(self.samples)

    def quantity(self, quantity: QuantityLike) -> Quantity:
        """Return one of the target's quantities as a function of the coordinates of `space`."""
        if isinstance(quantity, Quantity) and quantity.space is self.space:
            return quantity
        return self.target.quantity_on_support(quantity)

    def in_model(self, z: Array) -> Array:
        """Return the model's own coordinates of points of `space`."""
        return self.space.point(z) if isinstance(self.space, Support) else z

    def from_model(self, z: Array) -> Array:
        """Carry the model's points to `space`. One that the prior rules out has NaN in it."""
        if isinstance(space := self.space, Support):
            return space.locate(z)
        return (
            z if space is self.target.space else space.unconstrain(self.target.space.constrain(z))
        )

    def _density_of(self, terms: list[Term]) -> LogPosterior:
        return LogPosterior(within(self.space, Likelihood(self.target.space, terms)), self.prior)

    @cached_property
    def _condensed(self) -> list[Term] | None:
        """A long sample's terms in few rows, if they give its density all along the ladder."""
        if len(self) > 1 or self.target.rows < LEAST_ROWS or not (whole := self.target.terms()):
            return None
        terms, ladder = [condense(term) for term in whole], self.peaks.ladder
        if ladder is None or all(map(operator.is_, terms, whole)):
            return None
        drop = self.peaks.jet.value[0] - ladder.height
        points, drop = ladder.z[drop < _CHECKED_DEPTH][None], drop[drop < _CHECKED_DEPTH]
        short, exact = (
            d.value(points, self.samples) for d in (self._density_of(terms), self.density)
        )
        allowed = _CONDENSED_ERROR * (1 + np.abs(drop))
        return terms if drop.size and (np.abs(short - exact) < allowed).all() else None

    @cached_property
    def bulk_density(self) -> LogPosterior:
        """`density` for use where the posterior has its mass. It is quicker on a long sample."""
        return self.density if self._condensed is None else self._density_of(self._condensed)

    @cached_property
    def grids(self) -> dict[tuple[int, int], Any]:
        """The quadrature grids so far, by sample and size. The approximations consult them too."""
        return {}

    @cached_property
    def sampling_form(self) -> SamplingForm | None:
        """The posteriors as the compiled loops take them, if the target offers its terms."""
        terms = self._condensed or self.target.terms()
        return None if terms is None else self.target.sampling_form(terms)

    @cached_property
    def mle(self) -> Optimum:
        """The maxima of the likelihoods, in the coordinates of the target's own space."""
        return maximise(self.target)

    def answer_doubts(self, quantity: Quantity, value: Array) -> Statuses:
        """Return the target's own doubts about these values of a quantity."""
        return self.target.answer_doubts(quantity, value)

    def at_mle(self, quantity: Quantity) -> Estimates:
        """Return a quantity's maximum-likelihood estimates."""
        if self.target.effects:  # the derivatives of a quantity in every effect would be wasted
            return Estimates.undefined(len(self), self.mle.statuses.note[0])
        if quantity.space is self.space and str(quantity) in self.hyperparameters:
            return Estimates.undefined(len(self), f"the hyperparameter {quantity} has none")
        return self.mle.estimates(self.target.space.quantity(quantity))

    @property
    def hyperparameters(self) -> tuple[str, ...]:
        """The names that the prior adds to the model's parameters."""
        return self.space.hyperparameters if isinstance(self.space, Restated) else ()

    @cached_property
    def _thresholds(self) -> Array:
        """Mark the parameters whose range the data end, where a density can have corners."""
        own = [parameter.has_ceiling for parameter in self.target.space.parameters]
        return np.array(own + [False] * len(self.hyperparameters))

    @property
    def large(self) -> bool:
        """Whether following every ridge would take too long. A threshold's are never left out."""
        return not self._thresholds.any() and is_large(self.target.rows, len(self.space.names))

    @cached_property
    def _climbs(self) -> Climbs | None:
        """The peaks of a mixture's posteriors that are in order, as found from all its starts."""
        if (labelling := self.prior.labelling) is None:
            return None
        # A climb would stall where the order changes. After relabelling, the prior may be another.
        free = LogPosterior(self.density.likelihood, self.prior.without_order())
        first = climb_from(free, self.target.starts_on_support, labelling.in_order)
        z, height = climb_from(free, first.z, lambda z: z)
        return Climbs(z, np.where(labelling.admits(z), height, -np.inf))

    @cached_property
    def effects(self) -> Approximation | None:
        """A normal approximation of the posterior, if it has random effects."""
        if (fit := self.target.effects) is None:
            return None
        return Approximation(fit, lifetime_target(self.target).prior.population)

    @cached_property
    def peaks(self) -> Peaks:
        """The modes of the posteriors of the working coordinates, with their ladders."""
        if effects := self.effects:  # there is no peak, and a rough centre serves
            z, hessian = effects.bulk[0][None], -np.linalg.inv(effects.covariance)[None]
            jet = Jet(self.density.value(z, self.samples), 0 * hessian[:, 0], hessian)
            return Peaks(z, jet, np.zeros(1, dtype=bool), np.full(1, -np.inf), 0 * z)
        start = self.target.start_on_support
        if self._climbs is not None:
            start = self._climbs.best(start)
        if self.target.no_profiles:
            z, jet, converged = maximize(self.density, start, self.samples)
            return Peaks(z, jet, converged, np.full(len(z), -np.inf), z - start)
        # A proper prior cannot hide a plateau, so its rays need not be followed as deep.
        depth = DEEP if self.prior.proper else DEEPEST
        if self.large:
            # Only a slope is spared under an improper prior, whose plateau can lie at any depth.
            spared = (self.space.mixed & (self.space.shifts == 0)) | self.prior.proper
            return large_peaks(self.density, start, depth, spared)
        peaks = search(self.density, start, depth)
        return with_kinks(self.density, self._thresholds, start, peaks, depth)

    @cached_property
    def covariance(self) -> Array:
        """The inverse curvature at each mode; the identity where there is no mode."""
        spread = covariance(self.peaks.jet.hessian)
        return np.where(np.isnan(spread), np.eye(spread.shape[-1]), spread)

    def left_to_prior(self) -> str:
        """Name the parameters of one posterior that its data cannot tell apart, if any."""
        target, mode = self.target, self.peaks.z
        if (weak := target.weakly_identified()) or target.effects:
            return weak
        # Only where the prior supplies a good part of the curvature can the likelihood be flat.
        hessian = target.likelihood_on_support.jet(mode, self.samples).hessian[0]
        if not (self.peaks.found[0] and np.isfinite(hessian).all()):
            return ""
        if np.linalg.eigvals(-hessian @ self.covariance[0]).real.min() > _DATA_SHARE:
            return ""
        (moving,) = trade_offs(target.likelihood, target.space, self.in_model(mode), self.samples)
        if not moving.any():
            return ""
        cause = in_words(target.space, moving)
        return f"the model is not identified by this sample: {cause}, so the prior decides them"

    def spread(self, quantity: Quantity) -> Array:
        """Return a quantity's posterior standard deviation, roughly, by the delta method."""
        if quantity not in self._spreads:
            with np.errstate(invalid="ignore", over="ignore"):  # NaN for an infinite quantity
                slope = np.vecmat(
                    quantity.jet(self.peaks.z).gradient, np.linalg.cholesky(self.covariance)
                )
                self._spreads[quantity] = np.hypot.reduce(slope, axis=1, initial=0.0)
        return self._spreads[quantity]

    @cached_property
    def has_profiles(self) -> bool:
        """Whether the posterior is judged from its peak, and so can be integrated from there.

        A posterior whose bulk is known may merely have a corner where no peak was found.
        """
        if self.target.bulk is None or self.target.no_profiles:
            return not self.target.no_profiles
        runs_away = np.abs(self.peaks.drift).max() > _RUNAWAY and not self.prior.proper
        return bool(self.peaks.found.all() or runs_away)

    @cached_property
    def existence(self) -> Existence:
        """The test of which integrals exist."""
        if effects := self.effects:
            return EffectsExistence(self.density, effects, self.target.posterior_doubts())
        bulk = self.target.bulk
        marginal = None if bulk is None else MarginalExistence(self.density, bulk)
        if marginal is not None and not self.has_profiles:
            return marginal
        doubts = self.target.posterior_doubts()
        scatter = self.target.may_have_peaks
        if self._climbs is not None:
            starts = np.hstack([self.target.start_on_support[:, None], self._climbs.z])
            doubts = rival_peaks(self.density, self.peaks, doubts, starts)
        return ProfileExistence(self.density, self.peaks, doubts, self.large, marginal, scatter)
