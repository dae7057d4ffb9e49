"""The checks of a user's columns. Each names the first row that is wrong."""

from collections.abc import Iterator, Mapping, Sized
from typing import TYPE_CHECKING, Any

import numpy as np

from censura.models.arrays import Array, column, counts, require
from censura.models.errors import InputError, shown

if TYPE_CHECKING:
    import pandas as pd


def read_flags(name: str, values: Any) -> Array:
    """Read a column of 1 for a failure and 0 for a survivor."""
    flags = column(name, values)
    require(name, flags, (flags == 0) | (flags == 1), "it must be 1 (failed) or 0 (censored)")
    return flags == 1


def read_removals(removed: Any) -> Array:
    """Read the number withdrawn at each failure. Flags would pass for counts of 0 and 1."""
    listed = list(removed) if isinstance(removed, Iterator) else removed
    removals, given = counts("removal", listed), np.asarray(listed)
    objects = given if given.dtype == object else ()
    if given.dtype == bool or any(isinstance(value, bool | np.bool_) for value in objects):
        raise InputError(
            "removed holds True and False, but it counts the survivors withdrawn at each failure. "
            "To say which units failed, write Sample(time, event=...); if they are counts, give "
            "them as whole numbers"
        )
    return removals


def check_lengths(time: Array, name: str, other: Sized, first: str = "time") -> None:
    """Refuse a column that is longer or shorter than the first."""
    if time.size != len(other):
        raise InputError(
            f"{first} has {time.size} values but {name} has {len(other)}; the lengths must be equal"
        )


def check_times(time: Array, failed: Array) -> None:
    """Refuse a time that no unit can have."""
    valid = np.isfinite(time) & np.where(failed, time > 0, time >= 0)
    require("time", time, valid, "a lifetime must be positive and finite")
    if not time.size:
        raise InputError("the sample has no failures and no survivors; it needs at least one unit")


def check_sorted(time: Array) -> None:
    """Refuse times that a separate scheme could be paired with in two ways."""
    if (falls := np.flatnonzero(np.diff(time) < 0)).size:
        row = falls[0] + 1
        raise InputError(
            f"time in row {row + 1} is {shown(time[row])}, below the {shown(time[row - 1])} before "
            "it. Unsorted times with a separate scheme are ambiguous: the removals could follow "
            "the rows or the order of failure. Sort the times, or list one removal a row"
        )


def with_gaps(name: str, values: Any) -> Array:
    """Read a column of numbers in which None and pandas' NA stand for a missing one, as NaN."""
    floats = getattr(values, "dtype", None) == np.float64  # their gaps are NaN already
    if not floats and hasattr(values, "isna") and values.isna().any() and values.ndim == 1:
        values = [None if gap else v for v, gap in zip(values, values.isna(), strict=True)]
    return column(name, values)


def label(value: Any) -> str:
    """Write a group, a level, a cause or a time as text that reads back exactly; 2.0 is ``2``."""
    return repr(float(value)).removesuffix(".0") if isinstance(value, float) else str(value).strip()


def labels(values: Any) -> tuple[Array, list[str]]:
    """Return each value's place among the different labels, -1 for a gap, and those labels."""
    import pandas as pd

    codes, levels = pd.factorize(pd.Series(values, dtype=object))
    texts = [label(level) for level in levels]
    different = list(dict.fromkeys(filter(None, texts)))
    try:
        different.sort(key=float)
    except ValueError:
        different.sort()
    place = {text: index for index, text in enumerate(different)}
    return np.array([*(place.get(text, -1) for text in texts), -1])[codes], different


def read_causes(time: Array, failed: Array, cause: Any) -> Array:
    """Return each failure's cause as text, and None for any other row."""
    if isinstance(cause, str | Mapping) or not np.iterable(cause):
        raise InputError(f"cause is {shown(cause)}; it must be a sequence with a label a row")
    codes, names = labels(list(cause))
    check_lengths(time, "cause", codes)
    return np.array([*names, None], dtype=object)[np.where(failed, codes, -1)]


def read_covariates(time: Array, covariates: Any) -> "pd.DataFrame | None":
    """Copy a table of covariates, a row for each time."""
    import pandas as pd

    if isinstance(covariates, pd.Series) and covariates.name is not None:
        covariates = covariates.to_frame()
    if not isinstance(covariates, pd.DataFrame | Mapping):
        raise InputError(
            f"covariates is a {type(covariates).__name__}; it must be a DataFrame, or a dict of "
            "columns such as {'temp': [...]}"
        )
    columns = {}
    for name, values in covariates.items():
        if str(name) in columns:
            raise InputError(f"two covariates are named {shown(str(name))}")
        if np.ndim(values) > 1:
            raise InputError(f"covariate {shown(str(name))} must have one value a row")
        # Rows pair by their place, as the other columns do, and not by an index.
        series = pd.Series(values if np.ndim(values) else [values] * time.size, copy=True)
        check_lengths(time, f"covariate {shown(str(name))}", series)
        columns[str(name)] = series.reset_index(drop=True)
    return pd.DataFrame(columns, copy=False) if columns else None
