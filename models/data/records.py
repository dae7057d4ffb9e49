"""The rows of one sample as columns, and the ways in which users give them."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from censura.models.arrays import Array, column, counts, require
from censura.models.data.batch import Batch, Plan
from censura.models.data.checks import (
    check_lengths,
    check_times,
    labels,
    read_causes,
    read_covariates,
    with_gaps,
)
from censura.models.data.rows import MAX_FAILURES, single_failures
from censura.models.data.schemes.inspections import Inspections
from censura.models.errors import InputError, shown

if TYPE_CHECKING:
    import pandas as pd


class Records(NamedTuple):
    """The columns of a `Sample`, which documents them."""

    time: Array
    failed: Array
    removed: Array
    lower: Array | None = None
    entry: Array | None = None
    cause: Array | None = None
    covariates: "pd.DataFrame | None" = None

    @classmethod
    def checked(
        cls,
        time: Array,
        failed: Array,
        removed: Array,
        lower: Any,
        entry: Any,
        cause: Any,
        covariates: Any,
    ) -> "Records":
        """Check a user's columns against the times."""
        check_times(time, failed)
        if lower is not None:
            check_lengths(time, "lower", lower := column("lower", lower))
            require("lower", lower, (lower >= 0) & (lower <= time), "it must lie from 0 to time")
            lower = np.where(failed, lower, time)
        if entry is not None:
            entry, lower = _entries(column("entry", entry), time, lower)
        cause = None if cause is None else read_causes(time, failed, cause)
        table = None if covariates is None else read_covariates(time, covariates)
        return cls(time, failed, removed, lower, entry, cause, table)

    @classmethod
    def of_batch(cls, batch: Batch, index: int) -> "Records":
        """Take one sample out of a batch, without its padding."""
        one = single_failures(batch.take(slice(index, index + 1 or None)))
        used = one.failed[0] + one.removed[0] > 0
        rows = one.select(lambda values: values[0, used])
        columns, failed, cause, table = rows.columns, rows.failed > 0, None, None
        if "cause" in columns:
            cause = np.array([*batch.causes, None], dtype=object)[columns["cause"]]
        if batch.covariates is not None:
            table = batch.covariates.iloc[columns["setting"]]
        lower, entry = columns.get("lower"), columns.get("entry")
        removed = rows.removed.astype(np.int64)
        return cls.checked(rows.time, failed, removed, lower, entry, cause, table)

    def simplified(self) -> "Records":
        """Drop the columns that say nothing, so that such data are plainly right-censored."""
        exact = self.lower is None or not (self.lower < self.time).any()
        watched = self.entry is None or not self.entry.any()
        return self._replace(
            lower=None if exact else self.lower, entry=None if watched else self.entry
        )

    def take(self, rows: Array) -> "Records":
        """Select rows by index."""
        table = self.covariates
        arrays: list[Any] = [None if values is None else values[rows] for values in self[:-1]]
        arrays.append(None if table is None else table.iloc[rows].reset_index(drop=True))
        return Records(*arrays)

    def as_batch(self, plan: Plan | None) -> Batch:
        """Return the rows, in their order, as a batch of one."""
        columns = {"lower": self.lower, "entry": self.entry}
        causes: list[str] = []
        if self.cause is not None:
            columns["cause"], causes = labels(self.cause)
        if self.covariates is not None:
            columns["setting"] = np.arange(self.time.size)
        present = {name: values[None] for name, values in columns.items() if values is not None}
        time, failed, removed = self.time, self.failed.astype(np.int64), self.removed
        return Batch(
            time[None], failed[None], removed[None], plan, present, self.covariates, tuple(causes)
        )

    def apart(self) -> "Records":
        """Give failures in intervals and withdrawals rows of their own."""
        if self.lower is None:
            return self
        index, alive = np.nonzero(np.column_stack([self.failed, self.removed]))
        rows, failed = self.take(index), alive == 0
        if rows.cause is not None:
            rows.cause[~failed] = None
        lower = np.where(failed, self.lower[index], rows.time)
        return rows._replace(failed=failed, removed=rows.removed * alive, lower=lower)

    def to_frame(self) -> "pd.DataFrame":
        """Return the rows as a table, under the headers that the reader knows."""
        import pandas as pd

        time, failed, removed, lower, entry, cause, covariates = self.apart()
        if lower is None:
            table = pd.DataFrame({"time": time, "failed": failed, "removed": removed})
            table = table.drop(columns="failed") if failed.all() else table
        else:
            upper = np.where(failed, time, np.inf)
            table = pd.DataFrame({"lower": lower, "upper": upper, "count": failed + removed})
        for name, values in (("entry", entry), ("cause", cause)):
            if values is not None:
                table[name] = values
        return table if covariates is None else pd.concat([table, covariates], axis=1)

    def _comparable_columns(self) -> dict[str, Array]:
        columns = {name: values for name, values in self._asdict().items() if values is not None}
        if (table := columns.pop("covariates", None)) is not None:
            columns |= {f"covariate {name}": table[name].to_numpy() for name in sorted(table)}
        for name, values in columns.items():
            if values.dtype.kind not in "biuf":
                codes, names = labels(values)
                columns[name] = np.array([*names, ""])[codes]
        return columns

    def order(self) -> Array:
        """Return the indices that sort the rows by all their columns."""
        return np.lexsort(list(self._comparable_columns().values()))

    def _sorted_columns(self) -> dict[str, Array]:
        columns = self._comparable_columns()
        order = np.lexsort(list(columns.values()))
        return {name: values[order] for name, values in columns.items()}

    def same_as(self, other: "Records") -> bool:
        """Whether the rows are the same, in any order."""
        ours, theirs = self.apart()._sorted_columns(), other.apart()._sorted_columns()
        return ours.keys() == theirs.keys() and all(
            np.array_equal(ours[n], theirs[n], ours[n].dtype.kind == theirs[n].dtype.kind == "f")
            for n in ours
        )


