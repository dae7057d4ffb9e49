"""Run the papers' studies on one core, and write what agrees into docs/papers.md."""

import argparse
import re
import tempfile
import textwrap
import time
from pathlib import Path

import pandas as pd

from censura.papers.paper import Paper, find_paper, papers
from censura.papers.reproduction import reproduce
from censura.papers.simulations import simulation_figures

PAGE = Path(__file__).parent.parent / "docs" / "papers.md"


def _named(tables: list[str]) -> str:
    """Name some tables in a sentence, such as "the text and Tables 1 and 2"."""
    numbers = sorted((table for table in tables if table != "text"), key=lambda t: t.zfill(2))
    names = ["the text"] if "text" in tables else []
    if len(numbers) == 1:
        names.append(f"Table {numbers[0]}")
    elif numbers:
        names.append(f"Tables {', '.join(numbers[:-1])} and {numbers[-1]}")
    return " and ".join(names)


def agreement(figures: pd.DataFrame) -> str:
    """Say which tables agree, from the ``table`` and the ``verdict`` of each figure."""
    printed = figures[figures["verdict"] != "not printed"]
    share = (printed["verdict"] == "agrees").groupby(printed["table"]).mean()
    chosen = {
        "Every figure in {} agrees.": share == 1,
        "Most figures in {} agree.": share.between(0.5, 1, inclusive="neither"),
        "In {}, at most half of the figures agree.": share <= 0.5,
    }
    return " ".join(
        sentence.format(_named(list(share.index[rows])))
        for sentence, rows in chosen.items()
        if rows.any()
    )


def outcome(paper: Paper, figures: pd.DataFrame, reasons: dict[str, list[str]], run: str) -> str:
    """Return the part of the page that is computed for a paper."""
    paragraphs = [*paper.remarks, f"**What agrees.** {agreement(figures)} {run}"]
    paragraphs += ["**Why the rest do not.**"] if reasons else []
    items = [f"- In {_named(tables)}: {reason}." for reason, tables in reasons.items()]
    fill = textwrap.TextWrapper(100, break_on_hyphens=False).fill
    parts = [*map(fill, paragraphs), "\n".join(fill(i).replace("\n", "\n  ") for i in items)]
    return re.sub(r"(?<=\d)\*(?=\d)", r"\\*", "\n\n".join(parts)).strip()


def write(paper: Paper, text: str) -> None:
    """Put a text between the comments that bear a paper's name."""
    opening, closing = f"<!-- paper: {paper.name} -->", "<!-- /paper -->"
    before, after = re.split(f"{opening}.*?{closing}", PAGE.read_text("utf-8"), flags=re.S)
    PAGE.write_text(f"{before}{opening}\n\n{text}\n\n{closing}{after}", "utf-8")


def refresh(paper: Paper, quick: bool, out: Path) -> None:
    """Compute a paper's part of the page. The time adds up over runs that resume in ``out``."""
    clock = out / f"{paper.name}-{'quick' if quick else 'full'}.seconds"
    seconds = float(clock.read_text()) if clock.exists() else 0.0
    started = time.process_time()
    try:
        simulation_figures(paper, (paper.quick if quick else {}) | {"jobs": 1}, True, out)
    finally:
        seconds += time.process_time() - started
        clock.write_text(str(seconds))
    found = reproduce(paper, full=not quick, out=out)
    run = f"{'Without' if quick else 'With'} `--full`, the simulations take {seconds:,.0f} s."
    write(paper, outcome(paper, found.figures, found.tables_by_reason(), run))


def main() -> None:
    """Refresh the part of each paper that is named, or of all."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("papers", nargs="*", default=list(papers()))
    parser.add_argument("--quick", action="store_true", help="run without --full")
    parser.add_argument("--out", type=Path, help="a folder in which a stopped run resumes")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        out = arguments.out or Path(scratch)
        out.mkdir(parents=True, exist_ok=True)
        for paper in map(find_paper, arguments.papers):
            refresh(paper, arguments.quick, out)


if __name__ == "__main__":
    main()
