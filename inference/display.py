"""Show results as tidy tables, in a terminal and in a notebook."""

import html
import textwrap
from abc import ABC, abstractmethod
from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from censura.inference.pickling import PickledByValue
from censura.models.public_calls import PublicCalls

if TYPE_CHECKING:
    import pandas as pd

WIDTH = 100
_MARKS = {"ok": "", "unreliable": "?", "undefined": "!"}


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


def error_text(error: float) -> str:
    """Write an error to two significant digits, as 120 and not 1.2e+02; NaN is a dash."""
    if error != error:
        return "-"
    rounded = float(f"{error:.2g}")
    return f"{rounded:.0f}" if 10 <= rounded < 1e7 else f"{rounded:.2g}"


class Footnotes:
    """The notes of one table, numbered as they first appear."""

    def __init__(self) -> None:
        self._numbers: dict[tuple[str, str], int] = {}

    def mark(self, text: str, status: str, note: str) -> str:
        """Return a cell's text, with a mark that points to its note."""
        if not note:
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