def _entries(entry: Array, time: Array, lower: Array | None) -> tuple[Array, Array | None]:
    """Check the entry times. Return them, and the lower ends raised to them.

    A unit that had failed by its first inspection was still alive when it entered.
    """
    check_lengths(time, "entry", entry)
    require("entry", entry, np.isfinite(entry) & (entry >= 0), "it must be a time, 0 or more")
    last_alive = time if lower is None else np.where(lower > 0, lower, np.nextafter(time, 0))
    if (late := np.flatnonzero(entry > np.where(time > 0, last_alive, 0))).size:
        row = late[0]
        seen = time[row] if lower is None or not lower[row] else lower[row]
        raise InputError(
            f"entry in row {row + 1} is {shown(entry[row])}, but that unit's record ends at "
            f"{shown(seen)}; a unit must come under observation before it fails or leaves"
        )
    return entry, None if lower is None else np.maximum(lower, entry)


def counted(
    time: Array, failed: Array, count: Any, lower: Any, entry: Any, cause: Any, covariates: Any
) -> Records:
    """Check rows that each stand for ``count`` like units, and repeat those of several failures."""
    units = np.ones(time.size, dtype=np.int64) if count is None else counts("count", count)
    check_lengths(time, "count", units)
    removed = np.where(failed, 0, units)
    records = Records.checked(time, failed, removed, lower, entry, cause, covariates)
    if units[failed].sum() > MAX_FAILURES:
        raise InputError(f"the counts are past the limit of {MAX_FAILURES:,} failures")
    if not units.any():
        raise InputError("the sample has no failures and no survivors; every count is 0")
    if (units[failed] == 1).all():
        return records
    return records.take(np.repeat(np.arange(time.size), np.where(failed, units, 1)))


def from_bounds(lower: Any, upper: Any) -> tuple[Array, Array, Array]:
    """Return each row's time, whether it failed by then, and when it was last known to be alive."""
    low, high = with_gaps("lower", lower), with_gaps("upper", upper)
    check_lengths(low, "upper", high, first="lower")
    require("lower", low, ~(np.isnan(low) & np.isnan(high)), "a row needs at least one bound")
    low = np.where(np.isnan(low) | (low == -np.inf), 0.0, low)
    high = np.where(np.isnan(high), np.inf, high)
    require("lower", low, np.isfinite(low) & (low >= 0), "it must be a finite time, 0 or more")
    if (wrong := np.flatnonzero(high < low)).size:
        row = wrong[0]
        raise InputError(
            f"upper in row {row + 1} is {shown(high[row])}, below the lower bound "
            f"{shown(low[row])}; for a survivor, leave upper empty or make it inf"
        )
    require("upper", high, high > 0, "a lifetime must be positive")
    failed = np.isfinite(high)
    return np.where(failed, high, low), failed, low


def from_inspections(times: Any, failed: Any, removed: Any) -> tuple[Records, Plan]:
    """Return the rows of an inspection table, and its plan."""
    time = column("times", times)
    found, withdrawn = counts("failed", failed), counts("removed", removed)
    check_lengths(time, "failed", found, first="times")
    check_lengths(time, "removed", withdrawn, first="times")
    before = np.append(0.0, time[:-1])[: time.size]
    rule = "each must be finite, positive, and above the one before"
    require("times", time, np.isfinite(time) & (time > before), rule)
    units = np.column_stack([found, withdrawn]).ravel()
    rows = np.flatnonzero(units) if units.any() else np.arange(units.size)
    ends, starts = time[rows // 2], before[rows // 2]
    records = counted(ends, rows % 2 == 0, units[rows], starts, None, None, None)
    return records, Inspections(int(units.sum()), time, withdrawn[:-1])


def joined(parts: Mapping[Any, Records], by: str) -> Records:
    """Stack the rows of several samples, with each one's key as the covariate ``by``."""
    import pandas as pd

    names = [set(() if p.covariates is None else p.covariates) for p in parts.values()]
    if by in names[0]:
        raise InputError(f"the parts already have a covariate {shown(by)}; choose another for by")
    if uneven := set.union(*names) - set.intersection(*names):
        raise InputError(f"only some of the parts have the covariate {shown(min(uneven))}")
    tables = [
        (pd.DataFrame(index=range(p.time.size)) if p.covariates is None else p.covariates).assign(
            **{by: key}
        )
        for key, p in parts.items()
    ]
    filled = [
        (
            *p[:3],
            p.time if p.lower is None else p.lower,
            np.zeros(p.time.size) if p.entry is None else p.entry,
            np.full(p.time.size, None) if p.cause is None else p.cause,
        )
        for p in parts.values()
    ]
    time, failed, removed, lower, entry, cause = map(np.concatenate, zip(*filled, strict=True))
    caused = any(part.cause is not None for part in parts.values())
    table = pd.concat(tables, ignore_index=True)
    return Records(time, failed, removed, lower, entry, cause if caused else None, table)
