"""A sample in a PyMC model, and what becomes of it when ``pm.observe`` gives it new times.

The likelihood reads its times from the variable, so units withdrawn at a failure move with that
failure. All else is the sample's: the numbers withdrawn, withdrawals at set times, intervals and
times of entry. New times that contradict any of these raise an `InputError` when the density is
computed. For a sample's own times, or any other constants, compiling removes the checks.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pytensor.tensor as pt
from pytensor.graph import Constant
from pytensor.raise_op import CheckAndRaise

from censura.models.arrays import Array, Tensor
from censura.models.data.sample import Sample, Scheme
from censura.models.errors import InputError
from censura.models.plans.base import clock_times


@dataclass(frozen=True, eq=False)
class Observation:
    """One use of a sample in a PyMC model. Its variable and its Potential share this object.

    Attributes
    ----------
    name : str
    sample : Sample
    rows : ndarray of int or slice
        The rows for which the variable has an entry: all of them, or those of the exact failures.
    supports : sequence of float
        The ends of the supports of the model's laws.
    ceilings : sequence of float
        The bound of each unknown threshold, which is just below the first failure of its units.
    """

    name: str
    sample: Sample
    rows: Array | slice = slice(None)
    supports: Sequence[float] = ()
    ceilings: Sequence[float] = ()

    @property
    def is_of_failures(self) -> bool:
        """Whether the variable has an entry for each exact failure, and for nothing else."""
        return not isinstance(self.rows, slice)

    @cached_property
    def _exact(self) -> Array:
        """Mark the rows with a failure at a known time."""
        return self.sample.failed & (self.sample.rows.lower[0] == self.sample.time)

    @cached_property
    def _tied(self) -> Array:
        """Mark the rows at a time that an exact failure shares with a row of survivors."""
        time = self.sample.time
        return np.isin(time, np.intersect1d(time[self._exact], time[~self.sample.failed]))

    @cached_property
    def _leaders(self) -> Array:
        """The row whose time each row takes. Under a scheme, tied rows take one failure's."""
        time, leaders = self.sample.time, np.arange(self.sample.time.size)
        if self.sample.scheme is not None:
            failures = np.flatnonzero(self._exact)[np.argsort(time[self._exact])]
            leaders[self._tied] = failures[np.searchsorted(time[failures], time[self._tied])]
        return leaders

    def _refusing(self, result: Tensor, condition: Tensor, rule: str) -> Tensor:
        message = f"the new times of {self.name} {rule}; build the model again, on a new Sample"
        return CheckAndRaise(InputError, message)(result, pt.all(condition))

    def _entries(self, value: Tensor) -> Tensor:
        """Return the variable's value, if it has the sample's length."""
        value, count = pt.as_tensor(value).astype("float64"), self.sample.time[self.rows].size
        return self._refusing(value, pt.eq(value.size, count), f"must be {count} in number")

    def row_times(self, value: Tensor) -> Tensor:
        """Return the time of each row of the sample, given the value of its variable."""
        return pt.as_tensor(self.sample.time)[self.rows].set(self._entries(value))[self._leaders]

    def validated(self, result: Tensor, value: Tensor) -> Tensor:
        """Return ``result``, made to raise an error if the sample cannot have these times."""
        sample, plan, times = self.sample, self.sample.plan, self.row_times(value)
        entry, inspected = sample.rows.entry[0], sample.failed & ~self._exact
        # Without a scheme, nothing says whether tied survivors left because of the failure.
        doubtful = self._tied & (self.is_of_failures and sample.scheme is None)
        limits = np.unique([-np.inf, 0, *self.supports, *clock_times(plan), np.inf])
        fixed = inspected | np.isin(sample.time, limits) | (sample.time == entry)
        stage = np.searchsorted(limits, sample.time)
        within = (times > np.maximum(limits[stage - 1], entry)) & (times < limits[stage])
        same = pt.eq(times, sample.time)
        rules = {
            "must not move an inspection, or cross an entry, a time set by the plan or an end of "
            "the support": pt.switch(fixed, same, within),
            "move a failure that is tied with survivors, who may not have left because of it": (
                same[np.flatnonzero(doubtful)]
            ),
            "must keep survivors tied with the failures at which they left": (
                pt.eq(times[self.rows], self._entries(value))
            ),
        }
        if not isinstance(plan, Scheme | None) and sample.covariates is None:
            failures = np.flatnonzero(self._exact)
            order = failures[np.lexsort((sample.removed[failures], sample.time[failures]))]
            kept = pt.eq(pt.sort(times[order]), times[order])
            leaving = np.flatnonzero((sample.removed > 0)[order] | self._tied[order])
            rules["must keep the order in which the plan withdrew units"] = kept[leaving]
        for rule, condition in rules.items():
            result = self._refusing(result, condition, rule)
        return result

    def above_thresholds(self, value: Tensor) -> Tensor:
        """Return ``value``, made to raise an error if it puts off a first failure.

        A threshold's prior or its transform ends at that failure, and would stay behind.
        """
        time, exact = self.sample.time[self.rows], self._exact[self.rows]
        firsts = [time[exact & (time >= bound)].min(initial=np.inf) for bound in self.ceilings]
        first = np.flatnonzero(np.isin(time, firsts) & exact)
        if not first.size:
            return value
        rule = "must not put off the first failure, which bounds the threshold"
        return self._refusing(value, self._entries(value)[first] <= time[first], rule)

    def sample_at(self, value: Tensor) -> Sample:
        """Return the sample that a model holds now, given the observed value of its variable."""
        sample = self.sample
        if isinstance(value, Constant) and np.array_equal(value.data, sample.time[self.rows]):
            return sample
        time = self.validated(self.row_times(value), value).eval(mode="FAST_COMPILE")
        lower = sample.lower
        lower = None if lower is None else np.where(lower < sample.time, lower, time)
        plan = None if isinstance(sample.plan, Scheme) else sample.plan
        return sample.with_records(sample.records._replace(time=time, lower=lower), plan)
