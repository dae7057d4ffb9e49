"""A fitted law against the data: survival, hazard, probability plot and predictive check."""

import numpy as np
from matplotlib.axes import Axes
from scipy.special import expit, logit

from censura.inference.needs import as_family
from censura.inference.results.fit import Fit
from censura.inference.results.posterior import Posterior
from censura.models import arrays
from censura.models.arrays import Array, Seed
from censura.models.data.sample import Sample
from censura.models.errors import NoEstimateError
from censura.models.families.family import Family
from censura.models.parameter import Domain
from censura.plots import canvas
from censura.plots.bands import Band, band
from censura.plots.canvas import BLUE, COLOURS, GREY
from censura.plots.empirical import binned_hazard, kaplan_meier, time_axis

_MAX_WITHDRAWAL_MARKS = 150
_FITTED, _OBSERVED = "censura-fitted", "censura-observed"
# In order of preference: one is left out if it would crowd a tick that is already there.
_PERCENT_TICKS = (50, 10, 90, 1, 99, 0.1, 99.9, 0.01, 30, 70, 5, 20, 2, 0.5, 0.2, 0.05, 0.02)


def _count(ax: Axes, role: str) -> int:
    return sum(artist.get_gid() == role for artist in ax.get_children())


def _draw_band(ax: Axes, time: Array, lines: Band) -> None:
    """Draw a curve in the next colour, so that several laws can share the axes."""
    earlier = _count(ax, _FITTED)
    colour = COLOURS[earlier % len(COLOURS)]
    ax.plot(time, lines.centre, color=colour, lw=2, label=lines.label, gid=_FITTED)
    if np.isfinite(lines.lower).any():
        label = None if lines.band_label in ax.get_legend_handles_labels()[1] else lines.band_label
        ax.fill_between(time, lines.lower, lines.upper, color=colour, alpha=0.18, lw=0, label=label)


def _inside(time: Array, family: Family) -> Array:
    return time[Domain(*family.support).contains(time)]


def _draw_steps(ax: Axes, sample: Sample, level: float | None = None) -> None:
    steps = kaplan_meier(sample, level)
    rows, start = canvas.thinned(steps.time.size), ax.get_xlim()[0]
    time = np.append(start, np.maximum(steps.time[rows], start))
    height, lower, upper = (np.append(1.0, values[rows]) for values in steps[1:])
    if any(np.array_equal(line.get_ydata(), height) for line in ax.lines):
        return
    colour = COLOURS[others % len(COLOURS)] if (others := _count(ax, _OBSERVED)) else canvas.ink()
    label = None if others else "Kaplan-Meier"
    ax.step(time, height, where="post", color=colour, lw=1.2, label=label, gid=_OBSERVED, zorder=3)
    if level is not None and np.isfinite(steps.lower).any():
        label = None if others else f"{canvas.percent(level)} confidence band"
        ax.fill_between(time, lower, upper, step="post", color=GREY, alpha=0.2, lw=0, label=label)
    left = np.unique(sample.time[(sample.removed > 0) & (sample.time > 0)])
    if 0 < left.size <= _MAX_WITHDRAWAL_MARKS:
        label = None if others else "withdrawn"
        ax.plot(left, steps.at(left), "+", color=colour, ms=7, mew=0.9, label=label, zorder=3)


def _survival_axis(ax: Axes) -> None:
    # Where few units fail, the whole curve is close to 1.
    lowest = ax.dataLim.y0 if ax.dataLim.y0 > 0.5 else 0.0
    margin = 0.03 * (1 - lowest)
    ax.set_ylim(lowest - margin, 1 + margin)
    ax.ticklabel_format(axis="y", useOffset=False)


def _of_one_law(source: Fit | Posterior) -> Fit | Posterior:
    canvas.expect(source, Fit, Posterior)
    return source.of_one_law() if isinstance(source, Posterior) else source


