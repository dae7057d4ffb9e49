"""Take the cells and the types of a data frame: pandas', polars', Arrow's or a Parquet file's."""

import io
import re
from typing import Any

import numpy as np

from censura.models.errors import InputError, shown
from censura.reading.cells import Cell, as_cell, is_number
from censura.reading.dates import DAY
from censura.reading.loading.grid import MAX_ROWS, Grid, check_size, check_unpacked, collect_cells
from censura.reading.options import Options


def as_pandas(source: Any) -> Any:
    """Return a pandas DataFrame or Series, given any library's."""
    import narwhals as nw
    import pandas as pd

    if isinstance(source, pd.DataFrame | pd.Series):
        return source  # narwhals would refuse two columns of one name
    table = nw.from_native(source, allow_series=True, pass_through=True)
    if isinstance(table, nw.LazyFrame):
        table = table.head(MAX_ROWS + 1).collect()
    if hasattr(table, "to_pandas"):
        return table.to_pandas()
    raise InputError(
        f"it is a {type(source).__name__}, not a path, a buffer or a data frame; "
        "for arrays, use Sample(time, removed)"
    )


def read_parquet(data: bytes) -> Any:
    """Return a Parquet file's DataFrame, having measured it before any repeated text is copied."""
    import pandas as pd
    import pyarrow as pa
    from pyarrow import compute, parquet

    about = parquet.read_metadata(io.BytesIO(data))
    groups = list(map(about.row_group, range(about.num_row_groups)))
    chunks = [group.column(k) for group in groups for k in range(about.num_columns)]
    check_size(about.num_rows, sum(chunk.num_values for chunk in chunks))
    check_unpacked(sum(chunk.total_uncompressed_size for chunk in chunks))
    table = parquet.read_table(io.BytesIO(data), read_dictionary=about.schema.names)
    texts = [c for column in table for c in column.chunks if isinstance(c, pa.DictionaryArray)]
    lengths = (compute.binary_length(text.dictionary).take(text.indices) for text in texts)
    check_unpacked(sum(length.sum().as_py() or 0 for length in lengths))
    return pd.read_parquet(io.BytesIO(data))


def read_frame(frame: Any, options: Options) -> Grid:
    """Lay a pandas DataFrame or Series out as a grid, its header in row 0."""
    if frame.ndim == 1:
        frame = frame.to_frame()
    check_size(len(frame), frame.size)
    labels = [label[-1] if isinstance(label, tuple) else label for label in frame.columns]
    labels = list(map(str, labels)) if options.layout else labels  # months head a Nevada chart
    header = [re.sub(r"^Unnamed: \d+$", "", x) if isinstance(x, str) else "" for x in labels]
    if any(header) and all(is_number(name) for name in header if name):
        raise InputError(
            f"its header starts with {shown(labels[0])}, which looks like a row of data; "
            "load the file with header=None, or pass its path"
        )
    indexed = any(frame.index.names) or frame.index.dtype.kind not in "iu"
    keys = [
        frame.index.get_level_values(k).to_series() for k in range(frame.index.nlevels * indexed)
    ]
    numbered = [] if any(header) else ["index"] * len(keys) + list(map(str, labels))
    header = [key.name if isinstance(key.name, str) else "" for key in keys] + header
    columns = [*keys, *(_as_category(values).infer_objects() for _, values in frame.items())]
    # With one column, a missing time could not be told from a blank row.
    cells = [
        cells_of(c, "NaN" * (k < len(keys) or len(columns) == 1)) for k, c in enumerate(columns)
    ]
    rows = collect_cells(enumerate(map(list, [map(as_cell, header), *zip(*cells, strict=True)])))
    return Grid("frame", rows, labels=numbered, dtypes=[column.dtype for column in columns])


def _as_category(series: Any) -> Any:
    """Make a pandas Categorical of Arrow's dictionary, which is the same thing."""
    if str(series.dtype).startswith("dictionary"):
        return series.array.__arrow_array__().to_pandas()
    return series


def cells_of(series: Any, missing: str = "") -> list[Cell]:
    """Return a column's cells. Durations are in days, and a float32's 0.1 is 0.1."""
    if str(series.dtype) == "category":
        levels = [*cells_of(series.cat.categories.to_series()), missing]
        return [levels[code] for code in series.cat.codes.tolist()]
    if series.dtype.kind == "m":
        series = series.dt.total_seconds() / DAY
    elif series.dtype.kind == "f" and series.dtype.itemsize < 8:
        narrow = series.to_numpy(f"f{series.dtype.itemsize}", na_value=np.nan)
        series = type(series)(narrow.astype(str).astype(float))
    values = series.to_numpy()
    if values.dtype.kind in "iuf" and np.isfinite(values).all():
        return values.astype(float).tolist()
    return list(map(as_cell, series.astype(object).where(series.notna(), missing).tolist()))
