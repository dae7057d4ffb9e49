"""A batch of posteriors to be computed, and the groundwork that all methods share."""

import operator
from functools import cached_property
from typing import Any

import numpy as np

from censura.inference.bayes.density import LogPosterior
from censura.inference.bayes.existence.large_models import is_large, large_peaks
from censura.inference.bayes.existence.tails import DEEP, DEEPEST
from censura.inference.bayes.existence.verdicts import Existence
from censura.inference.bayes.reference_method import reference_method
from censura.inference.bayes.thresholds import tied_spikes, with_kinks
from censura.inference.classical.estimators.mle import maximum_likelihood
from censura.inference.classical.fits import Fits
from censura.inference.optimize.newton import covariance
from censura.inference.optimize.search import Peaks, search
from censura.models.arrays import Array
from censura.models.backends.sampling_form import SamplingForm
from censura.models.data.batch import Batch
from censura.models.likelihood.condensed import LEAST_ROWS, condense
from censura.models.likelihood.log_likelihood import Likelihood, within
from censura.models.likelihood.model import Model
from censura.models.likelihood.term import Term
from censura.models.priors.joint import ModelPrior, PriorLike
from censura.models.quantities.quantity import Quantity, QuantityLike
from censura.models.space import Narrowed

# Condensed terms are checked this far below the peak, where the posterior has no mass left.
_CHECKED_DEPTH = 200.0
# An error in the log density moves an estimate by about as many posterior standard deviations.
_CONDENSED_ERROR = 1e-6


class Problem:
    """A model, a batch of samples and a prior. Each piece of groundwork is done once, on demand.

    Attributes
    ----------
    model : Model
        `fits` is in its coordinates.
    space : Space
        The model, narrowed to the prior's support; all else is in its coordinates.
    reference_method : str
        The exact method that a note advises.
    """

    reference_method = "quadrature"

    def __init__(
        self, model: Model, batch: Batch, prior: PriorLike | ModelPrior, fits: Fits | None = None
    ) -> None:
        self.model, self.batch, self.reference_method = model, batch, reference_method(model)
        self.prior = prior if isinstance(prior, ModelPrior) else ModelPrior(model, prior, batch)
        self.space = self.prior.space
        self.density = LogPosterior(within(self.space, model.likelihood(batch)), self.prior)
        self.samples = np.arange(len(batch))
        self._fits = fits
        self._spreads: dict[Quantity, Array] = {}

    def __len__(self) -> int:
        return len(self.batch)

    def quantity(self, quantity: QuantityLike) -> Quantity:
        """Return one of the model's quantities as a function of the coordinates of `space`."""
        if isinstance(quantity, Quantity) and quantity.space is self.space:
            return quantity
        own = self.model.quantity(quantity)
        return own.within(self.space) if isinstance(self.space, Narrowed) else own

    def in_model(self, z: Array) -> Array:
        """Return the model's own coordinates of points of `space`."""
        return self.space.point(z) if isinstance(self.space, Narrowed) else z

    def _density_of(self, terms: list[Term]) -> LogPosterior:
        return LogPosterior(within(self.space, Likelihood(self.model, terms)), self.prior)

    @cached_property
    def _condensed(self) -> list[Term] | None:
        """A long sample's terms in few rows, if they give its density all along the ladder."""
        if len(self) > 1 or not isinstance(self.model, Model):
            return None
        if self.batch.time.size < LEAST_ROWS or (ladder := self.peaks.ladder) is None:
            return None
        whole = self.model.terms(self.batch)
        terms = [condense(term) for term in whole]
        if all(map(operator.is_, terms, whole)):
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
    def sampling_form(self) -> SamplingForm:
        """The posteriors as the samplers take them."""
        return SamplingForm(self._condensed or self.model.terms(self.batch), self.prior)

    @property
    def fits(self) -> Fits:
        """The maximum-likelihood fits."""
        if self._fits is None:
            self._fits = maximum_likelihood(self.model, self.batch)
        return self._fits

    @property
    def large(self) -> bool:
        """Whether following every ridge would take too long. A threshold's are never left out."""
        smooth = all(parameter.role != "threshold" for parameter in self.model.parameters)
        return smooth and is_large(self.batch.time.shape[1], len(self.model.names))

    @cached_property
    def peaks(self) -> Peaks:
        """The modes of the posteriors of the working coordinates, with their ladders."""
        start = self.prior.adopt(self.model.start(self.batch))
        # A proper prior cannot hide a plateau, so its rays need not be followed as deep.
        depth = DEEP if self.prior.proper else DEEPEST
        if self.large:
            # Only a slope is spared under an improper prior, whose plateau can lie at any depth.
            spared = (self.space.mixed & (self.model.shifts == 0)) | self.prior.proper
            return large_peaks(self.density, start, depth, spared)
        return with_kinks(
            self.density, self.space, start, search(self.density, start, depth), depth
        )

    @cached_property
    def covariance(self) -> Array:
        """The inverse curvature at each mode; the identity where there is no mode."""
        spread = covariance(self.peaks.jet.hessian)
        return np.where(np.isnan(spread), np.eye(spread.shape[-1]), spread)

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
    def existence(self) -> Existence:
        """The test of which integrals exist."""
        doubts = tied_spikes(self.model, self.space, self.batch)
        return Existence(self.density, self.peaks, doubts, self.large)
