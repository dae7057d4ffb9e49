"""Whether the integrals of a large or hierarchical posterior exist.

The rule is that of `verdicts`, but it is read from marginal densities and from straight rays, which
start where the posterior is known to have its mass. Neither needs a peak, which a hierarchical
posterior lacks: its density has no bound as a spread shrinks and takes its effects along.
"""

from functools import cached_property

import numpy as np

from censura.inference.bayes.decision.integrands import Exponential, Integrand
from censura.inference.bayes.density import LogPosterior, tilt
from censura.inference.bayes.existence.marginal_paths import (
    MarginalPaths,
    follow_marginals,
    straight_rays,
)
from censura.inference.bayes.existence.tails import (
    UNVISITED,
    diverges,
    last_two,
    reach,
    valley,
)
from censura.inference.bayes.existence.verdicts import (
    GROWING,
    NOTICEABLE,
    Existence,
    Verdict,
    divergent_integral,
    grade,
    improper,
)
from censura.inference.estimates import UNRELIABLE, Statuses
from censura.inference.memo import Recent
from censura.inference.optimize.edges import approach
from censura.inference.optimize.ladder import known
from censura.inference.optimize.search import MOST_COORDINATES
from censura.inference.targets.target import Bulk
from censura.models.arrays import Array
from censura.models.quantities.quantity import Quantity

# A step off the ridge is tried where it promises to raise the log integrand by this much.
_WORTHWHILE = 1.0
# Three rungs give two slopes. From one to the next, a parabola's does not grow by this factor.
_RUNGS_FOR_A_TREND, _EXPONENTIAL = 3, 2.5


def _endless(height: Array, offset: Array) -> Array:
    """Whether each path is still not falling at the last rungs that have a height."""
    rungs = np.broadcast_to(np.arange(height.shape[-1]), height.shape)
    finite = np.where(np.isfinite(height), height, np.nan)
    before = last_two(rungs, finite)[0][..., None]
    # The last two rungs alone tell a tail from the flank of a high, distant peak.
    end = np.where(rungs >= before, finite, np.nan)
    return (diverges(height, offset) & diverges(end, offset)) | (height == np.inf).any(axis=-1)


@np.errstate(all="ignore")  # a path that never overflows is left as it is
def _past_overflow(log_g: Array, offset: Array) -> Array:
    """Carry log g on for two rungs past where its quantity overflowed, or underflowed to 0.

    A life such as b10 is 0 in floating point long before a negative power of it has outgrown the
    likelihood. The slope goes on growing at its last rate, if that is plainly exponential.
    """
    log_g, over = log_g.copy(), log_g == np.inf
    for path in np.flatnonzero(over.any(axis=1)).tolist():
        first, height, distance = int(over[path].argmax()), log_g[path], offset[path]
        if first < _RUNGS_FOR_A_TREND:
            continue
        known_rungs = slice(first - _RUNGS_FOR_A_TREND, first)
        steps = np.diff(distance[known_rungs])
        before, last = np.diff(height[known_rungs]) / steps
        if not last > 0:
            continue
        further = distance[first : first + 2] - distance[first - 1]
        if before > 0 and last > _EXPONENTIAL * before:
            rate = np.log(last / before) / steps.mean()
            further = np.expm1(rate * further) / rate
        height[first : first + 2] = height[first - 1] + last * further
    return log_g


