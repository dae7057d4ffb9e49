"""Read the table of a fleet from a file: its ages, its counts and its covariates."""

from typing import Any

from censura.models.errors import InputError, shown
from censura.reading.building.values import decimal_mark, read_times
from censura.reading.loading.source import load
from censura.reading.loading.table import find_columns
from censura.reading.options import Options


def read_fleet(path: str) -> dict[str, Any]:
    """Return a file's columns by name, as numbers or labels. A lone one needs no header."""
    options = Options(command_line=True)
    try:
        grid, _ = load(path, options)
        columns = find_columns(grid, options)
        if grid.doubts:
            raise InputError("; ".join(grid.doubts))
        numeric = [column for column in columns if column.has_number.all()]
        mark = decimal_mark(numeric, grid.separator, options)
        return {
            column.name or ("time" if len(columns) == 1 else str(column)): (
                read_times(column, mark, "value") if column in numeric else column.cells
            )
            for column in columns
        }
    except InputError as error:
        raise InputError(f"cannot read the fleet {shown(path)}: {error}") from None
