"""One variable of a table: a column, or a row of a table typed sideways."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from censura.models.arrays import Array
from censura.models.errors import InputError, shown
from censura.reading.grid import Cell
from censura.reading.numerals import Numeral, numeral
from censura.reading.options import Key


@dataclass(eq=False)
class Column:
    """Cells under one name, which is empty if there is no header."""

    name: str
    number: int
    cells: list[Cell]
    place: Callable[[int], str]
    noun: str = "column"
    letter: str = ""

    @property
    def key(self) -> Key:
        """What to give an option to choose this column."""
        return self.name or self.number

    def __str__(self) -> str:
        return shown(self.name) if self.name else f"{self.noun} {self.letter or self.number}"

    @cached_property
    def numerals(self) -> list[Numeral | None]:
        return [numeral(cell) for cell in self.cells]

    @cached_property
    def rough(self) -> Array:
        """The numbers among the cells, good enough to judge what the column may be."""
        return np.array([value.rough for value in self.numerals if value])

    @cached_property
    def distinct(self) -> set[Cell]:
        return set(self.cells) - {""}

    @property
    def numeric(self) -> bool:
        """Whether at least half of the filled cells are numbers."""
        return 0 < 2 * self.rough.size >= len(self.cells) - self.cells.count("")

    @property
    def whole(self) -> bool:
        return self.numeric and bool(np.all(self.rough == np.floor(self.rough)))

    @property
    def binary(self) -> bool:
        return self.numeric and bool(np.isin(self.rough, (0, 1)).all())

    @property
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
