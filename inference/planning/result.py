"""The result of `design`: the best scheme or plan, beside its rivals."""

import math
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from censura.inference.display import Displayed, Section, rounded, significant
from censura.inference.files import PathLike
from censura.inference.latex.floats import to_latex
from censura.inference.planning import search as searches
from censura.inference.planning.criteria import Criterion
from censura.inference.planning.scores import DURATION, VARIANCE
from censura.inference.planning.values import PlanningValues
from censura.models.data.sample import Scheme
from censura.models.errors import InputError, shown

if TYPE_CHECKING:
    import pandas as pd

_HEADINGS = {"n": "𝑛", "duration_error": "Error", "duration_sd": "SD"}


def brief(table: "pd.DataFrame") -> "pd.DataFrame":
    """Cut a table's schemes to a length that prints, and its numbers to a few digits."""
    # Good schemes differ little in their value, so it keeps one more digit.
    numbers = {
        name: [significant(x, 4 if name == "value" else 3) for x in table[name]]
        for name in table.select_dtypes(float)
    }
    schemes = [s if len(s) <= 32 else s[:28] + " ..." for s in table.scheme]
    return table.assign(scheme=schemes, **numbers)


class Design(Displayed):
    """The best scheme of a search, or the best of some plans. Make one with `censura.design`.

    Attributes
    ----------
    scheme : Scheme or plan
    value : float
        Its criterion.
    criterion : str
    search : str
        ``exhaustive``, which proves the scheme best, or ``exchange``, which does not; ``list`` for
        given plans.
    max_duration : float
    table : DataFrame
        The best and the usual schemes: ``scheme``, ``value``, ``efficiency``, ``variance``,
        ``duration``, ``duration_sd``. ``variance`` is the value itself or, under a duration or a
        cost, the determinant of the covariance. Given plans have a row each, the best first, and
        also ``n``, the mean number of ``failures``, and the Monte Carlo ``error`` and
        ``duration_error``.
    status, note : str
        Those of the planning values.
    """

    def __init__(
        self,
        values: PlanningValues,
        criterion: Criterion,
        tried: searches.Tried,
        search: str,
        limit: float,
        best: Any,
        table: "pd.DataFrame",
    ) -> None:
        self._values, self._criterion, self._tried = values, criterion, tried
        self.criterion, self.search, self.max_duration = criterion.name, search, limit
        self.status, self.note = values.status, values.note
        self.scheme, self.value, self.table = best, float(table.value.iloc[0]), table
        # The d-th root of a ratio of determinants is a ratio of sample sizes.
        root = len(values.family.names) if self.criterion == "d-optimal" else 1
        efficiency = (self.value / table.value) ** (1 / root)
        table.insert(table.columns.get_loc("variance"), "efficiency", efficiency)

    def _spelling(self, row: int) -> str:
        return str(Scheme(self._tried.removed[row]))

    def _title(self) -> str:
        return f"Design for {self.scheme.n} units and {self.scheme.m} failures"

    @cached_property
    def frontier(self) -> "pd.DataFrame":
        """The tried schemes that none beats on both ``duration`` and ``variance``."""
        import pandas as pd

        scores = self._tried.scores
        order = np.lexsort((scores[:, VARIANCE], scores[:, DURATION]))
        variance = scores[order, VARIANCE]
        to_beat = np.minimum.accumulate(np.append(np.inf, variance[:-1]))
        rows = order[variance < to_beat * (1 - 1e-10)]
        return pd.DataFrame(
            {
                "scheme": [self._spelling(row) for row in rows],
                "duration": scores[rows, DURATION],
                "variance": scores[rows, VARIANCE],
            }
        )

    def sections(self) -> list[Section]:
        """Return what is shown when the design is printed."""
        values, criterion, limit = self._values, self._criterion, self.max_duration
        within = f", with an expected duration of at most {shown(limit)}" * math.isfinite(limit)
        text = (
            f"Planning values: {values.family.name}, {values.origin}.",
            f"{self.scheme} has the least {criterion.meaning}, {rounded(self.value)}{within}, "
            f"in {self._tried.account}.",
        )
        notes = [f"{self.status}: {self.note}"] if self.note else []
        if late := list(self.table.index[self.table.duration > with_slack(limit)]):
            notes.append(f"Past the limit on the duration: {', '.join(map(str, late))}.")
        if np.isinf(self.table[["duration", "duration_sd"]]).any(axis=None):
            notes.append("inf: the tail of the last failure's time is too heavy for that moment.")
        if criterion.prices:
            notes.append(f"variance is the {criterion.variance.meaning}.")
        table = self.table if criterion.prices else self.table.drop(columns="variance")
        return [Section(f"{self._title()}: {self.criterion}", text, brief(table), tuple(notes))]

    def to_latex(
        self, path: PathLike | None = None, *, booktabs: bool = False, label: str | None = None
    ) -> str:
        """Write the printed table as LaTeX, to be ``\\input`` in a paper.

        Parameters
        ----------
        path : str or Path, optional
            The file to write. Without it, the text is only returned.
        booktabs : bool
            Draw the rules with the package booktabs. Otherwise no package is needed.
        label : str, optional
            For ``\\ref``: with ``"tab:plans"``, the table is ``tab:plans-1``.

        Returns
        -------
        str
            The text, which also goes to ``path`` if one is given.
        """
        (section,) = self.sections()
        assert section.table is not None
        table = section.table
        if "scheme" in table:  # a page has room for the whole of a long scheme
            table = table.assign(scheme=self.table.scheme)
        table = table.rename(columns=lambda name: _HEADINGS.get(name, name.capitalize()))
        notes = (*section.notes, "SD is the standard deviation of the duration.")
        section = replace(section, table=table.rename_axis("Design"), notes=notes)
        return to_latex([section], path, booktabs, label)


def with_slack(limit: float) -> float:
    """Widen a limit, so that a scheme's own expected duration admits it despite rounding."""
    return limit * (1 + 1e-11)


def check_variance(variance: float, values: PlanningValues) -> None:
    """Refuse planning values at which the variance cannot be computed."""
    if not 0 < variance < np.inf:
        raise InputError(
            f"the variance is not positive and finite for {values.family.name} at {values.origin}: "
            "such a test cannot tell the parameters apart, or a float cannot hold the result. "
            "Plan with a simpler family, more failures or less extreme values"
        )
