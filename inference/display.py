"""Show results as tidy tables, in a terminal and in a notebook."""

import html
import math
import textwrap
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from censura.inference.pickling import PickledByValue
from censura.models.public_calls import PublicCalls

if TYPE_CHECKING:
    import pandas as pd

WIDTH = 100
_MARKS = {"ok": "", "unreliable": "?", "undefined": "!"}
# How `figures` writes the columns that have these names.
_ESTIMATES = ("value", "estimate", "mean", "median", "lower", "upper", "lower_bound", "upper_bound")
_ERRORS = ("error", "sd")
_TESTS = ("statistic", "p_value", "simulated", "textbook_p_value")
_LOG_SCALE = ("loglik", "aic", "delta_aic", "bic", "elpd_loo", "elpd_loo_se")


@dataclass(frozen=True)
class Section:
    """A title, some paragraphs, a table whose index labels its rows, and notes on the table."""

    title: str
    text: tuple[str, ...] = ()
    table: "pd.DataFrame | None" = None
    notes: tuple[str, ...] = ()


def number(value: float) -> str:
    """Write a number to five significant digits; NaN is a dash."""
    if value != value:
        return "-"
    return f"{value:.0f}" if 1e4 <= abs(value) < 1e7 else f"{value:#.5g}"


def significant(value: float, digits: int) -> str:
    """Write a number to some significant digits, as 120 and not 1.2e+02; NaN is a dash."""
    if value != value:
        return "-"
    text = f"{value:#.{digits}g}"
    whole = 10.0 ** (digits - 1) <= abs(float(text)) < 10.0 ** max(digits, 7)
    return f"{float(text):.0f}" if whole or value == 0 else text


def error_text(error: float) -> str:
    """Write an error or a standard deviation, to two significant digits."""
    return significant(error, 2)


def rounded(value: float, spread: float = math.nan) -> str:
    """Write an uncertain number to the digits that mean something.

    That is three significant digits, or as many as reach the second digit of its ``spread``. With
    no finite spread it is four. A number just below 1, as a reliability often is, keeps two digits
    of its distance from 1.

    Examples
    --------
    >>> rounded(0.893313, 0.28), rounded(13508.2, 12043), rounded(1002.3456, 0.12)
    ('0.893', '13500', '1002.35')
    """
    if isinstance(value, int):  # a count has all its digits
        return str(value)
    known, digits = [spread] if 0 < spread < math.inf else [], 4
    if 0.99 < value < 1:
        known.append(1 - value)
    if known and 0 < abs(value) < math.inf:
        digits = math.floor(math.log10(abs(value))) - math.floor(math.log10(min(known))) + 2
    return significant(value, min(max(digits, 3), 15))


def interval_spread(lower: float, upper: float) -> float:
    """Return a quarter of an interval's width, which at 95% is about a standard deviation."""
    return (upper - lower) / 4


def interval_text(lower: float, upper: float) -> str:
    """Write an interval's ends to the digits that its width leaves a meaning."""
    spread = interval_spread(lower, upper)
    return f"({rounded(lower, spread)}, {rounded(upper, spread)})"


def figures(
    table: "pd.DataFrame", others: Callable[[float], str] = "{:.10g}".format
) -> "pd.DataFrame":
    """Write a table's results as text, each to the digits that mean something.

    A column's name says what it holds. The estimates of a row are `rounded` by that row's interval.
    Columns of other names are written by ``others``; by default in full, as suits a covariate.
    """

    def text(name: str, value: float, lower: float, upper: float) -> str:
        if name in _ESTIMATES:  # a long tail can carry a mean far beyond the interval
            return rounded(value, interval_spread(min(lower, value), max(upper, value)))
        if name in _ERRORS or name in _TESTS:
            return significant(value, 2 if name in _ERRORS else 3)
        if value != value:
            return "-"
        return f"{value:.2f}" if name in _LOG_SCALE else others(value)

    blank, cells = [math.nan] * len(table), table.copy()
    ends = table.get("lower", blank), table.get("upper", blank)
    for name in table.select_dtypes("floating"):
        rows = zip(table[name].astype(float), *ends, strict=True)
        cells[name] = [text(str(name), *row) for row in rows]
    return cells


