"""Find the header of a table among its titles and rows of units, and where its data start."""

import re
from collections.abc import Iterator

from censura.models.errors import InputError, shown
from censura.reading.cells import is_number
from censura.reading.dates import is_date, period
from censura.reading.headers import is_unit, limit, meaning
from censura.reading.loading.grid import ROWS_AROUND, Grid, Row
from censura.reading.options import Options
from censura.reading.states import is_flag
from censura.reading.vocabulary import OTHER_UNITS

MAX_COLUMNS = 1000
# A first row like one of these is a mistyped or missing time, and must not pass for a title.
_MISTYPED_NUMBER = re.compile(
    r"\S*\d[.,]\d\S*( \S+)?|[^\w#]*\d[\W\d]*[a-z]?[\W\d]*|[oli][.,]\d+|\?+|=.*"
    r"|(about|approx\.?|ca\.?|[<>~≈]) ?\d.*|#?n/?a|nan|-?inf(inity)?|null|none|missing|#\S+[!?]",
    re.IGNORECASE,
)
# But "Lot4.2", "V1.5" and "3.3 kV" are names.
_NAME_WITH_NUMBER = re.compile(
    r"(?!about|approx|ca[. \d]|[oli][\d.,])[^\W\d].*\d[.,]\d.*"
    rf"|[\d.,]+ ?(?:{'|'.join(sorted(OTHER_UNITS))}|°[CF]|%)",
    re.IGNORECASE,
)


def has_numbers(row: Row) -> bool:
    """Tell whether any cell of a row is a number."""
    return any(map(is_number, row.cells))


def has_dates(row: Row) -> bool:
    """Tell whether any cell of a row is a date or a number."""
    return has_numbers(row) or any(map(is_date, row.cells))


def _header_of_dates(rows: list[Row]) -> tuple[Row | None, int, bool]:
    start = next(index for index, row in enumerate(rows) if has_dates(row))
    headed = start and len(rows[start - 1].filled) > 1
    return rows[start - 1] if headed else None, start, True


def quoted(row: Row) -> str:
    """Quote the first cells of a row."""
    return shown(" ".join(c if isinstance(c, str) else shown(c) for c in row.filled[:20]))


def _heads(rows: list[Row]) -> Iterator[tuple[list[int], int]]:
    """Yield each run of rows without numbers, and the row of numbers that ends it."""
    run: list[int] = []
    for index, row in enumerate(rows[:ROWS_AROUND]):
        if not has_numbers(row):
            run.append(index)
        elif run or index == 0:
            yield run, index
            run = []


def find_header(rows: list[Row], spaced: bool, options: Options) -> tuple[Row | None, int, bool]:
    """Return the header, where the data start, and whether a time stands under its name."""
    given = {str(key).casefold(): role for role, key in options.columns.items()}

    def kinds(row: Row) -> list[str]:
        return [given.get(str(c).casefold()) or meaning(c) for c in row.cells[:MAX_COLUMNS]]

    def is_known(row: Row) -> bool:
        return any(kinds(row)) or any(limit(str(cell)) for cell in row.cells[:MAX_COLUMNS])

    def is_units(index: int) -> bool:
        above = index and not has_numbers(rows[index - 1]) and is_known(rows[index - 1])
        wide = index and len(rows[index - 1].filled) >= len(rows[index].filled)
        return bool(above and wide) and all(map(is_unit, rows[index].cells))

    def rank(index: int, data: int) -> tuple[bool, bool, int]:
        # A title has fewer cells than a row of data.
        wide = len(rows[index].filled) >= min(2, len(rows[data].filled))
        return wide, any(kinds(rows[index])), index

    def data_below(index: int) -> int:
        return next((k for k in range(index + 1, len(rows)) if not is_units(k)), index + 1)

    for index, row in enumerate(rows[: min(ROWS_AROUND, len(rows) - 1)]):
        months = options.layout and any(period(cell) >= 0 for cell in row.cells[2:MAX_COLUMNS])
        if months or options.are_named_in(row.cells[:MAX_COLUMNS]):
            return row, data_below(index), True
    if options.dated:
        return _header_of_dates(rows)
    found: list[tuple[int, Row | None, int]] = []
    for run, data in _heads(rows):
        mistyped = min((k for k in run if _is_mistyped(rows[k], rows[data])), default=data)
        if not (names := [index for index in run if index < mistyped and not is_units(index)]):
            found.append((0, None, mistyped))
            continue
        best = max(names, key=lambda index: rank(index, data))
        header, start = rows[best], min(data, data_below(best))
        times = [k for k, kind in enumerate(kinds(header)) if kind in ("time", "measure")]
        if _is_title(header, rows[data : data + 20], kinds(header), spaced):
            found.append((0, None, mistyped))
        elif any(is_number(rows[data].at(k)) for k in times):
            return header, start, True
        else:
            found.append((sum(map(bool, kinds(header))) > 1, header, start))
    if not found:
        raise InputError(f"its first {ROWS_AROUND} rows hold no number")
    _, chosen, start = max(found, key=lambda entry: entry[0])
    return chosen, start, False


def _is_title(row: Row, body: list[Row], kinds: list[str], spaced: bool) -> bool:
    """Tell the title of a table that has no header from a header."""
    width = max(len(below.filled) for below in body)
    narrow = 1 < len(row.cells) < min(len(below.filled) for below in body)
    if narrow or (spaced and len(row.cells) > width > 1):
        return set(kinds) <= {"", "other", "label", "failed", "failures"}
    indent = len(row.cells) - len(row.filled)
    return len(row.filled) == 1 < width and all(body[0].at(k) == "" for k in range(indent))


def _is_mistyped(row: Row, data: Row) -> bool:
    """Tell a row of data whose time is mistyped or missing from a title or a header."""
    if row.line == 0 or len(row.cells) > data.typed:
        return False
    for position, below in enumerate(data.cells):
        text = str(row.at(position))
        if is_number(below):
            if _NAME_WITH_NUMBER.fullmatch(text[:200]):
                return False
            if text and not (len(text) < 40 and _MISTYPED_NUMBER.fullmatch(text)):
                return False
        elif is_flag(below) and not is_flag(text):
            return False
    return any(is_flag(row.at(k)) or is_number(data.at(k)) for k, c in enumerate(row.cells) if c)


def check_titles(grid: Grid, above: list[Row], header: Row | None) -> None:
    """Refuse to take a row of data for a title."""
    for row in above:
        # A year or a test's number may be the title.
        if is_number(row.filled[0]) and (len(row.filled) > 1 or row is not above[0]):
            raise InputError(
                f"{grid.line(row.line)} ({quoted(row)}) looks like data but stands above "
                f"{quoted(header or above[-1])}; keep one table, under one header"
            )
