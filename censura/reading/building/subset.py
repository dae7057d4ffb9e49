"""Keep the rows that where= asks for."""

from collections.abc import Callable

import numpy as np

from censura.models.errors import InputError, shown
from censura.reading.cells import as_cell, identity, spelling
from censura.reading.column import Column, listing, preview
from censura.reading.roles.assignment import Assignment


def selected_rows(table: Assignment) -> tuple[Callable[[Column], Column], str]:
    """Return what cuts a column down to the rows that meet every condition, and the conditions."""
    if not table.selecting:
        return lambda column: column, ""
    kept = np.ones(len(table.columns[0].cells), dtype=bool)
    conditions = []
    for column, (_, values) in zip(table.selecting, table.options.where, strict=True):
        cells = np.array([identity(cell) for cell in column.levels], dtype=object)
        matches = np.zeros(cells.size, dtype=bool)
        for value in values:
            if not (equal := cells == identity(value)).any():
                raise InputError(f"no row has {shown(value)} in {preview(column)}")
            # Version 1.1 is not 1.10, if the column has both.
            alike = equal & [spelling(cell) == spelling(value) for cell in column.levels]
            matches |= alike if alike.any() and isinstance(cells[equal][0], float) else equal
        kept &= matches[column.codes]
        wanted = listing([as_cell(value) for value in values]).replace(", ", " or ")
        conditions.append(f"{column} is {wanted}")
        if "" in column.levels and "" not in values:
            table.doubts.append(
                f"the rows where {column} is empty were left out; if a value stands for the rows "
                "below it too, fill it in"
            )
    said = " and ".join(conditions)
    if not kept.any():
        raise InputError(f"there is no row where {said}")
    rows = np.flatnonzero(kept)
    return lambda column: column.take(rows), f"the {kept.sum()} of {kept.size} rows where {said}"
