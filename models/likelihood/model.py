"""What every method knows of a model."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from types import MappingProxyType
from typing import Any

import numpy as np

from censura.models.arrays import Array
from censura.models.data.batch import Batch, Plan
from censura.models.data.sample import Sample
from censura.models.errors import InputError
from censura.models.likelihood.exposure import Exposure
from censura.models.likelihood.log_likelihood import Likelihood, LogDensity
from censura.models.likelihood.power_profile import Ridge
from censura.models.likelihood.start import sweep_axes
from censura.models.likelihood.term import Term
from censura.models.quantities.quantity import Function, Quantity, QuantityLike, parameter_value
from censura.models.resampling.repeats import resample_units
from censura.models.space import Space
from censura.models.spelling import Call, build, normal_name, parse

# Standard deviations of the default prior on the log scale. Its middle 95% spans a factor of 50
# either way for a shape, and of 360 for a time, which heavy censoring puts far from the data.
SHAPE_SPREAD = 2.0
TIME_SPREAD = 3.0
# A threshold stays this share short of the first failure, so that rounding cannot carry it past.
_LEAST_GAP = 1e-13


class Model(Space, ABC):
    """A space of parameters and the terms of their log-likelihood.

    A subclass sets ``name`` and ``parameters`` and writes `terms`. That gives it the MLE, its
    intervals and every Bayes method. `redraw` adds the parametric bootstrap, and `simulate` adds
    studies.

    Attributes
    ----------
    formula : str
        Its definition as a line of text.
    single_peak : bool
        Every stationary point of the likelihood is its global maximum, so no search is needed.
    distant_limits : mapping
        The `limits` that are still far off when the parameter is the largest float, as models.
        Each is fitted in its own right to find the likelihood's supremum.
    covariates : tuple of str
        The covariates that it reads.
    reads_causes : bool
        Whether it tells the causes of failure apart.
    may_spike : bool
        Whether its density can close in on one failure and still explain the others, as a
        mixture's can. The likelihood then has no upper bound.
    """

    formula: str = ""
    single_peak: bool = False
    distant_limits: Mapping[tuple[str, float], "Model"] = MappingProxyType({})
    covariates: tuple[str, ...] = ()
    reads_causes: bool = False
    may_spike: bool = False

    @abstractmethod
    def terms(self, batch: Batch) -> list[Term]:
        """Return the terms of each sample's log-likelihood. The rows may come in any order."""

    def likelihood(self, batch: Batch) -> LogDensity:
        """Return the log-likelihood of a batch, ready to evaluate."""
        return Likelihood(self, self.terms(batch))

    def exposures(self, batch: Batch) -> list[Exposure]:
        """Return the laws behind the terms, if the model is built from laws."""
        return []

    def for_sample(self, sample: Sample) -> "Model":
        """Refuse a sample that the model cannot describe; else return the model of that sample."""
        return self

    def has_single_peak(self, batch: Batch) -> bool:
        """Whether `single_peak` holds for these data. Late entry can add a rise at an edge."""
        return self.single_peak and "entry" not in batch.columns

    def ridge(self, batch: Batch) -> Ridge | None:
        """Return the one profile that holds every peak and edge of the likelihood, if known."""
        return None

    def ceilings(self, batch: Batch) -> Array:
        """Return the first failure that each threshold cannot pass, as (sample, d); else inf."""
        first = np.where(batch.failed > 0, batch.time, np.inf).min(axis=1) * (1 - _LEAST_GAP)
        return np.where([p.role == "threshold" for p in self.parameters], first[:, None], np.inf)

    def missing_failures(self, batch: Batch) -> str:
        """Name a part of the model that has no failure in a batch of one, if there is any."""
        return ""

    def start(self, batch: Batch) -> Array:
        """Return a rough fit to each sample, in working coordinates (sample, d)."""
        return sweep_axes(self.likelihood(batch), batch.log_typical_time[:, None] * self.shifts)

    def default_prior(self, batch: Batch) -> tuple[Array, Array]:
        """Return the weak prior's centres (sample, d) and spreads (d,), in working coordinates."""
        spreads = np.where(self.shifts, TIME_SPREAD, SHAPE_SPREAD)
        if not self.shifts.any():
            # Without a scale, the size of the parameters is all that carries the unit of time.
            return np.round(self.start(batch)) + 0.0, spreads
        return np.where(self.shifts, batch.log_typical_time[:, None] * self.shifts, 0.0), spreads

    def simulate(self, z: Array, plan: Plan, size: int, rng: np.random.Generator) -> Batch:
        """Simulate ``size`` tests under a plan, at one point (d,) or at a point each (size, d)."""
        raise InputError(f"{self.name} does not say how to simulate a test under a plan")

    def redraw(self, z: Array, observed: Batch, size: int, rng: np.random.Generator) -> Batch:
        """Repeat the test behind a batch of one ``size`` times, at the point ``z`` (d,)."""
        if observed.plan is None:
            raise InputError(
                f"{self.name} does not say how to repeat a test that has no plan; "
                "use resampling='nonparametric'"
            )
        return self.simulate(z, observed.plan, size, rng)

    def resample(self, observed: Batch, size: int, rng: np.random.Generator) -> Batch:
        """Draw the units of a batch of one with replacement, ``size`` times."""
        return resample_units(observed, size, rng)

    def derived_quantities(self) -> dict[str, Callable[..., Quantity]]:
        """Return the makers of the quantities other than parameters, by the name in a spelling."""
        return {}

    def _spelt_quantity(self, call: Call) -> Quantity:
        makers = self.derived_quantities()
        for index, name in enumerate(self.names):
            makers[normal_name(name)] = partial(parameter_value, self, index)
        return build("quantity", call, makers)

    def quantity(self, quantity: QuantityLike) -> Quantity:
        """Return the quantity that an object, a spelling or a function stands for."""
        if isinstance(quantity, Quantity):
            if quantity.space is self:
                return quantity
            quantity = quantity.function if isinstance(quantity, Function) else str(quantity)
        if callable(quantity):
            return Function(self, quantity)
        if isinstance(quantity, str) and quantity.strip() in self.names:
            return parameter_value(self, self.index(quantity.strip()))
        return self._spelt_quantity(parse("quantity", quantity))

    def quantity_at(self, quantity: QuantityLike, conditions: Mapping[str, Any]) -> Quantity:
        """Return a quantity for a unit that has the covariates ``conditions``."""
        return self.quantity(quantity)

    def extrapolation(self, conditions: Mapping[str, Any]) -> str:
        """Say which of ``conditions`` lie outside the range of the data, if any."""
        return ""

    def quantities(self, quantities: Any) -> dict[str, Quantity]:
        """Label one quantity, several, or a dict of them; None stands for the parameters."""
        if isinstance(quantities, dict):
            return {str(label): self.quantity(item) for label, item in quantities.items()}
        if quantities is None:
            quantities = self.names
        elif isinstance(quantities, str) or not isinstance(quantities, Iterable):
            quantities = [quantities]
        labelled: dict[str, Quantity] = {}
        for item in quantities:
            quantity = self.quantity(item)
            label = item.strip() if isinstance(item, str) else str(quantity)
            if label in labelled and labelled[label] != quantity:
                label = f"{label} {len(labelled) + 1}"
            labelled[label] = quantity
        return labelled
