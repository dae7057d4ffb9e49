"""Life against stress."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes

from censura.inference.populations.levels import (
    checked_conditions,
    has_free_steps,
    law_under,
    numeric_covariates,
    risk_layout,
    spelt,
    steps_of,
    typical,
)
from censura.inference.results.fit import Fit
from censura.inference.results.posterior import Posterior
from censura.models import arrays
from censura.models.arrays import Array
from censura.models.composed.simulation import clock_by_row
from censura.models.errors import InputError, unknown
from censura.models.likelihood.model import Model
from censura.plots.drawing import canvas
from censura.plots.drawing.bands import band, of_one_law
from censura.plots.drawing.canvas import BLUE, GREY, literal
from censura.plots.drawing.levels import centre_of, draw_units, finish_with_method

_GRID = 25


def _stress_axis(ax: Axes, model: Model, name: str, low: float, high: float) -> Array:
    """Scale the axis as the formula does, which makes the law straight; return a grid along it."""
    designs = risk_layout(model).designs.values()
    columns = {column.replace("`", "") for design in designs for column in design.columns}
    if f"arrhenius({name})" in columns:
        unit = next(design.temperatures[name] for design in designs if name in design.temperatures)
        scale = (lambda t: -1 / np.maximum(unit.kelvin(t), 1e-9), lambda u: unit.reading(-1 / u))
        ax.set_xscale("function", functions=scale)
    elif columns & {f"{function}({name})" for function in ("log", "log10", "log2")}:
        canvas.log_scale(ax.xaxis)
    forward = ax.xaxis.get_transform()
    first, last = forward.transform(np.array([low, high]))
    margin = 0.05 * (last - first)
    ax.set_xlim(*forward.inverted().transform(np.array([first - margin, last + margin])))
    if ax.get_xscale() == "function":
        ax.xaxis.set_major_locator(ticker.MaxNLocator(6, steps=[1, 2, 5, 10]))
    return np.clip(forward.inverted().transform(np.linspace(first, last, _GRID)), low, high)


def _draw_data(ax: Axes, source: Fit | Posterior, name: str, held: dict[str, str]) -> None:
    """Draw each unit at the time of the same cumulative hazard under the ``held`` covariates."""
    layout, sample, z = risk_layout(source.family), source.sample, centre_of(source)
    rows = sample.rows.select(lambda values: values[:, canvas.thinned(sample.time.size)])
    stress, ends = rows.covariate(name)[0].astype(float), [rows.lower, rows.time]
    if held:
        assert rows.covariates is not None
        numbers = {n: float(v) for n, v in held.items() if n in numeric_covariates(source.family)}
        moved = replace(rows, covariates=rows.covariates.assign(**held | numbers))
        here, there = clock_by_row(layout, rows, z), clock_by_row(layout, moved, z)
        ends = [there.time(here.cumulative_hazard(end)) for end in ends]
    (lower,), (time,), failed, left = *ends, rows.failed[0] > 0, rows.removed[0] > 0
    draw_units(ax, stress, time, failed, left & (rows.time[0] > 0), 4 if stress.size <= 100 else 2)
    if (wide := failed & (rows.lower < rows.time)[0]).any():
        bottom = np.maximum(lower[wide], time[wide].min() / 10)
        ax.vlines(stress[wide], bottom, time[wide], canvas.ink(), lw=0.6)


def life_stress(
    source: Fit | Posterior,
    covariate: str | None = None,
    *,
    use: dict[str, Any] | None = None,
    shares: Sequence[float] = (0.1, 0.5, 0.9),
    level: float = 0.95,
    ax: Axes | None = None,
) -> Axes:
    """Draw quantiles of life against a stress, with the units' own times.

    The axis of a stress is scaled as in the formula, so that an Arrhenius or a power law is
    straight. With other covariates, each time is moved to what it would be at their held values.

    Parameters
    ----------
    source : Fit or Posterior
        Of a regression, or of a step-stress model with a formula.
    covariate : str, optional
        By default, the first that is a number.
    use : dict, optional
        The conditions of use, to which the lines are extended. Any other covariate is held at its
        median, or at its commonest label.
    shares : sequence of float
        The shares failed. The first one's line gets a pointwise band.
    level : float
        The level of the band, between 0 and 1.
    ax : Axes, optional
        The axes to draw on. By default, a new figure is made.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import censura as cs
    >>> data = {"time": [9, 14, 22, 2, 3, 5], "volts": [20, 20, 20, 30, 30, 30]}
    >>> ax = cs.plots.life_stress(cs.fit(data, "weibull(scale ~ log(volts))"), use={"volts": 12})
    """
    source = of_one_law(source)
    model, ranges = source.family, numeric_covariates(source.family)
    if not ranges:
        raise InputError(f"this plot needs a stress in a formula, and {model.name} has none")
    if (name := next(iter(ranges)) if covariate is None else covariate) not in ranges:
        raise unknown("numeric covariate", name, ranges)
    given = checked_conditions(model, "use", use)
    p = np.array([arrays.probability("a share", share) for share in np.atleast_1d(shares)])
    held = typical(model, source.sample) | dict(steps_of(model)[0]) | given
    steady = {"step": "1"} if has_free_steps(model) else {}
    law, _ = law_under(model, held | steady)
    reach = [*ranges[name], float(held.pop(name))]

    ax = canvas.panel(ax)
    grid = _stress_axis(ax, model, name, min(reach), max(reach))
    maps = [law_under(model, {**held, **steady, name: str(value)})[1] for value in grid.tolist()]
    for share in p:

        def log_life(z: Array, share: float = share) -> Array:
            points = np.concatenate([point(z) for point in maps], axis=1)
            return law.functions.log_quantile(np.log(share), np.log1p(-share), points)

        lines = band(source, log_life, level)
        centre, lower, upper = (np.where(line < 400, np.exp(line), np.nan) for line in lines[:3])
        style = "-" if share == p[0] else "--" if share == 0.5 else ":"
        ax.plot(grid, centre, style, color=BLUE, lw=1.5, label=f"{canvas.percent(share)} failed")
        if share == p[0]:
            ax.fill_between(grid, lower, upper, color=BLUE, alpha=0.18, lw=0)
    if name in model.covariates and not steady and not risk_layout(model).structure.stresses:
        _draw_data(ax, source, name, held)
    if name in given:
        ax.axvline(reach[-1], color=GREY, lw=1, label="use")
    canvas.log_scale(ax.yaxis)
    ax.grid(alpha=0.25, lw=0.6)
    designs = risk_layout(model).designs.values()
    unit = next((f" ({d.temperatures[name].name})" for d in designs if name in d.temperatures), "")
    up = literal(f"life at {spelt(held)}" if held else "life")
    return finish_with_method(ax, literal(name) + unit, up, lines)
