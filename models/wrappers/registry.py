"""The wrappers that a spelling can name. To add one, write its record and list it here."""

from censura.models.wrappers.generators.builtin import GENERATORS
from censura.models.wrappers.limited import LIMITED
from censura.models.wrappers.shifted import SHIFTED

WRAPPERS = {wrapper.name: wrapper for wrapper in (SHIFTED, LIMITED, *GENERATORS)}


def manual_table() -> str:
    """Return the table of wrappers as Markdown. A test keeps ``docs/models.md`` equal to it."""
    rows = ["| Spelling | Definition | New parameters | Gives the base at |", "|---|---|---|---|"]
    for wrapper in WRAPPERS.values():
        added = ", ".join(f"`{p.name}` in {p.domain}" for p, *_ in wrapper.adds) or "none"
        values = [] if wrapper.identity is None else [f"{new.identity:g}" for new in wrapper.adds]
        cells = f"`{wrapper.spelling('weibull')}`", wrapper.formula, added, ", ".join(values)
        rows.append(f"| {' | '.join(cells)} |")
    return "\n".join(rows)
