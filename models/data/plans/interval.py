"""Progressive type-I interval censoring: failures are counted at inspections."""

from typing import Any

import numpy as np

from censura.models.arrays import require
from censura.models.data.batch import Batch, Clock
from censura.models.data.plans.type_one import TypeOne
from censura.models.data.sample import Sample
from censura.models.data.scheme import SchemeLike


class TypeOneInterval(TypeOne):
    """Inspect at ``times``; withdraw ``removed`` survivors at each but the last, and the rest then.

    Where fewer are left than are due, all of them leave.
    """

    name = "type-i-interval"
    usage = "type-i-interval(n=30, times=(1,2,3), removed=(5,5))"

    def __init__(self, n: int, times: Any, removed: SchemeLike | None = None) -> None:
        super().__init__(n, times, [0] * (np.size(times) - 1) if removed is None else removed)
        require("times", self.times, np.isfinite(self.times), "an inspection needs a finite time")

    @np.errstate(invalid="ignore")  # inf - inf past the end of the support, where no unit is left
    def draw(self, clock: Clock, size: int, rng: np.random.Generator) -> Batch:
        time = np.tile(self.times, (size, 1))
        steps = np.diff(clock.cumulative_hazard(time), axis=1, prepend=0.0)
        chance, alive = -np.expm1(-np.fmax(steps, 0.0)), np.full(size, self.n)
        failed, removed = np.zeros((2, *time.shape), dtype=np.int64)
        for stage, due in enumerate(self._due):
            failed[:, stage] = rng.binomial(alive, chance[:, stage])
            removed[:, stage] = np.minimum(alive - failed[:, stage], due)
            alive = alive - failed[:, stage] - removed[:, stage]
        lower = np.tile(np.append(0.0, self.times[:-1]), (size, 1))
        return Batch(time, failed, removed, self, {"lower": lower})

    def sample(self, observed: Any) -> Sample:
        """Inspect a test whose failures are known, exactly or by interval."""
        if isinstance(observed, Sample) and observed.lower is not None:
            stage = np.searchsorted(self.times, observed.time)
            if (observed.lower < np.append(0.0, self.times)[stage]).any():
                raise self._impossible("a failure's interval spans one of its inspections")
            observed = observed.with_records(observed.records._replace(lower=None), None)
        watched = super().sample(observed)
        stage = np.searchsorted(self.times, watched.time)
        time = self.times[stage]
        lower = np.where(watched.failed, np.append(0.0, self.times)[stage], time)
        return watched.with_records(watched.records._replace(time=time, lower=lower), self)
