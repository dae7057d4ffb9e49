"""Repeat a test unit by unit: each keeps its entry, its covariates and the way it was observed.

A unit's new lifetime X is drawn given survival to its entry e, by H(X) = H(e) + a standard
exponential. The data show only the inspections next to each failure, so the others are inferred: a
single look at each unit, a grid that all share, a limit below which times are not seen, or else
visits at each unit's own spacing.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from censura.models.arrays import Array
from censura.models.data.batch import Batch, Clock
from censura.models.errors import InputError

MAX_UNITS = 2_000_000

# From lifetimes (sample, unit) to the bounds that would be recorded.
type _Inspection = Callable[[Array], tuple[Array, Array]]


def common_inspections(batch: Batch) -> Array | None:
    """Return the inspections of a batch of one, if all its units had the same ones."""
    used, failed = (batch.failed + batch.removed)[0] > 0, batch.failed[0] > 0
    time, lower = batch.time[0], batch.lower[0]
    times = np.unique(np.concatenate([[0.0], time[used], lower[failed]]))
    steps = np.searchsorted(times, time[failed]) - np.searchsorted(times, lower[failed])
    return times[1:] if failed.any() and (steps == 1).all() else None


def units_of(observed: Batch) -> Batch:
    """Return a batch of one with a row for each unit that was ever exposed."""
    exposed = observed.time[0] > observed.entry[0]
    counts = np.column_stack([observed.failed[0], observed.removed[0] * exposed]).ravel()
    if counts.sum() > MAX_UNITS:
        raise InputError(
            f"repeating this test unit by unit is limited to {MAX_UNITS:,} units; "
            "use resampling='nonparametric'"
        )
    row, alive = np.divmod(np.repeat(np.arange(counts.size), counts), 2)
    units = observed.select(lambda values: values[:, row])
    return replace(units, failed=1 - alive[None], removed=alive[None], plan=None)


@np.errstate(divide="ignore")  # the last withdrawal may take every unit left
def _ends(units: Batch, size: int, rng: np.random.Generator) -> Array:
    """Draw when each unit's observation would end, as `ConditionalCensoring` does."""
    (time,), (entry,), alive = units.time, units.entry, units.removed[0] > 0
    if not alive.any():
        return np.full((size, time.size), np.inf)
    exits, leaving = np.unique(time[alive], return_counts=True)
    entered = np.searchsorted(np.sort(entry), exits)
    gone = np.searchsorted(np.sort(time[~alive]), exits, "right") + np.cumsum(leaving) - leaving
    # With late entry the risk set can empty early. A finite step keeps the later ones apart.
    steps = np.minimum(-np.log1p(-leaving / (entered - gone)), 50.0)
    hazard = np.append(0.0, np.cumsum(steps))
    passed = hazard[np.searchsorted(exits, time)]
    due = np.searchsorted(hazard[1:], passed + rng.standard_exponential((size, time.size)))
    last = time.max() + np.maximum(time - exits[-1], 0).sum()
    return np.where(alive, time, np.append(exits, last)[due])


def _on_grid(times: Array) -> _Inspection:
    """Inspect every unit at the same ``times``."""
    grid = np.concatenate([[0.0], times, [np.inf]])

    def inspect(life: Array) -> tuple[Array, Array]:
        stage = np.maximum(np.searchsorted(grid, life), 1)
        return grid[stage - 1], grid[stage]

    return inspect


@np.errstate(divide="ignore")  # no unit may have been seen to fail before the earliest look
def _below_limits(units: Batch, size: int, rng: np.random.Generator) -> _Inspection:
    """Observe left-censored data: a lifetime is exact if it outlasts the unit's first look.

    A left-censored unit's first look is known. Any other's came before its own time, and is drawn
    from the Kaplan-Meier estimate in reversed time. So where failures were seen exactly before a
    look, only a share of the units have that look, and the rest are watched from the start.
    """
    (time,), late = units.time, (units.lower < units.time)[0] & (units.failed[0] > 0)
    looks, found = np.unique(time[late], return_counts=True)
    at_risk = np.cumsum(found) + np.searchsorted(np.sort(time[~late]), looks)
    hazard = np.append(0.0, np.cumsum(np.minimum(-np.log1p(-found / at_risk), 50.0)))
    left = hazard[np.searchsorted(looks, time, "right")] - rng.standard_exponential(
        (size, time.size)
    )
    borrowed = np.append(0.0, looks)[np.searchsorted(hazard, left)]
    look = np.where(late, time, borrowed)
    return lambda life: (np.where(life <= look, 0.0, life), np.maximum(life, look))


def _at_own_spacing(units: Batch, size: int, rng: np.random.Generator) -> _Inspection:
    """Inspect each unit at regular steps, as long as its own observed interval.

    A survivor has no interval, and takes the step of a failure at random.
    """
    (time,), failed = units.time, units.failed[0] > 0
    widths = time - units.lower[0]
    width = np.where(failed, widths, rng.choice(widths[failed], (size, time.size)))
    spacing = np.where(width > 0, width, 1.0)

    def inspect(life: Array) -> tuple[Array, Array]:
        upper = time + np.ceil((life - time) / spacing) * spacing
        lower = upper - spacing
        lower = np.where(lower > 1e-9 * upper, lower, 0.0)  # what rounding leaves of time 0
        return np.where(width > 0, lower, life), np.where(width > 0, upper, life)

    return inspect


def repeat_units(
    units: Batch, clock: Clock, size: int, rng: np.random.Generator, strata: Array | None = None
) -> Batch:
    """Draw a new lifetime for each of `units_of`, whose laws are the rows of ``clock``.

    Units with the same number in ``strata`` were censored alike; by default, all were.
    """
    shape = size, units.time.shape[1]
    rows = units.select(lambda values: np.broadcast_to(values, shape))
    life = clock.time(clock.cumulative_hazard(rows.entry) + rng.standard_exponential(shape))
    life = np.maximum(life, np.nextafter(rows.entry, np.inf))
    failures = units.failed[0] > 0
    lower, upper = life, life
    from_start = (units.lower == units.entry)[0, failures]
    exact = (units.lower == units.time)[0, failures]
    if units.has_intervals and from_start.all() and not exact.any():
        # Current-status data: each unit is looked at once.
        end, lower, upper = rows.time, rows.entry, rows.time
    else:
        end, strata = np.empty(shape), np.zeros(shape[1]) if strata is None else strata
        for stratum in np.unique(strata):
            own = strata == stratum
            end[:, own] = _ends(units.select(lambda values, own=own: values[:, own]), size, rng)  # type: ignore[misc]
        if units.has_intervals and not exact.all():
            if (times := common_inspections(units)) is not None:
                inspect, end = _on_grid(times), np.minimum(end, times[-1])
            elif (from_start | exact).all():
                inspect = _below_limits(units, size, rng)
            else:
                inspect = _at_own_spacing(units, size, rng)
            lower, upper = inspect(np.minimum(life, end))
    failed = life <= end
    time = np.where(failed, np.minimum(upper, end), end)
    drawn = replace(rows, time=time, failed=failed.astype(np.int64), removed=1 - failed)
    if units.has_intervals:
        drawn = drawn.with_columns(lower=np.where(failed, np.clip(lower, rows.entry, time), time))
    return drawn.in_order()
