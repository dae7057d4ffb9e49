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

# The page in ems and lines of \footnotesize, in an article of 10 or 11 points.
_PAGE_WIDTH, _PAGE_LINES = 38.5, 46
# The least and the most space between columns, and the widths at which labels break, tried in turn.
_GAP, _WIDEST_GAP, _LABEL_WIDTHS = 0.6, 1.4, (_PAGE_WIDTH, 16, 12, 9, 7, 6)
_HLINES = (
    r"\hline\noalign{\smallskip}",
    r"\noalign{\smallskip}\hline\noalign{\smallskip}",
    r"\hline",
)
# A caption is set \sloppy, which does not stretch far enough for a line of long spellings.
_OPENING = r"\centering\renewcommand{\sloppy}{\emergencystretch=\linewidth}"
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
    hanging = rf"@{{\hspace{{{numbers.overhang:.1f}em}}\hspace{{2\tabcolsep}}}}"
    kind = "r" + hanging * bool(numbers.overhang)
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


def _across(labels: list[_Column], values: list[_Column]) -> list[list[_Column]]:
    """Cut the columns into the fewest equal groups that fit the width, each with the labels."""
    for count in range(1, len(values) + 1):
        size = math.ceil(len(values) / count)
        groups = [labels + values[start : start + size] for start in range(0, len(values), size)]
        if all(sum(column.width for column in group) <= _PAGE_WIDTH for group in groups):
            break
    return groups


def _cell(lines: list[str], kind: str, anchor: str) -> str:
    stacked = (
        rf"\begin{{tabular}}[{anchor}]{{@{{}}{kind[0]}@{{}}}}{r'\\'.join(lines)}\end{{tabular}}"
    )
    return stacked if len(lines) > 1 else lines[0]


def _tabulars(
    columns: list[_Column], levels: int, room: float, booktabs: bool
) -> Iterator[tuple[str, float]]:
    """Cut the rows into pieces of ``room`` lines, and yield each with the lines that it leaves.

    A label that repeats is left out.
    """
    head, *rows = zip(*(column.cells for column in columns), strict=True)
    kinds = [column.kind for column in columns]
    top, middle, bottom = (r"\toprule", r"\midrule", r"\bottomrule") if booktabs else _HLINES
    # Rows that differ only in their last label are a block, which a page should not cut.
    opens = [i > 0 and rows[i][: levels - 1] != rows[i - 1][: levels - 1] for i in range(len(rows))]
    start, spaced = 0, not all(opens[1:])
    while start < len(rows):
        lines, used, stop = [], float(max(map(len, head))), len(rows)
        for i in range(start, len(rows)):
            same = sum(i > start and rows[i][:k] == rows[i - 1][:k] for k in range(1, levels))
            cells = [[""]] * same + list(rows[i][same:])
            used += max(map(len, cells)) + (spaced and opens[i]) / 3
            if used > room and i > start:
                stop = max((j for j in range(start + 1, i + 1) if opens[j]), default=i)
                break
            space = "\\noalign{\\smallskip}\n" * (spaced and opens[i] and i > start)
            lines.append(space + " & ".join(map(_cell, cells, kinds, "t" * len(kinds))) + r" \\")
        heading = " & ".join(map(_cell, head, kinds, "b" * len(kinds))) + r" \\"
        body = top, heading, middle, *lines[: stop - start], bottom
        yield (
            "\n".join([rf"\begin{{tabular}}{{{''.join(kinds)}}}", *body, r"\end{tabular}"]),
            room - used,
        )
        start = stop


def _note(text: str, marked: bool) -> str:
    mark = re.match(MARK, text) if marked else None
    return f"{superscript(mark[1])} {paragraph(text[mark.end() :])}" if mark else paragraph(text)


def _lines(paragraphs: Iterable[str], size: float = 1.0) -> float:
    return size * sum(math.ceil(size * width(text) / _PAGE_WIDTH) for text in paragraphs)


def _float(*lines: str) -> str:
    return "\n".join([r"\begin{table}[htbp]", *lines, r"\end{table}"])


def _floats(section: Section, booktabs: bool, label: str) -> Iterator[str]:
    assert section.table is not None
    caption, levels = " ".join([f"{section.title}.", *section.text]), section.table.index.nlevels
    room = max(_PAGE_LINES - _lines([caption], _CAPTION_SIZE), _PAGE_LINES / 4)
    columns, floats = _columns(section.table), []
    for group in _across(columns[:levels], columns[levels:]):
        spare = max(_PAGE_WIDTH - sum(column.width for column in group), 0)
        gap = min(_GAP + spare / len(group), _WIDEST_GAP)
        style = rf"\medskip\footnotesize\setlength{{\tabcolsep}}{{{gap / 2:.3f}em}}"
        for tabular, left in _tabulars(group, levels, room, booktabs):
            floats.append([_OPENING, rf"\caption{{{paragraph(caption)}}}{label}", style, tabular])
            caption, label, free = f"{section.title}, continued.", "", left
    marked = any(column.kind not in ("l", "r") for column in columns)
    notes = [rf"{_note(note, marked)}\par" for note in section.notes]
    block = "\n".join([r"\par\smallskip{\footnotesize\raggedright", *notes, "}"])
    # The notes end the last float, or have one of their own, or run over several pages.
    if (needed := _lines(section.notes)) > max(free, 0) and needed <= _PAGE_LINES:
        floats.append([])
    floats[-1] += [block] * (0 < needed <= _PAGE_LINES)
    yield from (_float(*lines) for lines in floats)
    if needed > _PAGE_LINES:
        yield rf"\clearpage{block}"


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
    tables = (s for s in sections if s.table is not None and s.table.size)
    for place, section in enumerate(tables, 1):
        for part in _floats(section, booktabs, rf"\label{{{label}-{place}}}" if label else ""):
            parts.append(part + "\n\\clearpage" * (len(parts) % _FLOATS == 0))
    text = "\n\n".join(parts) + "\n"
    if path is not None:
        write_whole(path, text, "the LaTeX tables")
    return text
