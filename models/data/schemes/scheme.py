"""Progressive type-II removal schemes and their exact simulator.

A scheme withdraws Rᵢ survivors at the i-th of m failures, so γᵢ = Σ (Rⱼ + 1), over j ≥ i, are at
risk before it. On the scale of the cumulative hazard H every lifetime is standard exponential, and
the gaps between failures are independent:

    H(Xᵢ) = E₁ / γ₁ + ... + Eᵢ / γᵢ,        with standard exponential E₁, ..., Eₘ.

This is Balakrishnan and Sandhu's algorithm on the log scale, where the upper tail keeps its digits.
It takes m random numbers, however many units there are.

References
----------
Balakrishnan and Sandhu (1995). A simple simulational algorithm for generating progressive type-II
    censored samples. The American Statistician 49.
"""

from collections.abc import Sequence, Sized

import numpy as np

from censura.models.arrays import Array, counts, frozen, whole_number
from censura.models.data.batch import Batch, Clock
from censura.models.data.rows import MAX_FAILURES
from censura.models.data.schemes.notation import read_scheme, write_scheme
from censura.models.errors import InputError, shown

type SchemeLike = Removals | str | Sequence[int] | Array


class Removals:
    """The counts, the notation and the simulator of a `Scheme`.

    `Scheme` adds the method that makes a `Sample`. It is defined beside that class, since each
    needs the other.
    """

    removed: Array

    def __init__(self, removed: SchemeLike, n: int | None = None, m: int | None = None) -> None:
        n = None if n is None else whole_number("n", n)
        m = None if m is None else whole_number("m", m)
        if isinstance(removed, Removals):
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

    def __len__(self) -> int:
        return self.m

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Removals) and np.array_equal(self.removed, other.removed)

    def __hash__(self) -> int:
        return hash(self.removed.tobytes())

    def __str__(self) -> str:
        return write_scheme(self.removed)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({str(self)!r})"
