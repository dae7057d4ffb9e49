"""The plot of a forecast against its horizon."""

from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from censura.inference.results.forecast import Forecast
from censura.models.errors import NoEstimateError
from censura.plots.drawing import canvas


def forecast(source: Forecast, level: float = 0.95, *, ax: Axes | None = None) -> Axes:
    """Draw the expected number of failures against the horizon, with its prediction intervals.

    With causes, each has a line and a band beside those of all failures. The band holds the number
    at any one horizon with the stated probability, and not the whole path.

    Parameters
    ----------
    source : Forecast
        The result of `Posterior.forecast` or `Fit.forecast`, best for several horizons.
    level : float
        The level of the intervals.
    ax : Axes, optional
        The axes to draw on. By default, a new figure is made.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import censura as cs
    >>> post = cs.posterior("insulating-fluid-censored", "weibull", method="quadrature")
    >>> cs.plots.forecast(post.forecast([2, 4, 8])).get_xlabel()
    'time from now'
    """
    canvas.expect(source, Forecast)
    if source.status == "undefined":
        raise NoEstimateError(f"there is no forecast, since {source.note}")
    table, ax = source.summary(level).sort_values("horizon", kind="stable"), canvas.panel(ax)
    parts = table.groupby("cause", sort=False) if source.causes else [("expected", table)]
    for (name, rows), colour in zip(parts, cycle(canvas.COLOURS)):
        values = rows[["horizon", "mean", "lower", "upper"]].to_numpy()
        # No unit fails in no time. Only the horizons have dots, since the lines merely join them.
        time, mean, lower, upper = np.vstack([np.zeros(4), values]).T
        label = canvas.legend_entry(str(name)) + " (unreliable)" * bool((rows.status != "ok").any())
        ax.plot(time, mean, "o-", color=colour, ms=4, markevery=slice(1, None), label=label)
        label = "" if ax.collections else f"{canvas.percent(level)} prediction interval"
        ax.fill_between(time, lower, upper, color=colour, alpha=0.15, lw=0, label=label)
    ax.set(xlim=(0, None), ylim=(0, None))
    ax.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10], integer=True))
    return canvas.finish(
        ax, "time from now", f"failures among {source.units:,} units", "upper left"
    )
