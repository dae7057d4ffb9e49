"""Cells as they stand in a file, with the places that a message can name."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple

from censura.models.errors import InputError
from censura.reading.cells import Cell, as_cell

MAX_BYTES = 32_000_000
MAX_UNPACKED_BYTES = 100_000_000
MAX_ROWS = 1_000_000
MAX_CELLS = 5_000_000
ROWS_AROUND = 200  # room for titles, the header and notes, beyond the rows of data


# Given whether each of a workbook's sheets is visible, this names those to read.
type SheetChoice = Callable[[dict[str, bool]], list[str]]


class Row(NamedTuple):
    """A row that is not blank, with its number in the file."""

    line: int
    cells: list[Cell]
    typed: int  # how many cells it has, with the empty ones at its end

    def at(self, position: int) -> Cell:
        return self.cells[position] if position < len(self.cells) else ""

    @property
    def filled(self) -> list[Cell]:
        return [cell for cell in self.cells if cell != ""]


class Block(NamedTuple):
    """Merged cells: the first and last row, counted from 1, and column, counted from 0."""

    top: int
    bottom: int
    left: int
    right: int

    def __str__(self) -> str:
        return f"{letters(self.left)}{self.top}:{letters(self.right)}{self.bottom}"


@dataclass
class Grid:
    """The rows of a text file, a sheet or a DataFrame."""

    kind: Literal["text", "sheet", "frame"]
    rows: list[Row]
    separator: str = ""
    notes: list[str] = field(default_factory=list)
    labels: list[str] = field(default_factory=list)  # of a DataFrame whose columns are numbered
    dtypes: list[Any] = field(default_factory=list)  # of a DataFrame's columns
    commented: bool = True  # False where it is known that no row starts with #
    doubts: list[str] = field(default_factory=list)
    continued: list[int] = field(default_factory=list)  # the lines that go on with a quoted cell
    merged: list[Block] = field(default_factory=list)
    hidden: list[int] = field(default_factory=list)  # rows

    def line(self, line: int) -> str:
        """Name a row as the user's own program does."""
        noun = "line" if self.kind == "text" else "row"
        return f"{noun} {line}" if line else "the header"

    def place(self, line: int, position: int) -> str:
        """Name a cell."""
        if self.kind == "sheet":
            return f"cell {letters(position)}{line}"
        return self.line(line) if self.kind == "frame" else f"line {line}, column {position + 1}"


def letters(position: int) -> str:
    """Spell a column's position, counted from 0, as a spreadsheet does."""
    return (letters(position // 26 - 1) if position >= 26 else "") + chr(65 + position % 26)


def check_size(rows: int, cells: int, spare: int = ROWS_AROUND) -> None:
    """Refuse a table past the limits."""
    if rows > MAX_ROWS + spare or cells > MAX_CELLS + 5 * spare:
        raise InputError(f"it is past the limit of {MAX_ROWS:,} rows or {MAX_CELLS:,} cells")


def check_unpacked(size: int, limit: int = MAX_UNPACKED_BYTES) -> None:
    """Refuse a compressed file that holds more bytes than the limit."""
    if size > limit:
        raise InputError(f"it unpacks past the limit of {limit // 10**6} MB")


def collect(lines: Iterable[tuple[int, Iterable[object]]]) -> list[Row]:
    """Make rows of numbered lines, without blank lines or the empty cells that end a line."""
    return collect_cells((line, list(map(as_cell, values))) for line, values in lines)


def collect_cells(lines: Iterable[tuple[int, list[Any]]]) -> list[Row]:
    """Do the same for values that are cells already."""
    rows, width = [], 0
    make = tuple.__new__  # half the cost of Row(), which counts at a million rows
    for line, cells in lines:
        typed = len(cells)
        while cells and cells[-1] == "":
            cells.pop()
        if cells:
            rows.append(make(Row, (line, cells, typed)))
            if typed > width:
                width = max(width, len(cells))
    check_size(len(rows), len(rows) * width)
    return rows
