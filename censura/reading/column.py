"""One variable of a table: a column, or a row of a table typed sideways."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress
from typing import Any

import numpy as np

from censura.models.arrays import Array
from censura.models.errors import InputError, shown
from censura.reading.cells import Cell, Numerals, numerals
from censura.reading.options import Key
from censura.reading.vocabulary import GAPS, INFINITIES

_FEW_LEVELS, _SOME_LEVELS = 5, 12
_FIRST_CELLS = 2000
UNTYPED = np.dtype(object)


@dataclass(eq=False)
class Column:
    """Cells under one name, which is empty if there is no header."""

    name: str
    number: int
    cells: list[Cell]
    place: Callable[[int], str]
    noun: str = "column"
    letter: str = ""
    merged: bool = False  # whether a sheet has cells merged down it
    parent: "Column | None" = None
    categorical: bool = False  # whether the user calls its cells labels
    dtype: Any = UNTYPED  # as a DataFrame had it

    @property
    def key(self) -> Key:
        """What to give an option to choose this column."""
        return self.name or self.number

    def __str__(self) -> str:
        return shown(self.name) if self.name else f"{self.noun} {self.letter or self.number}"

    @cached_property
    def levels(self) -> list[Cell]:
        """The different cells, the empty one too, in order of appearance."""
        return list(dict.fromkeys(self.cells))

    @cached_property
    def codes(self) -> Array:
        """Each cell's position in `levels`."""
        position = dict(zip(self.levels, range(len(self.levels)), strict=True))
        return np.fromiter(map(position.__getitem__, self.cells), np.intp, len(self.cells))

    def each(self, judge: Callable[[Cell], Any]) -> Array:
        """Judge every cell, looking at equal ones once."""
        return np.array([judge(level) for level in self.levels])[self.codes]

    @cached_property
    def numerals(self) -> Numerals:
        if 2 * self._variety > _FIRST_CELLS:
            return numerals(self.cells)
        return numerals(self.levels).take(self.codes)

    @cached_property
    def _variety(self) -> int:
        """How many of the first cells differ, which spares a look at all of them."""
        return len(set(self.cells[:_FIRST_CELLS]))

    @cached_property
    def has_number(self) -> Array:
        return ~np.isnan(self.numerals.rough)

    @cached_property
    def rough(self) -> Array:
        """The numbers among the cells, good enough to judge what the column may be."""
        return self.numerals.rough[self.has_number]

    @cached_property
    def distinct(self) -> list[Cell]:
        """The different cells that are filled."""
        return [level for level in self.levels if level != ""]

    @cached_property
    def gaps(self) -> Array:
        """Whether each cell is empty, or a mark for that such as NA."""
        return self.among(GAPS)

    def among(self, marks: frozenset[str]) -> Array:
        """Tell for each cell whether it is one of these marks, in either case."""
        found = ~self.has_number
        others = list(compress(self.cells, found.tolist())) if found.any() else []
        marked = {cell for cell in set(others) if str(cell).lower() in marks}
        found[found] = list(map(marked.__contains__, others))
        return found

    @cached_property
    def numeric(self) -> bool:
        """Whether at least half of the filled cells are numbers."""
        numbers, size = self.rough.size, len(self.cells)
        return numbers > 0 and (2 * numbers >= size or 2 * numbers >= size - self.cells.count(""))

    @cached_property
    def measured(self) -> bool:
        """The same, where NA and infinity count as empty."""
        if self.numeric or not self.rough.size:
            return self.numeric
        return 2 * self.rough.size >= int(np.sum(~self.among(GAPS | INFINITIES)))

    @property
    def faulty(self) -> bool:
        """Whether a cell is a spreadsheet's error or uncomputed formula, in place of a number."""
        return any(str(cell).startswith(("=", "#")) for cell in self.distinct)

    @property
    def repetitive(self) -> bool:
        """Whether the cells are a few values over and over, as states and test conditions are."""
        if self._variety > _SOME_LEVELS:
            return False
        levels, size = len(self.levels), len(self.cells)
        return levels < size and (levels <= _FEW_LEVELS or levels <= min(_SOME_LEVELS, size / 3))

    def take(self, rows: Array) -> "Column":
        """Return some of the rows, which keep their places in the file."""
        cells = [self.cells[row] for row in rows.tolist()]
        return replace(
            self, cells=cells, place=lambda row: self.place(int(rows[row])), parent=self.entire
        )

    @property
    def entire(self) -> "Column":
        """The column with all of its rows, which may show a coding that a few of them do not."""
        return self.parent or self

    @cached_property
    def whole(self) -> bool:
        return self.numeric and bool(np.all(self.rough == np.floor(self.rough)))

    @cached_property
    def binary(self) -> bool:
        return self.numeric and bool(np.isin(self.rough, (0, 1)).all())

    @cached_property
    def serial(self) -> bool:
        """Whether the cells number the rows from 0 or 1, in any order."""
        size = len(self.cells)
        if not (self.rough.size == size > 1 and self.rough.min() in (0, 1)) or self.binary:
            return False
        return np.array_equal(np.sort(self.rough), self.rough.min() + np.arange(size))

    def error(self, role: str, row: int, rule: str) -> InputError:
        """Build the error that names a cell, its value and the rule that it breaks."""
        value = "empty" if self.cells[row] == "" else shown(self.cells[row])
        under = f" ({self})" if self.name else ""
        return InputError(f"the {role} in {self.place(row)}{under} is {value}; {rule}")

    def require(self, role: str, valid: Array | list[bool], rule: str) -> None:
        """Refuse the first cell that is not ``valid``."""
        if not np.all(valid):
            raise self.error(role, int(np.argmin(valid)), rule)


def listing(cells: list[Cell], most: int = 5) -> str:
    """Quote the first few of some cells."""
    quoted = ["empty" if cell == "" else shown(cell).strip("'") for cell in cells[:most]]
    return ", ".join(quoted) + ", ..." * (len(cells) > most)


def preview(column: Column) -> str:
    """Name a column with a few of its values."""
    return f"{column} ({listing(column.distinct)})"


def first_few(items: Sequence[object], most: int) -> str:
    """List some things, and count the rest."""
    rest = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(map(str, items[:most])) + rest
