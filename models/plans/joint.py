"""Joint progressive type-II censoring: groups that share one test.

At each stage the simulator draws every group's next failure, and takes the earliest. The removals
are shared out among the groups by a multivariate hypergeometric draw, or in a balanced test so
that both groups stay equally large.

References
----------
Rasouli and Balakrishnan (2010). Exact likelihood inference for two exponential populations under
    joint progressive type-II censoring. Communications in Statistics - Theory and Methods 39.
Mondal and Kundu (2019). A new two sample type-II progressive censoring scheme. Communications in
    Statistics - Theory and Methods 48.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from censura.models.arrays import Array, whole_number
from censura.models.data.agreement import agreeing, failure_times
from censura.models.data.batch import Batch
from censura.models.data.checks import label, labels
from censura.models.data.records import joined
from censura.models.data.sample import Sample, Scheme
from censura.models.data.schemes.scheme import SchemeLike
from censura.models.data.schemes.strata import Clocks, MixedPlan
from censura.models.errors import InputError, shown
from censura.models.plans.base import NamedPlan
from censura.models.spelling import quoted

# NumPy's hypergeometric sampler takes no more.
_MOST_UNITS = 10**9 - 1


def _groups(observed: Any) -> tuple[Array, list[str]]:
    """Return each row's group, as a place in the list of their labels."""
    table = observed.covariates if isinstance(observed, Sample) else None
    if table is None or "group" not in table:
        raise InputError("a joint test needs a Sample whose rows have the covariate 'group'")
    return labels(table["group"])


class Joint(MixedPlan):
    """Follow one scheme; each removal is drawn at random from the survivors of all the groups."""

    def __init__(self, scheme: SchemeLike, sizes: Mapping[Any, int]) -> None:
        self.scheme = Scheme(scheme)
        self.n = self.scheme.n
        self.sizes = {
            key: whole_number(f"the size of group {shown(key)}", size, most=_MOST_UNITS)
            for key, size in sizes.items()
        }
        if sum(self.sizes.values()) != self.n:
            raise InputError(
                f"the groups hold {sum(self.sizes.values())} units, but scheme "
                f"{shown(str(self.scheme))} accounts for {self.n}"
            )

    @property
    def settings(self) -> list[tuple[dict[str, Any], int]]:
        return [({"group": key}, size) for key, size in self.sizes.items()]

    def _withdraw(self, alive: Array, count: int, rng: np.random.Generator) -> Array:
        """Draw ``count`` of each test's survivors (sample, group); count them by group."""
        leaving, due = np.zeros_like(alive), np.full(len(alive), count)
        for group in range(alive.shape[1]):
            others = alive[:, group + 1 :].sum(axis=1)
            leaving[:, group] = rng.hypergeometric(alive[:, group], others, due)
            due = due - leaving[:, group]
        return leaving

    @np.errstate(divide="ignore")  # an empty group waits for ever
    def _draw(self, clocks: Clocks, size: int, rng: np.random.Generator) -> Batch:
        laws = [clocks(group) for group in range(len(self.sizes))]
        alive, now = np.tile(list(self.sizes.values()), (size, 1)), np.zeros((size, 1))
        stages = []
        for due in self.scheme.removed.tolist():
            waits = rng.standard_exponential(alive.shape) / alive
            ends = [
                law.time(law.cumulative_hazard(now) + np.minimum(waits[:, [g]], 1e300))
                for g, law in enumerate(laws)
            ]
            next_failure = np.where(alive > 0, np.hstack(ends), np.inf)
            failed = np.eye(len(laws), dtype=np.int64)[next_failure.argmin(axis=1)]
            now = np.maximum(now, next_failure.min(axis=1, keepdims=True))
            removed = self._withdraw(alive - failed, due, rng)
            alive = alive - failed - removed
            # The failure goes first among the rows of its time.
            order = np.argsort(-failed, axis=1, kind="stable")
            counts = (np.take_along_axis(c, order, axis=1) for c in (failed, removed))
            stages.append((np.broadcast_to(now, order.shape), *counts, order))
        time, failed, removed, setting = map(np.hstack, zip(*stages, strict=True))
        return Batch(time, failed, removed, columns={"setting": setting}).in_order()

    def sample(self, observed: Any) -> Sample:
        """Give this plan to a sample that lists the group of each failure and each withdrawal."""
        codes, names = _groups(observed)
        units = observed.failed + observed.removed
        found = {name: units[codes == code].sum() for code, name in enumerate(names)}
        if observed.scheme != self.scheme or found != {label(k): n for k, n in self.sizes.items()}:
            raise InputError(
                f"the data cannot come from plan {shown(str(self))}: their removals or the sizes "
                "of their groups differ"
            )
        return observed.with_records(observed.records, self)

    def __str__(self) -> str:
        sizes = (f"{quoted(label(key))}={size}" for key, size in self.sizes.items())
        return f"joint({self.scheme}, {', '.join(sizes)})"


class BalancedJoint(Joint, NamedPlan):
    """Test two lines, A and B, with the scheme's number of units in each.

    At the i-th failure, Rᵢ units leave its line and Rᵢ + 1 the other.
    """

    name = "balanced-joint"
    usage = "balanced-joint((2,0*8,8))"

    def __init__(self, scheme: SchemeLike) -> None:
        self.scheme = Scheme(scheme)
        self.n, self.sizes = 2 * self.scheme.n, dict.fromkeys("AB", self.scheme.n)

    def _withdraw(self, alive: Array, count: int, rng: np.random.Generator) -> Array:
        return count + alive - alive.min(axis=1, keepdims=True)

    def sample(self, observed: Any) -> Sample:
        """Turn failures with the covariate ``group`` into a sample; check any withdrawals."""
        (codes, names), time = _groups(observed), failure_times(observed)
        self._expect_failures(time.size, self.scheme.m, self.scheme.m)
        group = np.array([*names, ""])[codes]
        if not np.isin(group, [*self.sizes]).all():
            raise self._impossible("the group of each row must be A or B")
        failing = group[observed.failed][np.argsort(observed.time[observed.failed], kind="stable")]
        rows, lines = observed.records._replace(covariates=None), {}
        for line in self.sizes:
            failed = failing == line
            planned = Sample.from_rows(time, failed, self.scheme.removed + ~failed, self)
            listed = observed.with_records(rows.take(np.flatnonzero(group == line)), None)
            lines[line] = agreeing(planned, listed).records
        whole = observed.records if observed.n == self.n else joined(lines, "group")
        return observed.with_records(whole, self)

    def __str__(self) -> str:
        return f"{self.name}({self.scheme})"
