"""The survival curve that a sample shows with no family assumed: Kaplan-Meier's or Turnbull's.

If dⱼ of the nⱼ units at risk fail at the time tⱼ, the estimate and Greenwood's variance are

    S(t) = Π (1 - dⱼ / nⱼ),        Var log S(t) = Σ dⱼ / (nⱼ (nⱼ - dⱼ)),        over tⱼ ≤ t.

The same holds for common inspections, with each interval in place of a time. Where the failures'
intervals overlap, dⱼ is unknown, and `turnbull` maximises the likelihood by iteration.

References
----------
Kaplan and Meier (1958). Nonparametric estimation from incomplete observations. JASA 53.
Greenwood (1926). The natural duration of cancer. Reports on Public Health and Medical Subjects 33.
"""

import warnings
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from censura.inference.checks.cells import Cells, cells_of, last_alive
from censura.inference.checks.turnbull import cell_hazards
from censura.models.arrays import Array
from censura.models.data.batch import Batch


@dataclass(frozen=True)
class Steps:
    """A survival curve, for the units that are alive at ``start``. It is known up to ``end``.

    Attributes
    ----------
    since, time, survival : ndarray
        The curve falls to ``survival`` after ``since`` and by ``time``. Where the two differ, the
        data do not say how it gets there.
    at_risk : ndarray
        The units under observation at each fall. Those that may have failed before count in part.
    variance : ndarray
        Greenwood's variance of log S. It is NaN where intervals overlap, since the estimate is
        then not normal in large samples.
    left_out : int
        The failures that a gap in the risk set cuts off from the curve.
    """

    name: str
    start: float
    end: float
    since: Array
    time: Array
    survival: Array
    at_risk: Array
    variance: Array
    left_out: int = 0

    @property
    def before(self) -> Array:
        """The survival ahead of each fall."""
        return np.append(1.0, self.survival)[:-1]

    def at(self, time: Array) -> Array:
        """Return the survival at any times, with each fall put at the end of its interval."""
        return np.append(1.0, self.survival)[np.searchsorted(self.time, time, side="right")]

    @np.errstate(divide="ignore", invalid="ignore")  # there are no limits at a survival of 0
    def limits(self, level: float) -> tuple[Array, Array]:
        """Return pointwise limits, from the log cumulative hazard; NaN where there are none."""
        margin = ndtri((1 + level) / 2) * np.sqrt(self.variance) / -np.log(self.survival)
        return self.survival ** np.exp(margin), self.survival ** np.exp(-margin)


def main_stretch(batch: Batch) -> tuple[Batch, float]:
    """Keep the units of the unbroken stretch of observation with the most failures.

    With late entry, there may be ages that no unit was seen to live through. Nothing links the
    survival before such a gap to that after it. The second result is the stretch's first entry.
    """
    units = (batch.failed + batch.removed * (batch.time > batch.entry))[0] > 0
    # Units that are all watched from time 0 leave no gap.
    if not batch.has_late_entry or not units.any():
        return batch, 0.0
    rows = np.flatnonzero(units)
    rows = rows[np.argsort(batch.entry[0, rows], kind="stable")]
    entry, failed = batch.entry[0, rows], batch.failed[0, rows]
    alive = np.where(batch.removed > 0, batch.time, last_alive(batch))[0, rows]
    reach = np.maximum.accumulate(np.maximum(alive, entry))
    stretch = np.cumsum(np.append(False, entry[1:] > reach[:-1]))
    best = np.lexsort((np.bincount(stretch), np.bincount(stretch, failed)))[-1]
    kept = np.sort(rows[stretch == best])
    return batch.select(lambda values: values[:, kept]), float(entry[stretch == best][0])


def _at_risk(cells: Cells, hazard: Array) -> Array:
    """Return the expected number of units at risk in each cell.

    That is its known survivors, plus each failure that may lie in it, weighted by the estimated
    chance that it came no earlier.
    """
    if cells.are_known:
        return cells.survivors + cells.total(cells.count)
    survival = np.exp(-np.append(0.0, np.cumsum(hazard)))
    chance = survival[cells.first] - survival[cells.stop]
    weight = np.divide(cells.count, chance, np.zeros(chance.size), where=chance > 0)
    waiting = survival[:-1] * cells.total(weight) - cells.total(weight * survival[cells.stop])
    return cells.survivors + waiting


@np.errstate(divide="ignore")  # a fall to 0 has an infinite variance
def survival_steps(batch: Batch) -> Steps:
    """Estimate the survival of a batch of one by non-parametric maximum likelihood.

    With late entry the estimate rests on the `main_stretch`, and is conditional on its start.
    """
    seen, start = main_stretch(batch)
    cells = cells_of(seen)
    hazard, converged = cell_hazards(cells)
    if not converged:
        warnings.warn("Turnbull's estimate did not converge", RuntimeWarning, stacklevel=2)
    survival, at_risk = np.exp(-np.cumsum(hazard)), _at_risk(cells, hazard)
    variance = np.cumsum(np.expm1(hazard) / at_risk) if cells.are_known else hazard + np.nan
    falls = np.diff(survival, prepend=1.0) < 0
    name = "Turnbull" if (seen.failed * (seen.lower < seen.time)).any() else "Kaplan-Meier"
    end = float(seen.time[seen.failed + seen.removed > 0].max(initial=start))
    since, time, survival, at_risk, variance = (
        values[falls] for values in (cells.since, cells.time, survival, at_risk, variance)
    )
    left_out = int(batch.m[0] - seen.m[0])
    return Steps(name, start, end, since, time, survival, at_risk, variance, left_out)
