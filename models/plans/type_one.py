"""Progressive type-I censoring: withdrawals at set times.

Between two of those times the simulator draws a binomial number of failures, and then their times
from the law truncated to that stage.

References
----------
Cohen (1963). Progressively censored samples in life testing. Technometrics 5.
"""

from typing import Any

import numpy as np

from censura.models.arrays import Array, column, counts, frozen, require, whole_number
from censura.models.data.batch import Batch, Clock
from censura.models.data.checks import label
from censura.models.data.sample import Scheme
from censura.models.data.schemes.notation import write_scheme
from censura.models.data.schemes.scheme import SchemeLike
from censura.models.errors import InputError, shown
from censura.models.plans.base import NamedPlan, Rows, fail_between, in_order, rows_of

MAX_TIMES = 10_000


class TypeOne(NamedPlan):
    """Withdraw ``removed`` survivors at each of ``times`` but the last, and all the rest then.

    Where fewer are left than are due, all of them leave.
    """

    name = "type-i"
    usage = "type-i(n=30, times=(1,2,3), removed=(5,5))"

    def __init__(self, n: int, times: Any, removed: SchemeLike = ()) -> None:
        self.n = whole_number(f"n in {self.name}", n, most=10**12)
        self.times = frozen(column("times", [times] if np.isscalar(times) else times))
        if not 0 < self.times.size <= MAX_TIMES:
            raise InputError(
                f"{self.name} has {self.times.size} times; it takes 1 to {MAX_TIMES:,}"
            )
        rising = self.times > np.append(0.0, self.times[:-1])
        require("times", self.times, rising, "each must be positive, and above the one before")
        spelt = isinstance(removed, str | Scheme)
        self.removed = Scheme(removed).removed if spelt else frozen(counts("removed", removed))
        if self.removed.size != self.times.size - 1:
            raise InputError(
                f"{self.name} has {self.times.size} times and {self.removed.size} removals; it "
                f"needs {self.times.size - 1}, since all survivors leave at the last time. To let "
                "them run until they fail, end the times with inf"
            )
        if self.removed.sum() > self.n:
            raise InputError(
                f"{self.name} withdraws {self.removed.sum()} units, but n = {self.n}; "
                f"it can withdraw at most {self.n}"
            )

    @property
    def _due(self) -> Array:
        return np.append(self.removed, self.n)

    def draw(self, clock: Clock, size: int, rng: np.random.Generator) -> Batch:
        alive, start = np.full((size, 1), self.n), np.zeros((size, 1))
        parts: list[Rows] = []
        for time, due in zip(self.times, self._due, strict=True):
            end = np.full((size, 1), time)
            failures, real = fail_between(clock, start, end, alive, rng)
            alive = alive - real.sum(axis=1, keepdims=True)
            leaving = np.minimum(alive, due)
            parts += [(failures, real, np.zeros(real.shape, np.int64)), (end, 0 * alive, leaving)]
            alive, start = alive - leaving, end
        return in_order(parts, self)

    def _rows(self, failures: Array) -> Rows:
        if failures.size and failures[-1] > self.times[-1]:
            raise self._impossible(f"a unit fails at {shown(failures[-1])}, after the test's end")
        failed = np.bincount(np.searchsorted(self.times, failures), minlength=self.times.size)
        alive, withdrawn = self.n, []
        for time, count, due in zip(self.times, failed.tolist(), self._due.tolist(), strict=True):
            if count > alive:
                raise self._impossible(
                    f"{count} units fail in the stage that ends at {shown(time)}, "
                    f"but only {alive} are on test"
                )
            withdrawn.append(min(alive - count, due))
            alive -= count + withdrawn[-1]
        if withdrawn[-1] and np.isinf(self.times[-1]):
            raise self._impossible(f"it runs until all fail, and {withdrawn[-1]} units never do")
        return rows_of(failures, np.zeros(failures.size), self.times, np.array(withdrawn))

    def __str__(self) -> str:
        removed = f", removed={write_scheme(self.removed)}" if self.removed.size else ""
        return f"{self.name}(n={self.n}, times=({','.join(map(label, self.times))}){removed})"
