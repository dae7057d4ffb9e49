"""Numbers as people write them: either decimal mark, thousands, a unit, a censoring plus."""

import re
from itertools import compress
from typing import NamedTuple

import numpy as np

from censura.models.arrays import Array
from censura.reading.grid import Cell
from censura.reading.vocabulary import UNITS

_GAPS = " \u00a0\u202f\u2009'’"
_SHAPE = re.compile(rf"([-+]?[.,]?\d[\d.,{_GAPS}]*(?:[eE][-+]?\d+)?)([^\W\d_]+\.?)?\s?(\+)?")
_SIMPLE = re.compile(r"\d+(?:\.\d+)?")
# Nearly every number is one of these: whole; 1.234; 1,234; any other with a point; with a comma.
_COMMON = re.compile(
    r"(\d+(?:[eE][-+]?\d+)?)|([1-9]\d{0,2}\.\d{3})|([1-9]\d{0,2},\d{3})"
    r"|(\d+\.\d+(?:[eE][-+]?\d+)?)|(\d+,\d+(?:[eE][-+]?\d+)?)"
)
_STYLES = {
    mark: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{other}{_GAPS}]\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eE][-+]?\d+)?"
    )
    for mark, other in (".,", ",.")
}
_TO_PYTHON = {
    ".": str.maketrans("", "", "," + _GAPS),
    ",": str.maketrans(",", ".", "." + _GAPS),
}


class Numeral(NamedTuple):
    """A cell's value under each decimal mark (None where it has none), and what follows it."""

    point: float | None
    comma: float | None
    unit: str = ""
    plus: bool = False

    def under(self, mark: str) -> float | None:
        return self.point if mark == "." else self.comma

    @property
    def rough(self) -> float:
        """The likelier value, for judging a column before the decimal mark is known."""
        return self.point if self.point is not None else self.comma or 0.0


def _value(digits: str, mark: str) -> float | None:
    return float(digits.translate(_TO_PYTHON[mark])) if _STYLES[mark].fullmatch(digits) else None


def numeral(cell: Cell) -> Numeral | None:
    """Read a cell as a number, or return None."""
    if not isinstance(cell, str):
        return Numeral(cell, cell)
    if cell.isdecimal():
        return Numeral(float(cell), float(cell))
    if _SIMPLE.fullmatch(cell):
        return Numeral(float(cell), _value(cell, ",") if cell[-4:-3] == "." else None)
    if len(cell) > 100 or not (match := _SHAPE.fullmatch(cell)):
        return None
    digits, word, plus = match.groups("")
    unit = UNITS.get(word.lower().rstrip("."), "")
    point, comma = _value(digits.strip(), "."), _value(digits.strip(), ",")
    # 12S is likelier a suspension than twelve seconds, and "12," a cell and its separator.
    if (word and not unit) or word in ("S", "D") or digits.rstrip().endswith(","):
        return None
    if point is None and comma is None:
        return None
    return Numeral(point, comma, unit, bool(plus))


def is_number(cell: Cell) -> bool:
    """Tell whether a cell is a number under either decimal mark."""
    return numeral(cell) is not None


class Numerals(NamedTuple):
    """The fields of `Numeral` for many cells; NaN stands for None."""

    point: Array
    comma: Array
    unit: Array
    plus: Array

    def take(self, rows: Array) -> "Numerals":
        return Numerals(*(field[rows] for field in self))

    def under(self, mark: str) -> Array:
        return self.point if mark == "." else self.comma

    @property
    def rough(self) -> Array:
        return np.where(np.isnan(self.point), self.comma, self.point)

    @property
    def bare(self) -> Array:
        """Whether nothing follows the digits."""
        return (self.unit == "") & ~self.plus


def numerals(cells: list[Cell]) -> Numerals:
    """Read many cells: the common shapes at once, and the others one by one."""
    size = len(cells)
    match = _COMMON.fullmatch
    shapes = [(m.lastindex if (m := match(c)) else 0) if isinstance(c, str) else 1 for c in cells]
    shape, value = np.array(shapes, dtype=np.int8), np.full(size, np.nan)
    common = compress(cells, shapes)
    if np.isin(shape, (3, 5)).any():
        common = (str(cell).replace(",", ".") for cell in common)  # type: ignore[assignment]
    value[shape > 0] = list(map(float, common))
    point = np.where(shape == 5, np.nan, value)
    comma = np.where(shape == 4, np.nan, value)
    point[shape == 3] = np.rint(1000 * value[shape == 3])
    comma[shape == 2] = np.rint(1000 * value[shape == 2])
    unit, plus = np.full(size, "", dtype=object), np.zeros(size, dtype=bool)
    for row in np.flatnonzero(shape == 0).tolist():
        if not str(cells[row])[:1].isalpha() and (found := numeral(cells[row])):
            point[row], comma[row], unit[row], plus[row] = found
    return Numerals(point, comma, unit, plus)
