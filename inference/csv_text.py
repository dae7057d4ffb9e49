"""The one way in which a table becomes CSV, and the way back for its labels.

A spreadsheet runs a cell that starts with ``=``, ``+``, ``-`` or ``@`` as a formula, so such text
gets a leading apostrophe. So does text that already looks guarded, which lets `unguarded` undo it.
"""

import re
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

_FORMULA = re.compile(r"'*(\s*[=+\-@＝＋－＠]|[\t\r\n])")
# A level such as -40 is harmless, and other programs must go on reading it as a number.
_NEGATIVE_NUMBER = re.compile(r"-(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", re.ASCII)


def _guarded(value: object) -> object:
    if not isinstance(value, str) or _NEGATIVE_NUMBER.fullmatch(value):
        return value
    # The writer does not quote a lone carriage return, at which a spreadsheet starts a row.
    return ("'" if _FORMULA.match(value) else "") + value.replace("\r", "\n")


def unguarded(cell: str) -> str:
    """Return the label that `as_csv` wrote as ``cell``."""
    return cell[1:] if cell.startswith("'") and _FORMULA.match(cell) else cell


def as_csv(table: "pd.DataFrame") -> str:
    """Write a table without its index. No header and no cell can run as a formula."""
    guarded = table.map(_guarded).rename(columns=_guarded)
    return guarded.to_csv(index=False, lineterminator="\n")
