"""What a sample shows with no family assumed, and the time axis that suits it."""

import warnings
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from scipy import stats

from censura.models.arrays import Array
from censura.models.data.sample import Sample
from censura.plots.canvas import log_scale, lopsided

# SciPy takes one value a unit, and a removal may count billions.
_MAX_LISTED_UNITS = 10**6


class Steps(NamedTuple):
    """Survival from each time on, with pointwise limits that are NaN where there are none."""

    time: Array
    survival: Array
    lower: Array
    upper: Array

    def at(self, time: Array) -> Array:
        """Return the survival at any times."""
        return np.append(1.0, self.survival)[np.searchsorted(self.time, time, side="right")]


def kaplan_meier(sample: Sample, level: float | None = None) -> Steps:
    """Return the Kaplan-Meier estimate; with a ``level``, also its log-log limits."""
    if sample.n > _MAX_LISTED_UNITS:
        batch = sample.batch
        survival = np.cumprod(1 - batch.failed[0] / np.maximum(batch.at_risk[0], 1))
        return Steps(batch.time[0], survival, *np.full((2, survival.size), np.nan))
    withdrawn = np.repeat(sample.time, sample.removed)
    curve = stats.ecdf(stats.CensoredData(sample.time[sample.failed], right=withdrawn)).sf
    limits = np.full((2, curve.quantiles.size), np.nan)
    if level is not None:
        with warnings.catch_warnings():
            # Where survival is 0 or 1 there are no limits, and the band has a gap.
            warnings.filterwarnings("ignore", "The confidence interval is undefined")
            band = curve.confidence_interval(level, method="log-log")
        limits = np.array([band.low.probabilities, band.high.probabilities])
    return Steps(curve.quantiles, curve.probabilities, *limits)


def time_on_test(sample: Sample, time: Array) -> Array:
    """Return the total time that all units had spent on test by each ``time``."""
    knots = np.append(0, sample.batch.time[0])
    return np.interp(time, knots, np.append(0, np.cumsum(np.diff(knots) * sample.batch.at_risk[0])))


def binned_hazard(sample: Sample, grid: Array) -> tuple[Array, Array]:
    """Return edges, and the failures per time on test between them.

    The bins are stretches of ``grid``, merged until each holds enough failures to give a rate.
    """
    failures, enough = np.sort(sample.time[sample.failed]), np.clip(np.sqrt(sample.m), 4, 30)
    edges, counts = [0.0], [0]
    for edge in grid[10::10]:
        count = int(np.searchsorted(failures, edge, side="right"))
        if min(count - counts[-1], sample.m - count) >= enough:
            edges.append(edge)
            counts.append(count)
    ends = np.array([*edges, sample.time.max()])
    return np.maximum(ends, grid[0]), np.diff([*counts, sample.m]) / np.diff(
        time_on_test(sample, ends)
    )


def time_axis(ax: Axes, sample: Sample, log: bool | None) -> Array:
    """Set up the time axis, and return a grid of times that is even along it."""
    times = sample.time[sample.time > 0]
    first, last = times.min(), times.max()
    if log is None:
        drawn_on = ax.has_data() and ax.get_xlabel() == "time"
        spread = lopsided(first, float(np.median(sample.time[sample.failed])), last / 2)
        log = ax.get_xscale() == "log" or (spread and not drawn_on)
    if log:
        margin = max((last / first) ** 0.04, 1.1)
        log_scale(ax.xaxis)
        ax.set_xlim(first / margin, last * margin)
        return np.geomspace(first / margin, last * margin, 200)
    ax.set(xscale="linear", xlim=(0, 1.04 * last))
    # Closer together near 0, where a curve can be steepest.
    return 1.04 * last * np.linspace(0, 1, 201)[1:] ** 1.5
