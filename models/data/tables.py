"""A table of units, in any of the forms in which users give one."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from censura.models.errors import InputError, shown

if TYPE_CHECKING:
    import pandas as pd


def as_table(given: Any, name: str) -> "pd.DataFrame":
    """Copy the argument ``name``: a DataFrame, a dict of columns or of one row, or some rows."""
    import pandas as pd

    if isinstance(given, pd.Series):
        given = given.to_frame()
    elif isinstance(given, Mapping):
        if not any(map(np.iterable, (v for v in given.values() if not isinstance(v, str)))):
            given = [dict(given)]
    elif not isinstance(given, pd.DataFrame) and not (
        isinstance(given, list) and all(isinstance(row, Mapping) for row in given)
    ):
        raise InputError(
            f"{name} is a {type(given).__name__}; it must be a DataFrame, or a dict of columns "
            "such as {'temp': [130, 150]}"
        )
    try:
        table = pd.DataFrame(given).rename(columns=str)
    except (ValueError, TypeError) as error:
        raise InputError(f"{name} must be columns of equal length: {error}") from None
    if table.columns.has_duplicates:
        twice = table.columns[table.columns.duplicated()][0]
        raise InputError(f"{name} has two columns named {shown(twice)}")
    return table
