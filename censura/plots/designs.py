"""The plot of a design's precision against its duration."""

import numpy as np
from matplotlib.axes import Axes

from censura.inference.planning.result import Design
from censura.inference.planning.scores import DURATION, VARIANCE
from censura.models.errors import NoEstimateError
from censura.models.spelling import abridged
from censura.plots.drawing import canvas
from censura.plots.drawing.canvas import BLUE, COLOURS, GREY, MARKERS


def precision_duration(design: Design, *, ax: Axes | None = None) -> Axes:
    """Draw the variance against the expected duration of the schemes that a search tried.

    The line joins those that no other beats on both counts. Schemes whose expected duration is
    infinite are left out, and the legend names any usual scheme among them. Of a ranking of plans,
    the best seven are named.

    Parameters
    ----------
    design : Design
        The result of `censura.design`.
    ax : Axes, optional
        The axes to draw on. By default, a new figure is made.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import censura as cs
    >>> life = cs.family("weibull").at(shape=2, scale=1)
    >>> ax = cs.plots.precision_duration(cs.design(life, n=10, m=4, max_duration=1))
    """
    canvas.expect(design, Design)
    points = design._tried.scores[:, [DURATION, VARIANCE]]
    points = points[np.isfinite(points).all(axis=1)]
    if not len(points):
        raise NoEstimateError("no scheme has both a finite expected duration and a finite variance")
    ax, frontier = canvas.panel(ax), design.frontier
    tried = points[:: 1 + len(points) // (3 * canvas.MAX_POINTS)]
    ax.plot(*tried.T, ".", color=GREY, ms=4, alpha=0.35, mew=0, label="schemes tried")
    line = frontier[np.isfinite(frontier.duration)]
    ax.step(line.duration, line.variance, where="post", color=BLUE, label="best for its duration")
    for index, (name, row) in enumerate(design.table.head(len(MARKERS)).iterrows()):
        label = name if isinstance(name, str) else abridged(row.scheme, 48)
        label = canvas.literal(f"best: {row.scheme}" if name == "best" else label)
        label += " (no mean duration)" * int(np.isinf(row.duration))
        colour = COLOURS[index + 1]
        style = {"ms": 6} if index else {"ms": 13, "mfc": "none", "mew": 2}
        ax.plot(row.duration, row.variance, MARKERS[index], color=colour, label=label, **style)
    if np.isfinite(design.max_duration):
        ax.axvline(design.max_duration, color=canvas.ink(), lw=1, ls="--", label="limit")
    for axis, values in zip((ax.xaxis, ax.yaxis), points.T, strict=True):
        if values.max() > 10 * values.min():
            canvas.log_scale(axis)
    if np.ptp(points[:, 1]) < 1e-6 * points[0, 1]:
        ax.set_ylim(0, 2 * points[0, 1])  # or rounding error would fill the axis
    meaning = canvas.literal(design._criterion.variance.meaning)
    return canvas.finish(ax, "expected duration", meaning)
