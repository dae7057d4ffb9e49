"""A forecast as users hold it: its mean, its intervals and its table."""

import math
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any, Self

import numpy as np

from censura.inference.display import Displayed, Footnotes, Section, interval_spread, rounded
from censura.inference.doubts import notes_column, with_doubt
from censura.inference.estimates import STATUS_NAMES, BayesEstimate, Estimate, Interval
from censura.inference.notes import Note
from censura.inference.prediction.forecasts.counts import Counts
from censura.inference.sides import LOWER, TWO_SIDED, UPPER, Tails
from censura.models.arrays import column, probability, real_number
from censura.models.errors import InputError, shown

if TYPE_CHECKING:
    import pandas as pd

MAX_HORIZONS = 200
ALL_CAUSES = "all causes"


def checked_horizons(horizon: Any) -> float | tuple[float, ...]:
    """Read one horizon, or a sequence of them."""
    several = np.iterable(horizon) and not isinstance(horizon, str)
    values = column("horizon", horizon).tolist() if several else [horizon]
    if not 0 < len(values) <= MAX_HORIZONS:
        raise InputError(f"there are {len(values):,} horizons; give 1 to {MAX_HORIZONS}")
    for value in values:
        if real_number("horizon", value) <= 0:
            raise InputError(f"horizon is {shown(value)}; it must be a time above 0")
    return tuple(values) if several else float(horizon)


class Forecast(Displayed):
    """How many units will fail within a horizon. `Posterior.forecast` and `Fit.forecast` make one.

    Every unit is taken to run for the whole horizon, and one that fails is not replaced. With
    several horizons, ``mean`` and ``error`` are arrays, and `interval` and `quantile` give lists.

    Attributes
    ----------
    horizon : float or tuple of float
    units : int
        How many are at risk.
    status, note : str
        The status of the mean. An interval has its own.
    """

    def __init__(self, counts: Counts, horizon: float | tuple[float, ...], part: int = 0) -> None:
        self._counts, self._part = counts, part
        self.horizon, self.units = horizon, counts.fleet.size
        self._horizons = horizon if isinstance(horizon, tuple) else (horizon,)
        self.status, self.note = self._finish(*counts.statuses.at(0))
        cause = f" by {counts.fleet.causes[part - 1]}" if part else ""
        self._title = f"Forecast from {counts.title}"
        self._subject = f"The number of failures{cause} among {counts.fleet.description}."

    def _finish(self, status: str, note: str) -> tuple[str, str]:
        fleet = self._counts.fleet
        return with_doubt(status, Note.of(note).and_also(fleet.remark), fleet.doubt)

    def _as_asked(self, answers: Any) -> Any:
        return answers if isinstance(self.horizon, tuple) else answers[0]

    @cached_property
    def _means(self) -> list[tuple[float, float]]:
        if self.status == "undefined":
            return [(math.nan, math.nan)] * len(self._horizons)
        return [self._counts.mean(horizon, self._part) for horizon in self._horizons]

    def _column_of_means(self, place: int) -> Any:
        values = [pair[place] for pair in self._means]
        return np.array(values) if isinstance(self.horizon, tuple) else values[0]

    @property
    def mean(self) -> Any:
        """The expected number of failures: over the posterior, or at the fit."""
        return self._column_of_means(0)

    @property
    def error(self) -> Any:
        """The Monte Carlo or quadrature error of `mean`, which is not its uncertainty."""
        return self._column_of_means(1)

    @property
    def causes(self) -> dict[str, Self]:
        """The forecast of each cause's failures, while the others act too; empty without causes."""
        causes = () if self._part else self._counts.fleet.causes
        own = partial(type(self), self._counts, self.horizon)
        return {cause: own(part) for part, cause in enumerate(causes, 1)}

    def _quantile(self, horizon: float, p: float) -> Estimate:
        if self.status == "undefined":
            return Estimate(math.nan, self.status, self.note, math.nan)
        value, status, note, error = self._counts.quantile(horizon, self._part, p)
        return Estimate(value, *self._finish(status, note), error)

    def quantile(self, p: float) -> Any:
        """Return the least number of failures that is not exceeded with probability ``p``.

        Parameters
        ----------
        p : float
            The probability, between 0 and 1.

        Returns
        -------
        Estimate
            Its ``error`` is that of computing it.
        """
        found = [self._quantile(horizon, probability("p", p)) for horizon in self._horizons]
        return self._as_asked([BayesEstimate.of(own, self._counts.error_name) for own in found])

    def _interval(self, horizon: float, tails: Tails) -> Interval:
        lower, upper = (self._quantile(horizon, p) for p in tails.shares.tolist())
        _, status, note, _ = max(lower, upper, key=lambda end: STATUS_NAMES.index(end.status))
        ends = [lower.value, upper.value]
        if status != "undefined":
            ends = {LOWER: [ends[0], self.units], UPPER: [0, ends[1]]}.get(tails.side, ends)
        return Interval(ends[0], ends[1], status, note)

    def interval(self, level: float = 0.95, *, side: str = TWO_SIDED) -> Any:
        """Return the equal-tail prediction interval, or a one-sided bound.

        Parameters
        ----------
        level : float
            The least probability that the number lies in the interval, both ends included.
        side : {"two-sided", "lower", "upper"}
            Whether to give both ends, or only a lower or an upper bound at this level.

        Returns
        -------
        Interval
        """
        return self._as_asked([self._interval(h, Tails(level, side)) for h in self._horizons])

    def summary(self, level: float = 0.95, *, side: str = TWO_SIDED) -> "pd.DataFrame":
        """Tabulate the forecast.

        Parameters
        ----------
        level, side
            As in `interval`.

        Returns
        -------
        DataFrame
            A row for each ``horizon``, and with causes for each ``cause`` and for "all causes": the
            ``mean``, and the interval's ``lower``, ``upper``, ``status`` and ``note``.
        """
        import pandas as pd

        from censura.inference.results.table import Table

        tails, parts = Tails(level, side), {ALL_CAUSES: self, **self.causes}
        rows = [
            (horizon, cause, own._means[i][0], *own._interval(horizon, tails))
            for i, horizon in enumerate(self._horizons)
            for cause, own in parts.items()
        ]
        table = pd.DataFrame(rows, columns=["horizon", "cause", "mean", *Interval._fields])
        table["note"] = notes_column((row[-1] for row in rows), table)
        table = table if self.causes else table.drop(columns="cause")
        return Table.of(table, partial(_sections, Section(self._title, (self._subject,)), tails))

    def sections(self) -> list[Section]:
        """Return what is shown when the forecast is printed."""
        table: Any = self.summary()
        return table._layout(table)


def _sections(heading: Section, tails: Tails, table: "pd.DataFrame") -> list[Section]:
    """Lay out a forecast's table."""
    footnotes, level = Footnotes(), f"{100 * tails.level:g}%"
    cells = table.filter(["cause"]).assign(horizon=table.horizon.map("{:.10g}".format))
    cells["mean"] = [rounded(r.mean, interval_spread(r.lower, r.upper)) for r in table.itertuples()]
    for end in (LOWER, UPPER) if tails.side == TWO_SIDED else (tails.side,):
        cells[last := f"{level} {end}"] = table[end].map("{:.0f}".format).replace("nan", "-")
    cells[last] = list(map(footnotes.mark, cells[last], table.status, table.note))
    cells = cells.set_index([name for name in ("horizon", "cause") if name in table])
    return [Section(heading.title, heading.text, cells, footnotes.notes)]
