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
from censura.inference.populations.settings import settings, units_at
from censura.inference.results.fit import Fit
from censura.inference.results.posterior import Posterior
from censura.models.arrays import Array
from censura.models.composed.nesting import form_of
from censura.models.data.sample import Sample
from censura.models.errors import InputError, NoEstimateError
from censura.plots.drawing import canvas
from censura.plots.drawing.bands import Band, band, working_draws
from censura.plots.drawing.canvas import COLOURS, MARKERS, ORANGE, legend_entry, literal
from censura.plots.drawing.empirical import time_axis
from censura.plots.drawing.positions import NO_POINT, rule_paper, shares_failed
from censura.plots.drawing.steps import draw_at_risk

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


def _by_cause(levels: list[Level]) -> Iterator[tuple[str, Conditions, Sample]]:
    """Yield the name, the conditions and the units of each line: a level, or one of its causes."""
    for own in levels:
        causes = [risk.cause for risk in own.risks if len(own.risks) > 1]
        for cause in causes:
            name = f"{cause}, {own.label}" if own.conditions else cause
            yield name, {**own.conditions, "cause": cause}, own.sample
        # Overlapping intervals give no points for a cause, and then only this line has any.
        if not causes or own.sample.lower is not None:
            name = "all causes" if causes and not own.conditions else own.label
            yield name, own.conditions, own.sample


def probability_by_level(source: Fit | Posterior, level: float, use: Any, ax: Axes | None) -> Axes:
    """Draw the failures and the fitted law of each level and cause, and the law in use."""
    model, levels, z = source.family, few_levels(source), centre_of(source)
    use, causes = checked_conditions(model, "use", use), model.reads_causes
    paper, series, points = _paper(source, levels[0]), list(_by_cause(levels)), []
    for _, conditions, sample in series:
        law, point = law_under(model, conditions)
        fitted = law.functions.clock(point(z)).cumulative_hazard
        points.append(shares_failed(sample, fitted, conditions.get("cause") if causes else None))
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
    for (name, conditions, sample), found, (colour, marker) in zip(
        series, points, styles(), strict=False
    ):
        lines = _log_hazard(source, conditions, time, level)
        rows = canvas.thinned(found.time.size)
        ax.plot(time, paper(lines.centre), color=colour, lw=1.5)
        if banded := len(series) <= _MOST_BANDS and not use:
            ax.fill_between(time, paper(lines[1]), paper(lines[2]), color=colour, alpha=0.15, lw=0)
        places = paper(np.log(-np.log1p(-found.shares[rows])))
        ax.plot(found.time[rows], places, marker, color=colour, ms=size, mew=0, zorder=3)
        ax.hlines(places, found.time[rows], found.until[rows], colour, lw=0.8)
        name = legend_entry(name) + " (none failed)" * (not sample.m)
        ax.plot([], [], color=colour, marker=marker * bool(found.time.size), ms=4.5, label=name)
    for conditions in in_use:
        lines = _log_hazard(source, conditions, time, level)
        name = f"use: {literal(spelt(conditions))}"
        ax.plot(time, paper(lines.centre), color=canvas.ink(), lw=1.5, ls="--", label=name)
        ax.fill_between(time, paper(lines[1]), paper(lines[2]), color=canvas.GREY, alpha=0.25, lw=0)
    rule_paper(ax, (time[0], time[-1]), log_odds, paper(np.log(hazards)))
    return finish_with_method(ax, "time", "percent failed", lines, banded or bool(use))


def finish_with_method(
    ax: Axes, x: str, y: str, lines: Band, banded: bool = True, more: str = ""
) -> Axes:
    """Label the axes, and put above them a legend whose title names the method and the band."""
    names = ax.get_legend_handles_labels()[1]
    canvas.legend_above(ax, 3 if max(map(len, names)) <= 14 else 2)
    legend, method = ax.get_legend(), lines.label.rpartition(", ")[2]
    assert legend is not None
    method = method.replace("mle", "maximum likelihood")
    legend.set_title(f"Curves: {method}" + f", with a {lines.band_label}" * banded + more)
    legend.get_title().set_fontsize("small")
    legend.set_alignment("left")
    return canvas.finish(ax, x, y, legend=None)


def survival_by_level(
    source: Fit | Posterior, level: float, log: bool | None, ax: Axes, at: Any, at_risk: bool
) -> Axes:
    """Draw the fitted survival curve of each kind of unit, and the steps of those in the data."""
    model, sample = source.family, source.sample
    chosen, held = settings(model, sample, at)
    grid, late = time_axis(ax, sample, log), False
    seen = [units_at(model, sample, conditions) for conditions in chosen]
    for conditions, own, (colour, _) in zip(chosen, seen, styles(), strict=False):
        steps = None if own is None else survival_steps(own.batch)
        start, name = steps.start if steps else 0.0, legend_entry(spelt(conditions))
        time, late = grid[grid > start], late or start > 0
        lines = _log_hazard(source, held | conditions, time, level, start)
        centre, upper, lower = np.exp(-np.exp(lines[:3]))
        ax.plot(time, centre, color=colour, lw=2, label=name)
        if banded := len(chosen) <= _MOST_BANDS:
            ax.fill_between(time, lower, upper, color=colour, alpha=0.15, lw=0)
        if own is not None and steps:
            falls = steps.time[canvas.thinned(steps.time.size)]
            places = np.r_[max(start, ax.get_xlim()[0]), falls, steps.end]
            ax.step(places, np.append(1.0, steps.at(places[1:])), where="post", color=colour, lw=1)
            if at_risk:
                draw_at_risk(ax, own, name, colour)
    stepped = any(own is not None for own in seen)
    if at_risk and not stepped:
        draw_at_risk(ax, sample, "all units", canvas.ink())
    ax.set_ylim(-0.03, 1.03)
    more = f"\nAt {literal(spelt(held))}" + "; the steps are not adjusted" * stepped
    up = "survival" + " from first entry" * late
    return finish_with_method(ax, "time", up, lines, banded, more * bool(held))
