"""Read from a ladder whether an integral converges, and how deep the valley is if it does not."""

from typing import NamedTuple

import numpy as np

from censura.inference.optimize.ladder import Ladder, follow, rays
from censura.inference.optimize.newton import Objective
from censura.models.arrays import Array

# Below this depth a ray is not followed further: what could still rise from there is exponential
# in the coordinate, and shows on a straight line too.
DEEPEST = 1e6
# This is deep enough where no plateau and no distant peak is to be expected.
DEEP = 200.0
# No chain or ordinary grid goes where the posterior is this far below its peak.
UNVISITED = 25.0
# A divergence that lies beyond a valley this deep leaves a main region worth reporting.
VALLEY = 15.0
# A valley is measured again on this many even rungs, if it may be deep enough after all.
_FINE_RUNGS, _PROMISING_VALLEY = 24, VALLEY / 8
# A straight ray starts beside the integrand's peak, and may climb this much on its way there.
ABOVE = 10.0
# A profile that climbs this far has diverged, even if overflow pulls it down at the last rungs.
UNBOUNDED_RISE = 1e4
# Where g makes up this share of the density's fall on a path, it may make up all of it nearby.
# A half is too much: it misses divergences that are known in closed form.
_OFFSET_SHARE = 0.25
# Nearer than this offset, a profile has not reached its tail.
_TAIL_OFFSET = 2
# A tail that loses less than this against 1/offset, over its last rung, is no better than that.
_LEAST_DECAY = 0.05
# Within this of its floor a profile has all but levelled off; within this it is at the floor.
_LEVELLED, _AT_FLOOR = 0.5, 1e-6
# An integrand this far below its top, at a twentieth, has left its bulk behind.
_BULK = 3


class Tails(NamedTuple):
    """By sample and ray: whether the integral diverges, and the valley's depth and offset."""

    diverges: Array
    depth: Array
    offset: Array

    @classmethod
    def convergent(cls, count: int, size: int) -> "Tails":
        """Show no divergence, for ``count`` samples of ``size`` coordinates."""
        shape = count, 2 * size
        return cls(np.zeros(shape, dtype=bool), np.full(shape, np.inf), np.full(shape, np.inf))


def last_two(values: Array, height: Array) -> tuple[Array, Array]:
    """Return ``values`` at the last two rungs whose height is known."""
    rung = np.where(np.isnan(height), 0, np.arange(height.shape[-1]))
    last = rung.max(axis=-1, keepdims=True)
    before = np.where(rung < last, rung, 0).max(axis=-1, keepdims=True)
    first, second = (np.take_along_axis(values, i, axis=-1)[..., 0] for i in (before, last))
    return first, second


def rises_without_bound(height: Array) -> Array:
    """Whether each profile climbs out of all proportion to its origin."""
    return (height > height[..., :1] + UNBOUNDED_RISE).any(axis=-1) | (height == np.inf).any(
        axis=-1
    )


@np.errstate(invalid="ignore", divide="ignore")  # infinite heights, and the log of offset 0
def diverges(height: Array, offset: Array) -> Array:
    """Whether each profile fails to fall faster than 1/offset at its far end."""
    before, last = last_two(height + np.log(offset), height)
    far = last_two(offset, height)[1] > _TAIL_OFFSET
    return rises_without_bound(height) | (far & (last > before - _LEAST_DECAY))


@np.errstate(invalid="ignore")  # differences of infinite heights
def offsets_decay(log_g: Array, density: Array) -> Array:
    """Whether g makes up for a good part of the density's fall, somewhere far out on a path.

    Both are (sample, path, rung). Where log g grows as fast as the log density falls, a small turn
    off the path can tip the balance.
    """
    fall, gain = density[..., :1] - density, log_g - log_g[..., :1]
    return ((fall > VALLEY) & (gain > _OFFSET_SHARE * fall)).any(axis=(1, 2))


