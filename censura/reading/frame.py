"""Take the cells of a pandas DataFrame or Series."""

import re
from typing import Any

import numpy as np

from censura.models.errors import InputError, shown
from censura.reading.grid import Cell, Grid, as_cell, check_size, collect, collect_cells
from censura.reading.numerals import is_number


def read_frame(frame: Any) -> Grid:
    """Lay a DataFrame out as a grid, its header in row 0."""
    if frame.ndim == 1:
        frame = frame.to_frame()
    check_size(len(frame), frame.size)
    labels = [label[-1] if isinstance(label, tuple) else label for label in frame.columns]
    header = [re.sub(r"^Unnamed: \d+$", "", x) if isinstance(x, str) else "" for x in labels]
    if any(header) and all(is_number(name) for name in header if name):
        raise InputError(
            f"its header starts with {shown(labels[0])}, which looks like a row of data; "
            "load the file with header=None, or pass its path"
        )
    # With one column, a missing time could not be told from a blank row.
    indexed = any(frame.index.names) or frame.index.dtype.kind not in "iu"
    missing = "NaN" if len(labels) == 1 and not indexed else ""
    columns = [_cells(frame.iloc[:, k], missing) for k in range(len(labels))]
    numbered = [] if any(header) else [str(label) for label in labels]
    if indexed:
        names = [name if isinstance(name, str) else "" for name in frame.index.names]
        header = [*names, *header]
        keys = frame.index.to_frame()
        columns = [_cells(keys.iloc[:, k], "NaN") for k in range(len(names))] + columns
        numbered = numbered and ["index"] * len(names) + numbered
    rows = collect([(0, header)]) + collect_cells(
        enumerate(map(list, zip(*columns, strict=True)), 1)
    )
    return Grid("frame", rows, labels=numbered)


def _cells(series: Any, missing: str) -> list[Cell]:
    values = series.to_numpy()
    if values.dtype.kind in "iuf" and np.isfinite(values).all():
        return values.astype(float).tolist()
    return list(map(as_cell, series.astype(object).where(series.notna(), missing).tolist()))
