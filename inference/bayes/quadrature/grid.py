"""Trapezoid grids that follow a density's ridge.

The outer axis is the coordinate with the largest variance. At each of its nodes the other
coordinates are centred at their conditional mode and whitened by the curvature there, which
straightens a curved ridge and opens a funnel. Every axis is uniform in t with z = 2 sinh t, so the
nodes are dense near the peak and still reach far into a tail.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from censura.inference.bayes.weighted import WeightedPoints, outside
from censura.inference.optimize.ladder import Ladder, known
from censura.inference.optimize.newton import Objective, covariance, maximize
from censura.models.arrays import Array

# Nodes an axis at each level of refinement, by the number of parameters.
SIZES = {
    1: (17, 25, 41, 65, 129, 257, 513, 1025, 2049),
    2: (9, 13, 19, 27, 39, 55, 83, 125, 187, 281),
    3: (7, 9, 13, 19, 27, 39, 55),
}
# Mass this far below the peak, on the log scale, is lost in rounding.
_GREATEST_DEPTH = 45
# A drop is interpolated on its log, so it is taken to be at least this.
_LEAST_DROP = 0.1
# A conditional mode starts on the ridge, and is found to this gain within this many steps.
_MODE_TOLERANCE, _MOST_ITERATIONS = 1e-9, 30
# The outermost nodes lie on the bounding box, and rounding must not put them outside it.
_BOX_SLACK = 1e-9


def _outer_depth(size: int) -> float:
    """Return how far below the peak the outer axis ends: a finer grid may lose less."""
    return min(8 + 0.9 * size**0.75, _GREATEST_DEPTH)


def _inner_reach(size: int) -> float:
    """Return the last t of an inner axis.

    A finer grid also reaches further, so the change between two shows both kinds of error.
    """
    return float(np.arcsinh(0.6 * size**0.67))


@dataclass(frozen=True)
class Region:
    """Where each sample's mass lies: its peak, the ladder from there, and a bounding box.

    The inner axes follow ``order``. Only the last coordinate moves along a grid's last axis, so it
    should be the one that is least work to change. The curvature at the peak is no guide to the
    width of an ``irregular`` coordinate, so that one is the outer, which follows the ladder.
    """

    centre: Array
    covariance: Array
    ladder: Ladder
    low: Array
    high: Array
    order: Array
    irregular: Array


@dataclass(frozen=True, eq=False)
class Grid(WeightedPoints):
    """One sample's nodes ``z`` (*axes, d) and their weights. Axis 0 is the outer."""

    @cached_property
    def rim(self) -> Array:
        """The flat indices of the nodes on the boundary."""
        outside = np.ones(self.log_weight.shape, dtype=bool)
        outside[(slice(1, -1),) * outside.ndim] = False
        return np.flatnonzero(outside)


@np.errstate(invalid="ignore", divide="ignore")  # a rung without a height has an infinite drop
def _extent(offset: Array, height: Array, spread: Array, limit: Array, depth: float) -> Array:
    """Return how far along each ray (k, rung) the mass beyond has fallen by ``depth``."""
    drop = height[:, :1] - known(height) - np.log(np.maximum(offset / spread[:, None], 1))
    heavy = (drop < depth) & (offset <= limit[:, None])
    last = np.where(heavy, np.arange(offset.shape[1]), 0).max(axis=1)
    rows, after = np.arange(len(offset)), np.minimum(last + 1, offset.shape[1] - 1)
    # The log of the drop is straight on an exponential wall, and elsewhere this errs outwards.
    near, far = np.log(np.maximum(drop[rows, last], _LEAST_DROP)), np.log(drop[rows, after])
    share = np.where(np.isfinite(far) & (far > near), (np.log(depth) - near) / (far - near), 1)
    extent = offset[rows, last] + np.minimum(share, 1) * (offset[rows, after] - offset[rows, last])
    return np.minimum(extent, limit)


