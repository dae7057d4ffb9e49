"""Left truncation: a test of units that have already reached an age."""

from dataclasses import replace
from typing import Any

import numpy as np

from censura.models.arrays import real_number
from censura.models.data.batch import Batch, Clock
from censura.models.data.checks import label
from censura.models.data.sample import Sample, Scheme
from censura.models.data.schemes.strata import MixedPlan
from censura.models.errors import InputError, shown
from censura.models.plans.base import NamedPlan, clock_times, nested


class LateEntry(NamedPlan):
    """Follow ``plan`` with units that have survived to ``age``. Every time is an age."""

    name = "late-entry"
    usage = "late-entry((0*9,10), age=0.5)"

    def __init__(self, plan: NamedPlan | Scheme, age: float) -> None:
        entered = any(isinstance(part, LateEntry) for part in nested(plan))
        if entered or isinstance(plan, MixedPlan) or not isinstance(plan, NamedPlan | Scheme):
            raise InputError(
                f"late-entry cannot hold plan {shown(str(plan))}; for several ages, write "
                "by(cohort, old=late-entry(...), new=...)"
            )
        self.plan, self.n, self.age = plan, plan.n, real_number("age in late-entry", age)
        if self.age <= 0:
            raise InputError(f"age in late-entry is {shown(age)}; it must be positive")
        if (first := min(clock_times(plan), default=np.inf)) <= self.age:
            raise InputError(
                f"plan {shown(str(plan))} has a time of {first:g}, and the units enter at "
                f"{self.age:g}; its times are ages, so each must be later"
            )

    def draw(self, clock: Clock, size: int, rng: np.random.Generator) -> Batch:
        spent = clock.cumulative_hazard(np.full((size, 1), self.age))
        if not np.isfinite(spent).all():
            raise InputError(f"no unit of this law lives to the age of {self.age:g}")
        since_entry = Clock(
            lambda time: np.maximum(clock.cumulative_hazard(time) - spent, 0.0),
            lambda hazard: np.maximum(clock.time(hazard + spent), np.nextafter(self.age, np.inf)),
        )
        batch = self.plan.draw(since_entry, size, rng)
        batch = replace(batch, time=np.maximum(batch.time, self.age), plan=self)
        if batch.has_intervals:
            batch = batch.with_columns(lower=np.maximum(batch.lower, self.age))
        return batch.with_columns(entry=np.full(batch.time.shape, self.age))

    def sample(self, observed: Any) -> Sample:
        """Turn the ages at failure into a sample that carries the plan."""
        if isinstance(observed, Sample) and observed.entry is not None:
            if (observed.entry != self.age).any():
                raise self._impossible("some of their units entered at another age")
            lower = None if observed.lower is None else observed.lower * (observed.lower > self.age)
            rows = observed.records._replace(lower=lower, entry=None)
            observed = observed.with_records(rows, None)
        found = self.plan.sample(observed)
        if found.time.min() <= self.age:
            raise self._impossible("a unit left before the age of entry")
        lower = None if found.lower is None else np.maximum(found.lower, self.age)
        records = found.records._replace(lower=lower, entry=np.full(found.time.shape, self.age))
        return found.with_records(records, self)

    def __str__(self) -> str:
        return f"late-entry({self.plan}, age={label(self.age)})"
