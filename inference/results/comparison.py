"""The table that `compare` returns, and its layout for a paper."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from censura.inference.display import Footnotes, Section, number, significant
from censura.inference.files import PathLike
from censura.inference.latex.floats import to_latex
from censura.inference.latex.text import greek
from censura.inference.results.table import Table

_CRITERIA = {"loglik": "ℓ", "aic": "AIC", "aicc": "AICc", "bic": "BIC", "hqic": "HQIC"}
_DISTANCES = {"ks": "KS", "cvm": "CvM", "ad": "AD"}
_ELPD = {"elpd_loo": "elpd", "elpd_loo_se": "Std. error", "p_loo": "Effective parameters"}


def _written(table: pd.DataFrame, headings: dict[str, str], decimals: int) -> pd.DataFrame:
    cells = table[list(headings)].map(lambda value: f"{value:.{decimals}f}".replace("nan", "-"))
    return cells.rename(columns=headings)


def _marked(title: str, text: str, cells: pd.DataFrame, *standing: pd.Series) -> Section:
    """Mark the first column with each row's status and note."""
    footnotes, first = Footnotes(), cells.columns[0]
    cells[first] = list(map(footnotes.mark, cells[first], *standing))
    return Section(title, (text,), cells, footnotes.notes)


def _paper_sections(table: pd.DataFrame) -> Iterator[Section]:
    table, footnotes = table.rename_axis("Model"), Footnotes()
    rows = [
        (model, greek(name), footnotes.mark(number(value), row.status, row.note), error)
        for model, row in table.iterrows()
        for name, value in row.estimates.items()
        for error in [significant(row.errors[name], 4)]
    ]
    cells = pd.DataFrame(rows, columns=["Model", "Parameter", "Estimate", "Std. error"])
    title = "Maximum-likelihood estimates, with their standard errors"
    yield Section(title, (), cells.set_index(["Model", "Parameter"]), footnotes.notes)

    cells, text = _written(table, _CRITERIA, 2), "ℓ is the maximum log-likelihood."
    if table.ks.notna().any():
        cells = cells.join(_written(table, _DISTANCES, 4))
        text += " KS, CvM and AD are the Kolmogorov-Smirnov, Cramér-von Mises and Anderson-Darling"
        text += " statistics."
    yield _marked("The models in order of fit", text, cells, table.status, table.note)
    if "elpd_loo" in table:
        title, text = "Leave-one-out cross-validation", "A higher elpd is better."
        yield _marked(title, text, _written(table, _ELPD, 2), table.loo_status, table.loo_note)
    if "against" in table and len(tests := table[table.against != ""]):
        cells = _written(tests, {"lr": "Statistic"}, 2).join(_written(tests, {"df": "df"}, 0))
        cells["p-value"] = [significant(p, 3) for p in tests.p_value]
        cells = cells.set_index(tests.against.rename("Simpler model"), append=True)
        title, text = "Likelihood-ratio tests", "A small p-value speaks against the simpler model."
        yield _marked(title, text, cells, tests.test_status, tests.test_note)


class Comparison(Table):
    """Models side by side, as a DataFrame that can also write itself for a paper."""

    def to_latex(
        self,
        path: PathLike | None = None,
        *,
        booktabs: bool = False,
        label: str | None = None,
        **options: Any,
    ) -> Any:
        """Write LaTeX tables of the estimates, the criteria and any tests.

        Parameters
        ----------
        path : str or Path, optional
            The file to write. Without it, the text is only returned.
        booktabs : bool
            Draw the rules with the package booktabs. Otherwise no package is needed.
        label : str, optional
            For ``\\ref``: with ``"tab:rivals"``, the tables are ``tab:rivals-1`` and so on.
        **options
            Arguments of pandas' ``to_latex``, such as ``columns``. With any of those, with an open
            file, or once the columns have been changed, pandas writes the table.
        """
        if options or hasattr(path, "write") or self._kept_layout() is None:
            buffer = options.pop("buf", path)
            return super().to_latex(buffer, label=label, **options)
        return to_latex(_paper_sections(self), path, booktabs, label)
