"""Numbers as people write them: either decimal mark, thousands, a unit, a censoring plus."""

import re
from typing import NamedTuple

from censura.reading.grid import Cell
from censura.reading.words import UNITS

_GAPS = " \u00a0\u202f\u2009'’"
_SHAPE = re.compile(rf"([-+]?[.,]?\d[\d.,{_GAPS}]*(?:[eE][-+]?\d+)?)([^\W\d_]+\.?)?\s?(\+)?")
_SIMPLE = re.compile(r"\d+(?:\.\d+)?")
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
