"""Read a column's cells as times, counts or flags, naming the first cell that is none."""

import numpy as np

from censura.models.arrays import Array
from censura.models.errors import InputError, shown
from censura.reading.column import Column
from censura.reading.options import Options

_MARK_NAMES = {".": "point", ",": "comma"}
_NONE = frozenset({"", "-", "–", "—"})


def decimal_mark(columns: list[Column], separator: str, options: Options) -> str:
    """Find the one decimal mark of these columns, or refuse where 1,234 can be read two ways."""
    if options.decimal:
        return options.decimal
    examples: dict[str, str] = {}
    doubtful, hundreds = "", False
    for column in columns:
        point, comma = column.numerals.point, column.numerals.comma
        hundreds = hundreds or bool(np.any((point == comma) & (point >= 100) & (point < 1000)))
        only = {".": np.isnan(comma), ",": np.isnan(point)}
        for mark, rows in (only | {"": (point != comma) & ~only["."] & ~only[","]}).items():
            if mark not in examples and (rows := rows & column.has_number).any():
                row = int(np.argmax(rows))
                examples[mark] = f"{shown(column.cells[row])} in {column.place(row)}"
                doubtful = doubtful if mark else str(column.cells[row])
    if "." in examples and "," in examples:
        raise InputError(
            f"{examples['.']} has a decimal point but {examples[',']} has a decimal comma; "
            "use one mark throughout"
        )
    if not doubtful or len(examples) > 1:
        return "," if "," in examples else "."
    # Semicolons go with a decimal comma, and 950 beside 1.200 suggests thousands.
    usual = "," if separator == ";" else "."
    if usual in doubtful and (separator == "," or not hundreds):
        return usual
    mark, other = ".," if "." in doubtful else ",."
    raise InputError(
        f"{examples['']} can have a decimal {_MARK_NAMES[mark]} "
        f"({options.spell('decimal', mark)}) or a {_MARK_NAMES[mark]} between thousands "
        f"({options.spell('decimal', other)}). Say which"
    )


def read_times(column: Column, mark: str, role: str = "time", gaps: Array | None = None) -> Array:
    """Return the times. Only the cells in ``gaps`` may be no number; those are NaN."""
    times = column.numerals.under(mark)
    if (wrong := np.isnan(times) if gaps is None else np.isnan(times) & ~gaps).any():
        row = int(np.argmax(wrong))
        marked = f" with a decimal {_MARK_NAMES[mark]}" if column.has_number[row] else ""
        raise column.error(role, row, f"it must be a number{marked}")
    if unit := unit_of(column):
        alike = (column.numerals.unit == unit) | np.isnan(times)
        column.require(role, alike, f"others are in {unit}, and all must have the same unit")
    return times


def unit_of(column: Column) -> str:
    """Return the unit that is written after the numbers, if any."""
    return next(filter(None, column.numerals.unit), "")


def read_counts(column: Column, role: str, mark: str, blank_is_zero: bool) -> Array:
    """Return whole numbers of units."""
    counts = column.numerals.under(mark)
    if blank_is_zero:
        counts = np.where(column.among(_NONE), 0, counts)
    whole = (counts >= 0) & (counts == np.floor(counts)) & column.numerals.bare
    column.require(role, whole, "it must be a whole number of units, 0 or more")
    column.require(role, counts <= 1e12, "the limit is 10^12 units")
    return counts.astype(np.int64)
