"""Progressive type-I interval censoring: failures are counted at inspections."""

from typing import Any

import numpy as np

from censura.models.arrays import require
from censura.models.data.sample import Sample
from censura.models.data.schemes.inspections import Inspections
from censura.models.data.schemes.scheme import SchemeLike
from censura.models.plans.type_one import TypeOne


class TypeOneInterval(Inspections, TypeOne):
    """Inspect at ``times``; withdraw ``removed`` survivors at each but the last, and the rest then.

    Where fewer are left than are due, all of them leave.
    """

    name = "type-i-interval"
    usage = "type-i-interval(n=30, times=(1,2,3), removed=(5,5))"

    def __init__(self, n: int, times: Any, removed: SchemeLike | None = None) -> None:
        TypeOne.__init__(self, n, times, [0] * (np.size(times) - 1) if removed is None else removed)
        require("times", self.times, np.isfinite(self.times), "an inspection needs a finite time")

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
