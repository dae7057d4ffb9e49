"""A model of several populations against the data of each: probability paper and survival."""

from collections.abc import Callable, Iterator
from itertools import cycle
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from scipy.special import logit

from censura.inference.checks.nonparametric import survival_steps
from censura.inference.populations.levels import (
    MOST_LEVELS,
    Conditions,
    Level,
    checked_conditions,
    law_under,
    levels_of,
    risk_layout,
    spelt,
)
from censura.inference.results.fit import Fit
from censura.inference.results.posterior import Posterior
from censura.models.arrays import Array
from censura.models.composed.nesting import form_of
from censura.models.errors import InputError, NoEstimateError
from censura.plots.drawing import canvas
from censura.plots.drawing.bands import Band, band, working_draws
from censura.plots.drawing.canvas import COLOURS, MARKERS, ORANGE, legend_entry, literal
from censura.plots.drawing.empirical import time_axis
from censura.plots.drawing.positions import NO_POINT, rule_paper, shares_failed

# The bands of more curves than these would hide one another.
_MOST_BANDS = 2


def styles() -> Iterator[tuple[str, str]]:
    """Yield a colour and a marker for each level. Their numbers differ, so pairs seldom repeat."""
    return zip(cycle(COLOURS), cycle(MARKERS))


def draw_units(ax: Axes, x: Array, time: Array, failed: Array, left: Array, size: float) -> None:
    """Mark the ``time`` of each unit against ``x``. ``failed`` and ``left`` select the units."""
    ax.plot(x[failed], time[failed], "o", color=canvas.ink(), ms=size, mew=0, label="failed")
    if x[left].size:
        ax.plot(x[left], time[left], "^", color=ORANGE, mfc="none", ms=size + 2, label="survived")


def centre_of(source: Fit | Posterior) -> Array:
    """Return a fit's coordinates, or the medians of a posterior's."""
    if isinstance(source, Fit):
        return source._fits.z[0]
    return np.median(working_draws(source), axis=0)


def few_levels(source: Fit | Posterior) -> list[Level]:
    """Return the levels, or refuse covariates that have too many to draw."""
    if not (levels := levels_of(source.family, source.sample)):
        raise InputError(
            f"this plot draws up to {MOST_LEVELS} levels of a few units each, and the covariates "
            f"of {source.family.name} are continuous; use plots.residuals or plots.life_stress"
        )
    return levels


def _log_hazard(
    source: Fit | Posterior, conditions: Conditions, time: Array, level: float, start: float = 0.0
) -> Band:
    """Return the log of the hazard that adds up from ``start`` to each time."""
    law, point = law_under(source.family, conditions)

    def curve(z: Array) -> Array:
        hazard = law.functions.clock(point(z[:, 0])).cumulative_hazard(np.append(start, time)[None])
        return np.log(np.clip(hazard[:, 1:] - hazard[:, :1], 1e-200, 1e200))

    return band(source, curve, level)


def _paper(source: Fit | Posterior, first: Level) -> Callable[[Array], Array]:
    """Return the map from a log cumulative hazard to its height on probability paper.

    The paper is the family's own. With causes, or units that never fail, it is Weibull's.
    """
    layout = risk_layout(source.family)
    table = layout.table_of(source.sample.rows)[0] if layout.designs else pd.DataFrame(index=[0])
    form = form_of(layout, first.risks[0], table.iloc[first.rows[:1] if len(table) > 1 else [0]])
    if len(first.risks) > 1 or first.risks[0].law.log_never is not None:
        return lambda log_hazard: log_hazard
    point = form.point(centre_of(source))[0]
    return lambda log: form.base.functions.log_time(np.exp(np.clip(log, -40, 3.5)), point)


