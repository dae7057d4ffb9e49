"""What the plans share: their checks, and the way from observed failures to a sample."""

import math
from abc import ABC, abstractmethod
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np

from censura.models.arrays import Array, real_number
from censura.models.data.agreement import agreeing, failure_times
from censura.models.data.batch import Batch, Clock
from censura.models.data.rows import check_simulated
from censura.models.data.sample import Sample
from censura.models.data.schemes.spelt_plan import SpeltPlan
from censura.models.errors import InputError, shown

# Simulated failures past this many, over all the tests of one batch, would take gigabytes.
_MOST_FAILURES = 50_000_000

type Rows = tuple[Array, Array, Array]


def time_limit(name: str, value: Any) -> float:
    """Return a time that may be 0 or infinite, or refuse it."""
    if isinstance(value, float) and value == math.inf:
        return math.inf
    if (limit := real_number(name, value)) < 0:
        raise InputError(f"{name} is {shown(value)}; it must be 0 or more, or inf")
    return limit


class NamedPlan(SpeltPlan, ABC):
    """A plan that is spelt as a name with arguments."""

    name: ClassVar[str]
    usage: ClassVar[str]

    @abstractmethod
    def draw(self, clock: Clock, size: int, rng: np.random.Generator) -> Batch:
        """Simulate ``size`` tests."""

    def _rows(self, failures: Array) -> Rows:
        """Return time, failed and removed of the test that saw these sorted failures."""
        raise self._impossible("its removals are random, so the data must list them")

    def sample(self, observed: Any) -> Sample:
        """Turn what a test under this plan observed into a sample that carries the plan.

        Parameters
        ----------
        observed : sequence of float or Sample
            The failure times, from which the withdrawals follow. Those that a sample lists are
            checked against the plan.

        Returns
        -------
        Sample
        """
        time, failed, removed = self._rows(failure_times(observed))
        rows = np.lexsort((failed == 0, time))
        rows = rows[(failed + removed)[rows] > 0]
        return agreeing(Sample.from_rows(time[rows], failed[rows], removed[rows], self), observed)

    def _impossible(self, reason: str) -> InputError:
        return InputError(f"the data cannot come from plan {shown(str(self))}: {reason}")

    def _expect_failures(self, count: int, least: int, most: int) -> None:
        if not least <= count <= most:
            rule = "exactly" if least == most else "at least" if count < least else "at most"
            bound = least if count < least else most
            raise self._impossible(f"they hold {count} failures, and it sees {rule} {bound}")


def nested(plan: Any) -> list[Any]:
    """List a plan and all the plans within it."""
    inner = [plan.plan] if hasattr(plan, "plan") else getattr(plan, "plans", {}).values()
    return [plan, *(part for each in inner for part in nested(each))]


def clock_times(plan: Any) -> list[float]:
    """List the times at which a plan, or any plan within it, acts or changes its rule."""
    found = (getattr(part, key, []) for part in nested(plan) for key in ("time", "times", "end"))
    return [time for times in found for time in np.ravel(times)]


def rows_of(failures: Array, removed: Array, exits: Array | float, withdrawn: Array) -> Rows:
    """List failures with their removals, then withdrawals at set times."""
    failed = np.repeat([1, 0], [failures.size, np.size(exits)])
    return np.append(failures, exits), failed, np.append(removed, withdrawn)


@np.errstate(invalid="ignore")  # inf - inf past the end of the support, where no unit is left
def fail_between(
    clock: Clock, start: Array, end: Array, alive: Array, rng: np.random.Generator
) -> tuple[Array, Array]:
    """Run each test's ``alive`` units from ``start`` to ``end``; all three are (sample, 1).

    Return the failure times, unsorted and padded, and which of them are real.
    """
    before = clock.cumulative_hazard(start)
    chance = -np.expm1(-np.fmax(clock.cumulative_hazard(end) - before, 0.0))
    count = rng.binomial(alive, chance)
    check_simulated(count)
    if count.max() * len(count) > _MOST_FAILURES:
        raise InputError(f"the simulation is past the limit of {_MOST_FAILURES:,} failures at once")
    real = np.arange(count.max()) < count
    hazard = np.where(real, before - np.log1p(-chance * rng.random(real.shape)), 1.0)
    time = clock.time(hazard) if real.size else hazard
    # Rounding must not carry a failure across a withdrawal.
    return np.clip(time, np.nextafter(start, np.inf), end), real


def in_order(parts: list[Rows], plan: NamedPlan) -> Batch:
    """Join columns of rows into a batch in order of time. The padding repeats the last time."""
    time, failed, removed = (np.hstack(columns) for columns in zip(*parts, strict=True))
    time = np.where(failed + removed > 0, time, 0.0)
    rows = Batch(time, failed.astype(np.int64, copy=False), removed, plan).in_order()
    return replace(rows, time=np.maximum.accumulate(rows.time, axis=1))
