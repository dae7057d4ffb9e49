"""A column of numbers, aligned at the decimal point with no package.

Every cell is set flush right, and padded with invisible copies of the signs that other cells of
its column have after the point. A number thus stays whole in the source, where it can be searched
for and edited. A cell is a number, perhaps a second in brackets, and perhaps a mark, as in
``0.52 (0.013) [!3]``.
"""

import re
from collections import Counter
from collections.abc import Sequence
from decimal import Decimal
from functools import reduce
from operator import or_
from typing import NamedTuple

from censura.inference.latex.text import width

_NUMBER = r"-?(?:\d+\.?\d*(?:e[-+]\d+)?|inf)|-"
MARK = r"\[((?:[!?]?(?:\d+|k) ?)+)\]"
_CELL = re.compile(rf"(?:({_NUMBER})(?: (\((?:{_NUMBER})\)))?)?(?: {MARK})?")
_SIGNS = {"!": r"\dagger", "?": r"\ddagger", "": r"\ast"}
# Past this power of ten the zeros would be hard to count, and the column keeps its exponents.
_MOST_ZEROS = 5
# The widths in ems of the signs that are not plain text.
_WIDTHS = {"-": 0.78, r"{}\times{}": 1.23, r"\infty": 1.0, "^0": 0.5, "^-": 0.75}
_MARK_SIGN = 0.45


class Numbers(NamedTuple):
    """A column's cells in LaTeX, its width in ems, and that of the marks which hang beside it."""

    cells: list[str]
    width: float
    overhang: float


class _Number(NamedTuple):
    """A number in LaTeX, and a count of its signs before the point and from the point on."""

    source: str
    before: Counter[str]
    after: Counter[str]


def superscript(mark: str) -> str:
    """Write a mark such as ``!3 ?5`` with a dagger for undefined and two for unreliable."""
    parts = (f"{_SIGNS[sign]} {count}" for sign, count in re.findall(r"([!?]?)(\w+)", mark))
    return f"$^{{[{r'\,'.join(parts)}]}}$"  # without the brackets it could pass for a power


def _number(text: str, written_out: bool) -> _Number:
    opening, closing = ("(", ")") if text.startswith("(") else ("", "")
    digits, _, exponent = text.strip("()").partition("e")
    if digits in ("", "-"):
        return _Number(
            text.replace("-", "--"), Counter(opening + "0" * len(digits)), Counter(closing)
        )
    if exponent and written_out:
        digits, exponent = f"{Decimal(text.strip('()')):f}", ""
    digits = digits.removesuffix(".")
    whole, point, decimals = re.sub(r"\d", "0", digits).partition(".")
    before = Counter([*opening, *whole.removesuffix("inf"), *[r"\infty"] * ("inf" in whole)])
    after = Counter(point + decimals + closing)
    source = digits.replace("inf", r"\infty")
    if exponent:
        source += rf"\times10^{{{int(exponent)}}}"
        after.update([r"{}\times{}", "0", "0"])
        after.update("^-" if sign == "-" else "^0" for sign in str(int(exponent)))
    source = f"${source}$" if source.startswith("-") or "\\" in source else source
    return _Number(opening + source + closing, before, after)


def _phantom(signs: Counter[str]) -> str:
    text = "".join("{-}" if sign == "-" else sign for sign in signs.elements() if sign[0] != "^")
    if exponent := "".join(sign[1] for sign in signs.elements() if sign[0] == "^"):
        text += f"{{}}^{{{exponent}}}"
    return rf"\phantom{{{text if set(text) <= set('.0()') else f'${text}$'}}}" * bool(text)


def aligned(cells: Sequence[str]) -> Numbers | None:
    """Align a column of numbers; return None for a column of text."""
    matches = [match for cell in cells if (match := _CELL.fullmatch(cell))]
    if len(matches) < len(cells):
        return None
    lines, total = [""] * len(cells), 0.0
    places = [1, 2] if any(match[2] for match in matches) else [1]
    for place in places:
        texts = [match[place] or "" for match in matches]
        largest = max(map(int, re.findall(r"e[-+](\d+)", " ".join(texts))), default=0)
        numbers = [_number(text, largest <= _MOST_ZEROS) for text in texts]
        before = reduce(or_, (number.before for number in numbers))
        after = reduce(or_, (number.after for number in numbers))
        total += sum(_WIDTHS.get(sign) or width(sign) for sign in (before + after).elements())
        for row, (number, match) in enumerate(zip(numbers, matches, strict=True)):
            gap = "~" + _phantom(before - number.before) if place == 2 else ""
            mark = rf"\rlap{{{superscript(match[3])}}}" if match[3] and place == places[-1] else ""
            if match[0]:
                lines[row] += gap + number.source + mark + _phantom(after - number.after)
    overhang = _MARK_SIGN * max(len(match[3]) + 1 if match[3] else 0 for match in matches)
    return Numbers(lines, total + width(" ") * (len(places) - 1), overhang)
