"""Run the papers' studies on one core, and write the outcomes and times into docs/papers.md."""

import argparse
import re
import tempfile
import time
from dataclasses import replace
from pathlib import Path

from censura.inference.studies.tables.exports import as_markdown
from censura.papers.paper import Paper, find_paper, papers
from censura.papers.reproduction import reproduce
from censura.papers.simulations import simulation_figures

PAGE = Path(__file__).parent.parent / "docs" / "papers.md"


def reason_line(reason: str, tables: list[str]) -> str:
    """Say why some figures of these tables do not agree."""
    if tables == ["text"]:
        return f"In the text: {reason}."
    return f"{'Table' if len(tables) == 1 else 'Tables'} {', '.join(tables)}: {reason}."


def outcome(paper: Paper, quick: bool, out: Path) -> str:
    """Return a paper's part of the page. The time adds up over runs that resume in ``out``."""
    clock = out / f"{paper.name}-{'quick' if quick else 'full'}.seconds"
    seconds = float(clock.read_text()) if clock.exists() else 0.0
    started = time.process_time()
    try:
        simulation_figures(paper, (paper.quick if quick else {}) | {"jobs": 1}, True, out)
    finally:
        seconds += time.process_time() - started
        clock.write_text(str(seconds))
    reproduction = reproduce(paper, full=not quick, out=out)
    summary = reproduction.summary()
    run = f"{'Without' if quick else 'With'} --full, the simulations take {seconds:,.0f} s of CPU."
    reasons = tuple(reason_line(*pair) for pair in reproduction.tables_by_reason().items())
    return as_markdown([replace(summary, text=(*summary.text, run), notes=reasons)])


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
            text = outcome(paper, arguments.quick, out)
            before, after = re.split(
                rf"^### {paper.name}\n.*?(?=^##)", PAGE.read_text("utf-8"), flags=re.S | re.M
            )
            PAGE.write_text(f"{before}{text}\n{after}", "utf-8")


if __name__ == "__main__":
    main()
