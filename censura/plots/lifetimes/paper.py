"""Probability paper.

A failure at x with the plotting position p is drawn at (log x, log Q(p)), where Q is the fitted
quantile function, and the vertical axis is labelled with p. The fitted law is then a straight line
in any family.

References
----------
Meeker and Escobar (1998). Statistical Methods for Reliability Data, chapter 6.
"""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from scipy.special import logit

from censura.inference.results.fit import Fit
from censura.inference.results.posterior import Posterior
from censura.models import arrays
from censura.models.arrays import Array
from censura.models.errors import NoEstimateError
from censura.models.families.family import Family
from censura.plots.drawing import canvas
from censura.plots.drawing.bands import band, of_one_law
from censura.plots.drawing.canvas import BLUE
from censura.plots.drawing.levels import centre_of, probability_by_level
from censura.plots.drawing.positions import NO_POINT, rule_paper, shares_failed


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


def probability(
    source: Fit | Posterior,
    *,
    level: float = 0.95,
    ax: Axes | None = None,
    use: dict[str, Any] | None = None,
    up_to: float | None = None,
) -> Axes:
    """Draw the failures on the probability paper that makes the fitted law a straight line.

    For a Weibull fit that is Weibull paper. The plotting positions allow for withdrawals and late
    entry; with intervals they are Turnbull's estimate. A law under which some units never fail is
    drawn on Weibull paper, where it levels off. Levels of stress, or groups, share one paper.
    Each competing cause is drawn as if it acted alone, with the others taken as withdrawals.

    Parameters
    ----------
    source : Fit or Posterior
        The result to draw.
    level : float
        Of the pointwise band around the fitted quantiles.
    ax : Axes, optional
        The axes to draw on. By default, a new figure is made.
    use : dict, optional
        A regression's conditions of use, such as ``{"temp": 130}``, which get a line too.
    up_to : float, optional
        A share failed, such as 0.1, to which the line of one population is extended.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import censura as cs
    >>> ax = cs.plots.probability(cs.fit(cs.datasets.load("insulating-fluid"), "weibull"))
    """
    source = of_one_law(source)
    if not isinstance(family := source.family, Family) or use:
        return probability_by_level(source, level, use, ax)
    fitted = family.functions.clock(centre_of(source)).cumulative_hazard
    time, until, shares, label = shares_failed(source.sample, fitted)
    if not time.size:
        raise NoEstimateError(NO_POINT)
    ax, rows = canvas.panel(ax), canvas.thinned(time.size)
    time, until, positions = time[rows], until[rows], logit(shares[rows])
    beyond = max(0.5, 1.5 - np.ptp(positions) / 2)
    top = -np.inf if up_to is None else logit(arrays.probability("up_to", up_to))
    log_odds = np.linspace(positions[0] - beyond, max(positions[-1] + beyond, top), 60)
    size = 4.5 if time.size <= 50 else 2.5
    (dots,) = ax.plot([], [], "o", color=canvas.ink(), ms=size, mew=0, label=label, zorder=3)
    draw = _straight_line if family.log_never is None else _on_weibull_paper
    height, drawn = draw(ax, source, family, log_odds, level)
    dots.set_data(time, places := np.interp(positions, log_odds, height))
    if (until > time).any():
        ax.hlines(places, time, until, canvas.ink(), lw=0.8)
    first, last = min(time[0], drawn[0]), max(until[-1], drawn[-1])
    margin = (last / first) ** 0.05
    rule_paper(ax, (first / margin, last * margin), log_odds, height)
    return canvas.finish(ax, "time", "percent failed", legend="upper left")
