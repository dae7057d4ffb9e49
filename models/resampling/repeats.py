"""Ways to repeat a life test, given one outcome of it.

The nonparametric bootstrap draws the units with replacement (Efron). The parametric one draws new
lifetimes, and needs a rule that censors them. `repeat_plan` takes the first of these that applies:

- the plan that the sample carries;
- for right-censored data, the observed censoring times, as in Davison and Hinkley's conditional
  bootstrap;
- the inspections, if all units had the same ones;
- each unit's own entry and inspections, by `unitwise`.

References
----------
Efron (1981). Censored data and the bootstrap. JASA 76.
Davison and Hinkley (1997). Bootstrap Methods and their Application, section 3.5.
"""

from dataclasses import dataclass, replace

import numpy as np

from censura.models.arrays import Array
from censura.models.data.batch import Batch, Clock, Plan
from censura.models.data.rows import informative_rows, removals_at_failures, spread_out
from censura.models.data.sample import Scheme
from censura.models.data.schemes.inspections import Inspections
from censura.models.data.tally import tallied
from censura.models.resampling.unitwise import common_inspections, repeat_units, units_of

# Past this many settings of the covariates, a test without a plan is repeated unit by unit.
MOST_SETTINGS = 100


def resample_units(observed: Batch, size: int, rng: np.random.Generator) -> Batch:
    """Draw the units of a batch of one with replacement (Efron 1981)."""
    (failed,), (removed,) = observed.failed, observed.removed
    failures, exits = np.flatnonzero(failed), np.flatnonzero(removed)
    units = np.concatenate([failed[failures], removed[exits]])
    counts = rng.multinomial(int(units.sum()), units / units.sum(), size)
    found, withdrawn = np.hsplit(counts, [failures.size])
    # A failure at a known time needs a row of its own. Those in one interval stay a count.
    exact = (observed.lower == observed.time)[0, failures]
    index, real = spread_out(np.where(exact, found, found > 0))
    real = real * np.take_along_axis(np.where(exact, 1, found), index, axis=1)
    rows = np.hstack([failures[index], np.broadcast_to(exits, withdrawn.shape)])
    drawn = observed.select(lambda values: values[0, rows])
    return tallied(_merged(drawn, real, withdrawn, observed.time[0, -1]))


def _merged(rows: Batch, real: Array, withdrawn: Array, last: float) -> Batch:
    """Count the ``real`` failures in the first rows and the ``withdrawn`` in the rest, and sort."""
    failed = np.hstack([real, np.zeros_like(withdrawn)])
    removed = np.hstack([np.zeros_like(real), withdrawn])
    time = np.where(failed + removed == 0, last, rows.time)
    return replace(rows, time=time, failed=failed, removed=removed).in_order()


@dataclass(frozen=True)
class ConditionalCensoring:
    """Draw new lifetimes, and keep the pattern of censoring in the rows of one sample.

    A censored unit keeps its censoring time. A failed unit's is known only to lie beyond its
    failure, and is drawn from the Kaplan-Meier estimate of the censoring law beyond that time.
    """

    time: Array
    failed: Array
    removed: Array

    @property
    def n(self) -> int:
        """The number of units put on test."""
        return int(self.failed.sum() + self.removed.sum())

    @np.errstate(divide="ignore")  # the last withdrawal may take every unit left
    def _exposed(self, size: int, rng: np.random.Generator) -> Array:
        """Count the units due to leave at each withdrawal time, and last those due later."""
        leaving = np.flatnonzero(self.removed)
        at_risk = np.cumsum((self.failed + self.removed)[::-1])[::-1] - self.failed
        hazard = -np.cumsum(np.log1p(-self.removed[leaving] / at_risk[leaving]))
        passed = np.append(0.0, hazard)[np.searchsorted(leaving, np.flatnonzero(self.failed))]
        due = np.searchsorted(hazard, passed + rng.standard_exponential((size, passed.size)))
        exposed = np.tile(np.append(self.removed[leaving], 0), (size, 1))
        np.add.at(exposed, (np.arange(size)[:, None], due), 1)
        return exposed

    def _exits(self) -> Array:
        """Return the withdrawal times, and one for the units due to leave after them all.

        Those units ran for some total time without a withdrawal, and are given as long again.
        Letting them all run to failure would follow the law far past anything the test could see.
        """
        exits = self.time[self.removed > 0]
        if not exits.size:
            return np.array([np.inf])
        unbroken = self.failed @ np.maximum(self.time - exits[-1], 0)
        return np.append(exits, self.time[-1] + unbroken)

    def draw(self, clock: Clock, size: int, rng: np.random.Generator) -> Batch:
        """Simulate ``size`` tests."""
        exposed, exits = self._exposed(size, rng), self._exits()
        chance = -np.expm1(-clock.cumulative_hazard(exits[None]))
        counts = rng.binomial(exposed, chance)
        # A law that wildly overstates the failures among billions of units must not fill the
        # memory. Such a resample is left without failures, and so counts as having no estimate.
        runaway = counts.sum(axis=1) > 1000 + 20 * self.failed.sum()
        counts[runaway], exposed[runaway, -1] = 0, 0
        index, real = spread_out(counts)
        chance = np.take_along_axis(chance, index, axis=1)
        failures = clock.time(-np.log1p(-chance * rng.random(index.shape)))
        time = np.hstack([failures, np.broadcast_to(exits, exposed.shape)])
        return _merged(
            Batch(time, *np.zeros((2, *time.shape))), real, exposed - counts, self.time[-1]
        )


