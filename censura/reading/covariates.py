"""Read what describes a row's units: their covariates and their cause of failure."""

import re
from collections import Counter
from itertools import compress

import numpy as np

from censura.models.arrays import Array
from censura.reading.column import Column
from censura.reading.flags import is_cause
from censura.reading.grid import Cell
from censura.reading.options import Options
from censura.reading.states import is_weak, stated
from censura.reading.values import decimal_mark, identity, read_times
from censura.reading.words import header_words

_UNKNOWN = {"?", "unknown", "masked", "unbekannt", "inconnue", "desconocida"}
_LONGEST_CODE = 2  # letters
_EXACT_WHOLE = 2**53


def _labels(column: Column) -> dict[Cell, str]:
    """Spell each cell as text. "Wear" and "wear." are one label, but "AA" and "Aa" are two."""
    first: dict[str, str] = {}
    labels = {}
    for cell, _ in Counter(column.entire.cells).most_common():
        text = cell if isinstance(cell, str) else repr(cell).removesuffix(".0")
        word = " ".join(text.casefold().split()).removesuffix(".")
        labels[cell] = first.setdefault(word if len(word) > _LONGEST_CODE else text, text)
    return labels


def read_covariate(column: Column, separator: str, mark: str, options: Options) -> Array:
    """Return numbers, or else labels. ``mark`` is the decimal mark of the times."""
    column.require("covariate", ~column.gaps, "fill it in, or leave the row out")
    entire = column.entire
    # One "2O" among numbers is a slip, but "1, 2, control" are labels.
    words = set(compress(entire.cells, ~entire.has_number & ~entire.gaps))
    named = entire.repetitive and not all(re.search(r"\d", str(word)) for word in words)
    if named or not entire.measured or (words and header_words(column.name) == ["group"]):
        return column.each(_labels(column).__getitem__).astype(object)
    if mark == "." or np.isnan(entire.numerals.comma[entire.has_number]).any():
        mark = decimal_mark([entire], separator, options)
    values = read_times(column, mark, "covariate")
    column.require("covariate", np.isfinite(values) & ~column.numerals.plus, "it must be a number")
    whole = np.all((values == np.floor(values)) & (np.abs(values) < _EXACT_WHOLE))
    return values.astype(np.int64) if whole else values


def read_cause(column: Column, failing: Array) -> Array:
    """Return each failure's cause, which is empty where it is unknown."""
    survived = column.each(lambda cell: stated(cell) is False and not is_weak(cell))
    column.require("cause", ~(survived & failing), "the rest of its row says that it failed")
    labels = _labels(column)
    return column.each(
        lambda cell: labels[cell] if is_cause(cell) and identity(cell) not in _UNKNOWN else ""
    ).astype(object)
