"""General progressive type-II censoring: the first r failures are counted, but not timed.

They are known only to precede the first failure that is seen, at x₁, so each adds log F(x₁) to the
log-likelihood. The r-th of n uniform order statistics has a beta law, from which the simulator
draws the cumulative hazard that has been spent when the scheme begins.

References
----------
Balakrishnan and Sandhu (1996). Best linear unbiased and maximum likelihood estimation for
    exponential distributions under general progressive type-II censored samples. Sankhyā B 58.
"""

from dataclasses import replace
from typing import Any

import numpy as np

from censura.models.arrays import Array, whole_number
from censura.models.data.batch import Batch, Clock
from censura.models.data.rows import MAX_FAILURES
from censura.models.data.sample import Sample, Scheme
from censura.models.data.schemes.scheme import SchemeLike
from censura.models.plans.base import NamedPlan, Rows


class GeneralProgressive(NamedPlan):
    """Follow the scheme from the first failure that is seen; ``unseen`` failures come before it."""

    name = "general-progressive"
    usage = "general-progressive((2,0*8,8), unseen=3)"

    def __init__(self, scheme: SchemeLike, unseen: int) -> None:
        self.scheme = Scheme(scheme)
        most = MAX_FAILURES - self.scheme.m
        self.unseen = whole_number(f"unseen in {self.name}", unseen, least=0, most=most)
        self.n = self.scheme.n + self.unseen

    def draw(self, clock: Clock, size: int, rng: np.random.Generator) -> Batch:
        if not self.unseen:
            return replace(self.scheme.draw(clock, size, rng), plan=self)
        spent = -np.log1p(-rng.beta(self.unseen, self.scheme.n + 1, (size, 1)))
        seen = self.scheme.draw(replace(clock, time=lambda h: clock.time(h + spent)), size, rng)
        failed = np.insert(seen.failed, 0, self.unseen, axis=1)
        removed, lower = (np.insert(rows, 0, 0, axis=1) for rows in (seen.removed, seen.time))
        time = np.hstack([seen.time[:, :1], seen.time])
        return Batch(time, failed, removed, self, {"lower": lower})

    def _rows(self, failures: Array) -> Rows:
        self._expect_failures(failures.size, self.scheme.m, self.scheme.m)
        return failures, np.ones(failures.size), self.scheme.removed

    def sample(self, observed: Any) -> Sample:
        """Turn the failures that were seen into a sample. A `Sample` may list the unseen too."""
        timed = observed
        if isinstance(observed, Sample) and observed.lower is not None:
            rows = observed.records.apart()
            unseen = rows.lower < rows.time
            first = rows.time[rows.failed & ~unseen].min(initial=np.inf)
            early = unseen & (rows.lower == 0) & (rows.time == first)
            if not unseen.sum() == early.sum() == self.unseen:
                raise self._impossible(
                    f"it times every failure but {self.unseen}, which lie between 0 and the first "
                    "that is seen"
                )
            timed = observed.with_records(rows.take(np.flatnonzero(~unseen)), None)
        seen = super().sample(timed)
        if timed is not observed and observed.n == self.n:
            return observed.with_records(observed.records, self)
        # The unseen failures take the time of the first, and nothing else of it.
        index = np.append(np.full(self.unseen, seen.time.argmin()), np.arange(seen.time.size))
        rows, known = seen.records.take(index), np.arange(index.size) >= self.unseen
        cause = None if rows.cause is None else np.where(known, rows.cause, np.array(None))
        rows = rows._replace(failed=rows.failed | ~known, removed=rows.removed * known, cause=cause)
        table = None if self.unseen else rows.covariates
        return seen.with_records(rows._replace(lower=rows.time * known, covariates=table), self)

    def __str__(self) -> str:
        return f"{self.name}({self.scheme}, unseen={self.unseen})"
