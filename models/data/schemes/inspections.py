"""A schedule of inspections and its simulator."""

import numpy as np

from censura.models.arrays import Array
from censura.models.data.batch import Batch, Clock
from censura.models.data.schemes.notation import write_scheme
from censura.models.spelling import spell


class Inspections:
    """All of the plan ``type-i-interval`` that needs no sample, so that a sample can carry it."""

    def __init__(self, n: int, times: Array, removed: Array) -> None:
        self._n, self.times, self.removed = n, times, removed

    @property
    def n(self) -> int:
        """The number of units put on test."""
        return self._n

    @np.errstate(invalid="ignore")  # inf - inf past the end of the support, where no unit is left
    def draw(self, clock: Clock, size: int, rng: np.random.Generator) -> Batch:
        """Simulate ``size`` tests."""
        time = np.tile(self.times, (size, 1))
        steps = np.diff(clock.cumulative_hazard(time), axis=1, prepend=0.0)
        chance, alive = -np.expm1(-np.fmax(steps, 0.0)), np.full(size, self.n)
        failed, removed = np.zeros((2, *time.shape), dtype=np.int64)
        for stage, due in enumerate(np.append(self.removed, self.n)):
            failed[:, stage] = rng.binomial(alive, chance[:, stage])
            removed[:, stage] = np.minimum(alive - failed[:, stage], due)
            alive = alive - failed[:, stage] - removed[:, stage]
        lower = np.tile(np.append(0.0, self.times[:-1]), (size, 1))
        return Batch(time, failed, removed, self, {"lower": lower})

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Inspections) and str(self) == str(other)

    def __hash__(self) -> int:
        return hash(str(self))

    def __str__(self) -> str:
        times = spell("", *self.times.tolist()).replace(" ", "")
        removed = f", removed={write_scheme(self.removed)}" if self.removed.size else ""
        return f"type-i-interval(n={self.n}, times={times}{removed})"

    def __repr__(self) -> str:
        return f"plan({str(self)!r})"
