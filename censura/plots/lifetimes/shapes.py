"""The densities and hazards of a family, before any data."""

import textwrap
from collections.abc import Iterable, Iterator
from typing import Any, cast

import numpy as np
from matplotlib.axes import Axes

from censura.inference.display import Displayed
from censura.models.arrays import Array
from censura.models.catalogue import family
from censura.models.errors import InputError
from censura.models.families.distribution import Distribution
from censura.models.families.family import Family
from censura.models.families.hazard_shapes import Example, examples, hazard_shape
from censura.models.likelihood.model import Model
from censura.plots.drawing.canvas import (
    COLOURS,
    Panels,
    finish,
    literal,
    log_scale,
    panels,
    short,
)

_DASHES = ("-", "--")
_MOST_CURVES = len(COLOURS) * len(_DASHES)
# The time axis reaches this share of the failures of most laws, within these multiples of the
# longest median.
_DRAWN, _REACH = 0.97, (3, 5)
# Laws whose medians differ by more than this factor get logarithmic axes.
_FAR_APART = 100
# The characters that fit across the figure.
_LEGEND_WIDTH = 105


def _members(source: Any) -> Iterator[Example]:
    if isinstance(source, Distribution):
        for values in np.broadcast(*source.params.values()):
            law = Distribution(source.family, dict(zip(source.params, values, strict=True)))
            yield Example(hazard_shape(law), law)
    elif isinstance(source, str | Model):
        if not (found := examples(own := family(cast(Family, source)))):
            raise InputError(f"{own.name} has no hazard at parameters near 1; give some with .at()")
        yield from found
    elif isinstance(source, Iterable) and not isinstance(source, Displayed):
        for item in source:
            yield from _members(item)
    else:
        advice = "; pass its .distribution" * hasattr(type(source), "distribution")
        raise InputError(
            "this plot takes a family, its spelling or a Distribution, but was given a "
            f"{type(source).__name__}{advice}"
        )


def _label(shape: str, law: Distribution, named: bool, width: int) -> str:
    values = ", ".join(f"{literal(name)}={short(value)}" for name, value in law.params.items())
    text = f"{shape}: {literal(law.family.name)}, {values}" if named else f"{shape}: {values}"
    return textwrap.fill(text, width, break_on_hyphens=False)


def _quantiles(law: Distribution, shares: Any) -> Array:
    """Return quantiles of the units that fail."""
    return law.ppf(np.multiply(shares, law.cdf(np.finfo(float).max) if law.family.log_never else 1))


def _time_range(laws: list[Distribution]) -> tuple[float, float]:
    first, median, last = np.transpose([_quantiles(law, [0.005, 0.5, _DRAWN]) for law in laws])
    if (margin := (last.max() - first.min()) / 4) < first.min() / 12:  # a sliver, if drawn from 0
        return first.min() - margin, last.max() + margin
    lows, highs = zip(*(law.family.support for law in laws), strict=True)
    high = min(1.1 * last.max(), np.clip(np.median(last), *np.multiply(_REACH, median.max())))
    return min(lows), max(highs) if max(highs) < 2 * high else high


def _draw(ax: Axes, law: Distribution, name: str, grid: Array | None, **style: Any) -> float:
    """Draw the density or the hazard, and return the height that shows its shape."""
    curve, (low, high) = getattr(law, name), law.family.support
    # A law that is narrow beside the others needs times of its own.
    time = own = _quantiles(law, np.linspace(0.005, 0.995, 100))
    if grid is not None:
        time = np.union1d(grid, own[(own > grid[0]) & (own < grid[-1])])
    time = time[(time > low) & (time < high)]
    ax.plot(time, height := curve(time), **style)
    # A curve may rise without bound at either end, so only its peaks and its body set the axis.
    middle = height[1:-1]
    peaks = middle[(middle > height[:-2]) & (middle > height[2:])]
    body = curve(np.clip(own[[20, 50, 90]], 0.02 * time[-1], time[-1]))
    heights = np.concatenate([1.1 * peaks, 1.4 * body])
    return float(heights[np.isfinite(heights)].max(initial=0))


def shapes(*laws: Any, log: bool | None = None, ax: Any = None) -> Panels:
    """Draw densities and hazards: of a family in each of its shapes, or of given distributions.

    Parameters
    ----------
    *laws : Family, str, Distribution or a list of these
        For a family or its spelling, such as ``"marshall-olkin(weibull)"``, round parameter values
        are chosen that show each shape of its hazard. A `Distribution` is drawn as it is, with a
        curve for each value if its parameters are arrays. The limit is 16 curves.
    log : bool, optional
        Whether the axes are logarithmic. By default they are if the medians are far apart.
    ax : array of two Axes, optional
        For the densities and the hazards. By default, those of a new figure.

    Returns
    -------
    array of Axes
        The legend names the shape of each hazard over all time, also beyond the time drawn.

    Notes
    -----
    The search tries positive parameters from 0.2 to 5, and takes a shape whose turns all lie
    between the quantiles 0.007 and 0.97. It misses a shape that needs more extreme values.

    Examples
    --------
    >>> import censura as cs
    >>> density, hazard = cs.plots.shapes("weibull")
    >>> [line.get_label().partition(":")[0] for line in hazard.lines]
    ['constant', 'increasing', 'decreasing']
    """
    members = [member for member, _ in zip(_members(laws), range(_MOST_CURVES + 1), strict=False)]
    if not 1 <= len(members) <= _MOST_CURVES:
        given = "more" if members else "none"
        raise InputError(f"this plot draws 1 to {_MOST_CURVES} distributions, but has {given}")
    drawn = [member.law for member in members]
    names = {law.family.name for law in drawn}
    if log is None:
        medians = [_quantiles(law, 0.5) for law in drawn]
        log = bool(max(medians) > _FAR_APART * min(medians))
    grid = None if log else np.linspace(*_time_range(drawn), 400)

    width = _LEGEND_WIDTH if ax is None else _LEGEND_WIDTH // 2
    labels = [_label(*member, len(names) > 1, width) for member in members]
    columns = int(np.clip(width // (max(map(len, labels)) + 5), 1, 3))
    lines = sum(label.count("\n") + 1 for label in labels) / columns
    axes = panels(ax, 2, size=(4.2, 3.1 + 0.2 * lines))
    for own, name, title in zip(axes, ("pdf", "hazard"), ("density", "hazard"), strict=True):
        top = 0.0
        for k, (law, label) in enumerate(zip(drawn, labels, strict=True)):
            dash, colour = divmod(k, len(COLOURS))
            style = {"color": COLOURS[colour], "linestyle": _DASHES[dash], "label": label}
            top = max(top, _draw(own, law, name, grid, **style))
        if grid is None:
            log_scale(own.xaxis)
            log_scale(own.yaxis)
        else:
            own.set(xlim=grid[[0, -1]], ylim=(0, top or None))
        finish(own, "time", title, "best" if ax is not None and name == "hazard" else None)
    if ax is None:
        figure = axes[0].figure
        options = {"ncols": columns, "fontsize": "small", "frameon": False}
        figure.legend(handles=axes[1].lines[:], loc="outside lower center", **options)
        if len(names) == 1:
            figure.suptitle(literal(*names), fontsize="medium")
    return axes
