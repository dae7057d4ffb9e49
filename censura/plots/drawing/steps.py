"""Draw Kaplan-Meier's or Turnbull's estimate."""

import numpy as np
from matplotlib.axes import Axes

from censura.inference.checks.nonparametric import Steps
from censura.models.data.sample import Sample
from censura.plots.drawing import canvas
from censura.plots.drawing.canvas import COLOURS, GREY

_MAX_MARKS = 150
_OBSERVED = "censura-observed"


def count_of(ax: Axes, role: str) -> int:
    """Count the artists that were drawn in a role."""
    return sum(artist.get_gid() == role for artist in ax.get_children())


def left_out(steps: Steps) -> str:
    """Say, for a label, how many failures a gap in the risk set keeps off the plot."""
    return f" (a gap in the risk set hides {steps.left_out} failed)" if steps.left_out else ""


def survival_label(steps: Steps) -> str:
    """Name the vertical axis."""
    return f"survival of those alive at {canvas.short(steps.start)}" if steps.start else "survival"


def draw_steps(ax: Axes, sample: Sample, steps: Steps, level: float | None = None) -> None:
    """Draw a sample's survival curve, unless the axes have it already.

    Where the curve falls somewhere within an interval, a box covers the paths that it may take.
    """
    rows, start = canvas.thinned(steps.time.size), max(ax.get_xlim()[0], steps.start)
    since, time = (np.maximum(ends[rows], start) for ends in (steps.since, steps.time))
    places, after = np.append(start, time), steps.survival[rows]
    if steps.end > places[-1]:
        places = np.append(places, steps.end)
    height, wide = np.append(1.0, steps.at(places[1:])), since < time
    if wide.any():
        places = np.r_[start, np.column_stack([since, time]).ravel(), steps.end]
        height = np.repeat(np.append(1.0, after), 2)
    if any(np.array_equal(line.get_ydata(), height) for line in ax.lines):
        return
    others = count_of(ax, _OBSERVED)
    colour = COLOURS[others % len(COLOURS)] if others else canvas.ink()
    label = None if others else steps.name + left_out(steps)
    style = "default" if wide.any() else "steps-post"
    ax.plot(places, height, ds=style, color=colour, lw=1.2, label=label, gid=_OBSERVED, zorder=3)
    if wide.any():
        fall = (steps.before[rows] - after)[wide]
        box = {"align": "edge", "color": colour, "alpha": 0.13, "lw": 0}
        ax.bar(since[wide], fall, (time - since)[wide], after[wide], **box)  # type: ignore[arg-type]
    if level is not None:
        lower, upper = (limit[rows] for limit in steps.limits(level))
        kind = "" if others else f"{canvas.percent(level)} confidence"
        if wide.any() and np.isfinite(lower).any():
            ax.vlines(time, lower, upper, GREY, lw=1.5, label=kind and f"{kind} limits")
        elif np.isfinite(lower).any():
            lower, upper = (np.r_[1.0, limit, limit[-1]][: places.size] for limit in (lower, upper))
            band = {"step": "post", "color": GREY, "alpha": 0.2, "lw": 0}
            ax.fill_between(places, lower, upper, label=kind and f"{kind} band", **band)  # type: ignore[arg-type]
    shown = (sample.removed > 0) & (sample.time > steps.start) & (sample.time <= steps.end)
    if 0 < (left := np.unique(sample.time[shown])).size <= _MAX_MARKS:
        label = None if others else "withdrawn"
        ax.plot(left, steps.at(left), "+", color=colour, ms=7, mew=0.9, label=label, zorder=3)
