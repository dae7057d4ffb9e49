"""Take the cells of a pandas DataFrame or Series."""

import re
from typing import Any

from censura.models.errors import InputError, shown
from censura.reading.grid import Grid, check_size, collect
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
    rows = frame.astype(object).where(frame.notna(), missing).to_numpy().tolist()
    numbered = [] if any(header) else [str(label) for label in labels]
    if indexed:
        names = [name if isinstance(name, str) else "" for name in frame.index.names]
        header = [*names, *header]
        keys = frame.index.to_frame().astype(object).to_numpy().tolist()
        rows = [[*key, *row] for key, row in zip(keys, rows, strict=True)]
        numbered = numbered and ["index"] * len(names) + numbered
    return Grid("frame", collect(enumerate([header, *rows])), labels=numbered)
