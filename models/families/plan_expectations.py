"""The expected information and duration of any plan, by simulation where no scheme is fixed.

Where every failure is timed, the information is the mean over the simulated tests of
Σ ∇log h(X) ∇log h(X)ᵀ, as in `expectations`. That holds under any rule that acts on the past alone.
Otherwise it is the mean of U Uᵀ, with U the gradient of a test's log-likelihood, which is noisier.
Unlike a mean Hessian, both are singular just where the true information is.

The tests are split into sections. Each mean is given for all of them, and then with each section
left out, so that the jackknife gives the Monte Carlo error of any function of the means.

References
----------
Andersen, Borgan, Gill and Keiding (1993). Statistical Models Based on Counting Processes, VI.1.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from censura.models.arrays import Array, Seed, generator, whole_number
from censura.models.data.batch import Batch, Plan
from censura.models.data.rows import blocks
from censura.models.data.sample import Scheme
from censura.models.data.schemes.inspections import Inspections
from censura.models.data.schemes.strata import Stratified
from censura.models.errors import InputError
from censura.models.families.expectations import Expectations
from censura.models.plans.first_failure import FirstFailure
from censura.models.plans.joint import BalancedJoint
from censura.models.plans.late_entry import LateEntry
from censura.models.plans.random_removals import RandomRemovals
from censura.models.plans.spelling import plain_scheme
from censura.models.plans.stopping import TimedScheme
from censura.models.plans.type_one import TypeOne
from censura.models.progress import counted

_SECTIONS = 40
# By default, as many tests are simulated as hold this many rows, within these bounds.
_ROWS, _FEWEST_TESTS, _MOST_TESTS = 1_000_000, 2000, 100_000
_WIDEST, _BLOCK = 20_000, 100_000


class WithError(float):
    """A number with the standard ``error`` of the simulation behind it, which is 0 if none was."""

    error = 0.0

    def __repr__(self) -> str:
        return f"{self:.6g} ± {self.error:.2g}" if self.error else float.__repr__(self)


def jackknife_error(values: Array) -> Array:
    """Return the standard error of ``values[0]``, from the others, which each lack a section."""
    size = np.where(values[0] == 0, 1, np.abs(values[0]))  # so that no square overflows
    return np.sqrt(len(values) - 2) * size * (values[1:] / size - values[0] / size).std(axis=0)


def with_error(values: Array) -> WithError:
    """Return ``values[0]`` with its error, which is 0 if it is inf, and inf if only others are."""
    found = WithError(values[0])
    if np.isfinite(found):
        found.error = float(jackknife_error(values)) if np.isfinite(values).all() else np.inf
    return found


def _fewest_waiting(plan: Any) -> float:
    """Return the fewest units for whose next failure a test may wait with no limit of time.

    The duration's tail is that of the first failure among so many. With no such wait it is inf.
    """
    match plan:
        case Stratified():
            return min(map(_fewest_waiting, plan.plans.values()))
        case FirstFailure() | LateEntry():
            return plan.n // plan.plan.n * _fewest_waiting(plan.plan)
        case TypeOne() | Inspections():
            return 1 if np.isinf(plan.times[-1]) else np.inf
        case RandomRemovals():
            return 1 if plan.p and plan.m > 1 else plan.n - plan.m + 1
        case TimedScheme() if np.isinf(plan.earliest):
            return 1
        case TimedScheme() if np.isfinite(plan.end):
            return plan.scheme.at_risk[plan.k - 1] if plan.k else np.inf
    return getattr(plan, "scheme", plan).at_risk[-1] * (1 + isinstance(plan, BalancedJoint))


class PlanExpectations:
    """The expectations of one plan at the points ``z`` (point, d), in working coordinates.

    Each has a first axis for `jackknife_error`. Those of a plain scheme are integrated.
    """

    def __init__(
        self, family: Any, z: Array, plan: Plan, replications: int | None, seed: Seed
    ) -> None:
        self._family, self._z, self._plan, self._scheme = family, z, plan, plain_scheme(plan)
        self._integrals = Expectations(family, z, self._scheme.n if self._scheme else 1)
        self._seed = generator(seed).integers(2**63)  # all the expectations share their tests
        if replications is not None:
            replications = whole_number("replications", replications, _SECTIONS, 10**7)
        self._replications = replications

    @np.errstate(over="ignore", invalid="ignore")  # the square of an extreme time is inf
    def _means(self, statistic: Callable[[Batch, Array], Array]) -> Array:
        """Average a function of a batch and its points, as (1 + section, point, ...)."""
        family, z, rng = self._family, self._z, np.random.default_rng(self._seed)
        rows = max(
            family.simulate(at, self._plan, 1, rng).time.size for at in z[np.arange(9) % len(z)]
        )
        if rows > _WIDEST:
            raise InputError(f"a test has {rows:,} rows; the limit for planning is {_WIDEST:,}")
        # With fewer tests at a point, the inverse of its information would be biased.
        fewest = max(_FEWEST_TESTS, 5 * _SECTIONS * len(z))
        tests = self._replications or max(min(_ROWS // rows, _MOST_TESTS), fewest)
        each, sums = -(-tests // (cells := _SECTIONS * len(z))), np.empty(0)
        for part in counted("batches of tests", [*blocks(each * cells, rows, _BLOCK)]):
            cell = np.arange(part.start, part.stop) % cells
            at = z[cell % len(z)]
            values = statistic(family.simulate(at, self._plan, cell.size, rng), at)
            sums = sums if part.start else np.zeros((cells, *values.shape[1:]))
            np.add.at(sums, cell, values)
        means = np.reshape(sums, (_SECTIONS, len(z), *values.shape[1:])) / each
        without = (means.sum(axis=0) - means) / (_SECTIONS - 1)
        return np.concatenate([means.mean(axis=0)[None], without])

    def _information_of(self, batch: Batch, z: Array) -> Array:
        if batch.has_intervals:
            score = self._family.likelihood(batch).jet(z, np.arange(len(z))).gradient[:, None]
        else:
            score = self._family.functions.log_hazard_jet(batch.time, z[:, None]).gradient
            score = np.where(batch.failed[..., None] > 0, score, 0.0)
        return score.mT @ score

    @cached_property
    def information(self) -> Array:
        """The expected information, as (1 + section, point, d, d)."""
        # For a single unit, this refuses an irregular family and times that a float cannot hold.
        integrated = self._integrals.scheme_information(self._scheme or Scheme([0]))
        return np.stack([integrated.T] * 3) if self._scheme else self._means(self._information_of)

    @cached_property
    def course(self) -> tuple[Array, Array, Array]:
        """The mean duration, the duration's standard deviation, and the mean number of failures."""
        if self._scheme:
            mean, sd = self._integrals.duration(self._scheme)
            return np.full(3, mean), np.full(3, sd), np.full(3, self._scheme.m)

        def statistic(batch: Batch, z: Array) -> Array:
            time = np.where(batch.failed + batch.removed > 0, batch.time - batch.entry, 0).max(
                axis=1
            )
            return np.column_stack([time, time**2, batch.m])

        mean, square, failures = self._means(statistic).mean(axis=1).T
        # No simulation shows that a moment is infinite, so the law's tail has to.
        waiting = _fewest_waiting(self._plan)
        if waiting < np.inf and not self._integrals.has_duration(2, waiting):
            # A mean with no variance keeps its estimate, whose error is then inf.
            mean[int(self._integrals.has_duration(1, waiting)) :] = np.inf
            return mean, np.full_like(mean, np.inf), failures
        return mean, np.sqrt(np.maximum(square - mean**2, 0)), failures
