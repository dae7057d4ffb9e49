"""Axes, colours, scales and labels that all plots share. Nothing here changes a global setting."""

from collections.abc import Iterable
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib import ticker
from matplotlib.axes import Axes
from matplotlib.axis import Axis, XAxis

from censura import samples
from censura.inference.display import Displayed
from censura.models.arrays import Array
from censura.models.data.sample import Sample
from censura.models.errors import InputError

# Okabe and Ito's colours, which stay apart under the common kinds of colour blindness.
COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#7a5195", "#8c8c8c")
BLUE, ORANGE = COLOURS[:2]
GREY = COLOURS[-1]
MARKERS = "osD^vPX"
# More points than this along one line cannot be told apart, and only make a file large.
MAX_POINTS = 1000
_LABEL_LENGTH = 44
# More panels than these take minutes to lay out, and a longer row is too wide for a notebook.
_MOST_PANELS, _PANELS_A_ROW = 150, 4

type Panels = Axes | Array


def ink() -> Any:
    """Return the colour of the data, which follows a light or a dark style."""
    return mpl.rcParams["text.color"]


def literal(text: object) -> str:
    """Return a user's text as a label that Matplotlib does not read as mathematics."""
    line = " ".join(str(text).split())
    line = line if len(line) <= _LABEL_LENGTH else line[: _LABEL_LENGTH - 1] + "…"
    return line.replace("$", r"\$") if mpl.rcParams["text.parse_math"] else line


def legend_entry(text: str) -> str:
    """Return a user's text for a legend, which would leave out one that starts with ``_``."""
    return " " * text.startswith("_") + literal(text)


def percent(share: float) -> str:
    """Write a share as a percentage."""
    return f"{100 * share:g}%"


def short(value: float) -> str:
    """Write a number for a legend, to about four digits."""
    return f"{value:.0f}" if 1e3 <= abs(value) < 1e7 else f"{value:.4g}".replace("inf", "∞")


def expect(source: object, *kinds: type) -> None:
    """Refuse an object that the plot cannot draw."""
    if not isinstance(source, kinds):
        wanted = " or a ".join(kind.__name__ for kind in kinds)
        raise InputError(f"this plot takes a {wanted}, but was given a {type(source).__name__}")


def sample_of(data: object, *others: type) -> Sample:
    """Return the sample that data stand for, in a plot that also takes the ``others``."""
    if isinstance(data, Displayed):
        expect(data, Sample, *others)
    return samples.as_sample(data)


def panels(ax: Any, columns: int, rows: int = 1, size: tuple[float, float] = (4.2, 3.4)) -> Array:
    """Return a flat array of axes: the user's own, or those of a new figure."""
    count = rows * columns
    if ax is None:
        from matplotlib import pyplot

        if count > _MOST_PANELS:
            raise InputError(f"this plot would have {count} panels; name fewer quantities")
        if rows == 1:
            rows, columns = -(-count // _PANELS_A_ROW), min(count, _PANELS_A_ROW)
        inches = (6.0, 3.8) if count == 1 else (size[0] * columns, size[1] * rows)
        grid = np.ravel(pyplot.subplots(rows, columns, figsize=inches, layout="constrained")[1])
        for spare in grid[count:]:
            spare.remove()
        ax = grid[:count]
    axes = np.asarray(ax, dtype=object).ravel()
    for item in axes:
        if not isinstance(item, Axes):
            raise InputError(f"ax holds a {type(item).__name__}; it must hold Matplotlib axes")
    if axes.size != count:
        raise InputError(f"ax holds {axes.size} axes, but this plot has {count} panels")
    return axes


def panel(ax: Axes | None) -> Axes:
    """Return the user's axes, or those of a new figure."""
    return panels(ax, 1)[0]


def as_asked(axes: Array, asked: object) -> Panels:
    """Return the axes of one quantity alone, and those of a list of quantities as an array."""
    listed = asked is None or (isinstance(asked, Iterable) and not isinstance(asked, str))
    return axes if listed or len(axes) > 1 else axes[0]


def finish(ax: Axes, x: str, y: str, legend: str | None = "best") -> Axes:
    """Label the axes, lighten their frame and add the legend."""
    ax.set(xlabel=x, ylabel=y)
    if type(ax.xaxis.get_major_locator()) is ticker.AutoLocator:
        ax.locator_params("x", nbins=5)  # more would collide where the numbers are long
    ax.spines[["top", "right"]].set_visible(False)
    if legend and ax.get_legend_handles_labels()[0]:
        options: dict[str, Any] = {"loc": legend, "handlelength": 1.6, "labelspacing": 0.35}
        ax.legend(fontsize="small", edgecolor="none", framealpha=0.75, **options)
    return ax


def legend_above(ax: Axes, columns: int) -> None:
    """Put the legend over the axes, for a plot that has no empty corner."""
    ax.legend(
        loc="lower left",
        bbox_to_anchor=(0, 1),
        ncols=columns,
        fontsize="small",
        frameon=False,
        borderaxespad=0.1,
        columnspacing=1.0,
        handletextpad=0.4,
        handlelength=1.4,
    )


class _RoundLogTicks(ticker.Locator):
    """Three to seven round ticks on a log axis of any length."""

    def __call__(self) -> Any:
        assert self.axis is not None
        low, high = sorted(self.axis.get_view_interval())
        decades = np.log10(high) - np.log10(low)
        if decades < 0.8:
            return ticker.MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(low, high)
        steps = (1, 2, 5) if decades < 2 else (1, 3) if decades < 3 else (1,)
        return ticker.LogLocator(subs=steps, numticks=7).tick_values(low, high)


def _plain_number(value: float, _: int) -> str:
    if 1e-4 <= abs(value) < 1e6:
        return f"{value:g}"
    digits, exponent = f"{value:e}".split("e")
    return f"{float(digits):g}e{int(exponent)}"


def log_scale(axis: Axis) -> None:
    """Make an axis logarithmic, with ticks written as plain numbers."""
    axis.axes.set(**{"xscale" if isinstance(axis, XAxis) else "yscale": "log"})
    axis.set_major_locator(_RoundLogTicks())
    axis.set_major_formatter(ticker.FuncFormatter(_plain_number))
    axis.set_minor_formatter(ticker.NullFormatter())


def lopsided(low: float, middle: float, high: float) -> bool:
    """Whether positive values reach so far above their middle that they need a log axis."""
    return bool(low > 0 and high - middle > 6 * (middle - low) and high > 10 * low)


def thinned(size: int, most: int = MAX_POINTS) -> Array:
    """Choose at most ``most`` indices, closest together at both ends, where the tails are."""
    if size <= most:
        return np.arange(size)
    spread = (1 - np.cos(np.linspace(0, np.pi, most))) / 2
    return np.unique(np.round(spread * (size - 1)).astype(int))
