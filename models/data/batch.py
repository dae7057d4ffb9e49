"""Many samples as arrays with a leading batch axis, and the plans that simulate them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol, runtime_checkable

import numpy as np

from censura.models.arrays import Array


@dataclass(frozen=True)
class Batch:
    """Samples side by side, each array of shape (sample, row), in order of time.

    A row holds ``failed`` failures (0 or 1) and then ``removed`` withdrawals at its ``time``.
    A row with neither is padding, and its time is any one inside the family's support.
    ``plan`` is the plan that the samples followed, if they have one.
    """

    time: Array
    failed: Array
    removed: Array
    plan: "Plan | None" = None

    def __len__(self) -> int:
        return len(self.time)

    def take(self, samples: Array | slice) -> "Batch":
        """Select samples by index."""
        return Batch(self.time[samples], self.failed[samples], self.removed[samples], self.plan)

    @property
    def m(self) -> Array:
        """The number of failures in each sample."""
        return self.failed.sum(axis=1)

    @property
    def at_risk(self) -> Array:
        """The number of units still on test just before each row."""
        return np.cumsum((self.failed + self.removed)[:, ::-1], axis=1)[:, ::-1]

    @property
    def positions(self) -> Array:
        """The plotting positions E[F(X)] of the latest failure at each row."""
        steps = self.failed * np.log1p(1 / np.maximum(self.at_risk, 1))
        return -np.expm1(-np.cumsum(steps, axis=1))

    @property
    def log_typical_time(self) -> Array:
        """The log of the geometric mean time on test of each sample's units."""
        units = np.where(self.time > 0, self.failed + self.removed, 0)
        log_time = np.log(np.where(self.time > 0, self.time, 1.0))
        return (units * log_time).sum(axis=1) / np.maximum(units.sum(axis=1), 1)


@dataclass(frozen=True)
class Clock:
    """A lifetime law as a plan sees it: time to cumulative hazard, and back.

    Both functions map arrays of shape (sample, row); each sample may have its own parameters.
    """

    cumulative_hazard: Callable[[Array], Array]
    time: Callable[[Array], Array]


@runtime_checkable
class Plan(Protocol):
    """A way to run a life test. Its ``str`` is its spelling."""

    @property
    def n(self) -> int:
        """The number of units put on test."""

    def draw(self, clock: Clock, size: int, rng: np.random.Generator) -> Batch:
        """Simulate ``size`` tests."""
