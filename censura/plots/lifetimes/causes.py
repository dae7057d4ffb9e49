"""The cumulative incidence of competing causes."""

from contextlib import suppress
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from censura.inference.checks.incidence import cumulative_incidence
from censura.inference.checks.nonparametric import survival_steps
from censura.inference.populations.levels import (
    Conditions,
    checked_conditions,
    law_under,
    levels_of,
    risk_layout,
    spelt,
    typical,
)
from censura.inference.results.fit import Fit
from censura.inference.results.posterior import Posterior
from censura.models.arrays import Array
from censura.models.errors import InputError
from censura.models.likelihood.model import Model
from censura.plots.drawing import canvas
from censura.plots.drawing.bands import Curve, band, of_one_law
from censura.plots.drawing.empirical import time_axis
from censura.plots.drawing.levels import finish_with_method, styles


def _curves(model: Model, conditions: Conditions, causes: list[str], time: Array) -> list[Curve]:
    """Return each cause's fitted incidence F at ``time[1:]``, as log(-log(1 - F)).

    The failures between two times are shared out in proportion to the causes' hazards there.
    """
    laws = [law_under(model, {**conditions, "cause": cause}) for cause in causes]

    def curve(z: Array, place: int) -> Array:
        clocks = [law.functions.clock(point(z[:, 0])) for law, point in laws]
        hazards = np.minimum([clock.cumulative_hazard(time[None]) for clock in clocks], 1e100)
        rises, total = np.diff(hazards), hazards.sum(axis=0)
        falls = -np.diff(np.exp(total[:, :1] - total))
        share = np.cumsum(falls * rises[place] / np.maximum(rises.sum(axis=0), 1e-300), axis=1)
        return np.log(-np.log1p(-np.clip(share, 1e-200, 1 - 1e-15)))

    return [lambda z, place=place: curve(z, place) for place in range(len(causes))]  # type: ignore[misc]


def incidence(
    source: Fit | Posterior,
    at: dict[str, Any] | None = None,
    *,
    level: float = 0.95,
    log: bool | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the share that has failed from each cause, over Aalen and Johansen's estimate.

    Parameters
    ----------
    source : Fit or Posterior
        Of competing risks.
    at : dict, optional
        The covariates, if the model has any; by default their medians or commonest labels. The
        steps are those of the units that have these values, if the data have such a level.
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
    >>> sample = cs.Sample([1, 2, 4, 5, 7, 8], cause=list("aababb"))
    >>> ax = cs.plots.incidence(cs.fit(sample, "competing(exponential)"))
    """
    source = of_one_law(source)
    model, layout = source.family, risk_layout(source.family)
    conditions = typical(model, source.sample) | checked_conditions(model, "at", at)
    causes = [risk.cause for risk in layout.risks_of(conditions.get(layout.structure.by, ""))]
    if not causes[0]:
        raise InputError(f"this plot needs competing risks, and {model.name} has none here")
    seen = [v.sample for v in levels_of(model, source.sample) if v.conditions == conditions]
    ax, start = canvas.panel(ax), survival_steps(seen[0].batch).start if seen else 0.0
    time = time_axis(ax, seen[0] if seen else source.sample, log)
    time = time[time > start]
    observed: dict[str, Array] = {}
    # On a log axis the first step is long, so it is cut finer than it is drawn.
    before = start + (time[0] - start) * np.append(0, np.geomspace(1e-6, 1, 40)[:-1])
    with suppress(InputError, IndexError):  # overlapping intervals, or no such level, give no steps
        steps, observed = cumulative_incidence(seen[0].batch)
    curves = _curves(model, conditions, causes, np.append(before, time))
    for cause, curve, (colour, _) in zip(causes, curves, styles(), strict=False):
        lines = band(source, curve, level)
        centre, lower, upper = -np.expm1(-np.exp(np.array(lines[:3])[:, -time.size :]))
        # An incidence never falls, so a limit also holds at later, or at earlier, times.
        lower, upper = np.maximum.accumulate(lower), np.minimum.accumulate(upper[::-1])[::-1]
        ax.plot(time, centre, color=colour, lw=2, label=canvas.legend_entry(cause))
        ax.fill_between(time, lower, upper, color=colour, alpha=0.15, lw=0)
        if cause in observed:
            rows = canvas.thinned(steps.time.size)
            places = np.r_[max(start, ax.get_xlim()[0]), steps.time[rows], steps.end]
            heights = np.r_[0.0, observed[cause][rows], observed[cause][-1]]
            ax.step(places, heights, where="post", color=colour, lw=1)
    if observed:
        ax.plot([], [], color=canvas.GREY, lw=1, label="Aalen-Johansen")
    ax.set_ylim(bottom=0)
    name = f"incidence at {spelt(conditions)}" if conditions else "cumulative incidence"
    across = "time" + f" (alive at {canvas.short(start)})" * (start > 0)
    return finish_with_method(ax, across, canvas.literal(name), lines)
