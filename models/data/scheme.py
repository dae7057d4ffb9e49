"""Progressive type-II removal schemes and their exact simulator."""

import re
from collections.abc import Sequence, Sized
from typing import TYPE_CHECKING, Any

import numpy as np

from censura.models.arrays import Array, counts, frozen, whole_number
from censura.models.data.batch import Batch, Clock, Plan
from censura.models.data.scheme_notation import MAX_FAILURES, read_scheme, write_scheme
from censura.models.errors import InputError, shown

if TYPE_CHECKING:
    from censura.models.data.sample import Sample

type SchemeLike = Scheme | str | Sequence[int] | Array


class Scheme:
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

    removed: Array

    def __init__(self, removed: SchemeLike, n: int | None = None, m: int | None = None) -> None:
        n = None if n is None else whole_number("n", n)
        m = None if m is None else whole_number("m", m)
        if isinstance(removed, Scheme):
            self.removed = removed.removed
        elif isinstance(removed, str):
            self.removed = frozen(read_scheme(removed, n, m))
        elif isinstance(removed, Sized) and np.iterable(removed) and len(removed) > MAX_FAILURES:
            raise InputError(f"the scheme is past the limit of {MAX_FAILURES:,} failures")
        else:
            self.removed = frozen(counts("removal", removed))
        if self.m == 0:
            raise InputError("the scheme has no failures; it needs at least one")
        if m is not None and m != self.m:
            raise InputError(
                f"scheme {shown(str(self))} has {self.m} removals but there are {m} failures; "
                "it needs one removal for each failure"
            )
        if n is not None and n != self.n:
            raise InputError(
                f"scheme {shown(str(self))} accounts for {self.n} units ({self.m} failures and "
                f"{self.n - self.m} withdrawn), but n = {n}; n must equal m plus the removals"
            )

    @property
    def m(self) -> int:
        """The number of failures."""
        return self.removed.size

    @property
    def n(self) -> int:
        """The number of units put on test."""
        return self.m + int(self.removed.sum())

    @property
    def at_risk(self) -> Array:
        """The number of units on test just before each failure."""
        return np.cumsum(self.removed[::-1] + 1)[::-1]

    def draw(self, clock: Clock, size: int, rng: np.random.Generator) -> Batch:
        """Simulate ``size`` tests: the cumulative hazard has independent exponential spacings."""
        spacings = rng.standard_exponential((size, self.m)) / self.at_risk
        time = clock.time(np.cumsum(spacings, axis=1))
        failed = np.broadcast_to(np.int64(1), time.shape)
        return Batch(time, failed, np.broadcast_to(self.removed, time.shape), self)

    def sample(self, observed: Any) -> "Sample":
        """Turn the failure times of a test under this scheme into a sample.

        Parameters
        ----------
        observed : sequence of float or Sample
            The withdrawals that a sample lists are checked against the scheme.
        """
        from censura.models.data.plans.base import agreeing, failure_times
        from censura.models.data.sample import Sample

        return agreeing(Sample(failure_times(observed), self), observed)

    def __len__(self) -> int:
        return self.m

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Scheme) and np.array_equal(self.removed, other.removed)

    def __hash__(self) -> int:
        return hash(self.removed.tobytes())

    def __str__(self) -> str:
        return write_scheme(self.removed)

    def __repr__(self) -> str:
        return f"Scheme({str(self)!r})"


def names_a_plan(text: str) -> bool:
    """Whether a spelling starts with a word, as no scheme does."""
    return bool(re.match(r"\s*[A-Za-z][\w-]", text))


def as_plan(plan: Plan | SchemeLike) -> Plan:
    """Return the plan that an object or a spelling stands for."""
    if isinstance(plan, str) and names_a_plan(plan):
        # The other plans are built on schemes and samples, so they cannot be imported earlier.
        from censura.models.data.plans.spelling import read_plan

        return read_plan(plan)
    return plan if isinstance(plan, Plan) else Scheme(plan)
