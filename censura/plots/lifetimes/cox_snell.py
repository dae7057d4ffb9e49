"""Cox and Snell's residuals: each unit's time as a cumulative hazard of its own fitted law.

If the model is right, the residuals H(xᵢ) are a censored sample from the standard exponential law,
so their own non-parametric cumulative hazard follows the diagonal.

References
----------
Cox and Snell (1968). A general definition of residuals. JRSS B 30.
"""

import numpy as np
from matplotlib.axes import Axes

from censura.inference.populations.levels import levels_of, risk_layout
from censura.inference.results.fit import Fit
from censura.inference.results.posterior import Posterior
from censura.models.arrays import Array
from censura.models.composed.design import covariate
from censura.models.composed.simulation import clock_by_row
from censura.models.data.checks import labels
from censura.models.data.sample import Sample
from censura.models.errors import NoEstimateError
from censura.plots.drawing import canvas
from censura.plots.drawing.bands import of_one_law
from censura.plots.drawing.canvas import GREY, literal
from censura.plots.drawing.levels import centre_of, draw_units, styles
from censura.plots.drawing.positions import NO_POINT, shares_failed

_GUIDES = (0.05, 0.5, 0.95)
_MOST_COLOURED, _MOST_DRAWN = 8, 3000


def _residuals(source: Fit | Posterior) -> Sample:
    """Return the sample with each of its times replaced by the fitted cumulative hazard there."""
    sample = source.sample
    clock = clock_by_row(risk_layout(source.family), sample.rows, centre_of(source))

    def moved(time: Array) -> Array:
        hazard = np.clip(clock.cumulative_hazard(time[None])[0], 1e-300, 1e300)
        return np.where(time > 0, hazard, 0.0)

    ends = {name: getattr(sample, name) for name in ("time", "lower", "entry")}
    changed = {name: moved(time) for name, time in ends.items() if time is not None}
    return sample.with_records(sample.records._replace(**changed), None)


def _against_exponential(ax: Axes, source: Fit | Posterior, residuals: Sample) -> None:
    found = shares_failed(residuals, lambda hazard: hazard)
    if not found.time.size:
        raise NoEstimateError(NO_POINT)
    rows, height = canvas.thinned(found.time.size), -np.log1p(-found.shares)
    levels, size = levels_of(source.family, source.sample), 4.5 if rows.size <= 100 else 2.5
    parts = {"failures": rows}
    if 1 < len(levels) <= _MOST_COLOURED and residuals.lower is None:
        parts = {v.label: rows[np.isin(found.time[rows], residuals.time[v.rows])] for v in levels}
    for (name, own), (colour, marker) in zip(parts.items(), styles(), strict=False):
        if own.size:
            label = canvas.legend_entry(name)
            ax.plot(found.time[own], height[own], marker, color=colour, ms=size, mew=0, label=label)
    ax.hlines(height[rows], found.time[rows], found.until[rows], GREY, lw=0.8)
    ends = min(found.time[0], height[0]) / 1.5, max(found.until[-1], height[-1]) * 1.5
    ax.plot(ends, ends, color=GREY, lw=1, zorder=1)
    canvas.log_scale(ax.xaxis)
    canvas.log_scale(ax.yaxis)
    canvas.finish(
        ax, "residual: fitted cumulative hazard", "observed cumulative hazard", "upper left"
    )


def _against_covariate(ax: Axes, residuals: Sample, name: str) -> None:
    values = covariate(residuals.covariates, name, "this plot")
    if values.dtype.kind in "iuf":
        places = values.to_numpy(float)
    else:
        places, names = labels(values)
        ax.set_xticks(range(len(names)), list(map(literal, names)))
        ax.set_xlim(-0.5, len(names) - 0.5)
    # An even step through the rows leaves their spread as it is.
    rows = np.arange(0, places.size, -(-places.size // _MOST_DRAWN))
    rows, time = rows[residuals.time[rows] > 1e-300], residuals.time
    failed, left = rows[residuals.failed[rows]], rows[residuals.removed[rows] > 0]
    draw_units(ax, places, time, failed, left, 4 if rows.size <= 200 else 2)
    if residuals.lower is not None:
        bottom = np.maximum(residuals.lower[failed], time[rows].min() / 3)
        ax.vlines(places[failed], bottom, time[failed], canvas.ink(), lw=0.6)
    for share in _GUIDES:
        label = ", ".join(map(canvas.percent, _GUIDES)) if share == _GUIDES[0] else None
        ax.axhline(-np.log1p(-share), color=GREY, lw=0.8, ls="--", label=label)
    canvas.log_scale(ax.yaxis)
    canvas.legend_above(ax, 3)
    canvas.finish(ax, literal(name), "residual", legend=None)


def residuals(
    source: Fit | Posterior, against: str | None = None, *, ax: Axes | None = None
) -> Axes:
    """Draw each unit's fitted cumulative hazard, which is exponential if the model is right.

    A posterior's residuals are those at its medians.

    Parameters
    ----------
    source : Fit or Posterior
        The result to draw.
    against : str, optional
        A covariate of the sample, in the model or not; the residuals should not move with it.
        Without it they are drawn against their own cumulative hazard, and should follow the line.
    ax : Axes, optional
        The axes to draw on. By default, a new figure is made.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import censura as cs
    >>> data = {"time": [9, 14, 22, 2, 3, 5], "volts": [20, 20, 20, 30, 30, 30]}
    >>> ax = cs.plots.residuals(cs.fit(data, "weibull(scale ~ log(volts))"), "volts")
    """
    source = of_one_law(source)
    found, ax = _residuals(source), canvas.panel(ax)
    if against is None:
        _against_exponential(ax, source, found)
    else:
        _against_covariate(ax, found, against)
    return ax
