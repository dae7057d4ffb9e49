"""Tables that run along the rows, as papers print them, and lists of times over several lines."""

from dataclasses import dataclass
from itertools import pairwise

from censura.models.errors import InputError, shown
from censura.reading.cells import Cell, is_number, numeral
from censura.reading.column import Column
from censura.reading.headers import is_unit, meaning
from censura.reading.loading.grid import Grid, Row
from censura.reading.states import is_flag


@dataclass
class _Line:
    """A row's label, and the position of its first value."""

    row: Row
    label: str
    start: int

    @classmethod
    def of(cls, row: Row, spaced: bool) -> "_Line":
        start = next(k for k, cell in enumerate(row.cells) if cell != "")
        first = row.cells[start]
        if is_number(first) or (is_flag(first) and not meaning(first)):
            return cls(row, "", start)
        if is_flag(first) and len(row.filled) > 2 and first in row.filled[1:]:
            return cls(row, "", start)
        end = start + 1
        worded = spaced and any(map(is_number, row.cells))  # else "failed" is a value
        while end < len(row.cells) and _continues_label(row.cells[end], worded):
            end += 1
        return cls(row, " ".join(map(str, row.cells[start:end])), end)

    @property
    def values(self) -> int:
        return sum(is_number(c) or is_flag(c) for c in self.row.cells[self.start :])


def _continues_label(cell: Cell, spaced: bool) -> bool:
    if is_number(cell) or not str(cell).strip("-–—"):
        return False
    return (is_unit(cell) and not is_flag(cell)) or (
        spaced and (cell in ("=", ":", "to", "of", "at") or bool(meaning(cell)))
    )


def sideways_columns(
    grid: Grid, rows: list[Row], has_header: bool
) -> tuple[list[Column], list[Row]] | None:
    """Return the rows as columns, and the titles above them; or None for an upright table."""
    if len(rows) > 1000:
        return None
    lines = [_Line.of(row, grid.separator == " ") for row in rows]
    if len(lines) == 2 and {meaning(line.label) for line in lines} == {"time", "removed"}:
        return _turn(grid, lines), []
    timed = any(meaning(line.label) in ("time", "measure") and line.values > 1 for line in lines)
    first = next(
        (
            index
            for index, line in enumerate(lines)
            if line.values > 1 or (timed and meaning(line.label) in ("removed", "censored"))
            if line.values or not timed or not line.label.count(" ")
        ),
        None,
    )
    if first is None:
        return None
    titles, lines = lines[:first], lines[first:]
    if any(is_number(line.row.filled[0]) for line in titles):
        return None
    if not timed:
        headed = has_header and titles and len(titles[-1].row.filled) >= lines[0].values
        if headed or any(line.values for line in titles):
            return None
        if listed := _listed_times(grid, lines):
            return [listed], [line.row for line in titles]
        if not (len(lines) <= 3 and len(lines) < max(line.values for line in lines) > 2):
            return None
        if any(
            is_number(line.row.filled[0]) and any(map(is_flag, line.row.cells)) for line in lines
        ):
            return None  # a time and its flag
        firsts = _column(grid, "", 1, [(line.row, line.start) for line in lines])
        if firsts.serial and lines[0].values == 3:
            return None  # two upright rows of an index, a time and a removal
    return _turn(grid, lines), [line.row for line in titles]


def _increasing(cells: list[Cell]) -> bool:
    values = [value.rough for cell in cells if (value := numeral(cell))]
    return len(values) == len(cells) and all(a <= b for a, b in pairwise(values))


def _column(grid: Grid, name: str, number: int, spots: list[tuple[Row, int]]) -> Column:
    cells = [row.at(position) for row, position in spots]
    return Column(name, number, cells, lambda k: grid.place(spots[k][0].line, spots[k][1]), "row")


def _listed_times(grid: Grid, lines: list[_Line]) -> Column | None:
    """Read increasing times that are wrapped over several lines."""
    if len(lines) < 2 or lines[0].values < 3 or any(line.label for line in lines):
        return None
    spots = [(line.row, k) for line in lines for k in range(line.start, len(line.row.cells))]
    column = _column(grid, "", 1, spots)
    if not _increasing(column.cells) or _column(grid, "", 1, spots[: lines[0].values]).serial:
        return None
    column.noun, column.letter = "every", "number"
    return column


def _turn(grid: Grid, lines: list[_Line]) -> list[Column]:
    """Make a column of each label, joining the blocks of a table that is too long for a line."""
    blocks: list[list[_Line]] = [[]]
    for line in lines:
        if line.label and blocks[-1] and line.label == blocks[-1][0].label:
            blocks.append([])
        blocks[-1].append(line)
    labels = [line.label for line in blocks[0]]
    spots: list[list[tuple[Row, int]]] = [[] for _ in labels]
    for block in blocks:
        if [line.label for line in block] != labels:
            raise InputError(
                f"the rows from {grid.line(block[0].row.line)} on do not repeat the labels "
                f"{shown(', '.join(labels))} of the rows above; keep one table"
            )
        for spot, line, span in zip(spots, block, _spans(grid, block), strict=True):
            spot.extend((line.row, position) for position in span)
    columns = [_column(grid, label, k + 1, spots[k]) for k, label in enumerate(labels)]
    times = [column for column in columns if meaning(column.name) in ("time", "measure")]
    if len(blocks) > 1 and not (times and _increasing(times[0].cells)):
        raise InputError(
            f"{grid.line(blocks[1][0].row.line)} starts the table again, and its times do not "
            "follow on from those above; keep one sample in a file or sheet"
        )
    return columns


def _spans(grid: Grid, block: list[_Line]) -> list[list[int]]:
    """Return, for each line of a block, the positions of its values."""
    if grid.separator != " ":
        start = max(line.start for line in block if line.label or line is block[0])
        start = min([start, *(line.start for line in block if not line.label)])
        if any(c != "" for line in block for c in line.row.cells[line.start : start]):
            start = min(line.start for line in block)
        end = max(len(line.row.cells) for line in block)
        used = [k for k in range(start, end) if any(line.row.at(k) != "" for line in block)]
        for line in block:
            if line.row.typed < end:
                raise InputError(
                    f"{grid.line(line.row.line)} has {line.row.typed} cells but another row has "
                    f"{end}; the rows must be equally long"
                )
        return [used] * len(block)
    spans = [list(range(line.start, len(line.row.cells))) for line in block]
    for line, span in zip(block, spans, strict=True):
        if len(span) != len(spans[0]):
            raise InputError(
                f"{grid.line(line.row.line)} has {len(span)} values but "
                f"{grid.line(block[0].row.line)} has {len(spans[0])}; the rows must be equally long"
            )
    return spans
