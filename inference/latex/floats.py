"""Sections as LaTeX's floating tables, cut to fit the page of the standard article class.

A section's title and text are its caption, and its notes stand below the table. A table that is too
wide first has its long labels broken over lines, and then continues in another float, as does one
that is too long.
"""

import math
import re
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

from censura.inference.display import Section, number
from censura.inference.files import PathLike, write_whole
from censura.inference.latex.numbers import MARK, aligned, superscript
from censura.inference.latex.text import escaped, paragraph, width, wrapped
from censura.models.errors import InputError, shown

if TYPE_CHECKING:
    import pandas as pd

# The page in ems and lines of \footnotesize, at any of the article class's sizes of type.
_PAGE_WIDTH, _PAGE_LINES = 38.5, 42
# The space between columns, and the widths at which labels are broken, tried in turn.
_GAP, _LABEL_WIDTHS = 0.7, (_PAGE_WIDTH, 16, 12, 9, 6)
# A caption's type is a quarter larger than the table's.
_CAPTION_SIZE = 1.25
# LaTeX can hold only so many floats before it must print them.
_FLOATS = 12


class _Column(NamedTuple):
    """A column's letters in the preamble, its width, and the lines of each cell, heading first."""

    kind: str
    width: float
    cells: list[list[str]]


def _column(heading: str, cells: Sequence[str], room: float, is_label: bool) -> _Column:
    if is_label or (numbers := aligned(cells)) is None:
        lines = [wrapped(text, room) for text in (heading, *cells)]
        widest = max(width(line) for cell in lines for line in cell)
        return _Column("l", widest + _GAP, [list(map(escaped, cell)) for cell in lines])
    head = wrapped(heading, max(room, numbers.width))
    kind = rf"r@{{\hspace{{{numbers.overhang + _GAP:.1f}em}}}}" if numbers.overhang else "r"
    total = max(numbers.width, *map(width, head)) + numbers.overhang + _GAP
    return _Column(kind, total, [list(map(escaped, head)), *([cell] for cell in numbers.cells)])


def _columns(table: "pd.DataFrame") -> list[_Column]:
    """Return the labels and then the values, broken over no more lines than the width demands."""
    labels = map(table.index.get_level_values, range(table.index.nlevels))
    given = [
        (str(own.name or ""), [number(v) if isinstance(v, float) else str(v) for v in own])
        for own in (*labels, *(values for _, values in table.items()))
    ]
    for room in _LABEL_WIDTHS:
        columns = [_column(*own, room, i < table.index.nlevels) for i, own in enumerate(given)]
        if sum(column.width for column in columns) <= _PAGE_WIDTH:
            break
    return columns


def _across(labels: list[_Column], values: list[_Column]) -> Iterator[list[_Column]]:
    """Cut the columns into groups that fit the width, each with the labels."""
    group = list(labels)
    for column in values:
        if len(group) > len(labels) and sum(c.width for c in (*group, column)) > _PAGE_WIDTH:
            yield group
            group = list(labels)
        group.append(column)
    yield group


def _cell(lines: list[str], kind: str, anchor: str) -> str:
    stacked = (
        rf"\begin{{tabular}}[{anchor}]{{@{{}}{kind[0]}@{{}}}}{r'\\'.join(lines)}\end{{tabular}}"
    )
    return stacked if len(lines) > 1 else lines[0]


def _tabulars(columns: list[_Column], levels: int, room: float, booktabs: bool) -> Iterator[str]:
    """Cut the rows into pieces of ``room`` lines. A label that repeats is left out."""
    head, *rows = zip(*(column.cells for column in columns), strict=True)
    kinds = [column.kind for column in columns]
    top, middle, bottom = (
        (r"\toprule", r"\midrule", r"\bottomrule") if booktabs else [r"\hline"] * 3
    )
    # Rows that differ only in their last label are a block, which a page should not cut.
    opens = [i > 0 and rows[i][: levels - 1] != rows[i - 1][: levels - 1] for i in range(len(rows))]
    start = 0
    while start < len(rows):
        lines, used, stop = [], float(max(map(len, head))), len(rows)
        for i in range(start, len(rows)):
            same = sum(i > start and rows[i][:k] == rows[i - 1][:k] for k in range(1, levels))
            cells = [[""]] * same + list(rows[i][same:])
            used += max(map(len, cells)) + opens[i] / 3
            if used > room and i > start:
                stop = max((j for j in range(start + 1, i + 1) if opens[j]), default=i)
                break
            space = "\\noalign{\\smallskip}\n" * (opens[i] and i > start)
            lines.append(space + " & ".join(map(_cell, cells, kinds, "t" * len(kinds))) + r" \\")
        heading = " & ".join(map(_cell, head, kinds, "b" * len(kinds))) + r" \\"
        body = top, heading, middle, *lines[: stop - start], bottom
        yield "\n".join([rf"\begin{{tabular}}{{{''.join(kinds)}}}", *body, r"\end{tabular}"])
        start = stop


def _note(text: str) -> str:
    mark = re.match(MARK, text)
    return f"{superscript(mark[1])} {paragraph(text[mark.end() :])}" if mark else paragraph(text)


def _lines(paragraphs: Iterable[str], size: float = 1.0) -> float:
    return size * sum(math.ceil(size * width(text) / _PAGE_WIDTH) for text in paragraphs)


def _floats(section: Section, booktabs: bool, label: str) -> Iterator[str]:
    assert section.table is not None
    caption, levels = " ".join([f"{section.title}.", *section.text]), section.table.index.nlevels
    notes = "\n".join([r"{\raggedright", *(rf"{_note(note)}\par" for note in section.notes), "}"])
    # Notes that would crowd out the rows follow the table as running text.
    inside = 0 < _lines(section.notes) <= _PAGE_LINES / 3
    room = _PAGE_LINES - _lines([caption], _CAPTION_SIZE) - inside * _lines(section.notes)
    columns = _columns(section.table)
    for group in _across(columns[:levels], columns[levels:]):
        for tabular in _tabulars(group, levels, max(room, _PAGE_LINES / 4), booktabs):
            lines = [
                r"\begin{table}[htbp]",
                rf"\centering\emergencystretch=\linewidth\caption{{{paragraph(caption)}}}{label}",
                rf"\smallskip\footnotesize\setlength{{\tabcolsep}}{{{_GAP / 2}em}}",
                tabular,
                *[rf"\par\smallskip{notes}"] * inside,
                r"\end{table}",
            ]
            yield "\n".join(lines)
            caption, label = f"{section.title}, continued.", ""
    if section.notes and not inside:
        yield rf"{{\footnotesize{notes}}}"


def to_latex(
    sections: Iterable[Section], path: PathLike | None, booktabs: bool, label: str | None
) -> str:
    """Write the sections that have a table. The other arguments are those of `Study.to_latex`."""
    if label is not None and not (
        isinstance(label, str) and re.fullmatch(r"[\w:.-]+", label, re.A)
    ):
        raise InputError(f"label is {shown(label)}; it must be letters, digits and : . _ or -")
    parts = [
        f"% Tables from censura. They need {'the package booktabs' if booktabs else 'no package'}."
    ]
    tables = (s for s in sections if s.table is not None and len(s.table))
    for place, section in enumerate(tables, 1):
        for part in _floats(section, booktabs, rf"\label{{{label}-{place}}}" if label else ""):
            parts.append(part + "\n\\clearpage" * (len(parts) % _FLOATS == 0))
    text = "\n\n".join(parts) + "\n"
    if path is not None:
        write_whole(path, text, "the LaTeX tables")
    return text
