"""Draw Kaplan-Meier's or Turnbull's estimate."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties

from censura.inference.checks.nonparametric import Steps
from censura.models.data.sample import Sample
from censura.plots.drawing import canvas
from censura.plots.drawing.canvas import COLOURS, GREY

_MAX_MARKS = 150
_OBSERVED, _AT_RISK = "censura-observed", "censura-at-risk"


def count_of(ax: Axes, role: str) -> int:
    """Count the artists that were drawn in a role."""
    return sum(artist.get_gid() == role for artist in ax.get_children())


def left_out(steps: Steps) -> str:
    """Say, for a label, how many failures a gap in the risk set keeps off the plot."""
    return f" (a gap in the risk set hides {steps.left_out} failed)" if steps.left_out else ""


def survival_label(steps: Steps) -> str:
    """Name the vertical axis."""
    return f"survival of those alive at {canvas.short(steps.start)}" if steps.start else "survival"


def survival_axis(ax: Axes) -> None:
    """Set the vertical limits. Where few units fail, the whole curve is close to 1."""
    lowest = ax.dataLim.y0 if ax.dataLim.y0 > 0.5 else 0.0
    lowest = 0.0 if lowest == 1 else lowest
    margin = 0.03 * (1 - lowest)
    ax.set_ylim(lowest - margin, 1 + margin)
    ax.ticklabel_format(axis="y", useOffset=False)


def draw_at_risk(ax: Axes, sample: Sample, name: str, colour: Any) -> None:
    """Add a row under the axes: how many units are known to be on test as each tick is reached."""
    batch, (start, end) = sample.batch, ax.get_xlim()
    if not (row := count_of(ax, _AT_RISK)):
        # The counts belong to these ticks, whatever size the figure is given later.
        if ax.get_xscale() == "linear":
            ax.locator_params("x", nbins=5)
        ax.set_xticks([tick for tick in ax.get_xticks() if start <= tick <= end])
    line = 1.3 * FontProperties(size="small").get_size_in_points()
    top = 2.9 * FontProperties(size="medium").get_size_in_points() + 6

    def write(text: str, place: float, across: float, down: float, **style: Any) -> None:
        shift = {"xytext": (across, -top - down * line), "textcoords": "offset points"}
        own: dict[str, Any] = {"size": "small", "va": "top", "annotation_clip": False} | shift
        ax.annotate(text, (place, 0), xycoords=ax.get_xaxis_transform(), **own, **style)

    ticks = ax.get_xticks()
    alive = batch.failed * (batch.lower >= ticks[:, None])
    alive += batch.removed * (batch.time >= ticks[:, None])
    counts = (alive * (batch.entry <= ticks[:, None])).sum(axis=1)
    for tick, count in zip(ticks, counts, strict=True):
        write(f"{count:,}", tick, 0, row + bool(name), ha="center", color=colour)
    gap = -0.25 * line * (len(f"{sample.n:,}") + 2)
    write(name or "at risk", start, gap, row + bool(name), ha="right", color=colour, gid=_AT_RISK)
    if name and not row:
        write("at risk", start, gap, 0, ha="right")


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
