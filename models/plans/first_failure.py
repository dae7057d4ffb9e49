"""First-failure censoring: units are tested in groups, each of which leaves at its first failure.

A group of k units has k times the hazard of one, and any plan can be run on the groups. Counted in
units, a group that fails is one failure and k - 1 withdrawals, so the likelihood is the usual one.
That needs the time of the failure: a group that failed at some time between a and b has the
probability S(a)ᵏ - S(b)ᵏ, which is no product of its units' terms.

References
----------
Wu and Kuş (2009). On estimation based on progressive first-failure-censored sampling. Computational
    Statistics & Data Analysis 53.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from censura.models.arrays import Array, whole_number
from censura.models.data.batch import Batch, Clock
from censura.models.data.checks import labels
from censura.models.data.sample import Sample, Scheme
from censura.models.data.schemes.inspections import Inspections
from censura.models.data.schemes.strata import Clocks, MixedPlan
from censura.models.errors import InputError, shown
from censura.models.plans.base import NamedPlan, nested


class FirstFailure(NamedPlan):
    """Test groups of ``k`` units under ``scheme``, which counts groups and may be any plan."""

    name = "first-failure"
    usage = "first-failure((2,0*8,3), k=4)"

    def __init__(self, scheme: Any, k: int) -> None:
        self.plan = self.scheme = scheme
        self.k = whole_number("k in first-failure", k, most=max(10**12 // scheme.n, 1))
        self.n = self.k * scheme.n
        if any(isinstance(p, Inspections) or getattr(p, "unseen", 0) for p in nested(scheme)):
            raise InputError(
                f"first-failure needs the time at which each group fails, which plan "
                f"{shown(str(scheme))} does not see. Use that plan alone, with the law of a "
                f"group's life: kumaraswamy-g(FAMILY, a=1, b={self.k})"
            )

    def _units(self, failed: Array, removed: Array) -> Array:
        """Count the units withdrawn with the groups that ``failed`` and that were ``removed``."""
        return self.k * (failed + removed) - failed

    @property
    def in_units(self) -> Scheme:
        """The same test as a scheme of units, if the groups follow a plain scheme."""
        return Scheme(self.k * (self.plan.removed + 1) - 1)

    def _of_groups(self, clock: Clock) -> Clock:
        return Clock(
            lambda x: self.k * clock.cumulative_hazard(x), lambda h: clock.time(h / self.k)
        )

    def draw(self, clock: Clock, size: int, rng: np.random.Generator) -> Batch:
        if isinstance(self.plan, Scheme):
            return replace(self.in_units.draw(clock, size, rng), plan=self)
        groups = self.plan.draw(self._of_groups(clock), size, rng)
        return replace(groups, removed=self._units(groups.failed, groups.removed), plan=self)

    def _in_groups(self, units: Sample) -> Sample:
        """Count a sample's withdrawals in groups, adding up the rows of each time and line."""
        keys = [units.time]
        if isinstance(self, MixedPlan) and "group" in getattr(units.covariates, "columns", ()):
            keys.append(labels(units.rows.covariate("group")[0])[0])
        _, first, place = np.unique(keys, axis=1, return_index=True, return_inverse=True)
        others = np.bincount(place.ravel(), units.removed - (self.k - 1) * units.failed)
        if (wrong := (others < 0) | (others % self.k > 0)).any():
            time = shown(units.time[first[wrong][0]])
            raise self._impossible(f"the units withdrawn at time {time} do not make whole groups")
        removed = np.bincount(first, others // self.k, units.time.size).astype(np.int64)
        rows = units.records._replace(removed=removed)
        return units.with_records(rows.take(np.flatnonzero(units.failed + removed)), None)

    def sample(self, observed: Any) -> Sample:
        """Turn the first failures into a sample. Listed withdrawals may count groups or units."""
        in_units = isinstance(observed, Sample) and observed.n == self.n > self.plan.n
        groups = self.plan.sample(self._in_groups(observed) if in_units else observed)
        if in_units and observed.covariates is not None:  # each unit keeps its own
            return observed.with_records(observed.records, self)
        removed = self._units(groups.failed, groups.removed)
        return groups.with_records(groups.records._replace(removed=removed), self)

    def __str__(self) -> str:
        return f"first-failure({self.plan}, k={self.k})"


class JointFirstFailure(FirstFailure, MixedPlan):
    """Groups of ``k`` units on a joint test, in which each line has its own law."""

    draw = MixedPlan.draw

    @property
    def settings(self) -> list[tuple[dict[str, Any], int]]:
        return [(setting, self.k * groups) for setting, groups in self.plan.settings]

    def _draw(self, clocks: Clocks, size: int, rng: np.random.Generator) -> Batch:
        groups = self.plan.draw_each(lambda line: self._of_groups(clocks(line)), size, rng)
        return replace(groups, removed=self._units(groups.failed, groups.removed))
