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
    """Ever finer grids for each row of a region. Row i belongs to ``samples[i]``.

    Each question starts again from the coarsest grid, so no answer depends on what was asked
    before. Refinements of the same objective and region may share the grids ``built``.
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

    def grids(self, rows: Array, level: int = 1) -> list[Grid]:
        """Return each row's grid at a level of refinement. Level 1 is the coarsest that answers."""
        size, built = self._sizes[level], self._built
        new = np.array([row for row in rows.tolist() if (row, size) not in built])
        pieces = min(1 + len(new) * size**self._dimension // _NODES_AT_ONCE, len(new))
        for piece in np.array_split(new, pieces) if pieces else ():
            grids = build_grids(self._objective, self._region, piece, self._samples[piece], size)
            built.update(zip([(row, size) for row in piece.tolist()], grids, strict=True))
        return [built[row, size] for row in rows.tolist()]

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
        (value, error), pending = np.zeros((2, len(rows))), np.arange(len(rows))
        for level in range(len(self._sizes)):
            own = rows[pending]
            new = np.array(list(map(measure, self.grids(own, level), own.tolist())), dtype=float)
            value[pending], error[pending] = new, np.abs(new - value[pending])
            if level and not (pending := pending[error[pending] > allowed(new, own)]).size:
                break
        return value, error
