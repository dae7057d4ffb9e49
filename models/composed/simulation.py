"""Simulate tests of a composed model: first the times, then the cause of each failure.

A unit's time is drawn from the law of its first failure, under the test's plan. Given a failure at
time x, its cause is c with probability h_c(x) / Σ h_k(x), where h is a hazard. See Beyersmann,
Latouche, Buchholz and Schumacher (2009), Simulating competing risks data in survival analysis,
Statistics in Medicine 28, 956-971.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from censura.models.arrays import Array
from censura.models.composed.risk_layout import RiskLayout, first_to_fail
from censura.models.data.batch import UNKNOWN_CAUSE, Batch, Clock, Plan
from censura.models.data.rows import side_by_side, single_failures
from censura.models.data.schemes.endless import ended
from censura.models.data.schemes.strata import MixedPlan
from censura.models.data.tally import tallied
from censura.models.errors import InputError, shown
from censura.models.resampling.repeats import MOST_SETTINGS, own_plan, repeat_plan
from censura.models.resampling.unitwise import repeat_units, units_of

# Settings are tests of their own, each with its own censoring, if they are few and this full.
_LEAST_CELL_UNITS = 4
# Among units that all differ, the same goes for the levels of the covariates that have few.
_MOST_STRATA, _LEAST_STRATUM_UNITS = 20, 6


def clock_by_row(model: RiskLayout, rows: Batch, z: Array) -> Clock:
    """Return the maps between time and cumulative hazard for each of ``rows``, by its own law.

    ``z`` has shape (d,) or (sample, d).
    """
    parts = []
    for group, members in model.members(rows).items():
        risks = model.groups[group]
        clock = first_to_fail(risks).functions.clock(model.coordinates(risks, rows, z))
        parts.append((members, clock))

    def each(name: str, values: Array) -> Array:
        found = [getattr(clock, name)(values[..., None])[..., 0] for _, clock in parts]
        return np.select([members for members, _ in parts], found)

    return Clock(lambda x: each("cumulative_hazard", x), lambda hazard: each("time", hazard))


def _clock_at(model: RiskLayout, covariates: object, setting: int, z: Array) -> Clock:
    """Return the law of the units that have one row of a table of covariates, or None."""
    one = np.ones((1, 1), dtype=np.int64)
    row = Batch(1.0 * one, one, one, None, {"setting": setting * one}, covariates)
    risks = next(model.groups[g] for g, members in model.members(row).items() if members.all())
    own = model.coordinates(risks, row, z).reshape(*z.shape[:-1], -1)
    return first_to_fail(risks).functions.clock(own)


@np.errstate(invalid="ignore")  # the hazards of padding, and of another group's rows, are unused
def _with_causes(model: RiskLayout, batch: Batch, z: Array, rng: np.random.Generator) -> Batch:
    """Draw each failure's cause in proportion to the hazards at its time."""
    if not model.causes:
        return batch
    batch = single_failures(batch)
    time = batch.time
    if "lower" in batch.columns:
        clock = clock_by_row(model, batch, z)
        start, end = clock.cumulative_hazard(batch.lower), clock.cumulative_hazard(time)
        hazard = start - np.log1p(np.expm1(start - end) * rng.random(time.shape))
        time = np.clip(clock.time(np.nan_to_num(hazard, nan=1.0)), batch.lower, time)
    cause = np.full(time.shape, UNKNOWN_CAUSE)
    for group, members in model.members(batch).items():
        # The largest of log hazard + Gumbel noise picks a cause in proportion to its hazard.
        risks, scores = model.groups[group], []
        for risk in risks:
            hazard = risk.law.functions.log_hazard(time, model.coordinates([risk], batch, z))
            possible = (time > risk.law.support[0]) & ~np.isnan(hazard)
            scores.append(np.where(possible, hazard, -np.inf) + rng.gumbel(size=time.shape))
        codes = np.array([model.causes.index(r.cause) if r.cause else UNKNOWN_CAUSE for r in risks])
        cause = np.where(members & (batch.failed > 0), codes[np.argmax(scores, axis=0)], cause)
    return tallied(replace(batch.with_columns(cause=cause), causes=model.causes))


