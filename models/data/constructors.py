"""Make a sample from the other forms in which lifetimes are recorded."""

from typing import Any, Self

from censura.models.arrays import column
from censura.models.data.batch import Batch
from censura.models.data.checks import check_lengths, read_flags
from censura.models.data.records import Records, counted, from_bounds, from_inspections
from censura.models.data.storage import StoredRows


class Constructors(StoredRows):
    """The class methods of `Sample` that each read one form of data."""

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
        >>> import censura as cs
        >>> cs.Sample.interval_censored([0, 2, 3, 5], [2, 4, 3, None])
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
        >>> import censura as cs
        >>> cs.Sample.inspected([10, 20, 30], failed=[2, 5, 4], removed=[1, 0, 8]).plan
        plan('type-i-interval(n=20, times=(10,20,30), removed=(1,0))')
        """
        return cls._of(*from_inspections(times, failed, removed))

    @classmethod
    def from_batch(cls, batch: Batch, index: int = 0) -> Self:
        """Take one sample out of a batch, without its padding."""
        return cls._of(Records.of_batch(batch, index), batch.plan)
