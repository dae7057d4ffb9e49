"""Find the table in a grid: its header, its rows, and which way it runs."""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass

from censura.models.errors import InputError, shown
from censura.reading.column import Column
from censura.reading.dates import is_date, naming_dates
from censura.reading.grid import ROWS_AROUND, Cell, Grid, Row, check_size, letters
from censura.reading.numerals import is_number
from censura.reading.options import Options
from censura.reading.sideways import sideways_columns
from censura.reading.states import is_flag
from censura.reading.vocabulary import OTHER_UNITS
from censura.reading.words import is_total, is_unit, limit, meaning

_MAX_COLUMNS = 1000
# A first row like one of these is a mistyped or missing time, and must not pass for a title.
_SPOILT_NUMBER = re.compile(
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


@dataclass
class Table:
    """The columns that hold anything, and what was noticed on the way to them."""

    columns: list[Column]
    notes: list[str]
    separator: str
    doubts: list[str]


def has_numbers(row: Row) -> bool:
    """Tell whether any cell of a row is a number."""
    return any(map(is_number, row.cells))


def find_table(grid: Grid, options: Options) -> Table:
    """Split a grid into titles, header, data and footer; every row that is left out is noted."""
    if not grid.rows:
        raise InputError("it is empty")
    holds_values = has_numbers if options.start is None else has_dates
    rows, skipped = _without_remarks(grid, holds_values)
    if not any(map(holds_values, rows)):
        first = rows[min(1, len(rows) - 1)]
        raise InputError(
            f"it has no rows of numbers; {grid.line(first.line)} holds {_quoted(first)}. "
            f"A time must be a plain number, such as hours; {naming_dates(options)}"
        )
    notes = list(grid.notes)
    if options.start is None:
        header, start, sure = _find_header(rows, grid.separator == " ", options)
    else:
        header, start, sure = *_header_of_dates(rows, options), True
    turned = None if sure else sideways_columns(grid, rows, header is not None)
    if turned:
        columns, titles = turned
        notes.append("read along the rows")
    else:
        titles = [row for row in rows[:start] if row is not header]
        _check_titles(grid, rows[:start], header)
        body = rows[start:]
        check_size(len(body), 0, spare=0)
        columns = _columns(grid, header, body)
        top, bottom = (rows[start - 1] if header else body[0]).line, body[-1].line
        passed = [*(row.line for row in skipped), *grid.continued]
        blank = bottom - top - len(body) + (not header)
        blank -= sum(top < line < bottom for line in passed)
        if blank > 0:
            notes.append(f"passed over {blank} blank row{'s' * (blank > 1)} among the data")
    if skipped := sorted(skipped + titles, key=lambda row: row.line):
        listed = [f"{grid.line(row.line)} ({_quoted(row)})" for row in skipped[:4]]
        more = f" and {len(skipped) - 4} more" if len(skipped) > 4 else ""
        notes.append(f"skipped {', '.join(listed)}{more}")
    return Table(columns, notes + _sheet_notes(grid), grid.separator, grid.doubts)


def _sheet_notes(grid: Grid) -> list[str]:
    """Note what a sheet holds but does not show as it is."""
    filled = {row.line for row in grid.rows} if grid.hidden else set()
    hidden = [line for line in grid.hidden if line in filled]
    return [
        f"{label}: {', '.join(map(str, found[:6]))}"
        + f" and {len(found) - 6} more" * (len(found) > 6)
        for label, found in (("merged cells", grid.merged), ("hidden rows, read too", hidden))
        if found
    ]


def has_dates(row: Row) -> bool:
    """Tell whether any cell of a row is a date or a number."""
    return has_numbers(row) or any(map(is_date, row.cells))


def _header_of_dates(rows: list[Row], options: Options) -> tuple[Row | None, int]:
    """Return the header of a table whose start and end are named, and where its data start."""
    names = {" ".join(str(key).casefold().split()) for key in (options.start, options.end)}
    for index, row in enumerate(rows[: min(ROWS_AROUND, len(rows) - 1)]):
        named = names & {" ".join(str(cell).casefold().split()) for cell in row.cells}
        if named and not has_dates(row):
            return row, index + 1
    start = next(index for index, row in enumerate(rows) if has_dates(row))
    headed = start and len(rows[start - 1].filled) > 1
    return rows[start - 1] if headed else None, start


def _quoted(row: Row) -> str:
    return shown(" ".join(c if isinstance(c, str) else shown(c) for c in row.filled[:20]))


def _without_remarks(grid: Grid, has_values: Callable[[Row], bool]) -> tuple[list[Row], list[Row]]:
    """Set aside comment lines, and totals and notes under the table."""
    kept = rows = grid.rows
    skipped = []
    if grid.commented and (
        marked := [k for k, row in enumerate(rows) if _is_comment(row.cells[0])]
    ):
        # Above the data a comment may be the header, as NumPy writes it.
        data = (
            k for k, row in enumerate(rows) if has_values(row) and not _is_comment(row.cells[0])
        )
        first = next(data, len(rows))
        comments = {k for k in marked if k > first or has_values(rows[k])}
        kept = [row for k, row in enumerate(rows) if k not in comments]
        skipped = [rows[k] for k in sorted(comments)]
    end = len(kept)
    while end > 1 and _is_footer(kept[end - 1], kept[end - 2], has_values):
        end -= 1
    if not any(map(has_values, kept[:end])):
        return kept or rows, skipped
    return kept[:end], skipped + kept[end:]


def _is_comment(first: Cell) -> bool:
    return isinstance(first, str) and first[:2] in ("#", "# ")


def _is_footer(row: Row, above: Row, has_values: Callable[[Row], bool]) -> bool:
    """Tell a total, or a note that is labelled or set apart, from a last row of data."""
    if is_total(row.filled[0]):
        return True
    text = " ".join(map(str, row.filled))
    apart = row.line > above.line + 1 or not has_values(above)
    sentence = len(re.findall(r"[^\W\d]{2,}", text)) >= 3
    labelled = bool(re.match(r"(notes?|source):", text, re.IGNORECASE))
    return (labelled or (apart and sentence)) and not has_values(row)


def _heads(rows: list[Row]) -> Iterator[tuple[list[int], int]]:
    """Yield each run of rows without numbers, and the row of numbers that ends it."""
    run: list[int] = []
    for index, row in enumerate(rows[:ROWS_AROUND]):
        if not has_numbers(row):
            run.append(index)
        elif run or index == 0:
            yield run, index
            run = []


def _find_header(rows: list[Row], spaced: bool, options: Options) -> tuple[Row | None, int, bool]:
    """Return the header, where the data start, and whether a time stands under its name."""
    given = {str(key).casefold(): role for role, key in options.columns.items()}

    def kinds(row: Row) -> list[str]:
        return [given.get(str(c).casefold()) or meaning(c) for c in row.cells[:_MAX_COLUMNS]]

    def is_known(row: Row) -> bool:
        return any(kinds(row)) or any(limit(str(cell)) for cell in row.cells[:_MAX_COLUMNS])

    def is_units(index: int) -> bool:
        above = index and not has_numbers(rows[index - 1]) and is_known(rows[index - 1])
        wide = index and len(rows[index - 1].filled) >= len(rows[index].filled)
        return bool(above and wide) and all(map(is_unit, rows[index].cells))

    def rank(index: int, data: int) -> tuple[bool, bool, int]:
        # A title has fewer cells than a row of data.
        wide = len(rows[index].filled) >= min(2, len(rows[data].filled))
        return wide, any(kinds(rows[index])), index

    found: list[tuple[int, Row | None, int]] = []
    for run, data in _heads(rows):
        spoilt = min((k for k in run if _is_spoilt(rows[k], rows[data])), default=data)
        if not (names := [index for index in run if index < spoilt and not is_units(index)]):
            found.append((0, None, spoilt))
            continue
        best = max(names, key=lambda index: rank(index, data))
        header, start = rows[best], best + 1
        while start < data and is_units(start):
            start += 1
        times = [k for k, kind in enumerate(kinds(header)) if kind in ("time", "measure")]
        if _is_title(header, rows[data : data + 20], kinds(header), spaced):
            found.append((0, None, spoilt))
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


def _is_spoilt(row: Row, data: Row) -> bool:
    """Tell a row of data whose time is mistyped or missing from a title or a header."""
    if row.line == 0 or len(row.cells) > len(data.cells):
        return False
    for position, below in enumerate(data.cells):
        text = str(row.at(position))
        if is_number(below):
            if _NAME_WITH_NUMBER.fullmatch(text[:200]):
                return False
            if text and not (len(text) < 40 and _SPOILT_NUMBER.fullmatch(text)):
                return False
        elif is_flag(below) and not is_flag(text):
            return False
    return any(is_flag(row.at(k)) or is_number(data.at(k)) for k, c in enumerate(row.cells) if c)


def _check_titles(grid: Grid, above: list[Row], header: Row | None) -> None:
    """Refuse to take a row of data for a title."""
    for row in above:
        # A year or a test's number may be the title.
        if is_number(row.filled[0]) and (len(row.filled) > 1 or row is not above[0]):
            raise InputError(
                f"{grid.line(row.line)} ({_quoted(row)}) looks like data but stands above "
                f"{_quoted(header or above[-1])}; keep one table, under one header"
            )


def _columns(grid: Grid, header: Row | None, body: list[Row]) -> list[Column]:
    lines = [row.cells for row in body]
    width = max(map(len, lines))
    if width > _MAX_COLUMNS:
        raise InputError(f"the table is past the limit of {_MAX_COLUMNS:,} columns")
    names = _names(grid, header, body, width) if header else []
    if grid.separator == " " and width > 2 and meaning((names or [""])[-1]) != "removed":
        for row in body:
            if len(row.cells) < width and (not names or len(row.cells) < len(names)):
                raise InputError(
                    f"{grid.line(row.line)} has {len(row.cells)} of {width} values, and spaces do "
                    "not show which is missing; fill it in, or separate the cells with commas"
                )
    columns = []
    for position in range(max(width, len(names))):
        name = names[position] if position < len(names) else ""
        label = grid.labels[position] if grid.labels else ""
        column = Column(
            name,
            int(label) if label.isdecimal() else position + 1,
            [cells[position] if position < len(cells) else "" for cells in lines],
            lambda row, position=position: grid.place(body[row].line, position),  # type: ignore[misc]
            letter=letters(position) if grid.kind == "sheet" else "",
            merged=any(
                block.left <= position <= block.right
                and block.top < block.bottom
                and body[0].line < block.bottom
                and block.top <= body[-1].line
                for block in grid.merged
            ),
        )
        if column.name or column.distinct:
            columns.append(column)
    return columns


def _names(grid: Grid, header: Row, body: list[Row], width: int) -> list[str]:
    """Line the header's names up with the columns."""
    names = [" ".join(str(cell).split()) for cell in header.cells[:_MAX_COLUMNS]]
    if grid.kind != "text":
        return names
    if grid.separator == " " and len(names) > width:
        names = names[names[0] == "#" :]
        if len(names) > width and meaning(" ".join(names[: len(names) - width + 1])) == "time":
            names[: len(names) - width + 1] = [" ".join(names[: len(names) - width + 1])]
        if len(names) > width:
            raise InputError(
                f"the header in {grid.line(header.line)} has {len(names)} words for {width} "
                "columns; put two spaces between the names, or separate the cells with commas"
            )
    # R writes the rows' numbers with no name above them. In a few rows, 1,5 and 2,5 look the same.
    numbered = all(row.cells[0] == str(k) for k, row in enumerate(body, 1))
    if len(names) == width - 1 and numbered and (grid.separator != "," or len(body) > 5):
        return ["", *names]
    for row in body if width > len(names) and grid.separator == "," else []:
        if any(map(is_number, row.cells[len(names) :])):
            if all(len(other.cells) == width for other in body) and "." in str(row.cells[0]):
                break  # a last column without a name
            raise InputError(
                f"{grid.line(row.line)} has {len(row.cells)} cells but the header has "
                f"{len(names)}; name every column, and quote a number that has a comma in it"
            )
    return names
