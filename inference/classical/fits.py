"""Point fits of one model to a batch of samples."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from censura.inference import discontinuities
from censura.inference.estimates import UNDEFINED, Estimates, Statuses
from censura.inference.notes import Note, Use
from censura.inference.optimize.folds import Folds, has_boundary
from censura.models.arrays import Array
from censura.models.data.batch import Batch
from censura.models.likelihood.model import Model
from censura.models.quantities.quantity import Quantity
from censura.models.space import Space

A_QUANTILE = "a quantile such as quantile(0.5)"


@np.errstate(invalid="ignore", over="ignore")  # an infinite quantity has no standard error
def standard_error(gradient: Array, covariance: Array) -> Array:
    """Apply the delta method to gradients (k, d) and covariances (k, d, d)."""
    size = np.abs(gradient).max(axis=1)
    unit = gradient / np.where(size > 0, size, 1)[:, None]  # its square cannot overflow
    return size * np.sqrt(np.einsum("ki,kij,kj->k", unit, covariance, unit))


class Optimum(NamedTuple):
    """The maximum of each likelihood of a batch. The fields are as in `Fits`."""

    space: Space
    z: Array
    covariance: Array
    loglik: Array
    statuses: Statuses
    folds: Folds | None = None

    @classmethod
    def undefined(cls, space: Space, count: int, note: str) -> "Optimum":
        """Give no sample a maximum."""
        size = len(space.names)
        z, covariance, loglik = (np.full((count, *[size] * axes), np.nan) for axes in (1, 2, 0))
        return cls(space, z, covariance, loglik, Statuses.of(count, UNDEFINED, note))

    def of_data(self, model: Model, batch: Batch) -> "Fits":
        """Return the same maxima as the fits of the model and the data that they came from."""
        return Fits("mle", model, batch, *self[1:5], folds=self.folds)

    @property
    def pinned(self) -> Array:
        """Which parameters (sample, d) lie on a boundary. The covariance takes them as known."""
        return (np.diagonal(self.covariance, axis1=1, axis2=2) == 0) & has_boundary(self.space)

    def estimates(self, quantity: Quantity) -> Estimates:
        """Return the plug-in estimates, with delta-method standard errors."""
        value, gradient, _ = quantity.jet(self.z)
        error = standard_error(gradient, self.covariance)
        if has_boundary(self.space):  # on one side of a boundary a quantity may not move at all
            error = np.where(error > 0, error, np.nan)
        statuses = discontinuities.of_fit(self.statuses, quantity, self.z, self.covariance)
        if not (infinite := np.isinf(value)).any():
            return Estimates(value, error, statuses)
        note = Note(f"{quantity} is infinite under the fitted law", Use(A_QUANTILE))
        if any(parameter.role == "share" for parameter in self.space.parameters):
            note = Note(f"{note.reason}, since some units never fail")
        return Estimates(value, error, statuses.flag(infinite, UNDEFINED, note))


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

    @property
    def optimum(self) -> Optimum:
        """The estimates without their data."""
        return Optimum(self.model, self.z, self.covariance, self.loglik, self.statuses, self.folds)

    def __len__(self) -> int:
        return len(self.z)

    @property
    def pinned(self) -> Array:
        """As in `Optimum`."""
        return self.optimum.pinned

    def estimates(self, quantity: Quantity) -> Estimates:
        """Return the plug-in estimates, with delta-method standard errors."""
        return self.optimum.estimates(quantity)


def fit_where_possible(
    method: str,
    model: Model,
    batch: Batch,
    statuses: Statuses,
    estimator: Callable[[Batch], Fits],
) -> Fits:
    """Fit the samples that ``statuses`` leaves defined, and give the others its reason."""
    statuses = (
        Statuses.of(len(batch)).flag(batch.m == 0, UNDEFINED, "no unit failed").worst(statuses)
    )
    z, covariance, loglik = Optimum.undefined(model, len(batch), "")[1:4]
    if (chosen := np.flatnonzero(statuses.defined)).size:
        part = estimator(batch.take(chosen))
        statuses = Statuses(statuses.code.copy(), statuses.note.copy())
        statuses.code[chosen], statuses.note[chosen] = part.statuses.code, part.statuses.note
        found = part.statuses.defined
        z[chosen[found]], covariance[chosen[found]] = part.z[found], part.covariance[found]
        loglik[chosen[found]] = part.loglik[found]
    return Fits(method, model, batch, z, covariance, loglik, statuses)
