"""Read what describes a row's units: their covariates and their cause of failure."""

import re
from collections import Counter
from dataclasses import replace
from itertools import compress
from typing import Any

import numpy as np

from censura.models.arrays import Array
from censura.reading.building.values import decimal_mark, read_times
from censura.reading.cells import Cell, identity, spelling, squeezed
from censura.reading.column import Column
from censura.reading.headers import header_words
from censura.reading.loading.frame import cells_of
from censura.reading.roles.assignment import Assignment
from censura.reading.roles.flags import is_cause
from censura.reading.states import is_weak, stated

_UNKNOWN = {"?", "unknown", "masked", "unbekannt", "inconnue", "desconocida"}
_WORD = re.compile(r"[\W]*[^\W\d]\D*")  # with a letter and no digit
_MOST_LABELS = 50  # as many as a category may have
_LONGEST_CODE = 2  # letters
_EXACT_WHOLE = 2**53
_MISSING = "fill it in, or leave the row out"


def _labels(column: Column) -> dict[Cell, str]:
    """Spell each cell as text. "Wear" and "wear." are one label, but "AA" and "Aa" are two."""
    first: dict[str, str] = {}
    labels = {}
    for cell, _ in Counter(column.entire.cells).most_common():
        text = cell if isinstance(cell, str) else repr(cell).removesuffix(".0")
        word = squeezed(text).removesuffix(".")
        labels[cell] = first.setdefault(word if len(word) > _LONGEST_CODE else text, text)
    return labels


def read_covariate(name: str, column: Column, separator: str, mark: str, table: Assignment) -> Any:
    """Return numbers, labels, or a DataFrame's own type. ``mark`` is the times' decimal mark."""
    if str(column.dtype) == "category":
        return _categorical(column)
    as_labels = f"if its cells are labels, say {table.spell(categories=column)}"
    column.require("covariate", column.each(lambda cell: cell != ""), _MISSING)
    # R writes NA for a missing label, so it is North America only on the user's word.
    column.require("covariate", ~column.gaps | column.categorical, f"{_MISSING}; {as_labels}")
    factor = name in table.options.factors or header_words(column.name) == ["group"]
    entire = column.entire if column.categorical else _without_percent(column.entire)
    twins = _twins(entire)
    if column.categorical or _holds_labels(entire, factor) or (factor and twins):
        return column.each(_labels(column).__getitem__).astype(object)
    numbers = _without_percent(column)
    valid = numbers.has_number & ~numbers.numerals.plus & ~np.isinf(numbers.numerals.rough)
    column.require("covariate", valid, f"it must be a number; {as_labels}")
    if twins:
        table.doubts.append(
            f"{' and '.join(twins)} in {column} were read as one number; write it one way, or, "
            f"{as_labels}"
        )
    if mark == "." or np.isnan(entire.numerals.comma[entire.has_number]).any():
        mark = decimal_mark([entire], separator, table.options)
    values = read_times(numbers, mark, "covariate")
    whole = np.all((values == np.floor(values)) & (np.abs(values) < _EXACT_WHOLE))
    return values.astype(np.int64) if whole else values


def _categorical(column: Column) -> Any:
    """Return a Categorical's rows, with its levels in their order."""
    import pandas as pd

    levels = column.dtype.categories
    cells = cells_of(levels.to_series())
    position = {cell: code for code, cell in enumerate(cells)}
    codes = column.each(lambda cell: position.get(cell, -1))
    column.require("covariate", codes >= 0, _MISSING)
    levels = cells if levels.dtype.kind in "fm" else levels
    return pd.Categorical.from_codes(codes, levels, column.dtype.ordered)


def _without_percent(column: Column) -> Column:
    """Drop the sign from numbers that all have it; among plain numbers, 75% may mean 0.75."""
    if not any(str(cell).endswith("%") for cell in column.levels):
        return column
    numbers = replace(column, cells=[str(c).removesuffix("%").strip() for c in column.cells])
    bare = column.has_number & (column.numerals.rough != 0)
    column.require("covariate", ~bare, "others are in percent, and all must be")
    return numbers


def _holds_labels(column: Column, factor: bool) -> bool:
    """Tell labels such as "1, 2, control" from numbers with a stray "?", "2O" or "n.d."."""
    words = Counter(compress(column.cells, ~column.has_number & ~column.gaps))
    names = [w for w in words if identity(w) not in _UNKNOWN and _WORD.fullmatch(str(w))]
    # A word that stands once is a slip, unless the model says that the column is a category.
    named = column.repetitive and any(factor or words[name] > 1 for name in names)
    return named or not column.measured or bool(words and header_words(column.name) == ["group"])


def _twins(column: Column) -> list[str]:
    """Find two of a column's few values that are equal only as numbers, such as 1.1 and 1.10."""
    spellings: dict[Cell, set[str]] = {}
    for cell in column.distinct if len(column.distinct) <= _MOST_LABELS else []:
        spellings.setdefault(identity(cell), set()).add(spelling(cell))
    return next((sorted(spelt) for spelt in spellings.values() if len(spelt) > 1), [])


def read_cause(column: Column, failing: Array) -> Array:
    """Return each failure's cause, which is empty where it is unknown."""
    survived = column.each(lambda cell: stated(cell) is False and not is_weak(cell))
    column.require("cause", ~(survived & failing), "the rest of its row says that it failed")
    labels = _labels(column)
    return column.each(
        lambda cell: labels[cell] if is_cause(cell) and identity(cell) not in _UNKNOWN else ""
    ).astype(object)
