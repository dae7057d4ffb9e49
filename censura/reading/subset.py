"""Keep the rows that where= asks for."""

import numpy as np

from censura.models.arrays import Array
from censura.models.errors import InputError, shown
from censura.reading.choices import Casting, glimpse, listing
from censura.reading.grid import as_cell
from censura.reading.values import identity


def chosen_rows(casting: Casting) -> tuple[Array, str]:
    """Return the rows that meet every condition, and the words that say so."""
    kept = np.ones(len(casting.columns[0].cells), dtype=bool)
    conditions = []
    for column, (_, values) in zip(casting.selecting, casting.options.where, strict=True):
        cells = np.array([identity(cell) for cell in column.levels], dtype=object)
        matches = np.zeros(cells.size, dtype=bool)
        for value in values:
            if not (equal := cells == identity(value)).any():
                raise InputError(f"no row has {shown(value)} in {glimpse(column)}")
            matches |= equal
        kept &= matches[column.codes]
        wanted = listing([as_cell(value) for value in values]).replace(", ", " or ")
        conditions.append(f"{column} is {wanted}")
        if "" in column.levels and "" not in values:
            casting.doubts.append(
                f"the rows where {column} is empty were left out; if a value stands for the rows "
                "below it too, fill it in"
            )
    said = " and ".join(conditions)
    if not kept.any():
        raise InputError(f"there is no row where {said}")
    return np.flatnonzero(kept), f"the {kept.sum()} of {kept.size} rows where {said}"
