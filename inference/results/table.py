"""Tables of results: DataFrames with all their columns, which print what a reader needs."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import pandas as pd

from censura.inference.display import Footnotes, Section, as_html, as_text, figures

type Layout = Callable[[pd.DataFrame], list[Section]]

_MOST_ROWS = 60
# Past this many models without an estimate, their reasons would bury the ranking.
_MOST_REASONS = 2


class Table(pd.DataFrame):
    """A DataFrame that prints with few digits, and with its notes as footnotes.

    Only its display differs. Once its columns change it prints as any DataFrame does, and so does
    all that is computed from it, such as ``table.round(6)``. ``to_string()`` shows everything.
    """

    _metadata = ["_layout", "_types"]  # noqa: RUF012  (pandas pickles the attributes named here)
    _layout: Layout | None = None

    @classmethod
    def of(cls, frame: pd.DataFrame, layout: Layout | None) -> "Table":
        """Return ``frame`` as a table that prints the sections ``layout(frame)``."""
        table = cls(frame)
        table._layout, table._types = layout, list(frame.dtypes.items())
        return table

    def _kept_layout(self) -> Layout | None:
        return self._layout and (self._layout if self._types == [*self.dtypes.items()] else None)

    def head(self, n: int = 5) -> Any:
        """Return the first rows, which print in the same way."""
        return self.of(super().head(n), self._kept_layout())

    def sort_values(self, *args: Any, **options: Any) -> Any:
        """Sort the rows as pandas does. They print in the same way."""
        rows = super().sort_values(*args, **options)
        return rows if rows is None else self.of(rows, self._kept_layout())

    def _sections(self) -> list[Section]:
        if self.empty or (layout := self._kept_layout()) is None:
            return []
        first, *others = layout(self.iloc[:_MOST_ROWS])
        cut = [f"These are the first {_MOST_ROWS} of {len(self):,} rows."] * (
            len(self) > _MOST_ROWS
        )
        return [replace(first, notes=(*first.notes, *cut)), *others]

    def __repr__(self) -> str:
        return as_text(self._sections()) or super().__repr__()

    def _repr_html_(self) -> str | None:
        sections = self._sections()
        return as_html(sections) if sections else super()._repr_html_()


def _marked(table: pd.DataFrame, title: str, column: str, names: dict[str, str]) -> list[Section]:
    footnotes, cells = Footnotes(), figures(table.drop(columns=["status", "note"]))
    cells[column] = list(map(footnotes.mark, cells[column], table.status, table.note))
    # What all the rows share is said once, to leave room for the numbers.
    alike = [name for name in cells.filter(["loss", "interval"]) if cells[name].nunique() == 1]
    text = " ".join(f"{str(name).capitalize()}: {cells.pop(name).iloc[0]}." for name in alike)
    return [Section(title, (text,) * bool(text), cells.rename(columns=names), footnotes.notes)]


def of_estimates(
    table: pd.DataFrame, level: float, side: str, error: str = "std. error", of: str = "Estimates"
) -> Table:
    """Return estimates and intervals for printing. ``error`` says what that column holds."""
    ends = "intervals" if side == "two-sided" else f"{side} bounds"
    title = f"{of}, with {100 * level:g}% {ends}"
    return Table.of(table, partial(_marked, title=title, column="value", names={"error": error}))


def of_tests(table: pd.DataFrame) -> Table:
    """Return tests of fit for printing."""
    return Table.of(table, fit_test_sections)


def fit_test_sections(table: pd.DataFrame) -> list[Section]:
    """Lay out the tests of fit."""
    (section,) = _marked(table, "Goodness of fit", "p_value", {})
    textbook = "textbook_p_value ignores that the parameters were fitted, so it is too large."
    notes = (*section.notes, *[textbook] * ("textbook_p_value" in table))
    return [replace(section, text=("A small p speaks against the model.",), notes=notes)]


def nested_test_sections(table: pd.DataFrame) -> list[Section]:
    """Lay out the likelihood-ratio tests of a comparison, if it has any."""
    footnotes, lines = Footnotes(), []
    for name, row in table[table.against != ""].iterrows() if "against" in table else ():
        found = f"statistic {row.lr:.3g} on {row.df:.0f} df, p = {row.p_value:.3g}"
        found = "no test" if row.test_status == "undefined" else found
        marked = footnotes.mark(found, row.test_status, row.test_note)
        lines.append(f"- {row.against} within {name}: {marked}")
    text = ("A small p speaks against the simpler model.", *lines)
    return [Section("Likelihood-ratio tests", text, None, footnotes.notes)] if lines else []


def comparison_sections(table: pd.DataFrame) -> list[Section]:
    """Lay out the few columns of `compare` that a choice rests on."""
    footnotes, notes, rows = Footnotes(), [], table
    if (
        unfitted := (table.status == "undefined") & ("elpd_loo" not in table)
    ).sum() > _MOST_REASONS:
        rows, names = table[~unfitted], ", ".join(map(str, table.index[unfitted]))
        notes.append(f"No estimate: {names}. The column note says why.")
    chosen = ["parameters", "aic", "delta_aic", "bic", "elpd_loo", "elpd_loo_se"]
    cells = figures(rows.filter(chosen))
    cells["aic"] = list(map(footnotes.mark, cells.aic, rows.status, rows.note))
    text = "A lower aic or bic is better. The data hardly tell apart models within 2 of each other."
    if "elpd_loo" in table:
        cells["elpd_loo"] = list(
            map(footnotes.mark, cells.elpd_loo, rows.loo_status, rows.loo_note)
        )
        text += " A higher elpd_loo is better."
    notes.append(f"Further columns: {', '.join(table.columns.drop(cells.columns))}.")
    ranking = Section("Comparison of models", (text,), cells, (*footnotes.notes, *notes))
    return [ranking, *nested_test_sections(table)]
