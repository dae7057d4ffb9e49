"""Probability paper."""

import numpy as np
from matplotlib.axes import Axes
from scipy.special import expit, logit

from censura.inference.checks.nonparametric import survival_steps
from censura.inference.needs import as_family
from censura.inference.results.fit import Fit
from censura.inference.results.posterior import Posterior
from censura.models.arrays import Array
from censura.models.errors import NoEstimateError
from censura.models.families.family import Family
from censura.plots import canvas
from censura.plots.bands import band, of_one_law
from censura.plots.canvas import BLUE
from censura.plots.empirical import plotting_positions
from censura.plots.steps import left_out

# In order of preference: one is left out if it would crowd a tick that is already there.
_PERCENT_TICKS = (50, 10, 90, 1, 99, 0.1, 99.9, 0.01, 30, 70, 5, 20, 2, 0.5, 0.2, 0.05, 0.02)


def _percent_ticks(ax: Axes, log_odds: Array, height: Array) -> None:
    tiny = [10.0**-power for power in range(3, 14)]
    shares = np.array([*_PERCENT_TICKS, *tiny]) / 100
    shares = np.append(shares, [float(f"{p:.1g}") for p in expit(log_odds[::4])])
    shares = shares[(shares >= expit(log_odds[0])) & (shares <= expit(log_odds[-1]))]
    ticks: dict[float, str] = {}
    for share, place in zip(shares, np.interp(logit(shares), log_odds, height), strict=True):
        if all(abs(place - other) > 0.075 * np.ptp(height) for other in ticks):
            ticks[float(place)] = f"{100 * share:g}"
    ax.set_yticks(list(ticks), list(ticks.values()))


def _points(source: Fit | Posterior, family: Family) -> tuple[Array, Array, Array, str]:
    """Return from when and until when the data show each share failed, those, and their label."""
    sample, batch = source.sample, source.sample.batch
    if batch.is_right_censored:
        failures = np.flatnonzero(batch.failed[0])
        return (
            batch.time[0, failures],
            batch.time[0, failures],
            batch.positions[0, failures],
            "failures",
        )
    steps = survival_steps(batch)
    survival, label = plotting_positions(steps), "failures" if sample.lower is None else steps.name
    if steps.start > family.support[0]:
        # The data say nothing of the ages before the first entry (Meeker and Escobar's adjustment).
        before = band(source, lambda z: family.functions.logsf(np.array([steps.start]), z), 0.5)
        survival = survival * np.exp(before.centre)
        label += ", adjusted for entry"
    until = steps.time if sample.lower is None else np.append(steps.since, steps.end)[1:]
    shown = (survival > 0) & (survival < 1)
    return steps.time[shown], until[shown], 1 - survival[shown], label + left_out(steps)


def _straight_line(
    ax: Axes, source: Fit | Posterior, family: Family, log_odds: Array, level: float
) -> tuple[Array, Array]:
    """Draw the law on its own paper. Return the heights of ``log_odds``, and the times drawn."""
    logs = -np.logaddexp(0, -log_odds), -np.logaddexp(0, log_odds)
    lines = band(source, lambda z: family.functions.log_quantile(*logs, z), level)
    centre, lower, upper = np.clip(np.exp(lines[:3]), *family.support)
    height = lines.centre
    ax.plot(centre, height, color=BLUE, lw=2, label=lines.label)
    if np.isfinite(lower).any():
        ax.fill_betweenx(height, lower, upper, color=BLUE, alpha=0.18, lw=0, label=lines.band_label)
    return height, centre


def _on_weibull_paper(
    ax: Axes, source: Fit | Posterior, family: Family, log_odds: Array, level: float
) -> tuple[Array, Array]:
    """Draw a law that levels off, which no paper makes straight; return as `_straight_line`."""
    sample = source.sample
    first = max(sample.time[sample.failed].min() / 1.5, np.nextafter(family.support[0], np.inf))
    time = np.geomspace(first, 1.2 * sample.time.max(), 200)
    lines = band(source, lambda z: family.functions.log_cumulative_hazard(time, z), level)
    ax.plot(time, lines.centre, color=BLUE, lw=2, label=lines.label)
    if np.isfinite(lines.lower).any():
        ax.fill_between(time, *lines[1:3], color=BLUE, alpha=0.18, lw=0, label=lines.band_label)
    return np.log(np.logaddexp(0, log_odds)), time


def probability(source: Fit | Posterior, *, level: float = 0.95, ax: Axes | None = None) -> Axes:
    """Draw the failures on the probability paper that makes the fitted law a straight line.

    For a Weibull fit that is Weibull paper. The plotting positions allow for withdrawals and late
    entry; with intervals they are Turnbull's estimate. A law under which some units never fail is
    drawn on Weibull paper, where it levels off.

    Parameters
    ----------
    source : Fit or Posterior
    level : float
        Of the pointwise band around the fitted quantiles.
    ax : Axes, optional

    Returns
    -------
    Axes

    Examples
    --------
    >>> import censura as cs
    >>> ax = cs.plots.probability(cs.fit(cs.datasets.load("insulating-fluid"), "weibull"))
    """
    source = of_one_law(source)
    family = as_family(source.family, "this plot")
    time, until, shares, label = _points(source, family)
    if not time.size:
        raise NoEstimateError("the data give no share failed between 0 and 100%, so no point")
    ax, rows = canvas.panel(ax), canvas.thinned(time.size)
    time, until, positions = time[rows], until[rows], logit(shares[rows])
    beyond = max(0.5, 1.5 - np.ptp(positions) / 2)
    log_odds = np.linspace(positions[0] - beyond, positions[-1] + beyond, 60)
    size = 4.5 if time.size <= 50 else 2.5
    (dots,) = ax.plot([], [], "o", color=canvas.ink(), ms=size, mew=0, label=label, zorder=3)
    draw = _straight_line if family.log_never is None else _on_weibull_paper
    height, drawn = draw(ax, source, family, log_odds, level)
    dots.set_data(time, places := np.interp(positions, log_odds, height))
    if (until > time).any():
        ax.hlines(places, time, until, canvas.ink(), lw=0.8)
    first, last = min(time[0], drawn[0]), max(until[-1], drawn[-1])
    margin = (last / first) ** 0.05
    ax.set(xlim=(first / margin, last * margin), ylim=(height[0], height[-1]))
    canvas.log_scale(ax.xaxis)
    _percent_ticks(ax, log_odds, height)
    ax.grid(alpha=0.25, lw=0.6)
    return canvas.finish(ax, "time", "percent failed", legend="upper left")
