"""The random effects of a posterior, each with its interval."""

import numpy as np

from censura.inference.results.posterior import Posterior
from censura.models.errors import unknown
from censura.plots.drawing import canvas
from censura.plots.drawing.canvas import BLUE, GREY, ORANGE, Panels, literal

# The names of more levels than these would overlap, so only some are written.
_MOST_NAMED = 20


def random_effects(
    posterior: Posterior, term: str | None = None, *, level: float = 0.95, ax: Panels | None = None
) -> Panels:
    """Draw each level's effect with its interval, from the lowest to the highest.

    An effect is added to its formula, so on a time scale 0.1 means a life about 10% longer than in
    the usual lot. The intervals that leave out 0 have a colour of their own.

    Parameters
    ----------
    posterior : Posterior
        Of a model with a term such as ``(1 | lot)``.
    term : str, optional
        The name of one vector of effects, such as ``scale[lot]``. By default, each gets a panel.
    level : float
        The probability of the equal-tailed intervals.
    ax : Axes or array of Axes, optional
        The axes to draw on, one for each panel. By default, a new figure is made.

    Returns
    -------
    Axes for one vector of effects, else an array of Axes
    """
    canvas.expect(posterior, Posterior)
    terms = dict(list(posterior.random_effects(level).groupby("term", sort=False)))
    if term is not None and term not in terms:
        raise unknown("term", term, terms)
    wanted = list(terms) if term is None else [term]
    axes, doubt = (
        canvas.panels(ax, len(wanted)),
        f" ({posterior.status})" * (posterior.status != "ok"),
    )
    for own, name in zip(axes, wanted, strict=True):
        rows = terms[name].sort_values("median")
        places, few = np.arange(len(rows)), len(rows) <= 2 * _MOST_NAMED
        colours = np.where((rows["lower"] > 0) | (rows["upper"] < 0), ORANGE, BLUE)
        own.axvline(0, color=GREY, lw=1)
        own.hlines(places, rows["lower"], rows["upper"], colours, lw=1.6 if few else 0.6)
        own.scatter(rows["median"], places, 20 if few else 3, colours, zorder=3)
        named = np.unique(np.linspace(0, len(rows) - 1, _MOST_NAMED).round().astype(int))
        own.set_yticks(named, list(map(literal, rows["level"].iloc[named])), fontsize="small")
        across = f"{literal(name)}: median and {canvas.percent(level)} interval{doubt}"
        canvas.finish(own, across, "level", legend=None)
    return axes if len(axes) > 1 else axes[0]
