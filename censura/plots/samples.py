"""Plots of a sample alone."""

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from scipy import stats

from censura.models import arrays
from censura.models.data.sample import Sample
from censura.plots import canvas
from censura.plots.canvas import BLUE, GREY, ORANGE
from censura.plots.empirical import time_axis, time_on_test

_MAX_LIFELINES = 50


def _lifelines(ax: Axes, sample: Sample) -> None:
    batch = sample.batch
    counts = np.stack([batch.failed[0], batch.removed[0]], axis=1).ravel()
    ends = np.repeat(np.repeat(batch.time[0], 2), counts)
    failed = np.repeat(np.tile([True, False], counts.size // 2), counts)
    place, start = np.arange(sample.n, 0, -1), ax.get_xlim()[0]
    ax.hlines(place, start, np.maximum(ends, start), GREY, linewidth=0.9, alpha=0.7)
    size = min(6.0, 190 / sample.n)
    ax.plot(ends[failed], place[failed], "X", color=ORANGE, ms=size + 1, mew=0, label="failed")
    if not failed.all():
        ax.plot(ends[~failed], place[~failed], ">", color=BLUE, ms=size, mew=0, label="withdrawn")
    ax.set_ylim(0.2, sample.n + 0.8)


def _shares(ax: Axes, sample: Sample) -> None:
    batch = sample.batch
    rows = canvas.thinned(batch.time.shape[1])
    failed, removed = (np.append(0, np.cumsum(c[0])[rows]) for c in (batch.failed, batch.removed))
    start = ax.get_xlim()[0]
    time = np.append(start, np.maximum(batch.time[0, rows], start))
    time, failed, removed = (
        np.append(time, ax.get_xlim()[1]),
        np.append(failed, failed[-1]),
        np.append(removed, removed[-1]),
    )
    running = sample.n - failed - removed
    for low, height, colour, label in (
        (running + removed, failed, ORANGE, "failed"),
        (running, removed, BLUE, "withdrawn"),
        (0, running, GREY, "on test"),
    ):
        if height.any():
            ax.fill_between(
                time, low, low + height, step="post", color=colour, alpha=0.5, lw=0, label=label
            )
    ax.set_ylim(0, sample.n)


def timeline(sample: Sample, *, log: bool | None = None, ax: Axes | None = None) -> Axes:
    """Draw the course of the test: who failed when, and who was withdrawn.

    Up to 50 units have a line each. A larger test shows how many are on test, withdrawn and failed.

    Parameters
    ----------
    sample : Sample
    log : bool, optional
        Whether time is on a log axis. By default it is if the times have a long tail.
    ax : Axes, optional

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
    canvas.legend_above(ax, 3)
    return canvas.finish(ax, "time", "units", legend=None)


def total_time_on_test(sample: Sample, *, level: float = 0.95, ax: Axes | None = None) -> Axes:
    """Draw the scaled total time on test, which shows the hazard's shape with no family assumed.

    The curve is concave if the hazard rises and convex if it falls. Under a constant hazard it
    follows the diagonal, whatever the withdrawals, and the band holds each point with probability
    ``level``.

    Parameters
    ----------
    sample : Sample
    level : float
    ax : Axes, optional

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
    total = np.append(0, time_on_test(sample, np.sort(sample.time[sample.failed])))
    rank = canvas.thinned(m + 1)
    # Under a constant hazard the scaled totals are m - 1 ordered uniforms.
    inner = rank[1:-1]
    low, high = (
        np.r_[0, stats.beta.ppf((1 + side * level) / 2, inner, m - inner), 1] for side in (-1, 1)
    )
    label = f"constant hazard, {canvas.percent(level)} band"
    ax.fill_between(rank / m, low, high, color=GREY, alpha=0.2, lw=0, label=label)
    ax.plot([0, 1], [0, 1], color=GREY, lw=1, ls="--")
    marker = "o" if m <= 50 else ""
    ax.plot(rank / m, total[rank] / total[-1], color=BLUE, marker=marker, ms=4, label="sample")
    for x, y, text, side in ((0.1, 0.93, "rising", "left"), (0.9, 0.1, "falling", "right")):
        ax.text(x, y, f"{text} hazard", ha=side, va="center", color=GREY, size="small")
    ax.set(xlim=(0, 1.01), ylim=(0, 1.02))
    canvas.legend_above(ax, 2)
    return canvas.finish(ax, "share of the failures", "scaled total time on test", legend=None)
