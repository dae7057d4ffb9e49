"""Tables as Markdown. A user's labels stay text."""

import re
from collections.abc import Iterable

import pandas as pd

from censura.inference.display import Section

_MARKDOWN = re.compile(r"[\\`*_\[\]<>|&~$#]")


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
