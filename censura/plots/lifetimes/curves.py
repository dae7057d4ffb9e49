"""A fitted law against the data: survival, hazard and predictive check."""

from collections.abc import Iterator
from itertools import chain
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from censura.inference.checks.nonparametric import Steps, survival_steps
from censura.inference.needs import as_family
from censura.inference.results.fit import Fit
from censura.inference.results.posterior import Posterior
from censura.models import arrays
from censura.models.arrays import Array, Seed
from censura.models.data.sample import Sample
from censura.models.errors import InputError, NoEstimateError
from censura.models.families.family import Family
from censura.models.parameter import Domain
from censura.plots.drawing import canvas
from censura.plots.drawing.bands import Band, band, of_one_law
from censura.plots.drawing.canvas import BLUE, COLOURS
from censura.plots.drawing.empirical import binned_hazard, time_axis
from censura.plots.drawing.levels import survival_by_level
from censura.plots.drawing.steps import (
    count_of,
    draw_at_risk,
    draw_steps,
    survival_axis,
    survival_label,
)

_FITTED = "censura-fitted"
_WIDEST_BAND = 10.0


def _draw_band(ax: Axes, time: Array, lines: Band) -> None:
    """Draw a curve in the next colour, so that several laws can share the axes."""
    earlier = count_of(ax, _FITTED)
    colour = COLOURS[earlier % len(COLOURS)]
    ax.plot(time, lines.centre, color=colour, lw=2, label=lines.label, gid=_FITTED)
    if np.isfinite(lines.lower).any():
        label = None if lines.band_label in ax.get_legend_handles_labels()[1] else lines.band_label
        ax.fill_between(time, lines.lower, lines.upper, color=colour, alpha=0.18, lw=0, label=label)


def _inside(time: Array, family: Family) -> Array:
    return time[Domain(*family.support).contains(time)]


def survival(
    source: Sample | Fit | Posterior,
    *,
    level: float = 0.95,
    log: bool | None = None,
    ax: Axes | None = None,
    at: Any = None,
    at_risk: bool = False,
) -> Axes:
    """Draw the sample's own survival curve, and the fitted one with its pointwise band.

    The sample's is Kaplan-Meier's or, with intervals, Turnbull's. If every unit entered late, both
    curves are for the units that are alive when observation starts.

    Call it again with the same ``ax`` to add another fit in the next colour. A model of several
    levels of stress, or of groups, gets both curves for each. Continuous covariates are held at
    their medians; if there is no other, the first is drawn at its 10th, 50th and 90th percentiles.

    Parameters
    ----------
    source : Sample, Fit or Posterior
        A sample gives its curve with Greenwood's limits. A fit's band is the delta method's, on
        the log cumulative hazard. A posterior gives its median and equal-tail band.
    level : float
        The level of the band, between 0 and 1.
    log : bool, optional
        Whether time is on a log axis. By default it is if the times have a long tail.
    ax : Axes, optional
        The axes to draw on. By default, a new figure is made.
    at : dict, list of dict or DataFrame, optional
        The covariates of each curve, such as ``{"age": [50, 70], "arm": 1}``. Those left out are
        held at their medians or commonest labels. A curve gets steps if it names only groups or
        levels that the data have.
    at_risk : bool
        Write under each tick how many units were still on test.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import censura as cs
    >>> sample = cs.datasets.load("insulating-fluid-censored")
    >>> ax = cs.plots.survival(cs.fit(sample, "frechet"), at_risk=True)
    >>> ax = cs.plots.survival(cs.fit(sample, "weibull"), ax=ax)
    """
    if not isinstance(source, Fit | Posterior):
        source = canvas.sample_of(source, Fit, Posterior)
    else:
        source = of_one_law(source)
    if at is not None and (isinstance(source, Sample) or isinstance(source.family, Family)):
        raise InputError("at gives covariates, so it needs the fit of a regression or of groups")
    level, ax = arrays.probability("level", level), canvas.panel(ax)
    earlier = len(ax.lines)
    if isinstance(source, Sample):
        time_axis(ax, source, log)
        draw_steps(ax, source, steps := survival_steps(source.batch), level)
    else:
        if not isinstance(family := source.family, Family):
            return survival_by_level(source, level, log, ax, at, at_risk)
        time = _inside(time_axis(ax, source.sample, log), family)
        steps, logsf = survival_steps(source.sample.batch), family.functions.logsf
        time = time[time > steps.start]

        def log_hazard_since_start(z: Array) -> Array:
            before = logsf(steps.start, z) if steps.start > family.support[0] else 0.0
            return np.log(np.maximum(before - logsf(time, z), 1e-300))

        lines = band(source, log_hazard_since_start, level)
        centre, upper, lower = np.exp(-np.exp(lines[:3]))
        # Survival never rises, so a limit also holds at earlier, or at later, times.
        lower, upper = np.maximum.accumulate(lower[::-1])[::-1], np.minimum.accumulate(upper)
        draw_steps(ax, source.sample, steps)
        _draw_band(ax, time, lines._replace(centre=centre, lower=lower, upper=upper))
    if at_risk:  # in the colour of the sample's steps
        sample = source if isinstance(source, Sample) else source.sample
        draw_at_risk(ax, sample, "", ax.lines[min(earlier, len(ax.lines) - 1)].get_color())
    survival_axis(ax)
    return canvas.finish(ax, "time", survival_label(steps))