@dataclass(frozen=True)
class UnitByUnit:
    """Draw new lifetimes for ``units``, which keep their entry times and inspections."""

    units: Batch

    @property
    def n(self) -> int:
        """The number of units put on test."""
        return self.units.time.shape[1]

    def draw(self, clock: Clock, size: int, rng: np.random.Generator) -> Batch:
        """Simulate ``size`` tests."""
        return repeat_units(self.units, clock, size, rng)


@dataclass(frozen=True)
class _InferredPlan:
    """A plan that was only inferred from a sample. The tests that it draws carry no plan."""

    plan: Plan

    @property
    def n(self) -> int:
        return self.plan.n

    def draw(self, clock: Clock, size: int, rng: np.random.Generator) -> Batch:
        return replace(self.plan.draw(clock, size, rng), plan=None)


def _inspection_plan(observed: Batch) -> Plan | None:
    """Infer a schedule of inspections, if all units had the same ones and none entered late."""
    times = None if observed.has_late_entry else common_inspections(observed)
    if times is None:
        return None
    removed = observed.removed[0] * (observed.time[0] > 0)
    stages = np.minimum(np.searchsorted(times, observed.time[0]), times.size - 1)
    due = np.bincount(stages, removed, times.size).astype(np.int64)
    return _InferredPlan(Inspections(int(observed.m[0] + removed.sum()), times, due[:-1]))


def own_plan(observed: Batch, earliest: float) -> Plan:
    """Infer a plan from the rows of a batch of one, ignoring any plan that it carries."""
    if observed.is_right_censored:
        removals = removals_at_failures(observed.time[0], observed.failed[0], observed.removed[0])
        if removals is not None:
            return _InferredPlan(Scheme(removals))
    return repeat_plan(replace(observed, plan=None), earliest)


def repeat_plan(observed: Batch, earliest: float) -> Plan:
    """Return the plan of a batch of one, or without one, its own pattern of censoring."""
    if observed.plan is not None:
        return observed.plan
    if not observed.is_right_censored:
        bounds = {name: c for name, c in observed.columns.items() if name in ("lower", "entry")}
        bare = Batch(observed.time, observed.failed, observed.removed, columns=bounds)
        return _inspection_plan(bare) or UnitByUnit(units_of(bare))
    rows = informative_rows(observed, earliest)
    return ConditionalCensoring(rows.time[0], rows.failed[0], rows.removed[0])


def rows_of_a_repeat(observed: Batch) -> int:
    """Count, roughly, the rows of a repeat of a batch of one, which set the cost of its fit."""
    if observed.is_right_censored:
        return observed.time.size
    many_settings = np.unique(observed.columns.get("setting", 0)).size > MOST_SETTINGS
    if observed.plan is None and (many_settings or _inspection_plan(observed) is None):
        return int((observed.failed + observed.removed).sum())
    # Causes are drawn failure by failure.
    return observed.time.size + int(observed.m[0]) * bool(observed.causes)


def describe(batch: Batch, parametric: bool = True) -> str:
    """Say how a batch is resampled."""
    if not parametric:
        return "nonparametric bootstrap of the units"
    if batch.plan is None and not batch.is_right_censored:
        return "parametric bootstrap that keeps the pattern of entries, inspections and withdrawals"
    if batch.plan is None:
        return "parametric bootstrap conditional on the censoring times, as the sample has no plan"
    return "parametric bootstrap under the sample's own plan"
