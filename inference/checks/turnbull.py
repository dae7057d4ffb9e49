"""Turnbull's estimate: the non-parametric maximum of the likelihood of failures in intervals.

The unknowns are the cumulative hazards of the innermost intervals, or cells. In these terms the
log-likelihood is concave, with late entry too:

    Σ count × log(1 - exp(-the hazard over a failure's cells)) - Σ survivors × a cell's hazard.

EM steps alternate with steps of the iterative convex minorant, as Wellner and Zhan proposed. The
first suit exact failures, and the second wide intervals. The search ends when the slope is 0 in
every cell that has a hazard, and at most 0 in the others.

References
----------
Turnbull (1976). The empirical distribution function with arbitrarily grouped, censored and
    truncated data. JRSS B 38.
Wellner and Zhan (1997). A hybrid algorithm for computation of the nonparametric maximum likelihood
    estimator from censored data. JASA 92.
"""

from dataclasses import replace

import numpy as np

from censura.inference.checks.cells import Cells
from censura.models.arrays import Array

# Of the slope in a cell's hazard, per survivor. Far below anything that a plot can show.
_TOLERANCE = 1e-8
_MOST_STEPS = 5000
_HALVINGS = 20


def _spanned(cells: Cells, hazard: Array) -> Array:
    """Return for each row of failures the sum of the hazards of the cells in its interval."""
    cumulative = np.append(0.0, np.cumsum(hazard))
    single = cells.stop - cells.first == 1
    return np.where(single, hazard[cells.first], cumulative[cells.stop] - cumulative[cells.first])


def _odds(spanned: Array) -> Array:
    """Return the odds of surviving a cumulative hazard H: the derivative of log(1 - exp(-H))."""
    return np.exp(-spanned) / -np.expm1(-spanned)


def _em_step(cells: Cells, hazard: Array) -> Array:
    """Return the hazards after one EM step.

    The missing data are Poisson counts in the cells, with the hazards as their means. A failure
    says that the counts over its interval add up to at least 1.
    """
    expected = hazard * cells.total(cells.count / -np.expm1(-_spanned(cells, hazard)))
    return np.maximum(expected, 0) / (cells.survivors + cells.total(cells.count))


def _minorant_step(cells: Cells, hazard: Array) -> Array:
    """Take a Newton step with a diagonal Hessian, and keep the cumulative hazards rising."""
    from scipy.optimize import isotonic_regression

    odds, size = _odds(_spanned(cells, hazard)), hazard.size + 1
    slope = cells.total(cells.count * odds) - cells.survivors
    bend = cells.count * odds * (1 + odds)
    weight = (np.bincount(cells.first, bend, size) + np.bincount(cells.stop, bend, size))[1:]
    weight = np.maximum(weight, 1e-3 * cells.count.min())  # no failure may end at a cell
    target = np.cumsum(hazard) - np.diff(slope, append=0.0) / weight
    rising = np.maximum(isotonic_regression(target, weights=weight).x, 0.0)
    move = np.diff(rising, prepend=0.0) - hazard
    for _ in range(_HALVINGS):
        # The gain is summed from each term's change, so it keeps its digits near the maximum.
        change = -odds * np.expm1(-np.maximum(_spanned(cells, move), -100.0))
        possible = (change > -1 + 1e-6).all()
        if possible and cells.count @ np.log1p(change) >= cells.survivors @ move:
            return np.maximum(hazard + move, 0.0)
        move /= 2
    return hazard


def _maximise(cells: Cells) -> tuple[Array, bool]:
    """Return the hazards at the maximum, and whether the search converged."""
    spread = cells.total(cells.count / (cells.stop - cells.first))
    hazard = np.maximum(spread, 0) / (cells.survivors + cells.total(cells.count))
    # The cumulative sums lose about a digit for each tenfold of the cells.
    tolerance = _TOLERANCE * max(1.0, hazard.size / 100)
    for _ in range(_MOST_STEPS):
        hazard = _em_step(cells, _minorant_step(cells, hazard))
        slope = cells.total(cells.count * _odds(_spanned(cells, hazard))) / cells.survivors - 1
        if np.abs(np.where(hazard > 0, slope, np.maximum(slope, 0))).max() < tolerance:
            return hazard, True
    return hazard, False


@np.errstate(divide="ignore")  # a cell that no unit survives has an infinite hazard
def cell_hazards(cells: Cells) -> tuple[Array, bool]:
    """Return -log of the chance of surviving each cell, and whether the search converged."""
    if cells.are_known:
        return np.log1p(cells.total(cells.count) / cells.survivors), True
    fatal = cells.survivors == 0
    hazard = np.where(fatal, np.inf, 0.0)
    # A failure that may lie in a fatal cell is certain, and says nothing of the others.
    passed = np.append(0, np.cumsum(fatal))
    open_rows = passed[cells.stop] == passed[cells.first]
    kept = cells.total(1.0 * open_rows) > 0
    if not kept.any():
        return hazard, True
    place = np.append(0, np.cumsum(kept))
    spans = place[np.column_stack([cells.first, cells.stop])[open_rows]]
    distinct, row = np.unique(spans @ [place.size, 1], return_inverse=True)
    first, stop = np.divmod(distinct, place.size)
    count = np.bincount(row, cells.count[open_rows])
    rest = replace(cells, time=cells.time[kept], survivors=cells.survivors[kept])
    hazard[kept], converged = _maximise(replace(rest, count=count, first=first, stop=stop))
    return hazard, converged
