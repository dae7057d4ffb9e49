"""Follow a function's profile outwards along each coordinate, on a geometric ladder."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from censura.inference.optimize.newton import Objective, covariance, maximize
from censura.models.arrays import Array

# Far enough for any real tail to show, and near enough that exp(2 × reach) is still a float.
REACH = 256.0
RUNGS = 12


@dataclass(frozen=True)
class Ladder:
    """Profiles along rays. Ray 2i lowers coordinate i, and ray 2i + 1 raises it.

    ``offset`` and ``height`` are (sample, ray, rung), and ``z`` adds an axis of coordinates.
    Rung 0 is the origin. Past the rung where a ray was given up, its height is NaN and its points
    go on in a straight line.
    """

    offset: Array
    z: Array
    height: Array

    def take(self, samples: Array | int) -> "Ladder":
        """Select samples by index."""
        return Ladder(self.offset[samples], self.z[samples], self.height[samples])

    def put(self, samples: Array, other: "Ladder") -> None:
        """Overwrite samples by index."""
        self.offset[samples], self.z[samples] = other.offset, other.z
        self.height[samples] = other.height


def known(values: Array) -> Array:
    """Rank a value that could not be computed below all others."""
    return np.where(np.isnan(values), -np.inf, values)


@np.errstate(divide="ignore", invalid="ignore")  # a coordinate at rest has no rate of growth
def _continued(z: Array, offset: Array) -> Array:
    """Predict a ridge from three points (k, 3, d): each coordinate's steps keep their ratio."""
    earlier, last = z[:, 1] - z[:, 0], z[:, 2] - z[:, 1]
    fastest = 1.3 * (offset[:, 2:] - offset[:, 1:2]) / (offset[:, 1:2] - offset[:, :1])
    return z[:, 2] + last * np.clip(np.nan_to_num(last / earlier), 0, fastest)


