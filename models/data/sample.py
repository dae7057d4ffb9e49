"""One observed life test and its removal scheme, each of which can make the other."""

from collections.abc import Mapping
from copy import copy
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from censura.models.arrays import (
    Array,
    Seed,
    column,
    counts,
    frozen,
    generator,
    require,
    whole_number,
)
from censura.models.data.batch import Batch, Plan
from censura.models.data.censoring import censored
from censura.models.data.checks import (
    check_lengths,
    check_sorted,
    check_times,
    read_covariates,
    read_flags,
)
from censura.models.data.records import Records, counted, from_bounds, from_inspections, joined
from censura.models.data.rows import removals_at_failures, time_order
from censura.models.data.schemes.scheme import Removals, SchemeLike
from censura.models.data.schemes.strata import Stratified
from censura.models.data.tally import tallied, with_shared_settings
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
    cause : sequence of str, optional
        The cause of each failure; None, NaN or empty where it is unknown.
    covariates : DataFrame or dict, optional
        A row for each time. The units withdrawn at a failure share its covariates.

    Attributes
    ----------
    time, failed, removed : ndarray
        The rows, in the order given: a time, whether a unit failed by then, and how many left.
    lower : ndarray or None
        If some failure lies in an interval, each row's lower end; ``time`` is the upper one.
    entry : ndarray or None
        If some unit came under observation late, each row's time of entry.
    cause : ndarray or None
        Each row's cause of failure as text, and None where it is unknown or nothing failed.
    covariates : DataFrame or None
    source : str
        How a file was understood, or what a bundled data set holds. Empty for any other sample.
    doubt : str
        Why the file may have been misread, or empty. It goes into the note of every result, and
        makes it ``unreliable``.

    Notes
    -----
    A column may be replaced, and the covariates edited. A result keeps a copy of its own, which
    cannot be changed.

    Examples
    --------
    >>> sample = Sample([0.19, 0.78, 0.96, 1.31, 2.78, 4.85, 6.50, 7.35], "0*2,3,0,3,0*2,5")
    >>> sample.n, sample.m
    (19, 8)
    """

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

    def __init__(
        self,
        time: Any,
        removed: SchemeLike | None = None,
        n: int | None = None,
        *,
        cause: Any = None,
        covariates: Any = None,
    ) -> None:
        times = column("time", time)
        failed = np.ones(times.size, dtype=bool)
        check_times(times, failed)
        if isinstance(removed, str | Scheme):
            check_sorted(times)
            removals = Scheme(removed, n=n, m=times.size).removed
        elif removed is None:
            removals = np.zeros(times.size, dtype=np.int64)
            if n is not None:
                survivors = whole_number("n", n, least=times.size, most=10**12) - times.size
                removals[np.argsort(times, kind="stable")[-1]] = survivors
        else:
            removals = counts("removal", removed)
            check_lengths(times, "removed", removals)
            Scheme(removals, n=n)
        self._set(Records.checked(times, failed, removals, None, None, cause, covariates), None)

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
        changed = Sample.from_rows(**self.records._asdict() | {name: value})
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

    @classmethod
    def right_censored(
        cls,
        time: Any,
        event: Any,
        count: Any = None,
        entry: Any = None,
        cause: Any = None,
        covariates: Any = None,
    ) -> Self:
        """Make a sample from any right-censored data.

        Parameters
        ----------
        time : sequence of float
            When each unit failed or was last seen working.
        event : sequence of bool
            1 for a failure, 0 for a censored unit.
        count : sequence of int, optional
            The number of units that each row stands for. A row of several failures is repeated.
        entry : sequence of float, optional
            The age at which each unit came under observation (left truncation).
        cause, covariates : optional
            As in `Sample`. A survivor's cause is not used.
        """
        times, failed = column("time", time), read_flags("event", event)
        check_lengths(times, "event", failed)
        return cls._of(counted(times, failed, count, None, entry, cause, covariates))

    @classmethod
    def interval_censored(
        cls,
        lower: Any,
        upper: Any,
        count: Any = None,
        entry: Any = None,
        cause: Any = None,
        covariates: Any = None,
    ) -> Self:
        """Make a sample of units that each failed after ``lower`` and by ``upper``.

        Parameters
        ----------
        lower, upper : sequence of float
            Equal bounds are a failure at that time. With ``upper`` infinite or missing, the unit
            survived past ``lower``. With ``lower`` 0 or missing, it had failed by ``upper``.
        count, entry, cause, covariates : optional
            As in `right_censored`.

        Examples
        --------
        >>> Sample.interval_censored([0, 2, 3, 5], [2, 4, 3, None])
        <Sample: 4 units, 3 failures (2 in intervals), 1 right-censored>
        """
        time, failed, after = from_bounds(lower, upper)
        return cls._of(counted(time, failed, count, after, entry, cause, covariates))

    @classmethod
    def inspected(cls, times: Any, failed: Any, removed: Any) -> Self:
        """Make a sample from the counts at each inspection (progressive type-I interval censoring).

        Parameters
        ----------
        times : sequence of float
            The inspections, in order.
        failed : sequence of int
            The failures found at each that were not found before.
        removed : sequence of int
            The survivors withdrawn at each. The last holds all that were left.

        Examples
        --------
        >>> Sample.inspected([10, 20, 30], failed=[2, 5, 4], removed=[1, 0, 8]).plan
        plan('type-i-interval(n=20, times=(10,20,30), removed=(1,0))')
        """
        return cls._of(*from_inspections(times, failed, removed))

    @classmethod
    def join(cls, parts: "Mapping[Any, Sample]", by: str = "group") -> Self:
        """Put several tests into one sample. Each part keeps its own plan.

        Parameters
        ----------
        parts : dict of Sample
            By a group's label, or by a level of stress.
        by : str
            The name of the covariate that gets those keys.

        Examples
        --------
        >>> both = Sample.join({"A": Sample([1, 2], n=4), "B": Sample([3, 5], n=3)})
        >>> both.covariates["group"].tolist(), str(both.plan)
        (['A', 'A', 'B', 'B'], 'by(group, A=(0,2), B=(0,1))')
        """
        if not isinstance(parts, Mapping) or not parts:
            raise InputError("parts must be a dict of samples, such as {'A': a, 'B': b}")
        samples = {key: any_sample(part) for key, part in parts.items()}
        plans = {key: part.plan for key, part in samples.items() if part.plan is not None}
        records = joined({key: part.records for key, part in samples.items()}, by)
        sample = cls._of(records, Stratified(by, plans) if len(plans) == len(parts) else None)
        sample.doubt = "; ".join(dict.fromkeys(p.doubt for p in samples.values() if p.doubt))
        return sample

    @classmethod
    def from_batch(cls, batch: Batch, index: int = 0) -> Self:
        """Take one sample out of a batch, without its padding."""
        return cls._of(Records.of_batch(batch, index), batch.plan)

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
        """The removals in order of failure, or None if the test was not progressive type-II."""
        if not self.m or self.lower is not None or self.entry is not None:
            return None
        order = self._sorting
        removals = removals_at_failures(self.time[order], self.failed[order], self.removed[order])
        return None if removals is None else Scheme(removals)

    @property
    def plan(self) -> Plan | None:
        """The plan that a repeat of this test would follow, or None if there is none."""
        return self.scheme if self._plan is None else self._plan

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

    def censor(self, scheme: Plan | SchemeLike, seed: Seed = None) -> "Sample":
        """Censor a complete sample, by withdrawing survivors at random as a scheme says.

        Parameters
        ----------
        scheme : Scheme, str, sequence of int, or the result of `censura.plan`
        seed : int or Generator, optional

        Examples
        --------
        >>> Sample([4, 1, 3, 5, 2]).censor("(0,0,2)").time.tolist()
        [1.0, 2.0, 3.0]
        """
        if isinstance(scheme, str) and scheme.strip()[:1].isalpha():
            raise InputError(f"to censor under a named plan, pass plan({shown(scheme)})")
        plan: Any = scheme if isinstance(scheme, Plan) else Scheme(scheme, n=self.n)
        seen = self.with_records(censored(self.records, plan, generator(seed)), None)
        return plan.sample(seen)

    def to_frame(self) -> "pd.DataFrame":
        """Return the rows as a table; it has a ``failed`` column only if some row is no failure.

        With failures in intervals its columns are ``lower``, ``upper`` and ``count`` instead.
        """
        return self.records.to_frame()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sample) and self.records.same_as(other.records)

    def __hash__(self) -> int:
        return hash(np.sort(self.time).tobytes())

    def __str__(self) -> str:
        size = f"{self.n} unit{'s' * (self.n > 1)}"
        if self.entry is not None:
            size += f" ({(self.failed + self.removed)[self.entry > 0].sum()} entered late)"
        size += f", {self.m} failure{'s' * (self.m != 1)}"
        if self.lower is not None:
            size += f" ({np.count_nonzero(self.lower < self.time)} in intervals)"
        if self.n == self.m:
            return f"{size}, none withdrawn"
        if self.plan is None:
            return f"{size}, {self.n - self.m} right-censored"
        if self._plan is None and self.records.covariates is not None:
            return f"{size}, {self.n - self.m} withdrawn"  # each setting may have its own scheme
        plan = str(self.plan) if len(str(self.plan)) <= 60 else f"{str(self.plan)[:56]} ..."
        return f"{size}, {self.n - self.m} withdrawn under {plan}"

    def __repr__(self) -> str:
        return f"<Sample: {self}; {self.source}>" if self.source else f"<Sample: {self}>"


NO_FAILURE = (
    "no unit failed in this test, so there is no maximum-likelihood estimate. With a known shape, "
    "zero_failure_bound(sample, 'weibull(shape=1.5)', 'b10') gives a one-sided bound; "
    "and a proper prior gives a posterior"
)


def any_sample(sample: object) -> Sample:
    """Refuse anything but a `Sample`, and return a copy that cannot change."""
    if not isinstance(sample, Sample):
        raise InputError(
            f"the data are a {type(sample).__name__}, not a Sample; make one with "
            "Sample(time, removed), Sample.right_censored(time, event) or read(file)"
        )
    return sample.sealed()


def as_sample(sample: object) -> Sample:
    """Refuse anything but a `Sample` with a failure."""
    if not (checked := any_sample(sample)).m:
        raise NoEstimateError(NO_FAILURE)
    return checked


def failure_times(observed: Any) -> Array:
    """Return the failure times of a sample or a sequence, in order."""
    if isinstance(observed, Sample):
        if observed.lower is not None or observed.entry is not None:
            raise InputError("this plan watches every unit from time 0, but the data do not")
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
    return described_as(sample, observed)


def described_as(sample: Sample, observed: Sample) -> Sample:
    """Give a plan's ``sample`` the source, the causes and the covariates of the data behind it."""
    records = sample.records
    if observed.covariates is not None and observed.n == sample.n:
        records = observed.records
    elif observed.cause is not None:
        cause = np.full(sample.time.size, None, dtype=object)
        listed = observed._order[observed.failed[observed._order]]
        cause[sample._order[sample.failed[sample._order]]] = observed.cause[listed]
        records = records._replace(cause=cause)
    return observed.with_records(records, sample.plan)
