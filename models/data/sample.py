"""One observed life test and its removal scheme, each of which can make the other."""

from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from censura.models.arrays import Array, column, counts, frozen, require, whole_number
from censura.models.data.batch import Batch, Plan
from censura.models.data.scheme import Removals, SchemeLike
from censura.models.data.scheme_notation import MAX_FAILURES
from censura.models.errors import InputError, NoEstimateError, shown

if TYPE_CHECKING:
    import pandas as pd


class Scheme(Removals):
    """How many survivors are withdrawn at each failure of a progressive type-II test.

    Parameters
    ----------
    removed : str or sequence of int
        The removals, or their spelling: ``(0*39,10)``, ``(2,0*7)*5``, ``(0,...,25)``.
    n, m : int, optional
        The number of units and of failures. They are checked, and either one fills in ``...``.

    Attributes
    ----------
    removed : ndarray of int
        One removal a failure.

    Examples
    --------
    >>> scheme = Scheme("(2,0*7)*5")
    >>> scheme.n, scheme.m
    (50, 40)
    """

    def sample(self, observed: Any) -> "Sample":
        """Turn the failure times of a test under this scheme into a sample.

        Parameters
        ----------
        observed : sequence of float or Sample
            The withdrawals that a sample lists are checked against the scheme.
        """
        return agreeing(Sample(failure_times(observed), self), observed)


