"""Point fits of one family to a batch of samples."""

from dataclasses import dataclass

import numpy as np

from censura.inference.results import UNDEFINED, Estimates, Standing
from censura.models.arrays import Array
from censura.models.batch import Batch
from censura.models.family import Family
from censura.models.quantities import Quantity


@dataclass(frozen=True)
class Fits:
    """What an estimator returns.

    ``z`` (sample, d) and its ``covariance`` are in working coordinates, and NaN where the standing
    is undefined. ``loglik`` is then the supremum, if that is the reason.
    """

    method: str
    family: Family
    batch: Batch
    z: Array
    covariance: Array
    loglik: Array
    standing: Standing

    def __len__(self) -> int:
        return len(self.z)

    @np.errstate(invalid="ignore", over="ignore")  # an infinite quantity has no standard error
    def estimates(self, quantity: Quantity) -> Estimates:
        """Return the plug-in estimates, with delta-method standard errors."""
        value, gradient, _ = quantity.jet(self.z)
        size = np.abs(gradient).max(axis=1)
        unit = gradient / np.where(size > 0, size, 1)[:, None]  # its square cannot overflow
        error = size * np.sqrt(np.einsum("ki,kij,kj->k", unit, self.covariance, unit))
        note = f"{quantity} is infinite under the fitted law; use a quantile such as quantile(0.5)"
        return Estimates(value, error, self.standing.flag(np.isinf(value), UNDEFINED, note))
