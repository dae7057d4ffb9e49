"""What a sample shows with no family assumed, and the time axis that suits it."""

import numpy as np
from matplotlib.axes import Axes

from censura.inference.checks.nonparametric import Steps, survival_steps
from censura.models.arrays import Array
from censura.models.data.sample import Sample
from censura.plots.drawing.canvas import log_scale, lopsided


def time_on_test(sample: Sample, time: Array) -> Array:
    """Return the total time that all units had spent under observation by each ``time``."""
    batch = sample.batch
    knots, units = np.append(batch.entry, batch.time), (batch.failed + batch.removed)[0]
    order = np.argsort(knots, kind="stable")
    at_risk = np.cumsum(np.append(units, -units)[order])[:-1]
    return np.interp(time, knots[order], np.append(0, np.cumsum(np.diff(knots[order]) * at_risk)))


@np.errstate(divide="ignore")  # a fall to 0 has an infinite hazard
def mean_time_lived(steps: Steps) -> Array:
    """Return the area under a curve up to each fall, with a constant hazard within the fall."""
    hazard = np.log(steps.before / steps.survival)
    within = np.where(steps.survival > 0, -np.expm1(-hazard) / hazard, 0.5)
    flat = steps.since - np.append(steps.start, steps.time[:-1])
    return np.cumsum(steps.before * (flat + within * (steps.time - steps.since)))


def _bins(candidates: Array, counts: Array, total: float) -> Array:
    """Choose among the candidate edges, so that each bin holds enough failures to give a rate."""
    enough, chosen, passed = np.clip(np.sqrt(total), 4, 30), [], 0.0
    for place in range(candidates.size):
        if min(counts[place] - passed, total - counts[place]) >= enough:
            chosen.append(place)
            passed = counts[place]
    return candidates[chosen]


def _rates_of_steps(steps: Steps, grid: Array) -> tuple[Array, Array]:
    """Give the slopes of Turnbull's cumulative hazard, between times at which it is known."""
    known = steps.survival > 0
    if not known.any():
        return np.array([steps.start]), np.empty(0)
    time = steps.time[known]
    counts = np.cumsum(steps.at_risk * (1 - steps.survival / steps.before))[known].round(6)
    near = np.unique(np.minimum(np.searchsorted(time, grid[10::10]), time.size - 1))
    last = steps.end if known.all() else time[-1]
    ends = np.r_[steps.start, _bins(time[near], counts[near], counts[-1]), last]
    return ends, np.diff(-np.log(np.append(1.0, steps.at(ends[1:])))) / np.diff(ends)


def binned_hazard(sample: Sample, grid: Array) -> tuple[Array, Array]:
    """Return edges, and the failures per time on test between them.

    The bins are stretches of ``grid``, merged until each holds enough failures to give a rate.
    """
    if sample.lower is not None:
        ends, rates = _rates_of_steps(survival_steps(sample.batch), grid)
        return np.maximum(ends, grid[0]), rates
    failures, edges = np.sort(sample.time[sample.failed]), grid[10::10]
    inner = _bins(edges, np.searchsorted(failures, edges, side="right"), sample.m)
    ends = np.r_[sample.batch.entry.min(), inner, sample.time.max()]
    counts = np.append(0, np.searchsorted(failures, ends[1:], side="right"))
    return np.maximum(ends, grid[0]), np.diff(counts) / np.diff(time_on_test(sample, ends))


def plotting_positions(steps: Steps) -> Array:
    """Return the survival to plot at each fall: Herd and Johnson's at an exact failure."""
    ratio = steps.survival / steps.before
    shrunk = (steps.at_risk * ratio + 1) / (steps.at_risk + 1)
    return np.cumprod(np.where(steps.since == steps.time, shrunk, ratio))


def time_axis(ax: Axes, sample: Sample, log: bool | None) -> Array:
    """Set up the time axis, and return a grid of times that is even along it."""
    rows = sample.batch  # in which the failures of one interval are one row
    times = sample.time if sample.lower is None else np.append(rows.time, rows.lower)
    times = times[times > 0]
    first, last = times.min(), times.max()
    if log is None:
        drawn_on = ax.has_data() and ax.get_xlabel() == "time"
        middle = float(np.median(sample.time[sample.failed] if sample.m else times))
        log = ax.get_xscale() == "log" or (lopsided(first, middle, last / 2) and not drawn_on)
    if log:
        margin = max((last / first) ** 0.04, 1.1)
        # A failure before the first inspection needs room ahead of it.
        ahead = 2.0 if sample.lower is not None else margin
        log_scale(ax.xaxis)
        ax.set_xlim(first / ahead, last * margin)
        return np.geomspace(first / ahead, last * margin, 200)
    # Where every unit entered late in life, the ages before hold nothing.
    entry = 0.0 if sample.entry is None else sample.entry.min()
    start = entry - 0.02 * (last - entry) if last / 4 < entry < last else 0.0
    end = last + 0.04 * (last - start)
    ax.set(xscale="linear", xlim=(start, end))
    # Closer together near the start, where a curve can be steepest.
    return start + (end - start) * np.linspace(0, 1, 201)[1:] ** 1.5