@np.errstate(invalid="ignore")  # differences of infinite heights
def follow(
    objective: Objective,
    origin: Array,
    samples: Array,
    axis: Array,
    offset: Array,
    tangent: Array,
    depth: Array | float = np.inf,
    prune: bool = False,
    rise: Array | float = np.inf,
) -> tuple[Array, Array]:
    """Trace k profiles, and return their points (k, rung, d) and heights (k, rung).

    ``offset`` (k, rung) starts at 0 and is signed. ``tangent`` (k, d) is the ridge's direction at
    the origin, per unit of offset. A profile is given up once it lies ``depth`` below its top;
    with ``prune``, also once it changes too slowly to get back there. A finite ``rise`` is for a
    caller that wants only the valley: heights are then good to 0.01, and a profile that climbs
    that far above its origin ends at infinity.
    """
    count, size = origin.shape
    z = np.repeat(origin[:, None], offset.shape[1], axis=1)
    height = np.full(offset.shape, np.nan)
    height[:, 0] = objective.value(origin, samples)
    free = np.arange(size) != axis[:, None]
    # Along a ridge some coordinates settle while others keep pace, so try each mixture.
    mixtures = np.array(
        list(product((0, 1), repeat=size)) if size < 5 else [[0] * size, [1] * size]
    )
    guesses = np.stack(
        [
            mixtures[mixtures[:, i] == 1] if size < 5 else mixtures | (np.arange(size) == i)
            for i in range(size)
        ]
    )[axis]
    depth, top = np.broadcast_to(depth, count), known(height[:, 0])
    ceiling = np.where(np.isfinite(height[:, 0]), height[:, 0] + rise, np.inf)
    least_slack = np.where(ceiling < np.inf, 1e-2, 1e-10)
    active, level = np.arange(count), np.zeros(count, dtype=bool)
    for rung in range(1, offset.shape[1]):
        step = (offset[:, rung] - offset[:, rung - 1])[:, None]
        z[:, rung] = z[:, rung - 1] + step * tangent
        height[level, rung] = height[level, rung - 1]
        if not active.size:
            continue
        previous, owners = height[active, rung - 1], samples[active]
        candidates = z[active, rung - 1, None] + guesses[active] * (step * tangent)[active, None]
        if rung > 3 and size > 1:
            onward = _continued(z[active, rung - 3 : rung], offset[active, rung - 2 : rung + 1])
            onward = np.where(free[active], onward, z[active, rung])
            candidates = np.concatenate([candidates, onward[:, None]], axis=1)
        values = objective.value(candidates, owners)
        best = np.arange(active.size), known(values).argmax(axis=1)
        point, value = candidates[best], values[best]
        if size > 1:
            # A rung far below the top needs little accuracy.
            drop = np.nan_to_num(top[active] - np.maximum(previous, known(value)), posinf=0.0)
            slack = least_slack[active] + 1e-4 * np.minimum(np.maximum(drop, 0), 10) ** 2
            slack += np.where(drop > 1e4, 1e-4 * drop, 0)
            # Nor does one that is plainly above the last.
            slack += 1e-3 * np.nan_to_num(np.clip(value - previous, 0, 1))
            ascent = maximize(objective, point, owners, free[active], slack, 60, ceiling[active])
            point, value = ascent.z, np.where(np.isfinite(value), ascent.jet.value, value)
        value = np.where(value > ceiling[active], np.inf, value)
        z[active, rung], height[active, rung] = point, value
        tangent = tangent.copy()
        tangent[active] = (point - z[active, rung - 1]) / step[active]
        top[active] = np.maximum(top[active], known(value))
        level[active] = (np.abs(value - previous) < 1e-8) & (np.abs(offset[active, rung]) > 8)
        going = np.isfinite(value) & (value > top[active] - depth[active]) & ~level[active]
        if prune and rung > 2:
            change = np.abs(np.diff(height[active, rung - 2 : rung + 1])).sum(axis=1)
            going &= (np.abs(offset[active, rung]) < 5) | (5 * change > top[active] - value)
        if prune:
            # Where another coordinate runs far ahead, its own ray follows the same ridge with ease.
            ahead = np.abs(point - origin[active]).max(axis=1)
            overtaken = ahead > np.maximum(12, 4 * np.abs(offset[active, rung]))
            # That is not so for a ray that comes back in from a peak far out.
            overtaken &= np.abs(point).max(axis=1) > np.abs(origin[active]).max(axis=1)
            going &= ~(
                overtaken & ((value < np.minimum(previous, top[active] - 1)) | (ahead > REACH))
            )
        active = active[going]
    return z, height


def rays(hessian: Array) -> tuple[Array, Array, Array, Array]:
    """Return each ray's axis and sign, and by sample its tangent and its standard deviation."""
    size = hessian.shape[-1]
    axis, sign = np.repeat(np.arange(size), 2), np.tile([-1.0, 1.0], size)
    spread = covariance(hessian)
    spread = np.where(np.isnan(spread), np.eye(size), spread)
    variance = spread[:, axis, axis]
    return axis, sign, spread[:, axis] / variance[..., None], np.sqrt(variance)


def rungs(first: Array, count: int = RUNGS) -> Array:
    """Return offsets that start at 0 and then grow geometrically from ``first`` to the reach."""
    growing = np.geomspace(first, REACH, count, axis=-1)
    return np.concatenate([np.zeros_like(growing[..., :1]), growing], axis=-1)


def profile_ladder(
    objective: Objective,
    origin: Array,
    hessian: Array,
    samples: Array,
    depth: Array | float,
    prune: bool = False,
    rise: Array | float = np.inf,
) -> Ladder:
    """Trace both rays of every coordinate from each ``origin``, whose curvature is ``hessian``."""
    count, size = origin.shape
    axis, sign, tangent, spread = rays(hessian)
    offset = rungs(np.minimum(2.5 * spread, 0.6))
    z, height = follow(
        objective,
        np.repeat(origin, 2 * size, axis=0),
        np.repeat(samples, 2 * size),
        np.tile(axis, count),
        (offset * sign[:, None]).reshape(-1, RUNGS + 1),
        tangent.reshape(-1, size),
        np.repeat(np.broadcast_to(depth, count), 2 * size),
        prune,
        np.repeat(np.broadcast_to(rise, count), 2 * size),
    )
    return Ladder(offset, z.reshape(*offset.shape, size), height.reshape(offset.shape))
