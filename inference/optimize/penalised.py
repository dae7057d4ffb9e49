"""An objective with a quadratic penalty, which keeps a climb from running off along a plateau."""

from dataclasses import dataclass

import numpy as np

from censura.inference.optimize.newton import Objective
from censura.models.arrays import Array
from censura.models.compiler.jet import Jet


@dataclass(frozen=True)
class Penalised:
    """An objective under a normal prior, as a function of the offset from that prior's centre.

    Row i has its own centre, and belongs to ``samples[i]``. The offsets are free of the unit of
    time, and so are the steps of an ascent.
    """

    objective: Objective
    centres: Array
    precision: Array
    samples: Array

    def value(self, z: Array, rows: Array) -> Array:
        """Evaluate at offsets (k, ..., d) of the rows (k,)."""
        centres = np.expand_dims(self.centres[rows], tuple(range(1, z.ndim - 1)))
        return self.objective.value(centres + z, self.samples[rows]) - z**2 @ self.precision / 2

    def jet(self, z: Array, rows: Array) -> Jet:
        """Evaluate with derivatives at offsets (k, d) of the rows (k,)."""
        penalty = Jet(z**2 @ self.precision / 2, z * self.precision, np.diag(self.precision))
        return self.objective.jet(self.centres[rows] + z, self.samples[rows]).plus(penalty, -1)