def _completed(model: RiskLayout, batch: Batch, z: Array, rng: np.random.Generator) -> Batch:
    """End the tests that would wait for ever, and add the causes."""
    if any(risk.law.log_never for risks in model.groups.values() for risk in risks):
        batch = ended(batch, clock_by_row(model, batch, z))
    return _with_causes(model, batch, z, rng)


def _sets_all(plan: Plan | None, covariates: Sequence[str]) -> bool:
    """Whether a plan gives every one of ``covariates`` a value for each unit."""
    known = plan.covariates.columns if isinstance(plan, MixedPlan) else ()
    return all(name in known for name in covariates)


def check_plan(name: str, covariates: Sequence[str], plan: Plan) -> None:
    """Refuse a plan that leaves some of a model's covariates open."""
    for covariate in covariates:
        if not _sets_all(plan, [covariate]):
            raise InputError(
                f"{name} needs the {shown(covariate)} of each unit, which plan {shown(str(plan))} "
                f"does not set; give each level a plan, as in by({covariate}, 1=(0*9,10), "
                "2=(0*9,10))"
            )


def simulate(model: RiskLayout, z: Array, plan: Plan, size: int, rng: np.random.Generator) -> Batch:
    """Simulate ``size`` tests under a plan, at one point (d,) or at a point each (size, d)."""
    check_plan(model.name, model.covariates, plan)
    if isinstance(plan, MixedPlan):
        batch = plan.draw_each(lambda i: _clock_at(model, plan.covariates, i, z), size, rng)
    else:
        batch = plan.draw(_clock_at(model, None, 0, z), size, rng)
    return _completed(model, batch, z, rng)


def _by_setting(
    model: RiskLayout, z: Array, observed: Batch, size: int, rng: np.random.Generator
) -> Batch:
    """Repeat a test that has no plan: each setting of the covariates apart, or else each unit."""
    table, (setting,) = model.table_of(observed)
    units = (observed.failed + observed.removed)[0] * (observed.time[0] > 0)

    def settings(names: list[str]) -> Array:
        return table.groupby(names, observed=True).ngroup().to_numpy()

    def count(names: list[str]) -> int:
        return np.unique(settings(names)[setting[units > 0]]).size

    cell = settings(list(model.covariates))[setting]
    cells = np.unique(cell[units > 0])
    if cells.size > MOST_SETTINGS or units.sum() < _LEAST_CELL_UNITS * cells.size:
        # Beside a covariate of each unit, the levels of a stress may still have their own ends.
        coarse: list[str] = []
        for name in sorted(model.covariates, key=lambda name: count([name])):
            if count([*coarse, name]) <= min(_MOST_STRATA, units.sum() / _LEAST_STRATUM_UNITS):
                coarse.append(name)
        each = units_of(observed)
        strata = settings(coarse)[each.columns["setting"][0]] if coarse else None
        return repeat_units(each, clock_by_row(model, each, z), size, rng, strata)
    parts = []
    for own in cells.tolist():
        rows = np.flatnonzero((cell == own) & (units > 0))
        plan = own_plan(observed.select(lambda values, rows=rows: values[:, rows]), 0.0)  # type: ignore[misc]
        part = plan.draw(_clock_at(model, table, setting[rows[0]], z), size, rng)
        parts.append(part.with_columns(setting=np.full(part.time.shape, setting[rows[0]])))
    return replace(side_by_side(parts), covariates=table, plan=None)


def redraw(
    model: RiskLayout, z: Array, observed: Batch, size: int, rng: np.random.Generator
) -> Batch:
    """Repeat the test behind a batch of one, with as many causes left unknown as it has."""
    if _sets_all(observed.plan, model.covariates):
        batch = simulate(model, z, repeat_plan(observed, 0.0), size, rng)
    else:
        batch = _completed(model, _by_setting(model, z, observed, size, rng), z, rng)
    if not model.causes or "cause" not in observed.columns:
        return batch
    unknown = observed.failed[observed.columns["cause"] == UNKNOWN_CAUSE].sum()
    batch = single_failures(batch)
    hidden = rng.random(batch.time.shape) * max(observed.m[0], 1) < unknown
    cause = np.where(hidden, UNKNOWN_CAUSE, batch.columns["cause"])
    return tallied(batch.with_columns(cause=cause))
