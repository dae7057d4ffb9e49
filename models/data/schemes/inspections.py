"""A schedule of inspections and its simulator.

Of the units that are alive after one inspection, a binomial number have failed by the next. Each
has the chance 1 - exp(-ΔH), where ΔH is the cumulative hazard between the two.

References
----------
Aggarwala (2001). Progressive interval censoring: some mathematical results with applications to
    inference. Communications in Statistics - Theory and Methods 30.
"""

import numpy as np

from censura.models.arrays import Array
from censura.models.data.batch import Batch, Clock
from censura.models.data.schemes.notation import write_scheme
from censura.models.data.schemes.spelt_plan import SpeltPlan
from censura.models.spelling import spell


class Inspections(SpeltPlan):
    """The schedule, the spelling and the simulator of the plan ``type-i-interval``.

    `TypeOneInterval` adds the method that makes a `Sample`. This part is separate so that a sample
    can carry it without a circle of imports.
    """

    def __init__(self, n: int, times: Array, removed: Array) -> None:
        self.n, self.times, self.removed = n, times, removed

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

    def __str__(self) -> str:
        times = spell("", *self.times.tolist()).replace(" ", "")
        removed = f", removed={write_scheme(self.removed)}" if self.removed.size else ""
        return f"type-i-interval(n={self.n}, times={times}{removed})"