class Footnotes:
    """The notes of one table, numbered as they first appear."""

    def __init__(self) -> None:
        self._numbers: dict[tuple[str, str], int] = {}

    def mark(self, text: str, status: str, note: str) -> str:
        """Return a cell's text, with a mark that points to its note."""
        if not (note and isinstance(note, str)):  # a table may have NaN for no note
            return text
        place = self._numbers.setdefault((status, note), len(self._numbers) + 1)
        return f"{text} [{_MARKS[status]}{place}]"

    @property
    def notes(self) -> tuple[str, ...]:
        """The notes, each behind its mark."""
        return tuple(
            f"[{_MARKS[status]}{place}] {'' if status == 'ok' else status + ': '}{note}"
            for (status, note), place in self._numbers.items()
        )


def _wrap(paragraphs: Iterable[str], indent: str = "") -> list[str]:
    return [
        textwrap.fill(p, WIDTH, subsequent_indent=indent, break_on_hyphens=False)
        for p in paragraphs
    ]


def _table_text(table: "pd.DataFrame") -> list[str]:
    """Lay a table out within the width, continuing below it where there are too many columns."""
    labels = [
        [str(name or ""), *map(str, table.index.get_level_values(level))]
        for level, name in enumerate(table.index.names)
    ]
    if len(labels) > 1:
        first = labels[0]
        labels[0] = [c if i < 2 or c != first[i - 1] else "" for i, c in enumerate(first)]
    labels = [[c.ljust(max(map(len, cells))) for c in cells] for cells in labels]
    margin = ["  ".join(parts) for parts in zip(*labels, strict=True)]
    blocks = [margin]
    for name, values in table.items():
        cells = [str(name), *(number(v) if isinstance(v, float) else str(v) for v in values)]
        # Numbers stay aligned whether or not a mark follows them.
        parts = [c.partition(" [") for c in cells]
        left, right = max(len(p[0]) for p in parts), max(len(p[1] + p[2]) for p in parts)
        if blocks[-1] is not margin and len(blocks[-1][0]) + 2 + left + right > WIDTH:
            blocks.append(margin)
        blocks[-1] = [
            f"{line}  {p[0]:>{left}}{p[1] + p[2]:<{right}}"
            for line, p in zip(blocks[-1], parts, strict=True)
        ]
    return [line.rstrip() for block in blocks for line in ["", *block]][1:]


def as_text(sections: Iterable[Section]) -> str:
    """Lay sections out for a terminal."""
    parts = []
    for section in sections:
        lines = [
            *_wrap([section.title]),
            "-" * min(len(section.title), WIDTH),
            *_wrap(section.text),
        ]
        if section.table is not None:
            lines += _table_text(section.table)
        parts.append("\n".join(lines + _wrap(section.notes, indent="    ")))
    return "\n\n".join(parts)


def as_html(sections: Iterable[Section]) -> str:
    """Lay sections out for a notebook. All text is escaped."""
    parts = []
    for section in sections:
        parts.append(f"<h4>{html.escape(section.title)}</h4>")
        parts += [f"<p>{html.escape(paragraph)}</p>" for paragraph in section.text]
        if section.table is not None:
            parts.append(section.table.to_html(float_format=number, na_rep="-", border=0))
        parts += [f"<p><small>{html.escape(note)}</small></p>" for note in section.notes]
    return f"<div>{''.join(parts)}</div>"


class Displayed(PickledByValue, PublicCalls, ABC):
    """A result that prints its sections, and can be pickled."""

    @abstractmethod
    def sections(self) -> list[Section]:
        """Return what is shown when the result is printed."""

    def __repr__(self) -> str:
        return as_text(self.sections())

    def _repr_html_(self) -> str:
        return as_html(self.sections())