def survival(
    source: Sample | Fit | Posterior,
    *,
    level: float = 0.95,
    log: bool | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the Kaplan-Meier estimate, and the fitted survival curve with its pointwise band.

    Call it again with the same ``ax`` to add another fit in the next colour.

    Parameters
    ----------
    source : Sample, Fit or Posterior
        A sample gives Kaplan-Meier with its own band. A fit's band is the delta method's, on the
        log cumulative hazard. A posterior gives its median and equal-tail band.
    level : float
    log : bool, optional
        Whether time is on a log axis. By default it is if the times have a long tail.
    ax : Axes, optional

    Returns
    -------
    Axes

    Examples
    --------
    >>> import censura as cs
    >>> sample = cs.datasets.load("insulating-fluid-censored")
    >>> ax = cs.plots.survival(cs.fit(sample, "frechet"))
    >>> ax = cs.plots.survival(cs.fit(sample, "weibull"), ax=ax)
    """
    if not isinstance(source, Fit | Posterior):
        source = canvas.sample_of(source, Fit, Posterior)
    level, ax = arrays.probability("level", level), canvas.panel(ax)
    if isinstance(source, Sample):
        time_axis(ax, source, log)
        _draw_steps(ax, source, level)
    else:
        source = _of_one_law(source)
        family = as_family(source.family, "this plot")
        time = _inside(time_axis(ax, source.sample, log), family)
        logsf = family.functions.logsf
        lines = band(source, lambda z: np.log(np.maximum(-logsf(time, z), 1e-300)), level)
        centre, upper, lower = np.exp(-np.exp(lines[:3]))
        # Survival never rises, so a limit also holds at earlier, or at later, times.
        lower, upper = np.maximum.accumulate(lower[::-1])[::-1], np.minimum.accumulate(upper)
        _draw_steps(ax, source.sample)
        _draw_band(ax, time, lines._replace(centre=centre, lower=lower, upper=upper))
    _survival_axis(ax)
    return canvas.finish(ax, "time", "survival")


def hazard(
    source: Fit | Posterior, *, level: float = 0.95, log: bool | None = None, ax: Axes | None = None
) -> Axes:
    """Draw the fitted hazard with its pointwise band, over the failure rate seen in the data.

    Parameters
    ----------
    source : Fit or Posterior
    level : float
    log : bool, optional
        Whether time is on a log axis. By default it is if the times have a long tail.
    ax : Axes, optional

    Returns
    -------
    Axes

    Examples
    --------
    >>> import censura as cs
    >>> ax = cs.plots.hazard(cs.fit(cs.datasets.load("insulating-fluid"), "frechet"))
    """
    source = _of_one_law(source)
    family = as_family(source.family, "this plot")
    ax, sample = canvas.panel(ax), source.sample
    time = _inside(time_axis(ax, sample, log), family)
    lines = band(source, lambda z: family.functions.log_hazard(time, z), level)
    centre, lower, upper = np.exp(lines[:3])
    edges, rates = binned_hazard(sample, time)
    top = ax.get_ylim()[1] if _count(ax, _FITTED) else 0.0
    if not top:
        ax.stairs(rates, edges, baseline=None, color=canvas.ink(), label="observed rate", zorder=3)
    _draw_band(ax, time, lines._replace(centre=centre, lower=lower, upper=upper))
    # A hazard may be infinite at either end, so the ends do not set the limits.
    body = slice(time.size // 10, -time.size // 10)
    low, high = (f(np.append(centre[body], rates)) for f in (np.nanmin, np.nanmax))
    if ax.get_yscale() == "log" or (not top and ax.get_xscale() == "log" and high > 50 * low):
        canvas.log_scale(ax.yaxis)
        ax.set_ylim(max(low, rates.min() / 100) / 3, max(top, 8 * high))
    else:
        reach = np.nanmax(np.append(upper[body], high))
        ax.set_ylim(0, max(top, 1.3 * min(reach, 1.7 * high)))
    return canvas.finish(ax, "time", "hazard")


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


def probability(source: Fit | Posterior, *, level: float = 0.95, ax: Axes | None = None) -> Axes:
    """Draw the failures on the probability paper that makes the fitted law a straight line.

    For a Weibull fit that is Weibull paper. The plotting positions allow for the withdrawals.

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
    source = _of_one_law(source)
    family = as_family(source.family, "this plot")
    ax, batch = canvas.panel(ax), source.sample.batch
    failures = np.flatnonzero(batch.failed[0])[canvas.thinned(source.sample.m)]
    time, positions = batch.time[0, failures], logit(batch.positions[0, failures])
    beyond = max(0.5, 1.5 - np.ptp(positions) / 2)
    log_odds = np.linspace(positions[0] - beyond, positions[-1] + beyond, 60)
    logs = -np.logaddexp(0, -log_odds), -np.logaddexp(0, log_odds)
    lines = band(source, lambda z: family.functions.log_quantile(*logs, z), level)
    centre, lower, upper = np.clip(np.exp(lines[:3]), *family.support)
    height = lines.centre
    size = 4.5 if time.size <= 50 else 2.5
    places = np.interp(positions, log_odds, height)
    ax.plot(time, places, "o", color=canvas.ink(), ms=size, mew=0, label="failures", zorder=3)
    ax.plot(centre, height, color=BLUE, lw=2, label=lines.label)
    if np.isfinite(lower).any():
        ax.fill_betweenx(height, lower, upper, color=BLUE, alpha=0.18, lw=0, label=lines.band_label)
    first, last = min(time[0], centre[0]), max(time[-1], centre[-1])
    margin = (last / first) ** 0.05
    ax.set(xlim=(first / margin, last * margin), ylim=(height[0], height[-1]))
    canvas.log_scale(ax.xaxis)
    _percent_ticks(ax, log_odds, height)
    ax.grid(alpha=0.25, lw=0.6)
    return canvas.finish(ax, "time", "percent failed", legend="upper left")


def predictive(
    posterior: Posterior,
    *,
    level: float = 0.95,
    draws: int = 400,
    seed: Seed = None,
    log: bool | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the sample's Kaplan-Meier curve over the range of those of repeats of the test.

    Each repeat has parameters drawn from the posterior. It follows the sample's plan or, where
    there is none, keeps its censoring times. If the family suits the data, the sample's curve
    keeps mostly within the bands, which hold the times at which the repeats fall to each height.

    Parameters
    ----------
    posterior : Posterior
    level : float
        Of the outer band. The inner one holds half of the repeats.
    draws : int
        The number of repeats.
    seed : int or Generator, optional
    log : bool, optional
        Whether time is on a log axis. By default it is if the times have a long tail.
    ax : Axes, optional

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
    repeats = [kaplan_meier(repeat) for repeat in posterior.predictive(draws, seed)]
    if not repeats:
        raise NoEstimateError("no unit failed in any repeat of the test; take more draws")
    ax = canvas.panel(ax)
    time_axis(ax, posterior.sample, log)
    lowest = np.quantile([steps.survival[-1] for steps in repeats], (1 - level) / 2)
    heights, (start, end) = np.linspace(1, lowest, 402)[1:-1], ax.get_xlim()
    # A repeat that never falls to a height reaches it beyond the axes.
    reached = [np.append(s.time, end)[np.searchsorted(-s.survival, -heights)] for s in repeats]
    for share, alpha in ((level, 0.18), (0.5, 0.3)):
        ends = np.quantile(np.clip(reached, start, end), [(1 - share) / 2, (1 + share) / 2], axis=0)
        label = f"{canvas.percent(share)} of {len(repeats)} repeats"
        ax.fill_betweenx(heights, *ends, color=BLUE, alpha=alpha, lw=0, label=label)
    _draw_steps(ax, posterior.sample)
    _survival_axis(ax)
    return canvas.finish(ax, "time", "survival")
