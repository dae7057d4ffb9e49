"""Run a life test on units whose lifetimes are all known, as papers make their examples."""

from typing import Any

import numpy as np

from censura.models.arrays import Array
from censura.models.data.records import Records
from censura.models.data.schemes.scheme import Removals
from censura.models.errors import InputError, shown


class _Test:
    """Units in order of lifetime. ``exits`` is when each left, and NaN while it is on test.

    The units fail and are withdrawn in groups of ``k``. The first ``unseen`` failures have no time.
    """

    k, unseen = 1, 0

    def __init__(self, life: Array, rng: np.random.Generator) -> None:
        self.life, self.exits = life, np.full(life.size, np.nan)
        self.failed, self.failures, self.now = np.zeros(life.size, dtype=bool), 0, 0.0
        # Withdrawing survivors in one random order is withdrawing them at random each time.
        self._due, self._next = iter(rng.permutation(life.size).tolist()), 0

    def fail(self, by: float = np.inf) -> bool:
        """Wait for the next failure, but not past ``by``. Say whether it came."""
        while self._next < self.life.size and not np.isnan(self.exits[self._next]):
            self._next += 1
        if self._next == self.life.size or self.life[self._next] > by:
            self.now = max(self.now, by)
            return False
        self.now = self.exits[self._next] = self.life[self._next]
        self.failed[self._next], self.failures = True, self.failures + 1
        self._take(self.k - 1)
        return True

    def run(self, until: float) -> None:
        while self.fail(until):
            pass

    def withdraw(self, groups: int) -> None:
        self._take(self.k * groups)

    def _take(self, count: int) -> None:
        while count and (unit := next(self._due, None)) is not None:
            if np.isnan(self.exits[unit]):
                self.exits[unit], count = self.now, count - 1


def _follow(
    test: _Test, removed: Array, k: int = 0, end: float = np.inf, last: float = np.inf
) -> None:
    """Run a test under ``removed``, up to its last failure or, after ``k`` failures, to ``end``.

    No unit is withdrawn after the time ``last``, nor at the last failure: the caller ends the test.
    """
    for index in range(removed.size):
        if not test.fail(np.inf if index < k else end):
            return
        if index < removed.size - 1 and test.now <= last:
            test.withdraw(int(removed[index]))


def _run(test: _Test, plan: Any, rng: np.random.Generator) -> None:
    """Run a test under a plan. The plans import `Sample`, so they are known here only by name."""
    match "scheme" if isinstance(plan, Removals) else getattr(plan, "name", None):
        case "scheme":
            _follow(test, plan.removed)
        case "first-failure":
            test.k *= plan.k
            _run(test, plan.plan, rng)
        case "general-progressive":
            test.unseen = plan.unseen
            _follow(test, np.pad(plan.scheme.removed, (plan.unseen, 0)))
        case "random-removals":
            spare = plan.n - plan.m
            while test.fail() and test.failures < plan.m:
                p = rng.beta(*plan.beta) if plan.beta else plan.p
                test.withdraw(leaving := int(rng.binomial(spare, p)))
                spare -= leaving
        case "adaptive" | "improved-adaptive":
            _follow(test, plan.scheme.removed, end=plan.end, last=plan.time)
        case "hybrid-i" | "hybrid-ii" | "generalized-hybrid" | "unified-hybrid":
            _follow(test, plan.scheme.removed, plan.k, plan.end)
            test.run(plan.earliest)
        case "type-i" | "type-i-interval":
            for time, due in zip(plan.times, [*plan.removed, 0], strict=True):
                test.run(time)
                test.withdraw(int(due))
        case _:
            raise InputError(f"a sample cannot be censored under {shown(str(plan))}")


def censored(records: Records, plan: Any, rng: np.random.Generator) -> Records:
    """Return what a test under ``plan`` would have seen of complete data, a row a unit."""
    if records.removed.any() or records.lower is not None or records.entry is not None:
        raise InputError("only a complete sample can be censored; this one is censored already")
    if plan.n != records.time.size:
        raise InputError(
            f"{shown(str(plan))} tests {plan.n} units, but the sample has {records.time.size}"
        )
    units = records.take(np.argsort(records.time, kind="stable"))
    test = _Test(units.time, rng)
    _run(test, plan, rng)
    test.withdraw(plan.n)
    cause = None if units.cause is None else np.where(test.failed, units.cause, np.array(None))
    seen = units._replace(
        time=test.exits, failed=test.failed, removed=1 - test.failed.astype(np.int64), cause=cause
    )
    if test.unseen:
        time = np.maximum(test.exits, test.exits[test.unseen])
        seen = seen._replace(time=time, lower=time * (np.arange(time.size) >= test.unseen))
    return seen.take(np.lexsort((~test.failed, test.exits)))
