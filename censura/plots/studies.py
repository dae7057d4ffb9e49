"""A study's mean squared errors and coverages, as dot plots."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import ticker
from matplotlib.axes import Axes

from censura.inference.studies.study import Study
from censura.models.errors import InputError, unknown
from censura.plots.drawing import canvas
from censura.plots.drawing.canvas import COLOURS, GREY, MARKERS, Panels, literal

_SETTING = ["truth", "scheme"]
_PROCEDURE = ["estimator", "method", "loss", "prior"]


def _chosen(table: pd.DataFrame, only: dict[str, Any]) -> pd.DataFrame:
    """Keep the rows with these labels. A classical method has no loss or prior, and stays."""
    columns = [name for name in ("quantity", *_SETTING, *_PROCEDURE) if name in table]
    kept = np.ones(len(table), dtype=bool)
    for name, wanted in only.items():
        if name not in columns:
            raise unknown("column", name, columns)
        if wanted is None:
            continue
        labels = list(wanted) if isinstance(wanted, list | tuple) else [wanted]
        known = [label for label in table[name].unique() if label != ""]
        for label in labels:
            if label not in known:
                raise unknown(name, label, map(str, known))
        kept &= table[name].isin([*labels, ""]).to_numpy()
    if not kept.any():
        raise InputError(f"the study has no row with all of these labels: {only}")
    return table[kept]


def _labels(table: pd.DataFrame, columns: list[str], always: str) -> pd.Series:
    """Name each row by the columns that tell the rows apart."""
    telling = [c for c in columns if c == always or (c in table and len({*table[c]} - {""}) > 1)]
    return table[telling].astype(str).agg(lambda parts: ", ".join(filter(None, parts)), axis=1)


def _dots(ax: Axes, table: pd.DataFrame, column: str) -> None:
    rows, series = list(table["row"].unique()), table.groupby("series", sort=False)
    gap = min(0.2, 0.7 / series.ngroups)
    for index, (name, own) in enumerate(series):
        colour, marker = COLOURS[index % len(COLOURS)], MARKERS[index % len(MARKERS)]
        y = own["row"].map(rows.index).to_numpy() + gap * (index - (series.ngroups - 1) / 2)
        x, margin = own[column].to_numpy(), 2 * own[f"{column}_se"].fillna(0).to_numpy()
        drawn = np.isfinite(x) & np.isfinite(margin)
        # A bar that would pass 0 is cut short, so that a log axis can hold it.
        low, high = np.maximum(x[drawn] - margin[drawn], x[drawn] / 4), x[drawn] + margin[drawn]
        ax.hlines(
            y[drawn], low, np.minimum(high, 1) if column == "coverage" else high, colour, lw=1
        )
        label = f" {literal(name)}"  # the space keeps a leading underscore in the legend
        ax.plot(x[np.isfinite(x)], y[np.isfinite(x)], marker, color=colour, ms=5, label=label)
        for place, value, failed in zip(y, x, own["failed"], strict=True):
            if failed or np.isinf(value):
                text = f" {failed} failed" if failed else " infinite"
                edge = ax.get_yaxis_transform()
                ax.text(1, place, text, transform=edge, color=colour, size="x-small", va="center")
    for place in range(0, len(rows), 2):
        ax.axhspan(place - 0.5, place + 0.5, color=GREY, alpha=0.08, lw=0)
    ax.set_yticks(range(len(rows)), [literal(row) for row in rows])
    ax.set_ylim(len(rows) - 0.5, -0.5)
    ax.tick_params(axis="y", length=0)


def _draw(
    table: pd.DataFrame, column: str, ax: Panels | None
) -> Iterator[tuple[Axes, str, pd.DataFrame]]:
    """Draw a panel for each quantity, one below the other."""
    labels = [_labels(table, _SETTING, "scheme"), _labels(table, _PROCEDURE, "method")]
    # Colours run out sooner than rows do.
    series, rows = sorted(labels, key=pd.Series.nunique)
    quantities = table.assign(row=rows, series=series).groupby("quantity", sort=False)
    axes = canvas.panels(ax, 1, quantities.ngroups)
    if ax is None:
        height = 0.8 + rows.nunique() * max(0.3, 0.14 * series.nunique())
        axes[0].figure.set_size_inches(7.5, 0.4 + min(height, 20) * len(axes))
    for own, (name, part) in zip(axes, quantities, strict=True):
        _dots(own, part, column)
        yield own, literal(name), part
    canvas.legend_above(axes[0], int(np.clip(50 // (series.str.len().max() + 4), 1, 5)))


def study_mse(
    study: Study, quantity: Any = None, *, ax: Panels | None = None, **only: Any
) -> Panels:
    """Draw each method's mean squared error under each scheme, with two Monte Carlo errors.

    The margin counts the replications without an estimate, which the figure leaves out.

    Parameters
    ----------
    study : Study
        The result of `censura.study`.
    quantity : str or list of str, optional
        Labels in ``study.estimates``. By default, all.
    ax : Axes or array of Axes, optional
        The axes to draw on, one for each panel. By default, a new figure is made.
    **only : str or list of str
        Keep these values of ``truth``, ``scheme``, ``method``, ``loss`` or ``prior``.

    Returns
    -------
    Axes for one quantity, else an array of Axes

    Examples
    --------
    >>> import censura as cs
    >>> result = cs.study("exponential", {"rate": 1}, ["(0*4,15)", "(0*20)"], seed=1)
    >>> cs.plots.study_mse(result, "rate").get_xlabel()
    'MSE of rate'
    """
    canvas.expect(study, Study)
    table, axes = _chosen(study.estimates, {"quantity": quantity, **only}), []
    for own, name, part in _draw(table, "mse", ax):
        values = part["mse"][np.isfinite(part["mse"])]
        if 0 < 20 * values.min() < values.max():
            canvas.log_scale(own.xaxis)
        else:
            own.set_xlim(left=0)
        axes.append(canvas.finish(own, f"MSE of {name}", "", legend=None))
    return canvas.as_asked(np.array(axes), quantity)


def study_coverage(
    study: Study, quantity: Any = None, *, ax: Panels | None = None, **only: Any
) -> Panels:
    """Draw each interval's coverage under each scheme, with two Monte Carlo errors.

    The dashed line is the nominal level. The margin counts the replications without an interval.

    Parameters
    ----------
    study : Study
        The result of `censura.study`.
    quantity : str or list of str, optional
        Labels in ``study.intervals``. By default, all.
    ax : Axes or array of Axes, optional
        The axes to draw on, one for each panel. By default, a new figure is made.
    **only : str or list of str
        Keep these values of ``truth``, ``scheme``, ``estimator``, ``method`` or ``prior``.

    Returns
    -------
    Axes for one quantity, else an array of Axes

    Examples
    --------
    >>> import censura as cs
    >>> result = cs.study("exponential", {"rate": 1}, ["(0*4,15)"], intervals=["log"], seed=1)
    >>> ax = cs.plots.study_coverage(result, "rate")
    """
    canvas.expect(study, Study)
    if study.intervals.empty:
        raise InputError("the study has no intervals; run it with intervals=['wald'] or others")
    table, axes = _chosen(study.intervals, {"quantity": quantity, **only}), []
    for own, name, part in _draw(table, "coverage", ax):
        level = part["level"].iloc[0]
        own.axvline(level, color=canvas.ink(), ls="--", lw=1)
        low, high = own.get_xlim()
        own.set_xlim(min(low, level - 0.02), max(high, level + 0.02))
        own.xaxis.set_major_formatter(ticker.FuncFormatter(lambda x, _: canvas.percent(x)))
        axes.append(canvas.finish(own, f"coverage of {name}", "", legend=None))
    return canvas.as_asked(np.array(axes), quantity)
