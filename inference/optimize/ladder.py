"""Follow a function's profile outwards along each coordinate, in steps that grow geometrically.

The profile of f along coordinate i is p(t) = max f(z) over the z with z[i] = origin[i] + t. A
maximum exists if every profile falls away on both sides, and an integral of exp(f) if they fall
fast enough. So one computation serves the search for an MLE and the test of existence.

Each direction of a profile is a *ray*, each offset t on it a *rung*, and all the rays from one
origin a *ladder*. The rungs run from a few standard deviations out to `REACH`. A ray is traced by
predictor-corrector continuation: the next point is extrapolated from the last ones, and Newton's
method then maximises over the other coordinates.

References
----------
Allgower, E. L. and Georg, K. (1990). Numerical Continuation Methods: An Introduction. Springer.

Bates, D. M. and Watts, D. G. (1988). Nonlinear Regression Analysis and Its Applications,
chapter 6. Wiley.
"""

from dataclasses import dataclass
from itertools import product

import numpy as np

from censura.inference.optimize.newton import Objective, covariance, maximize
from censura.models.arrays import Array

# Far enough for any real tail to show, and near enough that exp(2 × reach) is still a float.
REACH = 256.0
# With this many, each rung lies about twice as far out as the one before.
RUNGS = 12
# The first rung lies this many standard deviations out, but near enough to stay on the ridge.
_FIRST_RUNG_DEVIATIONS, _FARTHEST_FIRST_RUNG = 2.5, 0.6
# From this many coordinates on, there are too many subsets of them to try each.
MANY_COORDINATES = 5
# A standardised slope with a smaller standard deviation is held firmly by the data.
_FIRM_DEVIATION = 0.5
# An extrapolated coordinate may accelerate this much more than the offsets do.
_MOST_ACCELERATION = 1.3
# The error of a height near the top; and of any height, where only the valley is wanted.
_TOLERANCE, _VALLEY_TOLERANCE = 1e-10, 1e-2
# A rung below the top may err by this share of its squared drop, up to this drop; and past that
# share's inverse, by the same share of the drop itself.
_DROP_TOLERANCE, _LARGE_DROP, _HUGE_DROP = 1e-4, 10, 1e4
# A rung above the last may err by this share of its gain, which leaves it above.
_GAIN_TOLERANCE = 1e-3
# Each rung starts close to its ridge, so an ascent that takes more iterations is lost.
_MOST_ITERATIONS = 60
# A profile that changes this little, this far out, has reached a plateau and stays on it.
_PLATEAU_CHANGE, _PLATEAU_OFFSET = 1e-8, 8
# Past this offset, a profile will not regain more than this multiple of its last two changes.
_SETTLED_OFFSET, _MOST_RECOVERY = 5, 5
# Another coordinate leads a ridge once it has moved this far, and this many times the offset.
_LEADING_DISTANCE, _LEADING_RATIO = 12, 4
# A ray this far below its top is plainly descending.
_CLEAR_DROP = 1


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
def _extrapolate(z: Array, offset: Array) -> Array:
    """Predict a ridge from three points (k, 3, d): each coordinate's steps keep their ratio."""
    earlier, last = z[:, 1] - z[:, 0], z[:, 2] - z[:, 1]
    fastest = (
        _MOST_ACCELERATION * (offset[:, 2:] - offset[:, 1:2]) / (offset[:, 1:2] - offset[:, :1])
    )
    return z[:, 2] + last * np.clip(np.nan_to_num(last / earlier), 0, fastest)


def _moving_subsets(size: int) -> Array:
    """Return for each axis the subsets (axis, subset, d) of coordinates that may move with it.

    Along a ridge some coordinates settle while others keep moving, so each subset is tried.
    """
    if size >= MANY_COORDINATES:
        return np.stack([[row, np.ones_like(row)] for row in np.eye(size, dtype=int)])
    subsets = np.array(list(product((0, 1), repeat=size)))
    return np.stack([subsets[subsets[:, i] == 1] for i in range(size)])


def _predict(z: Array, offset: Array, moves: Array, free: Array) -> Array:
    """Return candidates (k, candidate, d) for the last rung of ``z``, which continues straight."""
    candidates = z[:, -2, None] + moves
    # Extrapolation takes three rungs, and the origin is not on their geometric sequence.
    if z.shape[1] > 4 and z.shape[2] > 1:
        curved = np.where(free, _extrapolate(z[:, -4:-1], offset[:, -3:]), z[:, -1])
        candidates = np.concatenate([candidates, curved[:, None]], axis=1)
    return candidates


def _best(objective: Objective, candidates: Array, samples: Array) -> tuple[Array, Array]:
    """Return each profile's highest candidate, and its value."""
    values = objective.value(candidates, samples)
    best = np.arange(len(samples)), known(values).argmax(axis=1)
    return candidates[best], values[best]


def _tolerance(least: Array, value: Array, previous: Array, top: Array) -> Array:
    """Return the error allowed in a height: more far below the top, or plainly above the last."""
    drop = np.nan_to_num(top - np.maximum(previous, known(value)), posinf=0.0)
    tolerance = least + _DROP_TOLERANCE * np.minimum(np.maximum(drop, 0), _LARGE_DROP) ** 2
    tolerance += np.where(drop > _HUGE_DROP, _DROP_TOLERANCE * drop, 0)
    return tolerance + _GAIN_TOLERANCE * np.nan_to_num(np.clip(value - previous, 0, 1))


