"""A model of lifetimes: its parameters, and the terms of their likelihood on any data."""

from abc import ABC, abstractmethod

import numpy as np

from censura.models.arrays import Array
from censura.models.data.batch import Batch
from censura.models.data.sample import Sample
from censura.models.likelihood.log_likelihood import Likelihood, LogDensity
from censura.models.likelihood.shape import LikelihoodShape
from censura.models.likelihood.simulator import Simulator
from censura.models.likelihood.start import sweep_axes
from censura.models.likelihood.term import Term
from censura.models.quantities.estimands import Estimands

# Standard deviations of the default prior on the log scale. Its middle 95% spans a factor of 50
# either way for a shape, and of 360 for a time, which heavy censoring puts far from the data.
SHAPE_SPREAD = 2.0
TIME_SPREAD = 3.0


class Model(Estimands, LikelihoodShape, Simulator, ABC):
    """A space of parameters and the terms of their log-likelihood.

    A subclass sets ``name`` and ``parameters`` and writes `terms`. That gives it the MLE, its
    intervals and every Bayes method. Each base class holds the optional members for one kind of
    caller: its quantities, hints for the search, and ways to simulate.

    Attributes
    ----------
    formula : str
        Its definition as a line of text.
    covariates : tuple of str
        The covariates that it reads.
    groupings : tuple of str
        Those among them that only name the levels of a random effect.
    reads_causes : bool
        Whether it tells the causes of failure apart.
    """

    formula: str = ""
    covariates: tuple[str, ...] = ()
    groupings: tuple[str, ...] = ()
    reads_causes: bool = False

    @property
    def fixed_covariates(self) -> tuple[str, ...]:
        """The covariates that a quantity must give. Without a grouping, it is of a new level."""
        return tuple(name for name in self.covariates if name not in self.groupings)

    @property
    def population(self) -> "Model":
        """The model of the parameters that take a prior, which random effects do not."""
        return self

    @abstractmethod
    def terms(self, batch: Batch) -> list[Term]:
        """Return the terms of each sample's log-likelihood. The rows may come in any order."""

    def likelihood(self, batch: Batch) -> LogDensity:
        """Return the log-likelihood of a batch, ready to evaluate."""
        return Likelihood(self, self.terms(batch))

    def for_sample(self, sample: Sample) -> "Model":
        """Refuse a sample that the model cannot describe; else return the model of that sample."""
        return self

    def start(self, batch: Batch) -> Array:
        """Return a rough fit to each sample, in working coordinates (sample, d)."""
        return sweep_axes(self.likelihood(batch), batch.log_typical_time[:, None] * self.shifts)

    def neutral_point(self, batch: Batch) -> Array:
        """Return the coordinates (sample, d) of shapes of 1 and scales of the typical time."""
        return batch.log_typical_time[:, None] * self.shifts

    def starts(self, batch: Batch) -> Array:
        """Return rough fits (sample, start, d): several where there are several peaks to find."""
        return self.start(batch)[:, None]

    def default_prior(self, batch: Batch) -> tuple[Array, Array]:
        """Return the weak prior's centres (sample, d) and spreads (d,), in working coordinates."""
        spreads = np.where(self.shifts, TIME_SPREAD, SHAPE_SPREAD)
        if not self.shifts.any():
            # Without a scale, the size of the parameters is all that carries the unit of time.
            return np.round(self.start(batch)) + 0.0, spreads
        return np.where(self.shifts, batch.log_typical_time[:, None] * self.shifts, 0.0), spreads
