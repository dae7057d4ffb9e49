"""What a sample shows with no family assumed, and the time axis that suits it."""

import warnings
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from scipy import stats

from censura.models.arrays import Array
from censura.models.sample import Sample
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


def time_on_test(sample: Sample) -> tuple[Array, Array]:
    """Return each failure's time, and the total time that all units had spent on test by then."""
    batch = sample.batch
    total = np.cumsum(np.diff(batch.time[0], prepend=0) * batch.at_risk[0])
    failures = batch.failed[0] > 0
    return batch.time[0][failures], total[failures]


def binned_hazard(sample: Sample, start: float) -> tuple[Array, Array]:
    """Return edges that share the failures evenly, and the failures per time on test between."""
    time, total = time_on_test(sample)
    bins = int(np.clip(np.sqrt(sample.m) / 1.2, 1, 20))
    ends = np.unique(time[np.round(np.linspace(0, sample.m, bins + 1)[1:]).astype(int) - 1])
    counts = np.searchsorted(time, ends, side="right")
    rates = np.diff(counts, prepend=0) / np.diff(total[counts - 1], prepend=0)
    return np.append(start, ends), rates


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
