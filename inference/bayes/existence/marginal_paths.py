"""Follow a posterior's marginal densities outwards, in a model too large to trust its profiles.

A profile leaves out the volume of the other coordinates, which in a hierarchical model decides how
a tail falls. Laplace's approximation at each rung puts it back.
"""

from typing import NamedTuple

import numpy as np

from censura.inference.bayes.density import LogPosterior
from censura.inference.bayes.existence.tails import DEEPEST
from censura.inference.optimize.ladder import known, rungs
from censura.inference.optimize.newton import Ascent, covariance, maximize
from censura.inference.targets.target import Bulk
from censura.models.arrays import Array
from censura.models.space import Space

# Up to this many coordinates each has its ridges. Past it, those of the smallest variables do.
_MOST_FOLLOWED, _SMALL_VARIABLE = 16, 4
# The first rung, in posterior standard deviations: before a moment's integrand has passed its top.
_FIRST_RUNG, _FARTHEST_FIRST_RUNG = 1.25, 0.6
# The error of a height, and that error's share of a rung's depth.
_TOLERANCE, _SHARE_OF_DEPTH = 1e-3, 1e-6
_MOST_ITERATIONS = 40
# The straight rays hold about this many numbers a rung.
_MOST_NUMBERS = 100_000


class MarginalPaths(NamedTuple):
    """Paths (path, rung) from the posterior's centre; a height that could not be found is NaN.

    ``height`` is the log density at ``z`` plus the log ``volume`` around it. The rows of ``axes``
    (path, rung, d, d) span that volume, a standard deviation each.
    """

    offset: Array
    z: Array
    height: Array
    volume: Array
    axes: Array


def _by_size(bulk: Bulk, most: float) -> Array:
    """Return the coordinates of the variables that have at most so many, the smallest first."""
    parts = sorted(bulk.blocks, key=len)
    return np.concatenate([np.arange(0), *(part for part in parts if len(part) <= most)])


def _rays(bulk: Bulk, coordinates: Array) -> tuple[Array, Array]:
    """Return the direction (ray, d) and the offsets (ray, rung) of two rays for each coordinate."""
    axis = np.repeat(coordinates, 2)
    direction = np.zeros((len(axis), len(bulk.centre)))
    direction[np.arange(len(axis)), axis] = np.tile([-1.0, 1.0], len(coordinates))
    return direction, rungs(np.minimum(_FIRST_RUNG * bulk.spread[axis], _FARTHEST_FIRST_RUNG))


def straight_rays(density: LogPosterior, bulk: Bulk) -> tuple[Array, Array, Array]:
    """Return the offsets, points and heights along the axes, which need no search."""
    coordinates = _by_size(bulk, np.inf)[: max(_MOST_NUMBERS // len(bulk.centre), 8)]
    direction, offset = _rays(bulk, coordinates)
    z = bulk.centre + offset[..., None] * direction[:, None]
    return offset, z, density.value(z, np.zeros(len(z), dtype=int))


def _scales(density: LogPosterior, bulk: Bulk) -> Array:
    """Mark the coordinates that set the spread of other variables.

    The density has no bound as one shrinks and takes those along, so it moves on its own ray only.
    """
    size, children = len(bulk.centre), bulk.children
    if not (parents := np.flatnonzero(children.any(axis=1))).size:
        return np.zeros(size, dtype=bool)
    z = bulk.centre + np.vstack([np.zeros(size), np.eye(size)[parents]]) * bulk.spread
    hessian = density.prior.jet(z, np.zeros(len(z), dtype=int)).hessian
    curvature = np.diagonal(hessian, axis1=1, axis2=2)
    changed = ~np.isclose(curvature[1:], curvature[0], rtol=1e-6, atol=0) & children[parents]
    return np.isin(np.arange(size), parents[changed.any(axis=1)])


def _around(ascent: Ascent, free: Array) -> tuple[Array, Array]:
    """Return the log volume and the axes of the free coordinates; NaN where there is no peak."""
    identity, both = np.eye(free.shape[1]), free[:, None] & free[:, :, None]
    spread = covariance(np.where(both, ascent.jet.hessian, -identity))
    usable = ascent.converged & np.isfinite(spread).all(axis=(1, 2))
    spread = np.where(usable[:, None, None], spread, identity)
    root = np.sqrt(np.diagonal(spread, axis1=1, axis2=2))
    values, vectors = np.linalg.eigh(spread / root[:, None] / root[:, :, None])
    usable &= values[:, 0] > 0
    values = np.where(usable[:, None], values, 1.0)
    # The symmetric root keeps each axis close to its own coordinate.
    axes = (vectors * np.sqrt(values)[:, None]) @ vectors.mT * root[:, None]
    volume = np.log(root).sum(axis=1) + np.log(values).sum(axis=1) / 2
    return np.where(usable, volume, np.nan), np.where(both, axes, 0.0)


@np.errstate(all="ignore")  # a guess that overflows is merely not the best
def _guesses(space: Space, bulk: Bulk, z: Array, offset: Array, step: Array, free: Array) -> Array:
    """Guess at the next rung (ray, guess, d), from the rungs ``z`` so far."""
    last, before = z[:, -1], z[:, max(z.shape[1] - 2, 0)]
    moves = np.diff(offset[:, -3:])
    guesses = [last, last + (last - before) * (moves[:, -1] / moves[:, 0])[:, None]]
    # A non-centred effect shrinks as its scale grows.
    vector = np.concatenate([[len(block) > 1] * len(block) for block in bulk.blocks])
    zero = space.unconstrain(np.zeros(len(bulk.centre)))
    shrunk = zero + (last - zero) * np.exp(-moves[:, -1:])
    guesses.append(np.where((vector > 0) & np.isfinite(zero), shrunk, last))
    return np.stack([np.where(free, guess, last + step) for guess in guesses], axis=1)


@np.errstate(invalid="ignore")  # differences of infinite heights
def follow_marginals(density: LogPosterior, bulk: Bulk) -> MarginalPaths:
    """Trace both tails of the leading coordinates' marginal densities."""
    size = len(bulk.centre)
    leading = _by_size(bulk, size if size <= _MOST_FOLLOWED else _SMALL_VARIABLE)
    direction, offset = _rays(bulk, leading[:_MOST_FOLLOWED])
    z = bulk.centre + offset[..., None] * direction[:, None]
    height, volume = np.full((2, *offset.shape), np.nan)
    axes = np.zeros((*offset.shape, size, size), dtype=np.float64)
    free, active = (direction == 0) & ~_scales(density, bulk), np.arange(len(z))
    for rung in range(offset.shape[1]):
        if not active.size:
            break
        owners, start = np.zeros(len(active), dtype=int), z[active, rung]
        tolerance = np.full(len(active), _TOLERANCE)
        if rung:
            so_far = offset[active, : rung + 1]
            step = np.diff(so_far[:, -2:]) * direction[active]
            guesses = _guesses(
                density.prior.space, bulk, z[active, :rung], so_far, step, free[active]
            )
            start = guesses[np.arange(len(active)), known(density.value(guesses, owners)).argmax(1)]
            tolerance += _SHARE_OF_DEPTH * np.abs(height[active, 0] - height[active, rung - 1])
        ascent = maximize(density, start, owners, free[active], tolerance, _MOST_ITERATIONS)
        volume[active, rung], axes[active, rung] = _around(ascent, free[active])
        z[active, rung], height[active, rung] = ascent.z, ascent.jet.value + volume[active, rung]
        active = active[height[active, rung] > height[active, 0] - DEEPEST]
    return MarginalPaths(offset, z, height, volume, axes)
