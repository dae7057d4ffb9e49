"""Starting values for any family, from the data alone."""

from itertools import product

import numpy as np

from censura.models.arrays import Array
from censura.models.data.batch import Batch
from censura.models.data.rows import at_midpoints
from censura.models.likelihood.law import Law
from censura.models.likelihood.log_likelihood import Likelihood, LogDensity
from censura.models.likelihood.observations import observed

# A start needs only the outline of a long sample.
_MOST_ROWS = 400
# A long move must pay for itself, or the start would lie far out on a plateau.
_PENALTY_PER_STEP = 0.02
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
    """Return log time, the expected cumulative hazard, and weights that average over failures."""
    steps = batch.failed / np.maximum(batch.at_risk, 1)
    hazard = np.maximum(np.cumsum(steps, axis=1) - steps / 2, 1e-12)
    log_time = np.log(np.where(batch.time > 0, batch.time, 1.0))
    return log_time, hazard, batch.failed / np.maximum(batch.m, 1)[:, None]


def _line(log_time: Array, score: Array, weight: Array) -> tuple[Array, Array]:
    """Match the mean and spread of log time to those of location + scale × score."""
    means = [np.vecdot(weight, values) for values in (log_time, score)]
    spreads = [
        np.sqrt(np.vecdot(weight, (values - mean[:, None]) ** 2))
        for values, mean in zip((log_time, score), means, strict=True)
    ]
    # One distinct failure time says nothing about the spread.
    informative = (spreads[0] > 1e-12) & (spreads[1] > 1e-12)
    scale = np.where(informative, spreads[0] / np.maximum(spreads[1], 1e-12), 1.0)
    return means[0] - scale * means[1], scale


def _best(likelihood: LogDensity, candidates: Array, penalty: Array | float = 0.0) -> Array:
    samples = np.arange(len(candidates))
    values = np.nan_to_num(likelihood.value(candidates, samples), nan=-np.inf, neginf=-np.inf)
    return candidates[samples, (values - penalty).argmax(axis=1)]


def sweep_axes(likelihood: LogDensity, start: Array) -> Array:
    """Improve points (sample, d) by the best of a range of moves along each axis in turn."""
    size = start.shape[1]
    for axis in [*range(size)] * min(size, 2):
        moves = _SWEEP[:, None] * np.eye(size)[axis]
        start = _best(likelihood, start[:, None] + moves, _PENALTY_PER_STEP * np.abs(_SWEEP))
    return start


@np.errstate(over="ignore", invalid="ignore")  # a candidate that overflows is not chosen
def _from_plot(family: Law, batch: Batch) -> Array:
    short, given = batch.time.shape[1] <= _MOST_ROWS, batch
    batch = _outline(at_midpoints(batch))
    likelihood = Likelihood(family, observed(family, given if short else batch))
    log_time, hazard, weight = _probability_plot(batch)

    if family.location_scale is not None:
        standard = family.unconstrain(np.stack(family.location_scale(np.zeros(1), np.ones(1)), -1))
        same = (hazard == hazard[0]).all()
        score = family.functions.log_time(hazard[:1] if same else hazard, standard)
        location, scale = _line(log_time, score, weight)
        # Units censored long after a tight cluster of failures call for a wider law.
        wide = np.maximum(scale, np.log(batch.time.max(axis=1)) - np.vecdot(weight, log_time))
        centre = location + (scale - wide) * np.vecdot(weight, score)
        fitted = family.location_scale(np.stack([location, centre], 1), np.stack([scale, wide], 1))
        return _best(likelihood, family.unconstrain(np.stack(fitted, axis=-1)))

    shifts, start = family.shifts, np.zeros((len(batch), len(family.parameters)))
    if shifts.any():
        # Try each shape at 1, at the Weibull plot's slope and at its inverse. Then move the scales
        # so that the law passes through the middle of the plot.
        log_slope = -np.log(_line(log_time, np.log(hazard), weight)[1])
        powers = np.array(list(product(*[(0,) if shift else (0, 1, -1) for shift in shifts])))
        shapes = log_slope[:, None, None] * powers
        middle = np.exp(np.vecdot(weight, np.log(hazard)))[:, None]
        gap = np.vecdot(weight, log_time)[:, None] - family.functions.log_time(middle, shapes)
        longest = np.log(batch.time.max(axis=1))[:, None, None] * shifts
        start = _best(likelihood, np.concatenate([longest, shapes + gap[..., None] * shifts], 1))
        if len(powers) > 1:
            return start
    return sweep_axes(likelihood, start)


def starting_point(family: Law, batch: Batch) -> Array:
    """Return a rough fit to each sample, in working coordinates (sample, d)."""
    start = _from_plot(family, batch)
    if not (m := batch.m).all():
        # Without a failure, all that is known is that lives are long beside the time on test.
        start[m == 0] = (batch.log_typical_time[m == 0, None] + 1) * family.shifts
    return start
