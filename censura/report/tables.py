"""The report's tables, as plain text for the template to lay out."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from string import ascii_lowercase
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from censura.findings.leading import method_name
from censura.findings.phrases import percent
from censura.findings.questions import unit_of
from censura.inference.display import error_text, number
from censura.inference.populations.breakdown import Panel
from censura.inference.results.posterior import Posterior
from censura.models.data.batch import Batch
from censura.models.data.sample import Sample
from censura.models.quantities.quantity import Quantity

_ROWS_LISTED = 300
# Past these many quantities a page would be too long to read, and slow to make.
MOST_TABULATED = 60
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
    rows: list[tuple[Cell, list[Cell]]] = field(default_factory=list)
    notes: dict[tuple[str, str], str] = field(default_factory=dict)

    def cell(self, text: str, status: str, note: str, below: str = "") -> Cell:
        """Make a cell, and file its note."""
        # A raised digit would read as an exponent.
        rounds, index = divmod(len(self.notes), 26)
        letter = ascii_lowercase[index] * (rounds + 1)
        place = self.notes.setdefault((status, note), letter) if note else ""
        return Cell("undefined" if status == "undefined" else text, status, place, below)

    def add_row(self, label: str, values: Iterable[Any], status: str, note: str) -> None:
        """Add a row whose status and note concern all of it, and so stand at its label."""
        marked = self.cell(label, status, note)._replace(text=label)
        style = "ok" if status == "undefined" else status  # such a row may still hold counts
        self.rows.append((marked, [Cell(_number(value), style) for value in values]))


def _number(value: Any) -> str:
    return number(value).replace("inf", "∞") if isinstance(value, float) else str(value)


def _error(row: Any, exact: bool) -> str:
    """Write an estimate's error, or its distance from an ``exact`` value that is sound."""
    if row.off >= 0:
        return "" if not exact else f"{row.off:.2f} sd off" if row.off < 100 else "far off"
    return f"± {error_text(row.error)}" if row.error > 0 else ""


def estimates(title: str, rows: pd.DataFrame, label: str) -> Table:
    """Tabulate tidy estimates by their column ``label`` and by method."""
    table = Table(title, [label, *rows["method"].unique()])
    for name, own in rows.groupby(label, sort=False):
        exact = (own["status"] == "ok")[own["method"].isin(["quadrature", "importance"])].all()
        cells = [
            table.cell(number(r.value), r.status, r.note, _error(r, exact))
            for r in own.itertuples()
        ]
        table.rows.append((Cell(str(name)), cells))
    return table


def _each_quantity(
    rows: pd.DataFrame, quantities: Mapping[str, Quantity], unit: str
) -> Iterator[tuple[str, pd.DataFrame]]:
    """Yield each quantity's label with its unit, and its rows."""
    for label, own in rows.groupby("quantity", sort=False):
        own_unit = unit_of(quantities[label], unit)
        yield f"{label} ({own_unit})" if own_unit else label, own


def by_loss_and_method(
    rows: pd.DataFrame, quantities: Mapping[str, Quantity], unit: str
) -> list[Table]:
    """Lay tidy Bayes estimates out as a table for each quantity."""
    return [estimates(name, own, "loss") for name, own in _each_quantity(rows, quantities, unit)]


def by_quantity(ends: pd.DataFrame, quantities: Mapping[str, Quantity], unit: str) -> list[Table]:
    """Lay tidy intervals out as a table for each quantity."""
    tables = []
    for name, rows in _each_quantity(ends, quantities, unit):
        tables.append(table := Table(name, ["method", "lower", "upper"]))
        for r in rows.itertuples():
            table.add_row(f"{r.method}, {r.interval}", [r.lower, r.upper], r.status, r.note)
    return tables


def of_panel(panel: Panel) -> Table:
    """Copy a table of the breakdown."""
    frame = panel.table
    table = Table("", [str(frame.index.name), *map(str, list(frame.columns[:-2]) or ["value"])])
    for label, *values, status, note in frame.itertuples():
        table.add_row(str(label), values or [np.nan], status, note)
    return table


def fit_checks(checks: pd.DataFrame) -> Table:
    """Tabulate the result of `Fit.goodness_of_fit`."""
    table = Table("", ["test", "statistic", "p-value"])
    for row in checks.itertuples():
        p_value = table.cell(f"{row.p_value:.3f}", row.status, row.note)
        table.rows.append((Cell(_TESTS[row.Index]), [Cell(number(row.statistic)), p_value]))
    return table


def diagnostics(posterior: Posterior, frame: pd.DataFrame, level: float) -> Table:
    """Copy the diagnostics of some chains, and add each parameter's HPD interval."""
    names = [_COLUMN_NAMES.get(name, str(name)) for name in frame.columns]
    ends = [f"{percent(level)} HPD {end}" for end in ("lower", "upper")]
    table = Table(method_name(posterior.method), ["parameter", *names, *ends])
    for label, *values in frame.head(MOST_TABULATED).itertuples():
        hpd = posterior.interval(label, "hpd", level)
        cells = [table.cell(_number(end), hpd.status, hpd.note) for end in hpd[:2]]
        table.rows.append((Cell(str(label)), [*(Cell(_number(v)) for v in values), *cells]))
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