def _may_recover(height: Array, distance: Array, top: Array) -> Array:
    """Whether each profile (k, rung so far) still changes fast enough to regain its top."""
    if height.shape[1] <= 3:
        return np.ones(len(height), dtype=bool)
    change = np.abs(np.diff(height[:, -3:])).sum(axis=1)
    return (distance < _SETTLED_OFFSET) | (_MOST_RECOVERY * change > top - height[:, -1])


def _is_redundant(point: Array, origin: Array, distance: Array, descending: Array) -> Array:
    """Mark the rays that can be given up because another ray covers the same ground.

    On such a ray some other coordinate has moved much further than the one that is profiled. The
    ray of that coordinate follows the same ridge, and in steps that suit it.
    """
    lead = np.abs(point - origin).max(axis=1)
    overtaken = lead > np.maximum(_LEADING_DISTANCE, _LEADING_RATIO * distance)
    # That is not so for a ray that comes back in from a peak far out.
    overtaken &= np.abs(point).max(axis=1) > np.abs(origin).max(axis=1)
    return overtaken & (descending | (lead > REACH))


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

    Each rung is predicted from those before, and then corrected by Newton's method.
    ``offset`` (k, rung) starts at 0 and is signed. ``tangent`` (k, d) is the ridge's direction at
    the origin, per unit of offset. A profile is given up once it lies ``depth`` below its top;
    with ``prune``, also once it changes too slowly to get back there, and the heights below the
    top are then rough. A finite ``rise`` is for a
    caller that wants only the valley: heights are then good to 0.01, and a profile that climbs
    that far above its origin ends at infinity. A depth of -inf leaves a profile out.
    """
    count, size = origin.shape
    z = np.repeat(origin[:, None], offset.shape[1], axis=1)
    height = np.full(offset.shape, np.nan)
    active = np.flatnonzero(np.broadcast_to(depth, count) > -np.inf)
    height[active, 0] = objective.value(origin[active], samples[active])
    free, subsets = np.arange(size) != axis[:, None], _moving_subsets(size)[axis]
    depth, top = np.broadcast_to(depth, count), known(height[:, 0])
    ceiling = np.where(np.isfinite(height[:, 0]), height[:, 0] + rise, np.inf)
    least_tolerance = np.where(ceiling < np.inf, _VALLEY_TOLERANCE, _TOLERANCE)
    plateau, tangent = np.zeros(count, dtype=bool), tangent.copy()
    for rung in range(1, offset.shape[1]):
        step = (offset[:, rung] - offset[:, rung - 1])[:, None]
        z[:, rung] = z[:, rung - 1] + step * tangent
        height[plateau, rung] = height[plateau, rung - 1]
        if not active.size:
            continue
        previous, owners, so_far = height[active, rung - 1], samples[active], np.s_[: rung + 1]
        moves = subsets[active] * (step * tangent)[active, None]
        candidates = _predict(z[active, so_far], offset[active, so_far], moves, free[active])
        point, value = _best(objective, candidates, owners)
        if size > 1:
            tolerance = _tolerance(least_tolerance[active], value, previous, top[active])
            limits = tolerance, _MOST_ITERATIONS, ceiling[active], top[active] if prune else None
            ascent = maximize(objective, point, owners, free[active], *limits)
            point, value = ascent.z, np.where(np.isfinite(value), ascent.jet.value, value)
        value = np.where(value > ceiling[active], np.inf, value)

        z[active, rung], height[active, rung] = point, value
        tangent[active] = (point - z[active, rung - 1]) / step[active]
        top[active] = np.maximum(top[active], known(value))

        distance = np.abs(offset[active, rung])
        unchanged = np.abs(value - previous) < _PLATEAU_CHANGE
        plateau[active] = unchanged & (distance > _PLATEAU_OFFSET)
        going = np.isfinite(value) & (value > top[active] - depth[active]) & ~plateau[active]
        if prune:
            descending = value < np.minimum(previous, top[active] - _CLEAR_DROP)
            going &= _may_recover(height[active, so_far], distance, top[active])
            going &= ~_is_redundant(point, origin[active], distance, descending)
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
    slopes: Array | None = None,
    wanted: Array | None = None,
) -> Ladder:
    """Trace both rays of every coordinate from each ``origin``, whose curvature is ``hessian``.

    The coordinates that ``slopes`` (d,) marks get rays only where their peak is a loose one. They
    still move along the rays of the others. ``wanted`` (sample, ray) leaves out the rays that it
    does not mark.
    """
    count, size = origin.shape
    axis, sign, tangent, spread = rays(hessian)
    offset = rungs(np.minimum(_FIRST_RUNG_DEVIATIONS * spread, _FARTHEST_FIRST_RUNG))
    depths = np.repeat(np.broadcast_to(depth, count), 2 * size)
    if slopes is not None:
        loose = (spread > _FIRM_DEVIATION) & np.isfinite(hessian).all(axis=(1, 2))[:, None]
        depths = np.where((slopes[axis] & ~loose).ravel(), -np.inf, depths)
    if wanted is not None:
        depths = np.where(wanted.ravel(), depths, -np.inf)
    z, height = follow(
        objective,
        np.repeat(origin, 2 * size, axis=0),
        np.repeat(samples, 2 * size),
        np.tile(axis, count),
        (offset * sign[:, None]).reshape(-1, RUNGS + 1),
        tangent.reshape(-1, size),
        depths,
        prune,
        np.repeat(np.broadcast_to(rise, count), 2 * size),
    )
    return Ladder(offset, z.reshape(*offset.shape, size), height.reshape(offset.shape))
