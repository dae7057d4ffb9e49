"""Straight rays from a posterior's peak, which need no search."""

from itertools import combinations, product

import numpy as np

from censura.inference.bayes.density import LogPosterior
from censura.inference.optimize.ladder import MANY_COORDINATES, Ladder, rungs
from censura.models.arrays import Array

# The first rung, in working coordinates: about where the ridges have theirs.
_OFFSETS = rungs(np.array(0.5))
# Up to this many coordinates, every two of them have their diagonals.
_MOST_PAIRED = 8
# A ray that regains this much, on the log scale, has stopped falling.
_CLIMB = 1.0


def _every_diagonal(density: LogPosterior, origin: Array) -> Ladder:
    count, size = origin.shape
    steps = np.array(list(product((-1.0, 0.0, 1.0), repeat=size)))
    # Each three in a row then differ only in the cheapest coordinate, and share the other terms.
    steps = steps[:, np.argsort(density.coordinates_by_cost)].reshape(-1, 3, size)
    z = origin[:, None, None, None] + _OFFSETS[:, None, None, None] * steps
    height = density.value(z, np.arange(count))
    z, height = (part[:, :, steps.any(axis=2)].swapaxes(1, 2) for part in (z, height))
    return Ladder(np.broadcast_to(_OFFSETS, height.shape), z, height)


def _directions(size: int) -> Array:
    """Return the axes both ways; and every diagonal, or those of two axes, or none."""
    if size < MANY_COORDINATES - 1:
        return np.array([*filter(any, product((-1.0, 0.0, 1.0), repeat=size))])
    axes = np.concatenate([np.eye(size), -np.eye(size)])
    diagonals = [a + b for a, b in combinations(axes, 2)] if size <= _MOST_PAIRED else []
    return np.array([*axes, *filter(np.any, diagonals)])


def _along(density: LogPosterior, origin: Array, directions: Array) -> Ladder:
    """Evaluate on rays (ray, d), or on each sample's own (sample, ray, d)."""
    z = origin[:, None, None] + _OFFSETS[:, None] * directions[..., None, :]
    height = density.value(z.reshape(len(z), -1, z.shape[-1]), np.arange(len(z)))
    return Ladder(np.broadcast_to(_OFFSETS, z.shape[:-1]), z, height.reshape(z.shape[:-1]))


def straight_rays(density: LogPosterior, origin: Array) -> Ladder:
    """Follow the axes and diagonals; in many dimensions the diagonals of two axes, or none."""
    if (size := origin.shape[1]) < MANY_COORDINATES:
        return _every_diagonal(density, origin)
    return _along(density, origin, _directions(size))


def rays_of(density: LogPosterior, origin: Array, spread: Array, chart: Array) -> Ladder:
    """Follow the axes and diagonals of the few coordinates ``chart`` (k, d) @ z.

    The rest move as little as they can, both plainly and in the posterior's standard deviations.
    """
    steps, plain = _directions(len(chart)), np.linalg.pinv(chart)
    cheapest = spread @ chart.T @ np.linalg.pinv(chart @ spread @ chart.T)
    both = np.broadcast_arrays(steps @ plain.T, steps @ cheapest.mT)
    found = _along(density, origin, np.concatenate(both, axis=1))
    # A slanting ray can cross a wall as a shape shrinks. Its climb back says nothing of a tail.
    climbs = found.height > np.fmin.accumulate(found.height, axis=-1) + _CLIMB
    found.height[np.logical_or.accumulate(climbs, axis=-1)] = np.nan
    return found
