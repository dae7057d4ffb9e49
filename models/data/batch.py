"""Many samples as arrays with a leading batch axis, and the plans that simulate them."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Protocol, runtime_checkable

import numpy as np

from censura.models.arrays import Array
from censura.models.errors import InputError, shown

if TYPE_CHECKING:
    import pandas as pd

UNKNOWN_CAUSE = -1


@dataclass(frozen=True)
class Batch:
    """Samples side by side, each array of shape (sample, row), in order of time.

    A row holds ``failed`` failures and then ``removed`` withdrawals at its ``time``. Only a row of
    failures that were found by inspection holds more than one.
    A row with neither is padding, and its time is any one inside the family's support.
    ``plan`` is the plan that the samples followed, if they have one.

    ``columns`` holds whatever else is known of each row:

    - ``lower``: the failures came after this time and by ``time``; if the two are equal, at it;
    - ``entry``: the units came under observation then;
    - ``cause``: the place of the failures' cause in ``causes``, or `UNKNOWN_CAUSE`;
    - ``setting``: the row's place in ``covariates``, a table that all the samples share.
    """

    time: Array
    failed: Array
    removed: Array
    plan: "Plan | None" = None
    columns: Mapping[str, Array] = field(default_factory=dict)
    covariates: "pd.DataFrame | None" = None
    causes: tuple[str, ...] = ()

    def __len__(self) -> int:
        return len(self.time)

    def select(self, pick: Callable[[Array], Array]) -> "Batch":
        """Apply one selection of samples or rows to every column."""
        time, failed, removed = map(pick, (self.time, self.failed, self.removed))
        columns = {name: pick(values) for name, values in self.columns.items()}
        return Batch(time, failed, removed, self.plan, columns, self.covariates, self.causes)

    def take(self, samples: Array | slice) -> "Batch":
        """Select samples by index."""
        return self.select(lambda values: values[samples])

    def in_order(self) -> "Batch":
        """Sort the rows by time, with the padding last and no more of it than is needed."""
        idle = self.failed + self.removed == 0
        # The sort is stable, so failures stay ahead of the withdrawals that are listed after them.
        order = np.argsort(np.where(idle, np.inf, self.time), axis=1, kind="stable")
        index = np.arange(len(self))[:, None], order[:, : (~idle).sum(axis=1).max(initial=1)]
        return self.select(lambda values: values[index])

    def covariate(self, name: str) -> Array:
        """Return a covariate's value in each row, as (sample, row)."""
        if self.covariates is None or name not in self.covariates:
            raise InputError(f"the data have no covariate {shown(name)}")
        return self.covariates[name].to_numpy()[self.columns["setting"]]

    def with_columns(self, **columns: Array) -> "Batch":
        """Add or replace columns."""
        return replace(self, columns={**self.columns, **columns})

    @property
    def lower(self) -> Array:
        """The last time at which each row's units are known to have been alive."""
        return self.columns.get("lower", self.time)

    @property
    def entry(self) -> Array:
        """The time at which each row's units came under observation."""
        return (
            self.columns["entry"] if self.has_late_entry else np.broadcast_to(0.0, self.time.shape)
        )

    @property
    def has_intervals(self) -> bool:
        """Whether some failures may be known only to lie in an interval."""
        return "lower" in self.columns

    @property
    def has_late_entry(self) -> bool:
        """Whether some units may have come under observation after time 0."""
        return "entry" in self.columns

    @property
    def is_right_censored(self) -> bool:
        """Whether every unit was watched from time 0, so that each failure has an exact time."""
        return not (self.has_intervals or self.has_late_entry)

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