@np.errstate(invalid="ignore")
def valley(height: Array, offset: Array) -> tuple[Array, Array]:
    """Return the depth of each profile's lowest rung below its origin, and that rung's offset."""
    # The valley ends where the profile regains its peak. A fall after that is another matter.
    before_rise = np.cumsum(height > height[..., :1] + ABOVE, axis=-1) == 0
    usable = np.where(before_rise & np.isfinite(height), height, np.inf)
    floor = usable.min(axis=-1, keepdims=True)
    # On a plateau, the valley begins where the profile has all but levelled off.
    rung = np.argmax(usable < floor + _LEVELLED, axis=-1)[..., None]
    depth = np.nan_to_num(height[..., 0] - floor[..., 0], nan=0.0, neginf=0.0)
    return depth, np.take_along_axis(offset, rung, axis=-1)[..., 0]


@np.errstate(all="ignore")  # far rungs have infinite heights, which count for nothing here
def reach(density: Array, height: Array, top: Array) -> Array:
    """Return how far the density has fallen where an integrand's ``height`` leaves its ``top``.

    Both are (sample, path, rung). The rungs are far apart, so the place is interpolated.
    """
    fall, excess = density[..., :1] - density, height - top[:, None, None] + _BULK
    share = np.clip(excess[..., :-1] / -np.diff(excess), 0, 1)
    further = np.nan_to_num(share * np.diff(fall), posinf=0.0, neginf=0.0)
    return np.where(excess[..., :-1] > 0, fall[..., :-1] + further, 0).max(axis=(1, 2))


def tails_towards(
    objective: Objective, origin: Array, hessian: Array, samples: Array, target: Array
) -> Tails:
    """Measure the valley between each peak and a ``target`` that lies in a divergent region.

    Each coordinate's profile is followed, on even rungs, as far as the target.
    """
    (count, size), way = origin.shape, target - origin
    row, axis = np.divmod(np.arange(count * size), size)
    ray = 2 * axis + (way[row, axis] > 0)
    signed = way[row, axis, None] * np.linspace(0, 1, _FINE_RUNGS + 1)
    tangent = rays(hessian)[2][row, ray]
    _, height = follow(objective, origin[row], samples[row], axis, signed, tangent, rise=ABOVE)
    depth, offset = (part.reshape(count, size) for part in valley(height, np.abs(signed)))
    # A profile that has not risen has kept to another branch of the ridge, and counts only if all
    # have.
    risen = (height == np.inf).any(axis=1).reshape(count, size)
    risen |= ~risen.any(axis=1, keepdims=True)
    tails = Tails.convergent(count, size)
    place = row[risen.ravel()], ray[risen.ravel()]
    tails.diverges[place], tails.depth[place] = True, depth[risen]
    tails.offset[place] = offset[risen]
    return tails


def read_tails(objective: Objective, ladder: Ladder, hessian: Array, samples: Array) -> Tails:
    """Judge each ray of a ladder that starts at the objective's peak."""
    divergent = diverges(ladder.height, ladder.offset)
    depth, offset = valley(ladder.height, ladder.offset)
    # The rungs are far apart, so a valley that looks too shallow is measured again.
    row, ray = np.nonzero(divergent & (depth < VALLEY) & (depth > _PROMISING_VALLEY))
    if row.size:
        height = ladder.height[row, ray]
        lowest = np.argmax(height <= (height[:, 0] - depth[row, ray] + _AT_FLOOR)[:, None], axis=1)
        end = ladder.offset[row, ray, np.minimum(lowest + 1, height.shape[1] - 1)]
        fine = end[:, None] * np.linspace(0, 1, _FINE_RUNGS + 1)
        axis, sign, tangent, _ = rays(hessian)
        origin, signed = ladder.z[row, ray, 0], fine * sign[ray, None]
        _, height = follow(
            objective, origin, samples[row], axis[ray], signed, tangent[row, ray], rise=ABOVE
        )
        finer, place = valley(height, fine)
        deeper = finer > depth[row, ray]
        depth[row[deeper], ray[deeper]] = finer[deeper]
        offset[row[deeper], ray[deeper]] = place[deeper]
    return Tails(divergent, np.where(divergent, depth, np.inf), np.where(divergent, offset, np.inf))
