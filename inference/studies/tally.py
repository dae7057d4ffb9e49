"""Running sums over replications, whose size does not depend on how many there were.

A study's bias, MSE, risk and coverage are all means over the replications. Each chunk keeps its
count n, its total, and its sum of squares S about its mean. Two chunks combine without cancellation
by

    S = S₁ + S₂ + (mean₂ - mean₁)² n₁ n₂ / (n₁ + n₂),

and the Monte Carlo standard error of a mean is √(S / (n (n - 1))).

References
----------
Chan, Golub and LeVeque (1983). Algorithms for computing the sample variance: analysis and
    recommendations. The American Statistician 37.
"""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from censura.inference.estimates import UNDEFINED, UNRELIABLE, Statuses
from censura.models.arrays import Array

# What is averaged in each table, in the order of `Tally.total`.
SERIES = {
    "estimates": ("bias", "mae", "mse", "risk"),
    "risks": ("risk",),
    "intervals": ("coverage", "length", "lower", "upper"),
}


class Row(NamedTuple):
    """The labels of a row within a cell. ``detail`` is a loss, or a kind of interval."""

    table: str
    quantity: str
    prior: str
    method: str
    detail: str


@dataclass(frozen=True)
class Tally:
    """The sums of some series over the ``count`` replications that have a value.

    ``spread`` is the sum of squares about the mean, and ``note`` the reason for the first
    replication without a value or, if all have one, for the first unreliable one.
    """

    count: int
    failed: int
    unreliable: int
    total: Array
    spread: Array
    note: str

    @classmethod
    @np.errstate(over="ignore", invalid="ignore")  # an infinite series has a NaN spread
    def of(cls, series: list[Array], statuses: Statuses) -> Self:
        """Sum series that have one value for each replication."""
        values = np.array(series, dtype=float)[:, statuses.defined]
        count, total = values.shape[1], values.sum(axis=1)
        spread = ((values - total[:, None] / max(count, 1)) ** 2).sum(axis=1)
        failed, unreliable = (int((statuses.code == s).sum()) for s in (UNDEFINED, UNRELIABLE))
        note = str(statuses.note[np.argmax(statuses.code)]) if failed or unreliable else ""
        return cls(count, failed, unreliable, total, spread, note)

    @np.errstate(over="ignore", invalid="ignore")
    def __add__(self, later: "Tally") -> "Tally":
        count, spread = self.count + later.count, self.spread + later.spread
        if self.count and later.count:
            spread += (later.mean - self.mean) ** 2 * (self.count * later.count / count)
        graver = later.failed and not self.failed
        return Tally(
            count,
            self.failed + later.failed,
            self.unreliable + later.unreliable,
            self.total + later.total,
            spread,
            later.note if graver or not self.note else self.note,
        )

    @property
    def mean(self) -> Array:
        """The mean of each series."""
        return self.total / (self.count or np.nan)

    @property
    def error(self) -> Array:
        """The Monte Carlo standard error of each mean."""
        return np.sqrt(self.spread / (self.count * (self.count - 1) or np.nan))


@dataclass(frozen=True)
class Tallies:
    """All rows of one cell, and the number of its tests in which no unit failed."""

    rows: dict[Row, Tally]
    no_failure: int

    def __add__(self, later: "Tallies") -> "Tallies":
        rows = {row: tally + later.rows[row] for row, tally in self.rows.items()}
        return Tallies(rows, self.no_failure + later.no_failure)
