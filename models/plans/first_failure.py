"""Progressive first-failure censoring: units are tested in groups.

References
----------
Wu and Kuş (2009). On estimation based on progressive first-failure-censored sampling. Computational
    Statistics & Data Analysis 53.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from censura.models.arrays import Array, whole_number
from censura.models.data.agreement import described_as, failure_times
from censura.models.data.batch import Batch, Clock
from censura.models.data.sample import Sample, Scheme
from censura.models.data.schemes.scheme import SchemeLike
from censura.models.plans.base import NamedPlan, Rows


class FirstFailure(NamedPlan):
    """Test groups of ``k`` units. A group leaves at its first failure; the scheme counts groups.

    Counted in units this is progressive type-II censoring, under the scheme ``in_units``.
    """

    name = "first-failure"
    usage = "first-failure((2,0*8,3), k=4)"

    def __init__(self, scheme: SchemeLike, k: int) -> None:
        self.scheme = Scheme(scheme)
        self.k = whole_number("k in first-failure", k, most=max(10**12 // self.scheme.n, 1))
        self.in_units = Scheme(self.k * (self.scheme.removed + 1) - 1)
        self.n = self.in_units.n

    def draw(self, clock: Clock, size: int, rng: np.random.Generator) -> Batch:
        return replace(self.in_units.draw(clock, size, rng), plan=self)

    def _rows(self, failures: Array) -> Rows:
        self._expect_failures(failures.size, self.scheme.m, self.scheme.m)
        return failures, np.ones(failures.size), self.in_units.removed

    def sample(self, observed: Any) -> Sample:
        """Turn the first failures into a sample. Listed withdrawals may count groups or units."""
        if isinstance(observed, Sample) and observed.n == self.scheme.n:
            self.scheme.sample(observed)
            return described_as(super().sample(failure_times(observed)), observed)
        return super().sample(observed)

    def __str__(self) -> str:
        return f"first-failure({self.scheme}, k={self.k})"
