"""One observed life test and its removal scheme, each of which can make the other."""

from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from censura.models.arrays import (
    Array,
    Seed,
    column,
    generator,
    whole_number,
)
from censura.models.data.agreement import agreeing, failure_times
from censura.models.data.batch import Plan
from censura.models.data.censoring import censored
from censura.models.data.checks import (
    check_lengths,
    check_sorted,
    check_times,
    read_flags,
    read_removals,
)
from censura.models.data.constructors import Constructors
from censura.models.data.records import Records, joined
from censura.models.data.rows import removals_at_failures
from censura.models.data.schemes.scheme import Removals, SchemeLike
from censura.models.data.schemes.strata import Stratified
from censura.models.errors import InputError, NoEstimateError, shown
from censura.models.spelling import abridged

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


class Sample(Constructors):
    """The failure times of a life test, and the units withdrawn along the way.

    Parameters
    ----------
    time : sequence of float
        The failure times; with ``event``, the survivors' times too. Ties are allowed.
    removed : sequence of int, str or Scheme, optional
        The survivors withdrawn at each failure. A sequence pairs with ``time`` row by row, in any
        order. A scheme or its spelling counts failures first to last, so the times must be sorted.
        Booleans are refused, since they are flags for ``event``.
    n : int, optional
        The number of units put on test. It is checked against ``removed``; without ``removed``,
        the survivors are withdrawn at the last failure (plain type-II censoring).
    cause : sequence of str, optional
        The cause of each failure; None, NaN or empty where it is unknown.
    covariates : DataFrame or dict, optional
        A row for each time. The units withdrawn at a failure share its covariates.
    event : sequence of bool, optional
        In place of ``removed``, where each row is one unit: True or 1 if it failed at its time,
        False or 0 if it was still working. `right_censored` also takes counts and late entry.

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
    >>> Sample([5, 8, 12, 20], event=[True, False, True, False])
    <Sample: 4 units, 2 failures, 2 right-censored>
    """

    def __init__(
        self,
        time: Any,
        removed: SchemeLike | None = None,
        n: int | None = None,
        *,
        cause: Any = None,
        covariates: Any = None,
        event: Any = None,
    ) -> None:
        times = column("time", time)
        if event is None:
            failed, removals = np.ones(times.size, dtype=bool), _removals(times, removed, n)
        else:
            failed = _events(times, event, removed, n)
            removals = (~failed).astype(np.int64)
        self._set(Records.checked(times, failed, removals, None, None, cause, covariates), None)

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

    def censor(self, scheme: Plan | SchemeLike, seed: Seed = None) -> "Sample":
        """Censor a complete sample, by withdrawing survivors at random as a scheme says.

        Parameters
        ----------
        scheme : Scheme, str, sequence of int, or the result of `censura.plan`
            The numbers to withdraw at each failure, such as ``(0*9,10)``, or another plan.
        seed : int or Generator, optional
            Fixes the random numbers, so that the result can be repeated.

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
        return f"{size}, {self.n - self.m} withdrawn under {abridged(str(self.plan), 60)}"

    def __repr__(self) -> str:
        return f"<Sample: {self}; {self.source}>" if self.source else f"<Sample: {self}>"


def _removals(times: Array, removed: SchemeLike | None, n: int | None) -> Array:
    """Return the number withdrawn at each failure time, however the user gave it."""
    check_times(times, np.ones(times.size, dtype=bool))
    if isinstance(removed, str | Scheme):
        check_sorted(times)
        return Scheme(removed, n=n, m=times.size).removed
    if removed is not None:
        check_lengths(times, "removed", removals := read_removals(removed))
        return Scheme(removals, n=n).removed
    removals = np.zeros(times.size, dtype=np.int64)
    if n is not None:
        survivors = whole_number("n", n, least=times.size, most=10**12) - times.size
        removals[np.argsort(times, kind="stable")[-1]] = survivors
    return removals


def _events(times: Array, event: Any, removed: SchemeLike | None, n: int | None) -> Array:
    """Return whether each unit failed, and refuse the arguments that would add other units."""
    if removed is not None:
        raise InputError(
            "give removed or event, not both; for rows that hold a failure, withdrawals or both, "
            "use Sample.from_rows(time, failed, removed)"
        )
    check_lengths(times, "event", failed := read_flags("event", event))
    if n is not None and whole_number("n", n) != times.size:
        raise InputError(
            f"n is {n}, but with event each of the {times.size} rows is one unit; for rows of "
            "several units, use Sample.right_censored(time, event, count)"
        )
    return failed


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
