"""Refine each sample's grid until what is measured on it stops changing."""

from collections.abc import Callable

import numpy as np

from censura.inference.bayes.quadrature.grid import SIZES, Grid, Region, build_grids
from censura.inference.optimize.newton import Objective
from censura.models.arrays import Array

# No further level is begun that would evaluate more than this many terms of one likelihood.
_MOST_TERMS = 6e7
# Grids are built in pieces of this many nodes, which bounds the memory.
_NODES_AT_ONCE = 500_000
# The crudest grids cannot meet a tolerance below this, and one above it needs not the finest.
_TIGHT_TOLERANCE = 1e-3


class Refinement:
    """The two finest grids so far for each row of a region. Row i belongs to ``samples[i]``."""

    def __init__(
        self, objective: Objective, region: Region, samples: Array, terms: int, tolerance: float
    ) -> None:
        self._objective, self._region, self._samples = objective, region, samples
        self._dimension = region.centre.shape[1]
        sizes = SIZES[self._dimension]
        sizes = sizes[2:] if tolerance < _TIGHT_TOLERANCE else sizes[:-1]
        affordable = sum(size**self._dimension * terms <= _MOST_TERMS for size in sizes)
        self._sizes = sizes[: max(affordable, 2)]
        self._level = np.full(len(samples), -1)
        self._grids: list[list[Grid]] = [[] for _ in samples]

    def _refine(self, rows: Array) -> None:
        levels = self._level[rows] + 1
        for level in np.unique(levels).tolist():
            group, size = rows[levels == level], self._sizes[level]
            pieces = min(1 + len(group) * size**self._dimension // _NODES_AT_ONCE, len(group))
            for piece in np.array_split(group, pieces):
                built = build_grids(
                    self._objective, self._region, piece, self._samples[piece], size
                )
                for row, grid in zip(piece.tolist(), built, strict=True):
                    self._grids[row] = [*self._grids[row][-1:], grid]
        self._level[rows] = levels

    def begin(self, rows: Array) -> None:
        """Give each of ``rows`` its first two grids."""
        for _ in range(2):
            self._refine(rows[self._level[rows] < 1])

    def finest(self, row: int) -> Grid:
        """Return the finest grid so far."""
        return self._grids[row][-1]

    @np.errstate(invalid="ignore")  # two infinite values have no difference
    def converge(
        self,
        rows: Array,
        measure: Callable[[Grid, int], float],
        allowed: Callable[[Array, Array], Array],
    ) -> tuple[Array, Array]:
        """Return ``measure(grid, row)`` for ``rows``, and its change since the grid before.

        A row is refined until that change is within ``allowed(values, rows)``, or no level is left.
        """
        self.begin(rows)
        value = np.array([measure(self._grids[row][0], row) for row in rows.tolist()], dtype=float)
        error, pending = np.zeros(len(rows)), np.arange(len(rows))
        while pending.size:
            own = rows[pending]
            new = np.array([measure(self.finest(row), row) for row in own.tolist()])
            value[pending], error[pending] = new, np.abs(new - value[pending])
            unfinished = error[pending] > allowed(new, own)
            pending = pending[unfinished & (self._level[own] < len(self._sizes) - 1)]
            self._refine(rows[pending])
        return value, error
