"""Tables as Markdown and LaTeX. A user's labels stay text in each."""

import re
import unicodedata
from collections.abc import Iterable

import pandas as pd

from censura.inference.display import Section


def _greek(letter: str) -> str:
    # Unicode spells it "lamda".
    name = unicodedata.name(letter).split()[-1].replace("LAMDA", "LAMBDA")
    return f"$\\{name.title() if letter.isupper() else name.lower()}$"


_MARKDOWN = re.compile(r"[\\`*_\[\]<>|&~$#]")
_LATEX = str.maketrans(
    {sign: f"\\{sign}" for sign in "&%$#_{}"}
    | {
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        "`": r"\textasciigrave{}",
        "∗": "*",
        "−": "-",
        "×": r"$\times$",
        "→": r"$\to$",
        "∞": r"$\infty$",
        "±": r"$\pm$",
        "≤": r"$\le$",
        "≥": r"$\ge$",
    }
    | {letter: _greek(letter) for letter in "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ"}
)
# What fits on a page in a small font, and the floats that LaTeX can hold before it must print them.
_PAGE_WIDTH, _PAGE_LINES, _FLOATS = 88, 40, 12


def _grid(table: pd.DataFrame) -> list[list[str]]:
    """Return the heading and the lines. The first label is left out where it repeats."""
    lines = [[*map(str, table.index.names), *map(str, table.columns)]]
    previous = None
    for labels, cells in zip(table.index.to_frame().to_numpy(), table.to_numpy(), strict=True):
        first = "" if labels[0] == previous else labels[0]
        lines.append([str(part) for part in (first, *labels[1:], *cells)])
        previous = labels[0]
    return lines


def _markdown(text: str) -> str:
    return _MARKDOWN.sub(r"\\\g<0>", " ".join(text.split()))


def as_markdown(sections: Iterable[Section]) -> str:
    """Write sections with GitHub's pipe tables."""
    parts = []
    for section in sections:
        parts += [f"### {_markdown(section.title)}", *map(_markdown, section.text)]
        if (table := section.table) is not None:
            head, *body = ([_markdown(cell) for cell in line] for line in _grid(table))
            rule = ["---"] * table.index.nlevels + ["---:"] * table.shape[1]
            parts.append("\n".join(f"| {' | '.join(line)} |" for line in (head, rule, *body)))
        parts += map(_markdown, section.notes)
    return "\n\n".join(parts) + "\n"


def _latex(text: str) -> str:
    escaped = " ".join(text.split()).translate(_LATEX)
    # After a line's \\, LaTeX would take either sign for an argument.
    return f"{{}}{escaped}" if escaped.startswith(("[", "*")) else escaped


def _pages(table: pd.DataFrame) -> list[pd.DataFrame]:
    """Cut a table into pieces that fit a page."""
    widths = [2 + max(map(len, cells)) for cells in zip(*_grid(table), strict=True)]
    margin = sum(widths[: table.index.nlevels])
    groups: list[list[int]] = [[]]
    used = margin
    for column, width in enumerate(widths[table.index.nlevels :]):
        if groups[-1] and used + width > _PAGE_WIDTH:
            groups.append([])
            used = margin
        groups[-1].append(column)
        used += width
    starts = range(0, len(table), _PAGE_LINES)
    return [table.iloc[start : start + _PAGE_LINES, group] for group in groups for start in starts]


def _float(title: str, table: pd.DataFrame, notes: Iterable[str]) -> str:
    head, *body = (" & ".join(map(_latex, line)) + r" \\" for line in _grid(table))
    lines = [
        r"\begin{table}[htbp]",
        r"\centering\footnotesize",
        rf"\caption{{{_latex(title)}}}",
        rf"\begin{{tabular}}{{{'l' * table.index.nlevels}{'r' * table.shape[1]}}}",
        *(r"\hline", head, r"\hline", *body, r"\hline"),
        r"\end{tabular}",
        *(rf"\par\smallskip {_latex(note)}" for note in notes),
        r"\end{table}",
    ]
    return "\n".join(lines)


def as_latex(sections: Iterable[Section]) -> str:
    """Write sections as paragraphs and floating tables, which need no package."""
    parts, floats = [], 0
    for section in sections:
        if section.table is None:
            parts.append(" ".join(map(_latex, (f"{section.title}.", *section.text))))
            continue
        for page, table in enumerate(_pages(section.table)):
            parts.append(_float(section.title + ", continued" * bool(page), table, section.notes))
            floats += 1
            if floats % _FLOATS == 0:
                parts.append(r"\clearpage")
    return "\n\n".join(parts) + "\n"
