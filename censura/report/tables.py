"""The report's tables, as plain text for the template to lay out."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from string import ascii_lowercase
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from censura.analysis_record import AnalysisRecord
from censura.inference.display import error_text, number
from censura.models.data.batch import Batch
from censura.models.data.sample import Sample

_ROWS_LISTED = 300
_COLUMN_NAMES = {
    "r_hat": "R-hat",
    "ess_bulk": "bulk ESS",
    "ess_tail": "tail ESS",
    "psrf": "PSRF",
}
_TESTS = {"ks": "Kolmogorov-Smirnov", "cvm": "Cramér-von Mises", "ad": "Anderson-Darling"}


class Cell(NamedTuple):
    """A value, its status, the letter of its note, and a smaller line below it."""

    text: str
    status: str = "ok"
    note: str = ""
    below: str = ""


@dataclass
class Table:
    """Rows that each start with their label, and notes by (status, text) with their letters."""

    title: str
    columns: list[str]
    rows: list[tuple[str, list[Cell]]] = field(default_factory=list)
    notes: dict[tuple[str, str], str] = field(default_factory=dict)

    def cell(self, text: str, status: str, note: str, below: str = "") -> Cell:
        """Make a cell, and file its note."""
        # A raised digit would read as an exponent.
        rounds, index = divmod(len(self.notes), 26)
        letter = ascii_lowercase[index] * (rounds + 1)
        place = self.notes.setdefault((status, note), letter) if note else ""
        return Cell("undefined" if status == "undefined" else text, status, place, below)


def _error(row: Any) -> str:
    if row.off >= 0:
        return f"{row.off:.2f} sd off" if row.off < 100 else "far off"
    return f"± {error_text(row.error)}" if row.error > 0 else ""


def _estimates(title: str, rows: pd.DataFrame, label: str) -> Table:
    table = Table(title, [label, *rows["method"].unique()])
    for name, own in rows.groupby(label, sort=False):
        cells = [table.cell(number(r.value), r.status, r.note, _error(r)) for r in own.itertuples()]
        table.rows.append((str(name), cells))
    return table


def classical_estimates(analysis: AnalysisRecord) -> list[Table]:
    """Tabulate quantity against method, if a classical method was asked for."""
    rows = analysis.shown_estimates[analysis.shown_estimates["loss"] == ""]
    return [_estimates("", rows, "quantity")] if len(rows) else []


def bayes_estimates(analysis: AnalysisRecord) -> list[Table]:
    """Tabulate loss against method, for each quantity."""
    return by_loss_and_method(analysis.shown_estimates[analysis.shown_estimates["loss"] != ""])


def by_loss_and_method(rows: pd.DataFrame) -> list[Table]:
    """Lay tidy Bayes estimates out as a table for each quantity."""
    return [
        _estimates(str(name), own, "loss") for name, own in rows.groupby("quantity", sort=False)
    ]


def intervals(analysis: AnalysisRecord) -> list[Table]:
    """Tabulate the intervals of each quantity."""
    return by_quantity(analysis.shown_intervals)


def by_quantity(ends: pd.DataFrame) -> list[Table]:
    """Lay tidy intervals out as a table for each quantity."""
    tables = []
    for name, rows in ends.groupby("quantity", sort=False):
        table = Table(str(name), ["method", "lower", "upper"])
        for row in rows.itertuples():
            lower = Cell(
                number(row.lower).replace("inf", "∞") if row.status != "undefined" else "",
                row.status,
            )
            upper = table.cell(number(row.upper).replace("inf", "∞"), row.status, row.note)
            table.rows.append((f"{row.method}, {row.interval}", [lower, upper]))
        tables.append(table)
    return tables


def fit_checks(checks: pd.DataFrame) -> Table:
    """Tabulate the result of `Fit.goodness_of_fit`."""
    table = Table("", ["test", "statistic", "p-value"])
    for row in checks.itertuples():
        p_value = table.cell(f"{row.p_value:.3f}", row.status, row.note)
        table.rows.append((_TESTS[row.Index], [Cell(number(row.statistic)), p_value]))
    return table


def from_frame(frame: pd.DataFrame, title: str = "") -> Table:
    """Copy a table whose index labels its rows."""
    names = [_COLUMN_NAMES.get(name, str(name)) for name in frame.columns]
    table = Table(title, [str(frame.index.name or ""), *names])
    for label, *values in frame.itertuples():
        cells = [Cell(number(v) if isinstance(v, float) else str(v)) for v in values]
        table.rows.append((str(label), cells))
    return table


class DataRow(NamedTuple):
    """A row of the sample as text, and the count that stands in brackets after it."""

    text: str
    failed: bool
    count_text: str


def _data_row(batch: Batch, row: int) -> DataRow:
    time, lower, entry = (f"{c[0, row]:.8g}" for c in (batch.time, batch.lower, batch.entry))
    failed, removed = int(batch.failed[0, row]), int(batch.removed[0, row])
    text = time if failed else f"{time}+"
    if failed and batch.lower[0, row] < batch.time[0, row]:
        text = f"{lower} to {time}" + f" × {failed}" * (failed > 1)
    if batch.entry[0, row] > 0:
        text = f"{entry} → {text}"
    return DataRow(text, bool(failed), f"({removed})" if removed != (not failed) else "")


def data_rows(sample: Sample) -> Iterable[DataRow | int]:
    """Yield the rows in order of time; a long sample's middle is only counted."""
    batch, size = sample.batch, sample.batch.time.shape[1]
    rows = np.arange(size) if size <= _ROWS_LISTED else np.r_[:40, size - 20 : size]
    for before, row in zip(np.append(-1, rows[:-1]), rows, strict=True):
        if row > before + 1:
            yield int(row - before - 1)
        yield _data_row(batch, int(row))


def data_key(sample: Sample) -> str:
    """Say how to read `data_rows`."""
    parts = [
        (
            sample.n > sample.m,
            "The times, in order, with the number of units withdrawn in brackets.",
        ),
        (not sample.failed.all(), "A plus marks a withdrawal without a failure."),
        (sample.lower is not None, "A failure between two times has both, and × counts several."),
        (sample.entry is not None, "An arrow follows the time of a late entry."),
    ]
    return " ".join(text for applies, text in parts if applies)
