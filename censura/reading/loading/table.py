"""Find the table in a grid: its header, its rows, and which way it runs."""

import re
from collections.abc import Callable
from itertools import takewhile

from censura.models.errors import InputError
from censura.reading.cells import Cell, is_number
from censura.reading.column import UNTYPED, Column, first_few
from censura.reading.dates import naming_dates
from censura.reading.headers import is_total, meaning
from censura.reading.loading.grid import Grid, Row, check_size, letters
from censura.reading.loading.header import (
    MAX_COLUMNS,
    check_titles,
    find_header,
    has_dates,
    has_numbers,
    quoted,
)
from censura.reading.loading.sideways import sideways_columns
from censura.reading.options import Options


def find_columns(grid: Grid, options: Options) -> list[Column]:
    """Part the data from titles, header and footer; the grid's notes gain each row left out."""
    if not grid.rows:
        raise InputError("it is empty")
    holds_values = has_dates if options.dated else has_numbers
    rows, skipped = _without_remarks(grid, holds_values)
    if not any(map(holds_values, rows)):
        first = rows[min(1, len(rows) - 1)]
        raise InputError(
            f"it has no rows of numbers; {grid.line(first.line)} holds {quoted(first)}. "
            f"A time must be a plain number, such as hours; {naming_dates(options)}"
        )
    notes = grid.notes
    header, start, sure = find_header(rows, grid.separator == " ", options)
    if not sure and (turned := sideways_columns(grid, rows, header is not None)):
        columns, titles = turned
        notes.append("read along the rows")
    else:
        titles = [row for row in rows[:start] if row is not header]
        check_titles(grid, rows[:start], header)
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
        listed = [f"{grid.line(row.line)} ({quoted(row)})" for row in skipped]
        notes.append(f"skipped {first_few(listed, 4)}")
    hidden = sorted(set(grid.hidden) & {row.line for row in grid.rows}) if grid.hidden else []
    for label, found in (("merged cells", grid.merged), ("hidden rows, read too", hidden)):
        notes += [f"{label}: {first_few(found, 6)}"] * bool(found)
    return columns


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
    while end > 1 and _is_footer(kept, end - 1, has_values):
        end -= 1
    if not any(map(has_values, kept[:end])):
        return kept or rows, skipped
    return kept[:end], skipped + kept[end:]


def _is_comment(first: Cell) -> bool:
    return isinstance(first, str) and first[:2] in ("#", "# ")


def _is_footer(rows: list[Row], index: int, has_values: Callable[[Row], bool]) -> bool:
    """Tell a total, or a note that is labelled or set apart, from a last row of data."""
    row, above = rows[index], rows[index - 1]
    if is_total(first := row.filled[0]):
        # "Average" is a rating, and no summary, if rows of data further up have it too.
        run = takewhile(lambda other: is_total(other.filled[0]), reversed(rows[:index]))
        return all(first != other.filled[0] for other in rows[1 : index - len(list(run))])
    text = " ".join(map(str, row.filled))
    apart = row.line > above.line + 1 or not has_values(above)
    sentence = len(re.findall(r"[^\W\d]{2,}", text)) >= 3
    labelled = bool(re.match(r"(notes?|source):", text, re.IGNORECASE))
    return (labelled or (apart and sentence)) and not has_values(row)


def _columns(grid: Grid, header: Row | None, body: list[Row]) -> list[Column]:
    lines = [row.cells for row in body]
    width = max(map(len, lines))
    if width > MAX_COLUMNS:
        raise InputError(f"the table is past the limit of {MAX_COLUMNS:,} columns")
    names = _names(grid, header, body, width) if header else []
    if grid.separator == " " and width > 2 and meaning((names or [""])[-1]) != "removed":
        for row in body:
            if len(row.cells) < width and (not names or len(row.cells) < len(names)):
                raise InputError(
                    f"{grid.line(row.line)} has {len(row.cells)} of {width} values, and spaces do "
                    "not show which is missing; fill it in, or separate the cells with commas"
                )
    columns = []
    merged = [
        b for b in grid.merged if max(b.top, body[0].line) < b.bottom and b.top <= body[-1].line
    ]
    for position in range(max(width, len(names))):
        name = names[position] if position < len(names) else ""
        label = grid.labels[position] if grid.labels else ""
        column = Column(
            name,
            int(label) if label.isdecimal() else position + 1,
            [cells[position] if position < len(cells) else "" for cells in lines],
            lambda row, position=position: grid.place(body[row].line, position),  # type: ignore[misc]
            letter=letters(position) if grid.kind == "sheet" else "",
            merged=any(block.left <= position <= block.right for block in merged),
            dtype=grid.dtypes[position] if grid.dtypes else UNTYPED,
        )
        if column.name or column.distinct:
            columns.append(column)
    return columns


def _names(grid: Grid, header: Row, body: list[Row], width: int) -> list[str]:
    """Line the header's names up with the columns."""
    names = [" ".join(str(cell).split()) for cell in header.cells[:MAX_COLUMNS]]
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
