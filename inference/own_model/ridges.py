"""Follow a posterior's marginal densities outwards, in a model too large to trust its profiles.

A profile leaves out the volume of the other coordinates, which in a hierarchical model decides how
a tail falls. Laplace's approximation at each rung puts it back.
"""

from typing import NamedTuple

import numpy as np

from censura.inference.bayes.existence.tails import DEEPEST
from censura.inference.optimize.ladder import known, rungs
from censura.inference.optimize.newton import Ascent, covariance, maximize
from censura.inference.own_model.model import OwnModel
from censura.models.arrays import Array

# Up to this many coordinates each has its ridges. Past it, those of the smallest variables do.
_MOST_FOLLOWED, _SMALL_VARIABLE = 16, 4
# The first rung, in posterior standard deviations: before a moment's integrand has passed its top.
_FIRST_RUNG, _FARTHEST_FIRST_RUNG = 1.25, 0.6
# The error of a height, and that error's share of a rung's depth.
_TOLERANCE, _SHARE_OF_DEPTH = 1e-3, 1e-6
_MOST_ITERATIONS = 40
# The straight rays hold about this many numbers a rung.
_MOST_NUMBERS = 100_000


class Ridges(NamedTuple):
    """Paths (path, rung) from the posterior's centre; a height that could not be found is NaN.

    ``height`` is the log density at ``z`` plus the log ``volume`` around it. The rows of ``axes``
    (path, rung, d, d) span that volume, a standard deviation each.
    """

    offset: Array
    z: Array
    height: Array
    volume: Array
    axes: Array


def _by_size(model: OwnModel, most: float) -> Array:
    """Return the coordinates of the variables that have at most so many, the smallest first."""
    every = np.arange(len(model.names))
    parts = sorted((every[free.coordinates] for free in model.layout.free), key=len)
    return np.concatenate([every[:0], *(part for part in parts if len(part) <= most)])


def _rays(model: OwnModel, coordinates: Array) -> tuple[Array, Array]:
    """Return the direction (ray, d) and the offsets (ray, rung) of two rays for each coordinate."""
    axis = np.repeat(coordinates, 2)
    direction = np.zeros((len(axis), len(model.names)))
    direction[np.arange(len(axis)), axis] = np.tile([-1.0, 1.0], len(coordinates))
    return direction, rungs(np.minimum(_FIRST_RUNG * model.spread[axis], _FARTHEST_FIRST_RUNG))


def straight_rays(model: OwnModel) -> tuple[Array, Array, Array]:
    """Return the offsets, points and heights along the axes, which need no search."""
    coordinates = _by_size(model, np.inf)[: max(_MOST_NUMBERS // len(model.names), 8)]
    direction, offset = _rays(model, coordinates)
    z = model.centre + offset[..., None] * direction[:, None]
    return offset, z, model.density.value(z, np.zeros(len(z), dtype=int))


def _scales(model: OwnModel) -> Array:
    """Mark the coordinates that set the spread of other variables.

    The density has no bound as one shrinks and takes those along, so it moves on its own ray only.
    """
    size, factors = len(model.names), model.factors
    children = np.zeros((size, size), dtype=bool)
    places = {free.variable: free.coordinates for free in model.layout.free}
    for variable, place in places.items():
        for parent in factors.parents(variable):
            children[places[parent], place] = True
    if not (parents := np.flatnonzero(children.any(axis=1))).size:
        return np.zeros(size, dtype=bool)
    z = model.centre + np.vstack([np.zeros(size), np.eye(size)[parents]]) * model.spread
    hessian = model.density.prior.jet(z, np.zeros(len(z), dtype=int)).hessian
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
def _guesses(model: OwnModel, z: Array, offset: Array, step: Array, free: Array) -> Array:
    """Guess at the next rung (ray, guess, d), from the rungs ``z`` so far."""
    last, before = z[:, -1], z[:, max(z.shape[1] - 2, 0)]
    moves = np.diff(offset[:, -3:])
    guesses = [last, last + (last - before) * (moves[:, -1] / moves[:, 0])[:, None]]
    # A non-centred effect shrinks as its scale grows.
    vector = np.concatenate(
        [[f.labels.size > 1] * len(last[0, f.coordinates]) for f in model.layout.free]
    )
    zero = model.unconstrain(np.zeros(len(model.names)))
    shrunk = zero + (last - zero) * np.exp(-moves[:, -1:])
    guesses.append(np.where((vector > 0) & np.isfinite(zero), shrunk, last))
    return np.stack([np.where(free, guess, last + step) for guess in guesses], axis=1)


@np.errstate(invalid="ignore")  # differences of infinite heights
def follow_ridges(model: OwnModel) -> Ridges:
    """Trace both tails of the leading coordinates' marginal densities."""
    size, density = len(model.names), model.density
    leading = _by_size(model, size if size <= _MOST_FOLLOWED else _SMALL_VARIABLE)
    direction, offset = _rays(model, leading[:_MOST_FOLLOWED])
    z = model.centre + offset[..., None] * direction[:, None]
    height, volume = np.full((2, *offset.shape), np.nan)
    axes = np.zeros((*offset.shape, size, size), dtype=np.float64)
    free, active = (direction == 0) & ~_scales(model), np.arange(len(z))
    for rung in range(offset.shape[1]):
        if not active.size:
            break
        owners, start = np.zeros(len(active), dtype=int), z[active, rung]
        tolerance = np.full(len(active), _TOLERANCE)
        if rung:
            so_far = offset[active, : rung + 1]
            step = np.diff(so_far[:, -2:]) * direction[active]
            guesses = _guesses(model, z[active, :rung], so_far, step, free[active])
            start = guesses[np.arange(len(active)), known(density.value(guesses, owners)).argmax(1)]
            tolerance += _SHARE_OF_DEPTH * np.abs(height[active, 0] - height[active, rung - 1])
        ascent = maximize(density, start, owners, free[active], tolerance, _MOST_ITERATIONS)
        volume[active, rung], axes[active, rung] = _around(ascent, free[active])
        z[active, rung], height[active, rung] = ascent.z, ascent.jet.value + volume[active, rung]
        active = active[height[active, rung] > height[active, 0] - DEEPEST]
    return Ridges(offset, z, height, volume, axes)