class Sample:
    """The failure times of a life test, and the units withdrawn along the way.

    Parameters
    ----------
    time : sequence of float
        The failure times. Ties are allowed.
    removed : sequence of int, str or Scheme, optional
        The survivors withdrawn at each failure. A sequence pairs with ``time`` row by row, in any
        order. A scheme or its spelling counts failures first to last, so the times must be sorted.
    n : int, optional
        The number of units put on test. It is checked against ``removed``; without ``removed``,
        the survivors are withdrawn at the last failure (plain type-II censoring).

    Attributes
    ----------
    time, failed, removed : ndarray
        The rows, in the order given: a time, whether a unit failed then, and how many left.
    source : str
        How a file was understood, or what a bundled data set holds. Empty for any other sample.
    doubt : str
        Why the file may have been misread, or empty. It goes into the note of every result, and
        makes it ``unreliable``.

    Examples
    --------
    >>> sample = Sample([0.19, 0.78, 0.96, 1.31, 2.78, 4.85, 6.50, 7.35], "0*2,3,0,3,0*2,5")
    >>> sample.n, sample.m
    (19, 8)
    """

    time: Array
    failed: Array
    removed: Array
    source: str = ""
    doubt: str = ""
    covariates: "pd.DataFrame | None" = None
    _plan: Plan | None

    def __init__(self, time: Any, removed: SchemeLike | None = None, n: int | None = None) -> None:
        times = column("time", time)
        failed = np.ones(times.size, dtype=bool)
        _check_times(times, failed)
        if isinstance(removed, str | Scheme):
            _check_sorted(times)
            removals = Scheme(removed, n=n, m=times.size).removed
        elif removed is None:
            removals = np.zeros(times.size, dtype=np.int64)
            if n is not None:
                survivors = whole_number("n", n, least=times.size, most=10**12) - times.size
                removals[np.argsort(times, kind="stable")[-1]] = survivors
        else:
            removals = counts("removal", removed)
            _check_lengths(times, "removed", removals)
            Scheme(removals, n=n)
        self._set(times, failed, removals, None)

    def _set(self, time: Array, failed: Array, removed: Array, plan: Plan | None) -> None:
        self.time, self.failed, self.removed = frozen(time), frozen(failed), frozen(removed)
        self._plan = plan

    @classmethod
    def from_rows(cls, time: Any, failed: Any, removed: Any, plan: Plan | None = None) -> Self:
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
            Only with a plan may a sample have no failure, as when time runs out first.
        """
        times, flags = column("time", time), _flags("failed", failed)
        removals = counts("removal", removed)
        _check_lengths(times, "failed", flags)
        _check_lengths(times, "removed", removals)
        _check_times(times, flags, needs_failure=plan is None)
        sample = cls.__new__(cls)
        sample._set(times, flags, removals, plan)
        return sample

    @classmethod
    def right_censored(cls, time: Any, event: Any, count: Any = None) -> Self:
        """Make a sample from any right-censored data.

        Parameters
        ----------
        time : sequence of float
            When each unit failed or was last seen working.
        event : sequence of bool
            1 for a failure, 0 for a censored unit.
        count : sequence of int, optional
            The number of units that each row stands for. A row of several failures is repeated.
        """
        times, failed = column("time", time), _flags("event", event)
        _check_lengths(times, "event", failed)
        units = np.ones(times.size, dtype=np.int64) if count is None else counts("count", count)
        _check_lengths(times, "count", units)
        _check_times(times, failed)
        if units[failed].sum() > MAX_FAILURES:
            raise InputError(f"the counts are past the limit of {MAX_FAILURES:,} failures")
        rows = np.repeat(np.arange(times.size), np.where(failed, units, 1))
        return cls.from_rows(times[rows], failed[rows], np.where(failed, 0, units)[rows])

    @classmethod
    def from_batch(cls, batch: Batch, index: int = 0) -> Self:
        """Take one sample out of a batch, without its padding."""
        time, failed, removed = batch.time[index], batch.failed[index], batch.removed[index]
        used = failed + removed > 0
        return cls.from_rows(time[used], failed[used], removed[used], batch.plan)

    @property
    def m(self) -> int:
        """The number of failures."""
        return int(self.failed.sum())

    @property
    def n(self) -> int:
        """The number of units put on test."""
        return self.m + int(self.removed.sum())

    @cached_property
    def scheme(self) -> Scheme | None:
        """The removals in order of failure, or None if a unit left between two failures."""
        if not self.m:
            return None
        failures = np.sort(self.time[self.failed])
        order = self._order[self.time[self._order] > 0]
        latest = np.cumsum(self.failed[order]) - 1
        leaving = self.removed[order] > 0
        if np.any(leaving & ((latest < 0) | (failures[latest] != self.time[order]))):
            return None
        return Scheme(np.bincount(latest[leaving], self.removed[order][leaving], self.m))

    @property
    def plan(self) -> Plan | None:
        """The plan that a repeat of this test would follow, or None if there is none."""
        return self.scheme if self._plan is None else self._plan

    @cached_property
    def _order(self) -> Array:
        # At a tie the failures come first: a unit withdrawn at t has outlived t.
        return np.lexsort((self.removed, ~self.failed, self.time))

    @cached_property
    def batch(self) -> Batch:
        """This sample as a batch of one, in order of time."""
        return self.rows.select(lambda values: values[:, self._order])

    @property
    def rows(self) -> Batch:
        """This sample as a batch of one, with its rows as they were given."""
        failed, table = self.failed.astype(np.int64), self.covariates
        columns = {} if table is None else {"setting": np.arange(len(table))[None]}
        return Batch(self.time[None], failed[None], self.removed[None], self.plan, columns, table)

    def to_frame(self) -> "pd.DataFrame":
        """Return the rows as a table; it has a ``failed`` column only if some row is no failure."""
        import pandas as pd

        table = pd.DataFrame({"time": self.time, "failed": self.failed, "removed": self.removed})
        return table.drop(columns="failed") if self.failed.all() else table

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sample) and all(
            np.array_equal(getattr(self.batch, name), getattr(other.batch, name))
            for name in ("time", "failed", "removed")
        )

    def __hash__(self) -> int:
        return hash(self.batch.time.tobytes())

    def __str__(self) -> str:
        size = f"{self.n} unit{'s' * (self.n > 1)}, {self.m} failure{'s' * (self.m != 1)}"
        if self.n == self.m:
            return f"{size}, none withdrawn"
        if self.plan is None:
            return f"{size}, {self.n - self.m} right-censored"
        plan = str(self.plan) if len(str(self.plan)) <= 60 else f"{str(self.plan)[:56]} ..."
        return f"{size}, {self.n - self.m} withdrawn under {plan}"

    def __repr__(self) -> str:
        return f"<Sample: {self}; {self.source}>" if self.source else f"<Sample: {self}>"


def as_sample(sample: object) -> Sample:
    """Refuse anything but a `Sample` with a failure."""
    if not isinstance(sample, Sample):
        raise InputError(
            f"the data are a {type(sample).__name__}, not a Sample; make one with "
            "Sample(time, removed), Sample.right_censored(time, event) or read(file)"
        )
    if not sample.m:
        raise NoEstimateError("no unit failed in this test, so there is nothing to estimate from")
    return sample


def failure_times(observed: Any) -> Array:
    """Return the failure times of a sample or a sequence, in order."""
    if isinstance(observed, Sample):
        return np.sort(observed.time[observed.failed])
    time = column("time", observed)
    require("time", time, np.isfinite(time) & (time > 0), "a lifetime must be positive and finite")
    return np.sort(time)


def _withdrawals(sample: Sample) -> dict[float, int]:
    times, place = np.unique(sample.time, return_inverse=True)
    totals = np.bincount(place, sample.removed).astype(np.int64)
    return dict(zip(times[totals > 0].tolist(), totals[totals > 0].tolist(), strict=True))


def agreeing(sample: Sample, observed: Any) -> Sample:
    """Return a plan's ``sample``, unless the data list withdrawals that contradict it."""
    if not isinstance(observed, Sample):
        return sample
    if observed.removed.any():
        planned, listed = _withdrawals(sample), _withdrawals(observed)
        for time in sorted(planned | listed):
            if planned.get(time) != listed.get(time):
                raise InputError(
                    f"the data have {listed.get(time, 0)} withdrawn at time {shown(time)}, but "
                    f"plan {shown(str(sample.plan))} withdraws {planned.get(time, 0)} then; "
                    "correct one of them, or give the failure times alone"
                )
    sample.source, sample.doubt = observed.source, observed.doubt
    return sample


def _flags(name: str, values: Any) -> Array:
    flags = column(name, values)
    require(name, flags, (flags == 0) | (flags == 1), "it must be 1 (failed) or 0 (censored)")
    return flags == 1


def _check_lengths(time: Array, name: str, other: Array) -> None:
    if time.size != other.size:
        raise InputError(
            f"time has {time.size} values but {name} has {other.size}; the lengths must be equal"
        )


def _check_times(time: Array, failed: Array, needs_failure: bool = True) -> None:
    valid = np.isfinite(time) & np.where(failed, time > 0, time >= 0)
    require("time", time, valid, "a lifetime must be positive and finite")
    if not failed.any() and (needs_failure or not time.size):
        raise InputError("the sample has no failures; at least one is needed")


def _check_sorted(time: Array) -> None:
    if (falls := np.flatnonzero(np.diff(time) < 0)).size:
        row = falls[0] + 1
        raise InputError(
            f"time in row {row + 1} is {shown(time[row])}, below the {shown(time[row - 1])} before "
            "it. Unsorted times with a separate scheme are ambiguous: the removals could follow "
            "the rows or the order of failure. Sort the times, or list one removal a row"
        )
