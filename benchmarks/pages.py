"""Carry measured rows into docs/performance.md, and the headline figures into the README."""

import re
import textwrap
from pathlib import Path

from measure import Row

ROOT = Path(__file__).resolve().parent.parent
HEAD = "| Work | censura | Peers or baseline | Result | Aim |\n|---|---|---|---|---|"
_HEADS = {
    "peers": ("Work", "censura", "Peers", "Ratio"),
    "reading": ("Work", "censura", "Peer", "Growth"),
    "memory": ("Work", "Peak memory", "", "Outcome"),
}
_HEADLINE = (
    "A Weibull fit runs at {0} the speed of R's `survreg` on 25 failures, {1} inside a study, {2} "
    "on 100,000 failures, and {3} on a regression of 100,000 rows. The small fit is {4} as fast as "
    "the fastest of SciPy, lifelines, SurPyval and reliability. "
    "[Performance](docs/performance.md) has the method and the other figures."
)
_HEADLINE_ROWS = (
    "one Weibull MLE, m = 25, against R",
    "the same in a study, per fit, against R",
    "100,000 failures, against R",
    "regression, 100,000 rows, ten covariates, against R",
    "one Weibull MLE, m = 25, against Python",
)


def _replace(path: Path, name: str, text: str) -> None:
    """Put ``text`` between the comments that bear a name."""
    opening, closing = f"<!-- bench: {name} -->", "<!-- /bench -->"
    before, after = re.split(f"{opening}.*?{closing}", path.read_text("utf-8"), flags=re.S)
    path.write_text(f"{before}{opening}\n\n{text}\n\n{closing}{after}", "utf-8")


def _table(part: str, rows: list[Row]) -> str:
    """Return a part's table without its aims, and without any column that is empty."""
    lines = [_HEADS.get(part, _HEADS["peers"]), *(row[:4] for row in rows)]
    kept = [i for i in range(4) if any(row[i] for row in rows)]
    head, *body = (f"| {' | '.join(line[i] for i in kept)} |" for line in lines)
    return "\n".join([head, "|---" * len(kept) + "|", *body])


def write(part: str, rows: list[Row]) -> None:
    """Replace a part's table, and the README's figures if the part has them all."""
    if part == "release":  # the manual describes one version
        return
    if part == "commands":
        rows = [row._replace(peers="", result="") for row in rows]
    _replace(ROOT / "docs" / "performance.md", part, _table(part, rows))
    results = {row.work: row.result for row in rows}
    if all(work in results for work in _HEADLINE_ROWS):
        headline = _HEADLINE.format(*map(results.get, _HEADLINE_ROWS))
        _replace(ROOT / "README.md", "headline", textwrap.fill(headline, 100))
