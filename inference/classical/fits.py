"""Point fits of one model to a batch of samples."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from censura.inference.estimates import UNDEFINED, Estimates, Statuses
from censura.inference.optimize.folds import Folds, has_boundary
from censura.models.arrays import Array
from censura.models.data.batch import Batch
from censura.models.likelihood.model import Model
from censura.models.quantities.quantity import Quantity


@np.errstate(invalid="ignore", over="ignore")  # an infinite quantity has no standard error
def standard_error(gradient: Array, covariance: Array) -> Array:
    """Apply the delta method to gradients (k, d) and covariances (k, d, d)."""
    size = np.abs(gradient).max(axis=1)
    unit = gradient / np.where(size > 0, size, 1)[:, None]  # its square cannot overflow
    return size * np.sqrt(np.einsum("ki,kij,kj->k", unit, covariance, unit))


@dataclass(frozen=True)
class Fits:
    """What an estimator returns.

    ``z`` (sample, d) and its ``covariance`` are in working coordinates, and NaN where the status
    is undefined. ``loglik`` is then the supremum, if that is the reason. An iterative method may
    keep a ``history`` (sample, iteration, column), padded with NaN. ``cache`` holds work that
    several intervals share. ``folds`` is the range of the search, if the model has a boundary.
    """

    method: str
    model: Model
    batch: Batch
    z: Array
    covariance: Array
    loglik: Array
    statuses: Statuses
    history: Array | None = None
    folds: Folds | None = None
    cache: dict[str, Any] = field(default_factory=dict, init=False, repr=False, compare=False)

    def __len__(self) -> int:
        return len(self.z)

    @property
    def pinned(self) -> Array:
        """Which parameters (sample, d) lie on a boundary. The covariance takes them as known."""
        return (np.diagonal(self.covariance, axis1=1, axis2=2) == 0) & has_boundary(self.model)

    def estimates(self, quantity: Quantity) -> Estimates:
        """Return the plug-in estimates, with delta-method standard errors."""
        value, gradient, _ = quantity.jet(self.z)
        error = standard_error(gradient, self.covariance)
        if has_boundary(self.model):  # on one side of a boundary a quantity may not move at all
            error = np.where(error > 0, error, np.nan)
        note = f"{quantity} is infinite under the fitted law; use a quantile such as quantile(0.5)"
        if any(parameter.role == "share" for parameter in self.model.parameters):
            note = f"{quantity} is infinite under the fitted law, since some units never fail"
        return Estimates(value, error, self.statuses.flag(np.isinf(value), UNDEFINED, note))


def fit_where_possible(
    method: str,
    model: Model,
    batch: Batch,
    statuses: Statuses,
    estimator: Callable[[Batch], Fits],
) -> Fits:
    """Fit the samples that ``statuses`` leaves defined, and give the others its reason."""
    count, size = len(batch), len(model.parameters)
    statuses = Statuses.of(count).flag(batch.m == 0, UNDEFINED, "no unit failed").worst(statuses)
    z, covariance = np.full((count, size), np.nan), np.full((count, size, size), np.nan)
    loglik = np.full(count, np.nan)
    if (chosen := np.flatnonzero(statuses.defined)).size:
        part = estimator(batch.take(chosen))
        statuses = Statuses(statuses.code.copy(), statuses.note.copy())
        statuses.code[chosen], statuses.note[chosen] = part.statuses.code, part.statuses.note
        found = part.statuses.defined
        z[chosen[found]], covariance[chosen[found]] = part.z[found], part.covariance[found]
        loglik[chosen[found]] = part.loglik[found]
    return Fits(method, model, batch, z, covariance, loglik, statuses)