def _outer_axis(region: Region, rows: Array, axis: Array, size: int) -> tuple[Array, Array]:
    """Return the outer nodes (k, size, d), placed on the ladder's ridge, and their log widths."""
    ladder, centre = region.ladder, region.centre[rows, axis]
    spread = np.sqrt(region.covariance[rows, axis, axis])
    depth = _outer_depth(size)
    limits = centre - region.low[rows, axis], region.high[rows, axis] - centre
    below, above = (
        _extent(ladder.offset[rows, ray], ladder.height[rows, ray], spread, limit, depth)
        for ray, limit in zip((2 * axis, 2 * axis + 1), limits, strict=True)
    )
    t = np.linspace(-np.arcsinh(below / spread / 2), np.arcsinh(above / spread / 2), size, axis=1)
    offset = 2 * spread[:, None] * np.sinh(t)
    nodes = np.empty((len(rows), size, region.centre.shape[1]))
    for k, (row, own) in enumerate(zip(rows.tolist(), axis.tolist(), strict=True)):
        ridge = np.concatenate([ladder.z[row, 2 * own, :0:-1], ladder.z[row, 2 * own + 1]])
        for i, path in enumerate(ridge.T):
            nodes[k, :, i] = np.interp(centre[k] + offset[k], ridge[:, own], path)
    return nodes, np.log(2 * spread[:, None] * np.cosh(t) * (t[:, 1:2] - t[:, :1]))


def _cross_sections(
    objective: Objective, samples: Array, nodes: Array, others: Array, spread: Array
) -> tuple[Array, Array, Array]:
    """Return conditional modes (k, size, d), their factors (k, size, d, d - 1) and log volumes."""
    count, size, dimension = nodes.shape
    basis = np.repeat(np.eye(dimension)[others].mT, size, axis=0)
    free = basis.any(axis=2)
    tolerance, owners = np.full(count * size, _MODE_TOLERANCE), np.repeat(samples, size)
    ascent = maximize(
        objective, nodes.reshape(-1, dimension), owners, free, tolerance, _MOST_ITERATIONS
    )
    with np.errstate(invalid="ignore"):  # a node where the density overflows has no curvature
        local = covariance(basis.mT @ ascent.jet.hessian @ basis)
    at_peak = covariance(-basis.mT @ np.repeat(np.linalg.inv(spread), size, axis=0) @ basis)
    factor = np.linalg.cholesky(np.where(np.isnan(local), at_peak, local))
    log_volume = np.log(np.diagonal(factor, axis1=1, axis2=2)).sum(axis=1).reshape(count, size)
    return ascent.z.reshape(nodes.shape), (basis @ factor).reshape(*nodes.shape, -1), log_volume


def build_grids(
    objective: Objective, region: Region, rows: Array, samples: Array, size: int
) -> list[Grid]:
    """Build a grid for each of the region's ``rows``, which are the objective's ``samples``."""
    dimension = region.centre.shape[1]
    spread = region.covariance[rows]
    preferred = region.irregular | ~region.irregular.any()
    axis = (np.diagonal(spread, axis1=1, axis2=2) * preferred).argmax(axis=1)
    z, log_cell = _outer_axis(region, rows, axis, size)
    if dimension > 1:
        others = np.array([region.order[region.order != i] for i in range(dimension)])[axis]
        centres, factors, log_volume = _cross_sections(objective, samples, z, others, spread)
        reach = _inner_reach(size)
        t, step = np.linspace(-reach, reach, size, retstep=True)
        mesh = np.stack(np.meshgrid(*[t] * (dimension - 1), indexing="ij"), -1).reshape(
            -1, dimension - 1
        )
        z = centres[:, :, None] + 2 * np.sinh(mesh) @ factors.mT
        log_cell = (log_cell + log_volume)[..., None] + np.log(2 * step * np.cosh(mesh)).sum(axis=1)
    grids, shape = [], (len(rows), *[size] * dimension)
    z, heights = z.reshape(*shape, dimension), log_cell.reshape(shape)
    # The lines of grids with the same outer axis run the same way, so they are evaluated together.
    for alike in (axis == outer for outer in np.unique(axis)):
        heights[alike] += known(objective.value(z[alike], samples[alike]))
    for row, nodes, height in zip(rows.tolist(), z, heights, strict=True):
        height[outside(nodes, region.low[row], region.high[row], slack=_BOX_SLACK)] = -np.inf
        top = height.max()
        with np.errstate(invalid="ignore"):  # an infinite integrand has a NaN integral
            total = float(top + np.log(np.exp(height - top).sum()))
            grids.append(Grid(nodes, height - total, total))
    return grids
