"""Refine each sample's grid until what is measured on it stops changing."""

from collections.abc import Callable, MutableMapping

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

# Grids by their row and their nodes an axis.
type Built = MutableMapping[tuple[int, int], Grid]


class Refinement:
    """The two finest grids so far for each row of a region. Row i belongs to ``samples[i]``.

    Refinements of the same objective and region may share the first grids that they have ``built``.
    """

    def __init__(
        self,
        objective: Objective,
        region: Region,
        samples: Array,
        terms: int,
        tolerance: float,
        built: Built | None = None,
    ) -> None:
        self._built = {} if built is None else built
        self._objective, self._region, self._samples = objective, region, samples
        self._dimension = region.centre.shape[1]
        sizes = SIZES[self._dimension]
        sizes = sizes[2:] if tolerance < _TIGHT_TOLERANCE else sizes[:-1]
        affordable = sum(size**self._dimension * terms <= _MOST_TERMS for size in sizes)
        self._sizes = sizes[: max(affordable, 2)]
        self._level = np.full(len(samples), -1)
        self._grids: list[list[Grid]] = [[] for _ in samples]

    def _build(self, rows: Array, size: int, built: Built) -> None:
        rows = np.array([row for row in rows.tolist() if (row, size) not in built])
        pieces = min(1 + len(rows) * size**self._dimension // _NODES_AT_ONCE, len(rows))
        for piece in np.array_split(rows, pieces) if pieces else ():
            grids = build_grids(self._objective, self._region, piece, self._samples[piece], size)
            built.update(zip([(row, size) for row in piece.tolist()], grids, strict=True))

    def _refine(self, rows: Array) -> None:
        levels = self._level[rows] + 1
        for level in np.unique(levels).tolist():
            group, size = rows[levels == level], self._sizes[level]
            # Finer grids are seldom needed twice, and are too large to keep.
            self._build(group, size, built := self._built if level < 2 else {})
            for row in group.tolist():
                self._grids[row] = [*self._grids[row][-1:], built[row, size]]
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