def probability_by_level(source: Fit | Posterior, level: float, use: Any, ax: Axes | None) -> Axes:
    """Draw each level's failures and fitted law on one paper, and the law in use with its band."""
    model, levels, z = source.family, few_levels(source), centre_of(source)
    use = checked_conditions(model, "use", use)
    paper, points = _paper(source, levels[0]), []
    for own in levels:
        law, point = law_under(model, own.conditions)
        points.append(shares_failed(own.sample, law.functions.clock(point(z)).cumulative_hazard))
    shares = np.concatenate([found.shares for found in points])
    if not shares.size:
        raise NoEstimateError(NO_POINT)
    log_odds = np.linspace(logit(shares.min()) - 0.8, logit(shares.max()) + 0.8, 60)
    hazards = np.logaddexp(0, log_odds)
    in_use = [{**levels[0].conditions, **use}] * bool(use)
    times = np.concatenate([part for found in points for part in (found.time, found.until)])
    for conditions in [*(own.conditions for own in levels if not own.sample.m), *in_use]:
        law, point = law_under(model, conditions)
        reached = law.functions.clock(point(z)).time(hazards[None, [10, -20]])[0]
        times = np.append(times, reached[reached < 1e300])
    margin = max((times.max() / times.min()) ** 0.07, 1.2)
    time = np.geomspace(times.min() / margin, times.max() * margin, 250)

    ax, size = canvas.panel(ax), 4.5 if shares.size <= 100 else 2.5
    for own, found, (colour, marker) in zip(levels, points, styles(), strict=False):
        lines = _log_hazard(source, own.conditions, time, level)
        rows = canvas.thinned(found.time.size)
        ax.plot(time, paper(lines.centre), color=colour, lw=1.5)
        if banded := len(levels) <= _MOST_BANDS and not use:
            ax.fill_between(time, paper(lines[1]), paper(lines[2]), color=colour, alpha=0.15, lw=0)
        places = paper(np.log(-np.log1p(-found.shares[rows])))
        ax.plot(found.time[rows], places, marker, color=colour, ms=size, mew=0, zorder=3)
        ax.hlines(places, found.time[rows], found.until[rows], colour, lw=0.8)
        name = legend_entry(own.label) + " (none failed)" * (not own.sample.m)
        ax.plot([], [], color=colour, marker=marker * bool(own.sample.m), ms=4.5, label=name)
    for conditions in in_use:
        lines = _log_hazard(source, conditions, time, level)
        name = f"use: {literal(spelt(conditions))}"
        ax.plot(time, paper(lines.centre), color=canvas.ink(), lw=1.5, ls="--", label=name)
        ax.fill_between(time, paper(lines[1]), paper(lines[2]), color=canvas.GREY, alpha=0.25, lw=0)
    rule_paper(ax, (time[0], time[-1]), log_odds, paper(np.log(hazards)))
    return finish_with_method(ax, "time", "percent failed", lines, banded or bool(use))


def finish_with_method(ax: Axes, x: str, y: str, lines: Band, banded: bool = True) -> Axes:
    """Label the axes, and put above them a legend whose title names the method and the band."""
    names = ax.get_legend_handles_labels()[1]
    canvas.legend_above(ax, 3 if max(map(len, names)) <= 14 else 2)
    legend, method = ax.get_legend(), lines.label.rpartition(", ")[2]
    assert legend is not None
    legend.set_title(f"Curves: {method}" + f", with a {lines.band_label}" * banded)
    legend.get_title().set_fontsize("small")
    legend.set_alignment("left")
    return canvas.finish(ax, x, y, legend=None)


def survival_by_level(
    source: Fit | Posterior, level: float, log: bool | None, ax: Axes | None
) -> Axes:
    """Draw each level's own survival curve, and the fitted one."""
    levels, ax = few_levels(source), canvas.panel(ax)
    grid, late = time_axis(ax, source.sample, log), False
    for own, (colour, _) in zip(levels, styles(), strict=False):
        steps = survival_steps(own.sample.batch)
        time, late = grid[grid > steps.start], late or steps.start > 0
        lines = _log_hazard(source, own.conditions, time, level, steps.start)
        centre, upper, lower = np.exp(-np.exp(lines[:3]))
        ax.plot(time, centre, color=colour, lw=2, label=legend_entry(own.label))
        if banded := len(levels) <= _MOST_BANDS:
            ax.fill_between(time, lower, upper, color=colour, alpha=0.15, lw=0)
        falls = steps.time[canvas.thinned(steps.time.size)]
        places = np.r_[max(steps.start, ax.get_xlim()[0]), falls, steps.end]
        ax.step(places, np.append(1.0, steps.at(places[1:])), where="post", color=colour, lw=1)
    ax.set_ylim(-0.03, 1.03)
    return finish_with_method(ax, "time", "survival" + " from first entry" * late, lines, banded)
