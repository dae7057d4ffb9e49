"""Read a column's cells as times, counts or flags, naming the first cell that is none."""

import numpy as np

from censura.models.arrays import Array
from censura.models.errors import InputError, shown
from censura.reading.column import Column
from censura.reading.options import Options
from censura.reading.words import outcome, truth

_MARK_NAMES = {".": "point", ",": "comma"}


def decimal_mark(columns: list[Column], separator: str, options: Options) -> str:
    """Find the one decimal mark of these columns, or refuse where 1,234 can be read two ways."""
    if options.decimal:
        return options.decimal
    witnesses: dict[str, str] = {}
    doubtful, hundreds = "", False
    for column in columns:
        for row, value in enumerate(column.numerals):
            if value is None:
                continue
            if value.point == value.comma:
                hundreds = hundreds or 100 <= value.rough < 1000
                continue
            mark = "." if value.comma is None else "," if value.point is None else ""
            if mark not in witnesses:
                witnesses[mark] = f"{shown(column.cells[row])} in {column.place(row)}"
                doubtful = doubtful if mark else str(column.cells[row])
    if "." in witnesses and "," in witnesses:
        raise InputError(
            f"{witnesses['.']} has a decimal point but {witnesses[',']} has a decimal comma; "
            "use one mark throughout"
        )
    if not doubtful or len(witnesses) > 1:
        return "," if "," in witnesses else "."
    # Semicolons go with a decimal comma, and 950 beside 1.200 suggests thousands.
    usual = "," if separator == ";" else "."
    if usual in doubtful and (separator == "," or not hundreds):
        return usual
    mark, other = ".," if "." in doubtful else ",."
    raise InputError(
        f"{witnesses['']} can have a decimal {_MARK_NAMES[mark]} "
        f"({options.spell('decimal', mark)}) or a {_MARK_NAMES[mark]} between thousands "
        f"({options.spell('decimal', other)}). Say which"
    )


def _numbers(column: Column, mark: str) -> Array:
    """Return the values, with NaN for a cell that is no number."""
    return np.array([value and value.under(mark) for value in column.numerals], dtype=float)


def _bare(column: Column) -> Array:
    return np.array([not value or not (value.unit or value.plus) for value in column.numerals])


def read_times(column: Column, mark: str) -> tuple[Array, Array]:
    """Return the times, and which of them are marked as censored by a plus."""
    times = _numbers(column, mark)
    if np.isnan(times).any():
        row = int(np.argmax(np.isnan(times)))
        marked = f" with a decimal {_MARK_NAMES[mark]}" if column.numerals[row] else ""
        raise column.error("time", row, f"it must be a number{marked}")
    units = [value.unit if value else "" for value in column.numerals]
    unit = next(filter(None, units), "")
    alike = [other == unit for other in units]
    column.require("time", alike, f"others are in {unit}, and all must have the same unit")
    return times, np.array([bool(value and value.plus) for value in column.numerals])


def read_counts(column: Column, role: str, mark: str, blank_is_zero: bool) -> Array:
    """Return whole numbers of units."""
    counts = _numbers(column, mark)
    if blank_is_zero:
        counts[[cell in ("", "-", "–", "—") for cell in column.cells]] = 0
    whole = (counts >= 0) & (counts == np.floor(counts)) & _bare(column)
    column.require(role, whole, "it must be a whole number of units, 0 or more")
    column.require(role, counts <= 1e12, "the limit is 10^12 units")
    return counts.astype(np.int64)


def read_failed(column: Column, mark: str, one_is_failure: bool) -> tuple[Array, str]:
    """Return which rows are failures, and how the flags were read."""
    numbers = np.where(_bare(column), _numbers(column, mark), np.nan)
    # Beside T, an F is false and no failure.
    logical = any(str(cell).upper() == "T" for cell in column.distinct)
    failed = np.zeros(numbers.size, dtype=bool)
    examples: dict[bool, str] = {}
    for row, cell in enumerate(column.cells):
        raised = bool(numbers[row]) if numbers[row] in (0, 1) else truth(cell)
        if logical and cell in ("F", "f"):
            raised = False
        failure = outcome(cell) if raised is None else raised == one_is_failure
        if failure is None:
            one, zero = ("failed", "censored") if one_is_failure else ("censored", "failed")
            rule = f"it must be 1 ({one}) or 0 ({zero}), true or false, F or S, failed or suspended"
            raise column.error("flag", row, rule)
        failed[row] = failure
        if failure not in examples:
            examples[failure] = shown(cell).strip("'")
    senses = {True: "a failure", False: "a survivor"}
    return failed, ", ".join(f"{examples[k]} is {senses[k]}" for k in senses if k in examples)
