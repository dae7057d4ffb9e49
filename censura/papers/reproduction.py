"""A paper's printed figures beside the computed ones, with a verdict on each."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from censura.inference.display import Displayed, Section
from censura.models.progress import working
from censura.papers.figures import STANDARD_ERRORS, VERDICTS, Figure
from censura.papers.paper import Paper
from censura.papers.real_data import real_data_figures
from censura.papers.simulations import simulation_figures
from censura.study_files import read_spec

UNKNOWN = "unknown"
_LABELS = ["case", "scheme", "prior", "quantity", "method", "loss", "statistic"]
# A simulation table with more figures than the first is shown by as many as the second.
_LONG, _EXCERPT = 100, 8


def _judged(paper: Paper, part: str, figure: Figure) -> dict[str, Any]:
    row, verdict = figure._asdict(), figure.verdict
    reason = {
        "agrees": "",
        "differs": paper.cause(row) or UNKNOWN,
        "inconclusive": paper.cause(row) or "the Monte Carlo error is too large to tell",
        "undefined": paper.cause(row) or figure.note,
        "not printed": "" if figure.scheme else figure.note,
    }[verdict]
    return {"paper": paper.name, "part": part} | row | {"verdict": verdict, "reason": reason}


def _title(part: str, table: str) -> str:
    return f"{'Text' if table == 'text' else f'Table {table}'}, {part}"


def _computed(row: dict[str, Any]) -> str:
    digits = len(row["printed"].partition(".")[2]) or 4
    form = f".{digits}f" if abs(row["computed"]) < 1e4 else ".3g"
    return "-" if pd.isna(row["computed"]) else format(row["computed"], form)


def _listing(title: str, rows: pd.DataFrame) -> Section:
    """List figures. A label that all of them share moves to the title."""
    shared = [key for key in _LABELS[:-1] if rows[key].nunique() == 1]
    reasons = {r: place for place, r in enumerate(filter(None, rows["reason"].unique()), 1)}
    lines = []
    for row in rows.to_dict("records"):
        mark = f" [{reasons[row['reason']]}]" if row["reason"] else ""
        lines.append(
            {
                "printed": row["printed"] or "-",
                "computed": _computed(row),
                "error": f"{row['error']:.2g}" if row["error"] else "",
                "failed": str(row["failed"] or ""),
                "verdict": row["verdict"] + mark,
            }
        )
    table = pd.DataFrame(lines, pd.MultiIndex.from_frame(rows[_LABELS].drop(columns=shared)))
    title = "; ".join([title, *filter(None, (rows[key].iloc[0] for key in shared))])
    notes = tuple(f"[{place}] {reason}" for reason, place in reasons.items())
    return Section(title, (), table.loc[:, (table != "").any()], notes)


@dataclass(frozen=True, repr=False, eq=False)
class Reproduction(Displayed):
    """The outcome for one paper.

    ``figures`` has a row for each `Figure`, with its verdict and the reason for it. ``extent`` says
    what was run, and ``everything`` is whether long tables are printed whole.
    """

    paper: Paper
    figures: pd.DataFrame
    extent: str
    everything: bool = False

    def _by_reason(self) -> list[tuple[Any, pd.DataFrame]]:
        open_points = self.figures[self.figures["verdict"].isin(VERDICTS[1:4])]
        return list(open_points.groupby("reason", sort=False))

    def tables_by_reason(self) -> dict[str, list[str]]:
        """Return the tables that each reason for a disagreement concerns."""
        return {reason: list(rows["table"].unique()) for reason, rows in self._by_reason()}

    def summary(self) -> Section:
        """Count the verdicts of each table, and the reasons for those that do not agree."""
        title, text = self.paper.name, (*self.paper.remarks, self.extent)
        if self.figures.empty:
            return Section(title, text)
        counts = {
            _title(*key): rows["verdict"].value_counts().reindex(VERDICTS, fill_value=0)
            for key, rows in self.figures.groupby(["part", "table"], sort=False)
        }
        table = pd.DataFrame.from_dict(counts, orient="index").rename_axis("figures")
        notes = tuple(
            f"Reason for {len(rows)} (table {', '.join(rows['table'].unique())}): {reason}."
            for reason, rows in self._by_reason()
        )
        return Section(title, text, table.loc[:, table.any()], notes)

    def sections(self) -> list[Section]:
        """Return what is shown when the outcome is printed."""
        sections = [self.summary()]
        for (part, table), rows in self.figures.groupby(["part", "table"], sort=False):
            title = _title(part, table)
            if part == "simulation" and len(rows) > _LONG and not self.everything:
                title += f", first {_EXCERPT} of {len(rows)} figures"
                rows = rows.head(_EXCERPT)
            sections += [_listing(title, own) for _, own in rows.groupby("case", sort=False)]
        return sections


def _extent(paper: Paper, settings: dict[str, Any] | None, bootstrap: bool) -> str:
    left_out = "bootstrap" in paper.studies and not bootstrap
    ending = " The simulation of the bootstrap intervals is left out." if left_out else ""
    if settings is None:
        return "The simulations were not run."
    own = read_spec(paper.spec_file(paper.studies[0]))["replications"]
    schemes = " and ".join(settings.get("schemes", ["each scheme"]))
    return (
        f"{settings.get('replications', own):,} replications of {schemes}; the paper has {own:,}. "
        f"Figures agree within one unit of the last printed digit plus {STANDARD_ERRORS} Monte "
        f"Carlo standard errors of their difference.{ending}"
    )


def reproduce(
    paper: Paper,
    *,
    full: bool = False,
    replications: int | None = None,
    simulation: bool = True,
    bootstrap: bool = True,
    everything: bool = False,
    out: Path | None = None,
    **workers: Any,
) -> Reproduction:
    """Compute a paper's tables. The arguments are the options of ``censura reproduce``."""
    settings = {} if full else dict(paper.quick)
    if replications is not None:
        settings["replications"] = replications
    rows = []
    if simulation:
        simulated = simulation_figures(paper, settings | workers, bootstrap, out)
        rows = [_judged(paper, "simulation", figure) for figure in simulated]
    with working(f"{paper.name}: real data"):
        real = [_judged(paper, "real data", f) for f in real_data_figures(paper, full)]
    columns = ["paper", "part", *Figure._fields, "verdict", "reason"]
    extent = _extent(paper, settings if simulation else None, bootstrap)
    return Reproduction(paper, pd.DataFrame(real + rows, columns=columns), extent, everything)
