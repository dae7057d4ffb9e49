"""Starting values for any family, from the data alone."""

from collections.abc import Collection
from functools import lru_cache
from itertools import product

import numpy as np

from censura.models.arrays import Array, shared_rows
from censura.models.data.batch import Batch
from censura.models.data.rows import at_midpoints
from censura.models.laws.law import Law
from censura.models.likelihood.log_likelihood import Likelihood, LogDensity
from censura.models.likelihood.observations import observed

# A start needs only the outline of a long sample.
_MOST_ROWS = 400
# A long move must pay for itself, or the start would lie far out on a plateau.
_PENALTY_PER_STEP = 0.02
# A time this many scales past the mean of the failures is far out in the fitted law.
_LATE = 4.0
_SWEEP = np.array([0, *(sign * 2.0**power for power in range(-1, 7) for sign in (1, -1))])


def _outline(batch: Batch) -> Batch:
    """Merge the rows of a long sample into groups, each at the time of its middle row."""
    rows = batch.time.shape[1]
    if rows <= _MOST_ROWS:
        return batch
    edges = np.linspace(0, rows, _MOST_ROWS + 1).astype(int)
    failed, removed = (
        np.add.reduceat(c, edges[:-1], axis=1) for c in (batch.failed, batch.removed)
    )
    return Batch(batch.time[:, (edges[:-1] + edges[1:]) // 2], failed, removed)


def _probability_plot(batch: Batch) -> tuple[Array, Array, Array]:
    """Return log time, the expected cumulative hazard, and weights that average over failures.

    The last two have one row, where the samples share it.
    """
    failed, removed = shared_rows(batch.failed), shared_rows(batch.removed)
    at_risk = (failed + removed)[:, ::-1].cumsum(axis=1)[:, ::-1]
    steps = failed / np.maximum(at_risk, 1)
    hazard = np.maximum(steps.cumsum(axis=1) - steps / 2, 1e-12)
    log_time = np.log(np.where(batch.time > 0, batch.time, 1.0))
    return log_time, hazard, failed / np.maximum(failed.sum(axis=1, keepdims=True), 1)


def _mean_and_spread(values: Array, weight: Array) -> tuple[Array, Array]:
    mean = np.vecdot(weight, values)
    return mean, np.sqrt(np.vecdot(weight, np.square(values - mean[:, None])))


def _line(log_time: Array, score: Array, weight: Array) -> tuple[Array, Array, Array]:
    """Return the means of log time and of the score, and the ratio of their spreads."""
    (centre, spread), (mean, unit) = (_mean_and_spread(v, weight) for v in (log_time, score))
    # One distinct failure time says nothing about the spread.
    informative = np.minimum(spread, unit) > 1e-12
    return centre, mean, np.where(informative, spread / np.maximum(unit, 1e-12), 1.0)


def _best(likelihood: LogDensity, candidates: Array, penalty: Array | float = 0.0) -> Array:
    samples = np.arange(len(candidates))
    values = np.nan_to_num(likelihood.value(candidates, samples), nan=-np.inf, neginf=-np.inf)
    return candidates[samples, (values - penalty).argmax(axis=1)]


def sweep_axes(likelihood: LogDensity, start: Array, held: Collection[int] = ()) -> Array:
    """Improve points (sample, d) by the best of a range of moves along each free axis in turn."""
    size = start.shape[1]
    for axis in [axis for axis in range(size) if axis not in held] * min(size, 2):
        moves = _SWEEP[:, None] * np.eye(size)[axis]
        start = _best(likelihood, start[:, None] + moves, _PENALTY_PER_STEP * np.abs(_SWEEP))
    return start


def _likelihood(family: Law, given: Batch, outline: Batch) -> LogDensity:
    return Likelihood(
        family, observed(family, given if given.time.shape[1] <= _MOST_ROWS else outline)
    )


@lru_cache(maxsize=64)
def _standard(family: Law) -> Array:
    """Return the coordinates at which a law's log time has location 0 and scale 1."""
    return _coordinates(family, np.zeros(1), np.ones(1))


def _coordinates(family: Law, location: Array, scale: Array) -> Array:
    assert family.location_scale is not None
    return family.unconstrain(np.array(family.location_scale(location, scale)).T)


def _from_line(family: Law, given: Batch, batch: Batch) -> Array:
    """Fit a line to the probability plot of a log-location-scale family."""
    log_time, hazard, weight = _probability_plot(batch)
    centre, mean, scale = _line(
        log_time, family.functions.log_time(hazard, _standard(family)), weight
    )
    start = _coordinates(family, centre - scale * mean, scale)
    # Units censored long after a tight cluster of failures call for a wider law.
    wide = np.log(batch.time.max(axis=1)) - centre
    if (loose := np.flatnonzero(wide > _LATE * scale)).size:
        wide = np.maximum(wide, scale)
        wider = _coordinates(family, centre - wide * mean, wide)
        likelihood = _likelihood(family, given.take(loose), batch.take(loose))
        start[loose] = _best(likelihood, np.stack([start[loose], wider[loose]], axis=1))
    return start


@np.errstate(over="ignore", invalid="ignore")  # a candidate that overflows is not chosen
def _from_plot(family: Law, given: Batch) -> Array:
    batch = _outline(at_midpoints(given))
    if family.location_scale is not None:
        return _from_line(family, given, batch)
    likelihood = _likelihood(family, given, batch)
    log_time, hazard, weight = _probability_plot(batch)
    shifts, start = family.shifts, np.zeros((len(batch), len(family.parameters)))
    if shifts.any():
        # Try each shape at 1, at the Weibull plot's slope and at its inverse. Then move the scales
        # so that the law passes through the middle of the plot.
        log_slope = -np.log(_line(log_time, np.log(hazard), weight)[2])
        powers = np.array(list(product(*[(0,) if shift else (0, 1, -1) for shift in shifts])))
        shapes = log_slope[:, None, None] * powers
        middle = np.exp(np.vecdot(weight, np.log(hazard)))[:, None]
        gap = np.vecdot(weight, log_time)[:, None] - family.functions.log_time(middle, shapes)
        longest = np.log(batch.time.max(axis=1))[:, None, None] * shifts
        start = _best(likelihood, np.concatenate([longest, shapes + gap[..., None] * shifts], 1))
        if len(powers) > 1:
            return start
    return sweep_axes(likelihood, start)


def rough_threshold(batch: Batch) -> tuple[Array, Array]:
    """Return each first failure, and a time short of it by a part of the failures' spread."""
    rows = at_midpoints(batch)
    first = np.where(rows.failed > 0, rows.time, rows.time.max(axis=1, keepdims=True)).min(axis=1)
    spread = np.vecdot(rows.failed, rows.time) / np.maximum(rows.m, 1) - first
    return first, first - np.where(spread > 0, np.minimum(first, spread), first) / 2


def _from_thresholds(family: Law, batch: Batch, thresholds: list[int]) -> Array:
    """Hold each threshold short of the first failure, where no spike can attract the others."""
    start = batch.log_typical_time[:, None] * family.shifts
    start[:, thresholds] = np.log(rough_threshold(batch)[1])[:, None]
    return sweep_axes(Likelihood(family, observed(family, batch)), start, thresholds)


def starting_point(family: Law, batch: Batch) -> Array:
    """Return a rough fit to each sample, in working coordinates (sample, d)."""
    if thresholds := [i for i, p in enumerate(family.parameters) if p.role == "threshold"]:
        return _from_thresholds(family, batch, thresholds)
    start = _from_plot(family, batch)
    if not (m := batch.m).all():
        # Without a failure, all that is known is that lives are long beside the time on test.
        start[m == 0] = (batch.log_typical_time[m == 0, None] + 1) * family.shifts
    return start
