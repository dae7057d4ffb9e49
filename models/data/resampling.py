"""Ways to repeat a life test, given one outcome of it."""

from dataclasses import dataclass

import numpy as np

from censura.models.arrays import Array
from censura.models.data.batch import Batch, Clock, Plan
from censura.models.data.rows import informative_rows
from censura.models.families.family import Family


def _spread_out(counts: Array) -> tuple[Array, Array]:
    """List each row's index as often as it is counted, and mark what is not padding."""
    totals = counts.sum(axis=1)
    real = np.arange(max(totals.max(), 1)) < totals[:, None]
    index = np.zeros(real.shape, dtype=np.int64)
    index[real] = np.repeat(np.tile(np.arange(counts.shape[1]), len(counts)), counts.ravel())
    return index, real


@dataclass(frozen=True)
class _FromSample:
    """A plan that is read from the rows of one sample."""

    time: Array
    failed: Array
    removed: Array
    plan: Plan | None

    @property
    def n(self) -> int:
        return int(self.failed.sum() + self.removed.sum())

    def _batch(self, failures: Array, real: Array, exits: Array, withdrawn: Array) -> Batch:
        """Merge the ``real`` failure times with the counts withdrawn at the times ``exits``."""
        time = np.hstack([failures, np.broadcast_to(exits, withdrawn.shape)])
        failed = np.hstack([real, np.zeros_like(withdrawn)])
        removed = np.hstack([np.zeros_like(real), withdrawn])
        # The sort is stable, so failures stay ahead of withdrawals at the same time.
        idle = failed + removed == 0
        order = np.argsort(np.where(idle, np.inf, time), axis=1, kind="stable")
        order = order[:, : (~idle).sum(axis=1).max()]
        time = np.where(idle, self.time[-1], time)
        time, failed, removed = (np.take_along_axis(c, order, 1) for c in (time, failed, removed))
        return Batch(time, failed, removed, self.plan)


class Cases(_FromSample):
    """Draw n units with replacement, each with its time and whether it failed (Efron 1981)."""

    def draw(self, clock: Clock, size: int, rng: np.random.Generator) -> Batch:
        failures = self.time[self.failed > 0]
        units = np.concatenate([np.ones(failures.size), self.removed[self.removed > 0]])
        counts = rng.multinomial(self.n, units / units.sum(), size)
        index, real = _spread_out(counts[:, : failures.size])
        exits = self.time[self.removed > 0]
        return self._batch(failures[index], real, exits, counts[:, failures.size :])


class ConditionalCensoring(_FromSample):
    """Draw new lifetimes, and keep the pattern of censoring.

    A censored unit keeps its censoring time. A failed unit's is known only to lie beyond its
    failure, and is drawn from the Kaplan-Meier estimate of the censoring law beyond that time.
    """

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
        exposed, exits = self._exposed(size, rng), self._exits()
        chance = -np.expm1(-clock.cumulative_hazard(exits[None])[0])
        counts = rng.binomial(exposed, chance)
        # A law that wildly overstates the failures among billions of units must not fill the
        # memory. Such a resample is left without failures, and so counts as having no estimate.
        runaway = counts.sum(axis=1) > 1000 + 20 * self.failed.sum()
        counts[runaway], exposed[runaway, -1] = 0, 0
        index, real = _spread_out(counts)
        failures = clock.time(-np.log1p(-chance[index] * rng.random(index.shape)))
        return self._batch(failures, real, exits, exposed - counts)


def repeat_plan(family: Family, batch: Batch, sample: int, parametric: bool = True) -> Plan:
    """Return the plan by which one sample of a batch is resampled."""
    if parametric and batch.plan is not None:
        return batch.plan
    one = informative_rows(family, batch.take(slice(sample, sample + 1)))
    kind = ConditionalCensoring if parametric else Cases
    return kind(one.time[0], one.failed[0], one.removed[0], batch.plan)


def describe(batch: Batch, parametric: bool = True) -> str:
    """Say how a batch is resampled."""
    if not parametric:
        return "nonparametric bootstrap of the units"
    if batch.plan is None:
        return "parametric bootstrap conditional on the censoring times, as the sample has no plan"
    return "parametric bootstrap under the sample's own plan"
