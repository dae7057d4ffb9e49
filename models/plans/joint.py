"""Joint progressive type-II censoring: groups that share one test.

At each stage the simulator draws every group's next failure, and takes the earliest. The removals
are shared out among the groups by a multivariate hypergeometric draw.

References
----------
Rasouli and Balakrishnan (2010). Exact likelihood inference for two exponential populations under
    joint progressive type-II censoring. Communications in Statistics - Theory and Methods 39.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np

from censura.models.arrays import Array, whole_number
from censura.models.data.batch import Batch
from censura.models.data.checks import label, labels
from censura.models.data.sample import Sample, Scheme
from censura.models.data.schemes.scheme import SchemeLike
from censura.models.data.schemes.strata import Clocks, MixedPlan
from censura.models.errors import InputError, shown
from censura.models.spelling import quoted

# NumPy's hypergeometric sampler takes no more.
_MOST_UNITS = 10**9 - 1


def _withdraw(alive: Array, count: int, rng: np.random.Generator) -> Array:
    """Draw ``count`` of each test's survivors (sample, group) at random; count them by group."""
    leaving, due = np.zeros_like(alive), np.full(len(alive), count)
    for group in range(alive.shape[1]):
        others = alive[:, group + 1 :].sum(axis=1)
        leaving[:, group] = rng.hypergeometric(alive[:, group], others, due)
        due = due - leaving[:, group]
    return leaving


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
            removed = _withdraw(alive - failed, due, rng)
            alive = alive - failed - removed
            # The failure goes first among the rows of its time.
            order = np.argsort(-failed, axis=1, kind="stable")
            counts = (np.take_along_axis(c, order, axis=1) for c in (failed, removed))
            stages.append((np.broadcast_to(now, order.shape), *counts, order))
        time, failed, removed, setting = map(np.hstack, zip(*stages, strict=True))
        return Batch(time, failed, removed, columns={"setting": setting}).in_order()

    def sample(self, observed: Any) -> Sample:
        """Give this plan to a sample that lists the group of each failure and each withdrawal."""
        table = observed.covariates if isinstance(observed, Sample) else None
        if table is None or "group" not in table:
            raise InputError("a joint test needs a Sample whose rows have the covariate 'group'")
        codes, names = labels(table["group"])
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
