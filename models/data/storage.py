"""How a sample keeps its rows: checked, read-only, sorted once, and sealed inside a result."""

from abc import ABC, abstractmethod
from copy import copy
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from censura.models.arrays import Array, column, counts, frozen
from censura.models.data.batch import Batch, Plan
from censura.models.data.checks import check_lengths, read_covariates, read_flags
from censura.models.data.records import Records
from censura.models.data.rows import time_order
from censura.models.data.tally import tallied, with_shared_settings
from censura.models.errors import InputError

if TYPE_CHECKING:
    import pandas as pd


class StoredRows(ABC):
    """The base of `Sample`, which documents the attributes."""

    time: Array
    failed: Array
    removed: Array
    lower: Array | None = None
    entry: Array | None = None
    cause: Array | None = None
    source: str = ""
    doubt: str = ""
    _plan: Plan | None
    _sealed = False

    @property
    @abstractmethod
    def plan(self) -> Plan | None:
        """The plan that a repeat of this test would follow, or None if there is none."""

    def _set(self, records: Records, plan: Plan | None) -> None:
        self.__setstate__(records.simplified()._asdict() | {"_plan": plan})

    def __setstate__(self, state: dict[str, Any]) -> None:
        """Make the arrays read-only, also in a copy, since the sorted rows are remembered."""
        vars(self).update(
            {k: frozen(v) if isinstance(v, np.ndarray) else v for k, v in state.items()}
        )

    def __setattr__(self, name: str, value: Any) -> None:
        if self._sealed:
            raise InputError(f"a result's sample cannot be changed; make a Sample with that {name}")
        if name not in Records._fields:
            return super().__setattr__(name, value)
        if self._plan is not None and name not in ("cause", "covariates"):
            raise InputError(f"a new {name} might contradict the sample's plan; make a new Sample")
        changed = self.from_rows(**self.records._asdict() | {name: value})
        for remembered in ("scheme", "_order", "_sorting", "batch"):
            vars(self).pop(remembered, None)
        self._set(changed.records, self._plan)

    def sealed(self) -> Self:
        """Return a copy that nothing can change, for a result to keep."""
        if self._sealed:
            return self
        twin, table = object.__new__(type(self)), self.covariates
        own: dict[str, Any] = {"_sealed": True, "_plan": copy(self._plan)}
        if self.lower is None:  # intervals are sorted as they are tallied
            own["_sorting"] = self._sorting
        if table is None:
            own["batch"] = self.batch
        vars(twin).update(vars(self) | own)
        if table is not None:  # it may have been edited in place
            vars(twin).pop("batch", None)
            vars(twin)["covariates"] = read_covariates(self.time, table)
        return twin

    @property
    def covariates(self) -> "pd.DataFrame | None":
        """The covariates. A result's sample gives out a copy."""
        table = self.records.covariates
        return table.copy() if self._sealed and table is not None else table

    @classmethod
    def _of(cls, records: Records, plan: Plan | None = None) -> Self:
        sample = cls.__new__(cls)
        sample._set(records, plan)
        return sample

    @property
    def records(self) -> Records:
        """All that is known of the rows."""
        return Records(*map(vars(self).__getitem__, Records._fields))

    def with_records(self, records: Records, plan: Plan | None) -> Self:
        """Return a sample of other rows that come from the same source."""
        sample = self._of(records, plan)
        sample.source, sample.doubt = self.source, self.doubt
        return sample

    @classmethod
    def from_rows(
        cls,
        time: Any,
        failed: Any,
        removed: Any,
        plan: Plan | None = None,
        *,
        lower: Any = None,
        entry: Any = None,
        cause: Any = None,
        covariates: Any = None,
    ) -> Self:
        """Make a sample from rows that each hold a failure, withdrawals, or both.

        Parameters
        ----------
        time : sequence of float
        failed : sequence of bool
            Whether one unit failed at that time.
        removed : sequence of int
            How many units were withdrawn at that time.
        plan : optional
            The plan that the test followed. Simulated copies of the test follow it too.
        lower, entry, cause, covariates : optional
            As the attributes of those names.
        """
        times, flags = column("time", time), read_flags("failed", failed)
        removals = counts("removal", removed)
        check_lengths(times, "failed", flags)
        check_lengths(times, "removed", removals)
        records = Records.checked(times, flags, removals, lower, entry, cause, covariates)
        return cls._of(records, plan)

    @property
    def m(self) -> int:
        """The number of failures."""
        return int(self.failed.sum())

    @property
    def n(self) -> int:
        """The number of units put on test."""
        return self.m + int(self.removed.sum())

    @cached_property
    def _order(self) -> Array:
        return time_order(self.time, self.failed, self.removed, self.lower)

    @cached_property
    def _sorting(self) -> Array | slice:
        """`_order`, or an index that copies nothing if the rows are in order already."""
        return slice(None) if (self.time[1:] > self.time[:-1]).all() else self._order

    @cached_property
    def batch(self) -> Batch:
        """This sample as a batch of one, in order of time."""
        if self.lower is not None:
            return tallied(with_shared_settings(self.rows))
        return self.rows.select(lambda values: values[:, self._sorting])

    @property
    def rows(self) -> Batch:
        """This sample as a batch of one, with its rows as they were given."""
        return self.records.as_batch(self.plan)
