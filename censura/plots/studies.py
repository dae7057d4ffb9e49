"""A study's MSEs and coverages as dot plots, and any of its figures as a heat map."""

import textwrap
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from matplotlib import colors, ticker
from matplotlib.axes import Axes

from censura.inference.display import significant
from censura.inference.studies.study import Study
from censura.inference.studies.tables.layout import OF_INTERVALS, STATISTICS, chosen_statistics
from censura.models.arrays import Array
from censura.models.errors import InputError, unknown
from censura.models.spelling import choose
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
    chosen_statistics(["coverage"], study.intervals)  # refuses a study without intervals
    table, axes = _chosen(study.intervals, {"quantity": quantity, **only}), []
    for own, name, part in _draw(table, "coverage", ax):
        level = part["level"].iloc[0]
        own.axvline(level, color=canvas.ink(), ls="--", lw=1)
        low, high = own.get_xlim()
        own.set_xlim(min(low, level - 0.02), max(high, level + 0.02))
        own.xaxis.set_major_formatter(ticker.FuncFormatter(lambda x, _: canvas.percent(x)))
        axes.append(canvas.finish(own, f"coverage of {name}", "", legend=None))
    return canvas.as_asked(np.array(axes), quantity)


def _colouring(values: Array, statistic: str, target: float | None) -> tuple[str, colors.Normalize]:
    """Colour by the side of a ``target`` and the distance from it, or else by size."""
    values = values[np.isfinite(values)]
    if target is not None:
        # Noise about the nominal level must not look like a fault.
        least = 0.05 if statistic == "coverage" else 1e-300
        return "RdBu", colors.CenteredNorm(target, np.abs(values - target).max(initial=least))
    wide = values.size and 0 < 20 * values.min() < values.max()
    return "YlOrBr", colors.LogNorm() if wide else colors.Normalize()


def study_heatmap(
    study: Study,
    quantity: Any = None,
    statistic: str = "mse",
    *,
    ax: Panels | None = None,
    **only: Any,
) -> Panels:
    """Draw one of a study's figures as a heat map, with schemes down and methods across.

    Darker is worse. A mean, a bias and a coverage are red below their target and blue above it.
    A cell also counts its replications without a value, which the figure leaves out.

    Parameters
    ----------
    study : Study
        The result of `censura.study`.
    quantity : str or list of str, optional
        Labels in ``study.estimates``. By default, all.
    statistic : {"mse", "rmse", "mae", "rab", "bias", "mean", "risk", "length", "coverage"}
        The figure to show.
    ax : Axes or array of Axes, optional
        The axes to draw on, one for each panel. By default, a new figure is made.
    **only : str or list of str
        Keep these values of ``truth``, ``scheme``, ``method``, ``prior``, and ``loss`` or, for
        intervals, ``estimator``.

    Returns
    -------
    Axes for one quantity, else an array of Axes

    Examples
    --------
    >>> import censura as cs
    >>> result = cs.study("exponential", {"rate": 1}, ["(0*4,15)", "(0*20)"], seed=1)
    >>> cs.plots.study_heatmap(result, "rate", "rmse").get_title()
    'RMSE of rate'
    """
    canvas.expect(study, Study)
    (statistic,) = chosen_statistics([statistic], study.intervals)
    _, name = choose("statistic", statistic, STATISTICS)
    table = study.intervals if statistic in OF_INTERVALS else study.estimates
    table = _chosen(table, {"quantity": quantity, **only})
    labels = {
        "row": _labels(table, _SETTING, "scheme"),
        "column": _labels(table, _PROCEDURE, "method"),
    }
    quantities = table.assign(**labels).groupby("quantity", sort=False)
    rows, columns = (list(own.unique()) for own in labels.values())
    axes = canvas.panels(ax, 1, quantities.ngroups)
    row_labels = [literal(row) for row in rows]
    if ax is None:
        width = 1.6 + 0.085 * max(map(len, row_labels)) + len(columns)
        axes[0].figure.set_size_inches(min(width, 30), min(1.3 + 0.4 * len(rows), 20) * len(axes))
    for own, (label, part) in zip(axes, quantities, strict=True):
        at = part["row"].map(rows.index).to_numpy(), part["column"].map(columns.index).to_numpy()
        # A mean is coloured by its bias, since the truth may differ from row to row.
        grid, coloured = (
            np.full((len(rows), len(columns)), np.nan),
            statistic.replace("mean", "bias"),
        )
        grid[at] = part[coloured]
        target = (
            part["level"].iloc[0] if statistic == "coverage" else 0 if coloured == "bias" else None
        )
        image = own.imshow(grid, *_colouring(grid, statistic, target), aspect="auto")
        own.figure.colorbar(image, ax=own, label="bias" * (statistic == "mean"))
        for row, column, value, failed in zip(*at, part[statistic], part["failed"], strict=True):
            *colour, opacity = image.to_rgba(np.ma.masked_invalid(grid[row, column]))
            ink = "white" if np.dot(colour, [0.3, 0.59, 0.11]) < 0.5 else "black"
            text = significant(value, 3) + f"\n{failed} failed" * bool(failed)
            style = {"color": ink if opacity else canvas.ink(), "size": "small"}
            own.text(column, row, text, ha="center", va="center", **style)
        own.set_yticks(range(len(rows)), row_labels)
        own.set_xticks(range(len(columns)), [textwrap.fill(literal(c), 12) for c in columns])
        own.tick_params(length=0, labelsize="small")
        own.set_title(f"{name} of {literal(label)}")
    return canvas.as_asked(axes, quantity)
