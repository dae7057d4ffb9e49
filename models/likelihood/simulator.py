"""What the bootstrap, the studies and the predictive checks need of a model."""

import numpy as np

from censura.models.arrays import Array
from censura.models.data.batch import Batch, Plan
from censura.models.errors import InputError
from censura.models.likelihood.exposure import Exposure
from censura.models.resampling.repeats import resample_units
from censura.models.space import Space


class Simulator(Space):
    """How a model makes new data. `redraw` serves the bootstrap, and `simulate` the studies."""

    def exposures(self, batch: Batch) -> list[Exposure]:
        """Return the laws behind the terms, if the model is built from laws."""
        return []

    def simulate(self, z: Array, plan: Plan, size: int, rng: np.random.Generator) -> Batch:
        """Simulate ``size`` tests under a plan, at one point (d,) or at a point each (size, d)."""
        raise InputError(f"{self.name} does not say how to simulate a test under a plan")

    def redraw(self, z: Array, observed: Batch, size: int, rng: np.random.Generator) -> Batch:
        """Repeat the test behind a batch of one ``size`` times; ``z`` is as in `simulate`."""
        if observed.plan is None:
            raise InputError(
                f"{self.name} does not say how to repeat a test that has no plan; "
                "use resampling='nonparametric'"
            )
        return self.simulate(z, observed.plan, size, rng)

    def resample(self, observed: Batch, size: int, rng: np.random.Generator) -> Batch:
        """Draw the units of a batch of one with replacement, ``size`` times."""
        return resample_units(observed, size, rng)
