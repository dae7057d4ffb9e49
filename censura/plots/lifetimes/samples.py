"""Plots of a sample alone: its timeline, and its total time on test.

With T(t) the time that all units have spent on test by t, the second plot draws T(xᵢ) / T(xₘ)
against i / m, for the failures x₁, ..., xₘ.

References
----------
Barlow and Campo (1975). Total time on test processes and applications to failure data analysis. In
    Reliability and Fault Tree Analysis.
"""

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from scipy import stats

from censura.inference.checks.cells import count_by
from censura.inference.checks.nonparametric import survival_steps
from censura.models import arrays
from censura.models.data.sample import Sample
from censura.models.errors import NoEstimateError
from censura.plots.drawing import canvas
from censura.plots.drawing.canvas import BLUE, GREY, ORANGE
from censura.plots.drawing.empirical import mean_time_lived, time_axis, time_on_test

_MAX_LIFELINES = 50


def _lifelines(ax: Axes, sample: Sample) -> None:
    """Draw a line for each unit, from its entry to its failure or withdrawal."""
    batch, start = sample.batch, ax.get_xlim()[0]
    counts = np.stack([batch.failed[0], batch.removed[0]], axis=1).ravel()
    rows, alive = np.divmod(np.repeat(np.arange(counts.size), counts), 2)
    entry, lower, ends = (c[0, rows] for c in (batch.entry, batch.lower, batch.time))
    failed, place, size = alive == 0, np.arange(sample.n, 0, -1), min(6.0, 190 / sample.n)
    ax.hlines(place, np.maximum(entry, start), np.maximum(ends, start), GREY, lw=0.9, alpha=0.7)
    if (late := entry > 0).any():
        ax.plot(entry[late], place[late], "o", color=GREY, ms=0.7 * size, mew=0, label="entered")
    if (found := failed & (lower < ends)).any():
        spans = place[found], np.maximum(lower[found], start), ends[found]
        ax.hlines(*spans, ORANGE, lw=0.6 * size, label="failed within")
    if (exact := failed & ~found).any():
        ax.plot(ends[exact], place[exact], "X", color=ORANGE, ms=size + 1, mew=0, label="failed")
    if not failed.all():
        ax.plot(ends[~failed], place[~failed], ">", color=BLUE, ms=size, mew=0, label="withdrawn")
    ax.set_ylim(0.2, sample.n + 0.8)


def _shares(ax: Axes, sample: Sample) -> None:
    """Draw how many units are on test, withdrawn and failed at each time."""
    batch, (start, end) = sample.batch, ax.get_xlim()
    changes = np.unique(np.append(batch.time, batch.entry))
    time = np.r_[start, np.maximum(changes[canvas.thinned(changes.size)], start), end]
    failed, removed = (count_by(batch.time[0], c[0], time) for c in (batch.failed, batch.removed))
    entered = count_by(batch.entry[0], (batch.failed + batch.removed)[0], time)
    running = entered - failed - removed
    for low, height, colour, label in (
        (running + removed, failed, ORANGE, "failed" if sample.lower is None else "found failed"),
        (running, removed, BLUE, "withdrawn"),
        (0, running, GREY, "on test"),
    ):
        if height.any():
            ax.fill_between(
                time, low, low + height, step="post", color=colour, alpha=0.5, lw=0, label=label
            )
    ax.set_ylim(0, sample.n)


def timeline(sample: Sample, *, log: bool | None = None, ax: Axes | None = None) -> Axes:
    """Draw the course of the test: who entered and failed when, and who was withdrawn.

    Up to 50 units have a line each. A larger test shows how many are on test, withdrawn and failed.

    Parameters
    ----------
    sample : Sample
        The data to draw.
    log : bool, optional
        Whether time is on a log axis. By default it is if the times have a long tail.
    ax : Axes, optional
        The axes to draw on. By default, a new figure is made.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import censura as cs
    >>> ax = cs.plots.timeline(cs.datasets.load("insulating-fluid-censored"))
    >>> ax.get_ylabel()
    'units'
    """
    sample = canvas.sample_of(sample)
    ax = canvas.panel(ax)
    time_axis(ax, sample, log)
    (_lifelines if sample.n <= _MAX_LIFELINES else _shares)(ax, sample)
    ax.yaxis.set_major_locator(ticker.MaxNLocator(6, integer=True, steps=[1, 2, 5, 10]))
    canvas.legend_above(ax, 4)
    return canvas.finish(ax, "time", "units", legend=None)


def _constant_hazard_band(ax: Axes, m: int, level: float) -> None:
    """Under a constant hazard the scaled totals are m - 1 ordered uniforms."""
    rank = canvas.thinned(m + 1)
    inner = rank[1:-1]
    low, high = (
        np.r_[0, stats.beta.ppf((1 + side * level) / 2, inner, m - inner), 1] for side in (-1, 1)
    )
    label = f"constant hazard, {canvas.percent(level)} band"
    ax.fill_between(rank / m, low, high, color=GREY, alpha=0.2, lw=0, label=label)


def total_time_on_test(sample: Sample, *, level: float = 0.95, ax: Axes | None = None) -> Axes:
    """Draw the scaled total time on test, which shows the hazard's shape with no family assumed.

    The curve is concave if the hazard rises and convex if it falls. Under a constant hazard it
    follows the diagonal, whatever the withdrawals, and the band holds each point with probability
    ``level``. With intervals the curve is that of Turnbull's estimate, and there is no band.

    Parameters
    ----------
    sample : Sample
        The data to draw.
    level : float
        The level of the band, between 0 and 1.
    ax : Axes, optional
        The axes to draw on. By default, a new figure is made.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import censura as cs
    >>> ax = cs.plots.total_time_on_test(cs.datasets.load("bladder-cancer"))
    """
    sample = canvas.sample_of(sample)
    level, ax, m = arrays.probability("level", level), canvas.panel(ax), sample.m
    if not m:
        raise NoEstimateError("no unit failed, so the data show nothing of the hazard's shape")
    if sample.lower is None:
        total = np.append(0, time_on_test(sample, np.sort(sample.time[sample.failed])))
        share = np.arange(m + 1) / m
        _constant_hazard_band(ax, m, level)
    else:
        steps = survival_steps(sample.batch)
        total, share = np.append(0, mean_time_lived(steps)), np.append(0, 1 - steps.survival)
    ax.plot([0, 1], [0, 1], color=GREY, lw=1, ls="--")
    rank, marker = canvas.thinned(total.size), "o" if total.size <= 51 else ""
    share, total = share[rank] / share[-1], total[rank] / total[-1]
    ax.plot(share, total, color=BLUE, marker=marker, ms=4, label="sample")
    for x, y, text, side in ((0.1, 0.93, "rising", "left"), (0.9, 0.1, "falling", "right")):
        ax.text(x, y, f"{text} hazard", ha=side, va="center", color=GREY, size="small")
    ax.set(xlim=(0, 1.01), ylim=(0, 1.02))
    canvas.legend_above(ax, 2)
    return canvas.finish(ax, "share of the failures", "scaled total time on test", legend=None)
