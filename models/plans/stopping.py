"""The one rule by which a test under a scheme is stopped.

With Xᵢ the i-th of the scheme's m failures, X₀ = 0, and two times T₁ ≤ T₂, the test ends at

    min(max(Xₖ, T₂), max(Xₘ, T₁)).

So it runs until T₁ at least, and past T₂ only to see k failures. All that is left is then
withdrawn. If the m-th failure comes before T₁, its survivors stay on test, and their failures are
seen. The hybrid and the adaptive plans each fix some of k, T₁ and T₂.

References
----------
Górny and Cramer (2018). Modularization of hybrid censoring schemes and its application to unified
    progressive hybrid censoring. Metrika 81.
"""

import math
from inspect import signature
from typing import Any

import numpy as np

from censura.models.arrays import Array, column
from censura.models.data.batch import Batch, Clock
from censura.models.data.checks import label
from censura.models.data.sample import Scheme
from censura.models.data.schemes.scheme import SchemeLike
from censura.models.errors import InputError, shown
from censura.models.plans.base import NamedPlan, Rows, fail_between, in_order, rows_of, time_limit


class TimedScheme(NamedPlan):
    """A removal scheme with a ``time``, and the ``k``, ``earliest`` (T₁) and ``end`` (T₂) above.

    By default those three end the test at its m-th failure.
    """

    k, earliest, end = 0, 0.0, math.inf

    def __init__(self, scheme: SchemeLike, time: float) -> None:
        self.scheme = Scheme(scheme)
        self.n, self.time = self.scheme.n, time_limit(f"time in {self.name}", time)

    def _two_times(self, times: Any) -> tuple[float, float]:
        pair = column("times", times).tolist()
        if len(pair) != 2 or not pair[0] < pair[1]:
            raise InputError(f"{self.name} needs two rising times, as in {self.usage}")
        return pair[0], pair[1]

    def _unstopped(self, clock: Clock, size: int, rng: np.random.Generator) -> Batch:
        """Simulate tests that run to their m-th failure."""
        return self.scheme.draw(clock, size, rng)

    def _removals(self, failures: Array) -> Array:
        """Return the removals of a test that runs to its m-th failure, given all their times."""
        return self.scheme.removed

    def draw(self, clock: Clock, size: int, rng: np.random.Generator) -> Batch:
        whole, rank = self._unstopped(clock, size, rng), np.arange(self.scheme.m)
        last = np.maximum(whole.time[:, [self.k - 1]], self.end) if self.k else self.end
        seen = (whole.time <= self.end) | (rank < self.k)
        stop = rank == seen.sum(axis=1, keepdims=True) - (last > self.end)
        removed = np.where(stop, whole.at_risk - seen, seen * whole.removed)
        time = np.minimum(whole.time, last)
        if not self.earliest:
            return Batch(time, seen.astype(np.int64), removed, self)
        # The survivors of an m-th failure that comes early stay on test.
        until = np.full((size, 1), self.earliest)
        staying = np.where(time[:, -1:] < until, removed[:, -1:], 0)
        removed[:, -1:] -= staying
        later, real = fail_between(clock, time[:, -1:], until, staying, rng)
        left = staying - real.sum(axis=1, keepdims=True)
        parts = [(time, seen, removed), (later, real, 0 * real), (until, 0 * left, left)]
        return in_order(parts, self)

    def _rows(self, failures: Array) -> Rows:
        count, m, last = failures.size, self.scheme.m, failures.max(initial=0.0)
        most = m + int(self.scheme.removed[-1]) * (self.earliest > 0)
        least = most if np.isinf(self.earliest) else m if np.isinf(self.end) else self.k
        self._expect_failures(count, least, most)
        if (count > self.k and last > self.end) or (count > m and last > self.earliest):
            raise self._impossible(
                f"failure {count} is at {shown(last)}, after the test's end; it has already ended "
                f"with failure {count - 1} or at its set time"
            )
        planned = self._removals(np.append(failures, np.full(m, np.inf))[:m])
        removed = np.pad(planned[:-1], (0, count))[:count]
        left = self.n - count - removed.sum()
        if last > self.end or (count == m and last >= self.earliest):  # a failure ended the test
            removed[-1], left = removed[-1] + left, 0
        return rows_of(failures, removed, self.end if count < m else self.earliest, left)

    def __str__(self) -> str:
        time = label(self.time)
        values = {"k": self.k, "time": time, "times": f"({time},{label(self.end)})"}
        spelt = (f"{key}={values[key]}" for key in list(signature(type(self)).parameters)[1:])
        return f"{self.name}({self.scheme}, {', '.join(spelt)})"
