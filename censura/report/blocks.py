"""What a page is made of. The template lays each kind of block out, and escapes all its text."""

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from censura.findings.phrases import Remark
from censura.report.figures import Picture
from censura.report.tables import DataRow, Table


class Text(NamedTuple):
    """A paragraph. Its ``style`` may also be ``aside``, ``heading`` or ``code``."""

    text: str
    style: str = ""


class Gallery(NamedTuple):
    """Figures or small tables, two to a row on a wide page."""

    items: list[Picture] | list[Table]


class Times(NamedTuple):
    """The rows of a sample. A number counts those that are left out."""

    title: str
    rows: Iterable[DataRow | int]


type Block = Text | Remark | Table | Gallery | Times


class Section(NamedTuple):
    """A part of the page after its first screen. One that yields no block is left out.

    ``blocks`` takes the analysis or the posterior, and the page's `Opening`.
    """

    anchor: str
    title: str
    blocks: Callable[[Any, Any], Iterable[Block]]


def tabulated(tables: list[Table]) -> list[Block]:
    """Set narrow tables side by side, and wide ones under each other."""
    return [Gallery(tables)] if tables and len(tables[0].columns) < 4 else [*tables]