class MarginalExistence(Existence):
    """The test by marginal densities, for one posterior whose ``bulk`` is known."""

    def __init__(self, density: LogPosterior, bulk: Bulk) -> None:
        super().__init__()
        self._density, self._bulk, self._size = density, bulk, len(bulk.centre)
        self._values: dict[Quantity, tuple[Array, Array]] = Recent()

    @cached_property
    def _ridges(self) -> MarginalPaths | None:
        return (
            follow_marginals(self._density, self._bulk) if self._size <= MOST_COORDINATES else None
        )

    @cached_property
    def _paths(self) -> tuple[Array, Array, Array]:
        """The offsets, points and relative heights of each ridge, then of each straight ray."""
        parts = [straight_rays(self._density, self._bulk)]
        if self._ridges is not None:
            parts.insert(0, self._ridges[:3])
        offset, z, height = map(np.concatenate, zip(*parts, strict=True))
        # An origin without a density leaves its path unknown.
        return offset, z, height - np.where(np.isfinite(height[:, :1]), height[:, :1], np.nan)

    def _divergence(self, height: Array, divergent: Array) -> tuple[int, float, str]:
        """Return the status, the depth and the edge of the shallowest valley on these paths."""
        offset, z, _ = self._paths
        depths = np.where(divergent, valley(height, offset)[0], np.inf)
        path = int(depths.argmin())
        moved = z[path, -1] - self._bulk.centre
        axis = int(np.isclose(np.abs(moved), offset[path, -1]).argmax())
        edge = approach(self._density.prior.space, axis, bool(moved[axis] > 0))
        return grade(depths[path]), depths[path], edge

    @cached_property
    def posterior(self) -> Verdict:
        statuses = Statuses.of(1)
        if not self._density.prior.proper:
            offset, _, height = self._paths
            if (divergent := _endless(height, offset)).any():
                status, depth, edge = self._divergence(height, divergent)
                statuses = Statuses.of(1, status, improper(edge, depth))
        return Verdict.everywhere(statuses, self._size)

    def _along(self, quantity: Quantity) -> tuple[Array, Array]:
        """Return a quantity on the paths, and a standard deviation to each side of the ridges."""
        if quantity not in self._values:
            beside = np.empty((0, 0, 0))
            if (ridges := self._ridges) is not None:
                beside = np.full((*ridges.height.shape, 2 * self._size), np.nan)
                for path, found in enumerate(np.isfinite(ridges.height)):
                    axes = ridges.axes[path, found]
                    points = ridges.z[path, found, None] + np.concatenate([axes, -axes], axis=1)
                    beside[path, found] = quantity.value(points)
            self._values[quantity] = quantity.value(self._paths[1]), beside
        return self._values[quantity]

    def positive(self, quantity: Quantity) -> Array:
        if quantity.domain.low >= 0:
            return np.ones(1, dtype=bool)
        visited = self._paths[2] > -UNVISITED
        visited[:, 1:] |= visited[:, :-1]
        visited &= ~np.isnan(self._paths[2])
        return np.array([not (visited & (self._along(quantity)[0] < 0)).any()])

    def _off_ridge(self, integrand: Integrand, density: Array, log_g: Array) -> None:
        """Move each rung to where g × posterior is higher, if that is beside the ridge.

        An effect's own tail can lie along the ridge of its scale, where only its spread grows.
        """
        if (ridges := self._ridges) is None or not len(ridges.z):
            return
        count, size = len(ridges.z), self._size
        beside = integrand.transform.log(self._along(integrand.quantity)[1])
        slope = np.nan_to_num((beside[..., :size] - beside[..., size:]) / 2, posinf=0, neginf=0)
        best = known(beside).argmax(axis=-1)
        sideways = np.eye(size)[best % size] * np.where(best < size, 1, -1)[..., None]
        gains = known(beside).max(axis=-1) - log_g[:count], (slope**2).sum(axis=-1) / 2
        for step, gain in zip((sideways, slope), gains, strict=True):
            path, rung = np.nonzero(gain > _WORTHWHILE)
            path, rung = path[rung > 0], rung[rung > 0]
            z = ridges.z[path, rung] + np.vecmat(step[path, rung], ridges.axes[path, rung])
            there = self._density.value(z, 0 * path) + ridges.volume[path, rung]
            there, g = there - ridges.height[path, 0], integrand.log_value(z)
            exact = integrand.quantity.exact_in_tails
            higher = tilt(there, g, exact) > density[path, rung] + log_g[path, rung]
            density[path[higher], rung[higher]] = there[higher]
            log_g[path[higher], rung[higher]] = g[higher]

    @np.errstate(invalid="ignore", over="ignore")  # differences of infinite heights
    def _judge(self, integrand: Integrand) -> Verdict:
        quantity, transform = integrand.quantity, integrand.transform
        if transform.bounded_on(quantity.domain):
            return Verdict.everywhere(Statuses.of(1), self._size)
        offset, density = self._paths[0], self._paths[2].copy()
        if quantity.exact_in_tails:
            log_g = integrand.log_value(self._paths[1])
        else:
            log_g = _past_overflow(transform.log(self._along(quantity)[0]), offset)
        self._off_ridge(integrand, density, log_g)
        height = tilt(density, log_g, quantity.exact_in_tails)
        before, last = last_two(log_g, np.where(height > -np.inf, height, np.nan))
        if (divergent := _endless(height, offset) & (last > before + GROWING)).any():
            status, depth, edge = self._divergence(height, divergent)
            note = divergent_integral(integrand, status, depth, edge, self._density.prior.proper)
            return Verdict.everywhere(Statuses.of(1, status, note), self._size)
        visited = density > -UNVISITED
        near, far = (known(np.where(v, height, np.nan)).max() for v in (visited, ~visited))
        fall = reach(density[None], height[None], np.array([max(near, far)]))[0]
        return Verdict.everywhere(
            self._untested(integrand), self._size, far > near - NOTICEABLE, fall
        )

    def _untested(self, integrand: Integrand) -> Statuses:
        """Flag a LINEX estimate without ridges. An infinite power still shows in the draws."""
        followed = self._ridges is not None and np.isfinite(self._ridges.height[:, 1]).all()
        if followed or not isinstance(integrand.transform, Exponential):
            return Statuses.of(1)
        why = "has no smooth peak" if self._ridges else f"has over {MOST_COORDINATES} parameters"
        note = (
            f"E[{integrand}] is infinite unless the posterior's tail is light, which cannot be "
            f"tested in full, since the model {why}"
        )
        return Statuses.of(1, UNRELIABLE, note)
