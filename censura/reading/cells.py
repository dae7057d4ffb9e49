"""Cells, and numbers as people write them: either decimal mark, thousands, a unit, a plus."""

import math
import numbers
import re
import unicodedata
from decimal import Decimal
from functools import lru_cache
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from censura.models.arrays import Array
from censura.reading.vocabulary import UNITS

type Cell = str | float

# Full-width forms only: Unicode's own folding would turn 10² into 102.
_PLAIN = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | str.maketrans(
    {"−": "-", "\u3000": " ", "\u200b": "", "\ufeff": "", "\u200e": "", "\u200f": ""}
)
_GAPS = " \u00a0\u202f\u2009'’"
_SHAPE = re.compile(rf"([-+]?[.,]?\d[\d.,{_GAPS}]*(?:[eE][-+]?\d+)?)([^\W\d_]+\.?)?\s?(\+)?")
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
# Dates repeat, and this many are the days of a century.
_REMEMBERED = 40_000


def plain(text: str) -> str:
    """Replace full-width forms, remove invisible marks, and join accents to their letters."""
    return text if text.isascii() else unicodedata.normalize("NFC", text.translate(_PLAIN))


def as_cell(value: object) -> Cell:
    """Keep a finite number as a float, and anything else as trimmed text."""
    if isinstance(value, str):
        return plain(value).strip()
    if isinstance(value, float | np.floating) and math.isfinite(value):
        return value if type(value) is float else float(str(value))  # a float32's 0.1 is 0.1
    if isinstance(value, numbers.Real | Decimal) and not isinstance(value, bool | np.timedelta64):
        try:
            return float(value) if math.isfinite(value) else str(value)
        except (OverflowError, ValueError):
            return "inf"
    return "" if value is None else str(value)


def squeezed(cell: object) -> str:
    """Drop case and surplus spaces."""
    return " ".join(str(cell).casefold().split())


def identity(value: object) -> Cell:
    """Reduce a cell, or a value given for one, to what is compared: 34 is "34.0", F is "f"."""
    number = numeral(cell := as_cell(value))
    return number.rough if number and not (number.unit or number.plus) else squeezed(cell)


def spelling(cell: object) -> str:
    """Write a cell so that 34 and 34.0 are alike, but the versions 1.1 and 1.10 are not."""
    return re.sub(r"[.,]0+$", "", str(cell)).replace(",", ".")


class Numeral(NamedTuple):
    """A cell's value under each decimal mark (None where it has none), and what follows it."""

    point: float | None
    comma: float | None
    unit: str = ""
    plus: bool = False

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
    if len(cell) > 100 or not (match := _SHAPE.fullmatch(cell)):
        return None
    digits, word, plus = match.groups("")
    unit = UNITS.get(word.lower().rstrip("."), "")
    point, comma = _value(digits.strip(), "."), _value(digits.strip(), ",")
    # 12S is likelier a suspension than twelve seconds, and "12," a cell and its separator.
    if (word and not unit) or word in ("S", "D") or digits.rstrip().endswith(","):
        return None
    return None if point is comma is None else Numeral(point, comma, unit, bool(plus))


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
    """Read many cells: plain numbers all at once, and the others one by one."""
    size = len(cells)
    point, comma = np.full((2, size), np.nan)
    found = Numerals(point, comma, np.full(size, "", object), np.zeros(size, bool))
    types = set(map(type, cells))
    if types <= {float}:
        point[:] = comma[:] = cells
        return found
    text = "\n".join(cells) + "\n" if types == {str} else ""  # type: ignore[arg-type]
    others = _read_plain(text, cells, found) if text.count("\n") == size > 0 else np.arange(size)
    read = lru_cache(_REMEMBERED)(numeral)
    for row in others.tolist():
        if value := read(cells[row]):
            found.point[row], found.comma[row], found.unit[row], found.plus[row] = value
    return found


def _read_plain(text: str, cells: list[Any], found: Numerals) -> Array:
    """Fill in the lines that are digits, with at most one mark among them and a plus at the end.

    Return the other lines that may be numbers.
    """
    signs = np.frombuffer(text.encode(errors="replace"), np.uint8)
    ends = np.flatnonzero(signs == ord("\n"))
    starts = np.concatenate([[0], ends[:-1] + 1])
    odd = (signs < ord("0")) | (signs > ord("9"))
    plus = signs[ends - 1] == ord("+")
    stops = ends - plus
    odd[ends] = odd[stops] = False
    marks = np.add.reduceat(odd, starts, dtype=np.int32)
    at = np.zeros(ends.size, dtype=np.intp)
    at[marks == 1] = np.flatnonzero(odd & np.repeat(marks == 1, ends - starts + 1))
    inner = (marks == 1) & (at > starts) & (at < stops - 1)
    point, comma = inner & (signs[at] == ord(".")), inner & (signs[at] == ord(","))
    plain = ((marks == 0) & (stops > starts)) | point | comma
    if comma.any() or plus.any():
        cells = text.replace(",", ".").replace("+", "").split("\n")
    value = np.full(ends.size, np.nan)
    value[plain] = list(map(float, compress(cells, plain.tolist())))
    # Under the other mark, 1.234 is in thousands and 1.23 is no number.
    grouped = (stops - at == 4) & (at - starts <= 3) & (signs[starts] != ord("0"))
    other = np.rint(1000 * np.where(grouped & inner, value, np.nan))
    found.point[:], found.comma[:] = np.where(comma, other, value), np.where(point, other, value)
    found.plus[:] = plus & plain
    lettered = (signs[starts] >= ord("A")) & (signs[starts] <= ord("z"))
    return np.flatnonzero(~plain & ~lettered & (ends > starts))