def hazard(
    source: Fit | Posterior, *, level: float = 0.95, log: bool | None = None, ax: Axes | None = None
) -> Axes:
    """Draw the fitted hazard with its pointwise band, over the failure rate seen in the data.

    Parameters
    ----------
    source : Fit or Posterior
        The result to draw.
    level : float
        The level of the band, between 0 and 1.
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
    >>> ax = cs.plots.hazard(cs.fit(cs.datasets.load("insulating-fluid"), "frechet"))
    """
    source = of_one_law(source)
    family = as_family(source.family, "this plot")
    ax, sample = canvas.panel(ax), source.sample
    time = _inside(time_axis(ax, sample, log), family)
    lines = band(source, lambda z: family.functions.log_hazard(time, z), level)
    centre, lower, upper = np.exp(lines[:3])
    if isinstance(source, Fit) and any(p.role == "threshold" for p in family.parameters):
        # The log hazard is far from linear in a threshold that is close by.
        upper = np.where(upper > _WIDEST_BAND * centre, np.nan, upper)
    edges, rates = binned_hazard(sample, time)
    top = ax.get_ylim()[1] if count_of(ax, _FITTED) else 0.0
    if not top and sample.m and rates.size:
        ax.stairs(rates, edges, baseline=None, color=canvas.ink(), label="observed rate", zorder=3)
    _draw_band(ax, time, lines._replace(centre=centre, lower=lower, upper=upper))
    # A hazard may be infinite at either end, so the ends do not set the limits.
    body = slice(time.size // 10, -time.size // 10)
    low, high = (f(np.append(centre[body], rates)) for f in (np.nanmin, np.nanmax))
    if ax.get_yscale() == "log" or (not top and ax.get_xscale() == "log" and high > 50 * low):
        canvas.log_scale(ax.yaxis)
        ax.set_ylim(max(low, rates[rates > 0].min(initial=high) / 100) / 3, max(top, 8 * high))
    else:
        reach = np.nanmax(np.append(upper[body], high))
        ax.set_ylim(0, max(top, 1.3 * min(reach, 1.7 * high)))
    return canvas.finish(ax, "time", "hazard")


def _outline(steps: Steps) -> tuple[Array, Array]:
    """Return the times and heights of as many of a curve's falls as a plot can show."""
    rows = canvas.thinned(steps.time.size)
    return steps.time[rows], steps.survival[rows]


def _times_of_repeats(ax: Axes, repeats: Iterator[Steps], shares: dict[float, float]) -> None:
    """Shade the times at which the repeats fall to each height."""
    curves = [_outline(steps) for steps in repeats]
    lowest = np.quantile(
        [survival.min(initial=1.0) for _, survival in curves], (1 - max(shares)) / 2
    )
    heights, (start, end) = np.linspace(1, lowest, 402)[1:-1], ax.get_xlim()
    # A repeat that never falls to a height reaches it beyond the axes.
    reached = [
        np.append(time, end)[np.searchsorted(-survival, -heights)] for time, survival in curves
    ]
    for share, alpha in shares.items():
        ends = np.quantile(np.clip(reached, start, end), [(1 - share) / 2, (1 + share) / 2], axis=0)
        label = f"{canvas.percent(share)} of {len(curves)} repeats"
        ax.fill_betweenx(heights, *ends, color=BLUE, alpha=alpha, lw=0, label=label)


def _heights_of_repeats(
    ax: Axes, repeats: Iterator[Steps], shares: dict[float, float], sample: Sample, steps: Steps
) -> None:
    """Shade the heights of the repeats at the sample's times, where inspections fix its curve."""
    time = np.unique(sample.time[(sample.time > steps.start) & (sample.time <= steps.end)])
    time = np.append(steps.start, time[canvas.thinned(time.size)])
    # A repeat whose risk set has a gap may not tell of those alive at the sample's start.
    curves = [s.at(time) for s in repeats if s.start <= steps.time.min(initial=steps.end)]
    if not (heights := [curve / curve[0] for curve in curves if curve[0] > 0]):
        return
    for share, alpha in shares.items():
        ends = np.quantile(heights, [(1 - share) / 2, (1 + share) / 2], axis=0)
        label, shown = f"{canvas.percent(share)} of {len(heights)} repeats", ax.get_xlim()[0]
        ax.fill_between(np.maximum(time, shown), *ends, color=BLUE, alpha=alpha, lw=0, label=label)


def predictive(
    posterior: Posterior,
    *,
    level: float = 0.95,
    draws: int = 400,
    seed: Seed = None,
    log: bool | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the sample's survival curve over the range of those of repeats of the test.

    Each repeat has parameters drawn from the posterior. It follows the sample's plan or, where
    there is none, keeps its censoring times, entries and inspections. If the family suits the
    data, the sample's curve keeps mostly within the bands.

    Parameters
    ----------
    posterior : Posterior
        The posterior to draw.
    level : float
        Of the outer band. The inner one holds half of the repeats.
    draws : int
        The number of repeats.
    seed : int or Generator, optional
        Fixes the random numbers, so that the result can be repeated.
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
    >>> sample = cs.datasets.load("insulating-fluid-censored")
    >>> ax = cs.plots.predictive(cs.posterior(sample, "frechet", method="quadrature"), seed=1)
    """
    canvas.expect(posterior, Posterior)
    posterior = posterior.of_one_law()
    level = arrays.probability("level", level)
    repeats: Iterator[Steps] = map(survival_steps, posterior._repeats(draws, seed))
    if (first := next(repeats, None)) is None:
        raise NoEstimateError("no unit failed in any repeat of the test; take more draws")
    ax, repeats = canvas.panel(ax), chain([first], repeats)
    sample, shares = posterior.sample, {level: 0.18, 0.5: 0.3}
    time_axis(ax, sample, log)
    steps = survival_steps(sample.batch)
    if sample.batch.is_right_censored:
        _times_of_repeats(ax, repeats, shares)
    else:
        _heights_of_repeats(ax, repeats, shares, sample, steps)
    draw_steps(ax, sample, steps)
    survival_axis(ax)
    return canvas.finish(ax, "time", survival_label(steps))
