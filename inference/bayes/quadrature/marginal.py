"""Quantiles and draws from a grid, by interpolating between its nodes."""

from functools import lru_cache

import numpy as np
from scipy.special import ndtr, ndtri

from censura.inference.bayes.quadrature.grid import Grid
from censura.models.arrays import Array
from censura.models.parameter import POSITIVE
from censura.models.quantities.quantity import Quantity

# The distribution function is tabulated in y = asinh((v - median) / spread), v being the quantity's
# working coordinate. The ends stand for the ends of its range.
_LIMIT = 12.0
_TABLE, _TABLE_STEP = np.linspace(-_LIMIT, _LIMIT, 6001, retstep=True)
# These deciles of the grid's nodes centre and scale that table.
_DECILES = np.array([0.1, 0.5, 0.9])
# Finite stand-ins for infinity and zero keep differences and ratios defined.
_HUGE, _TINY = 1e300, 1e-300
# A value past this has come from the stand-in for infinity.
_OVERFLOWED = 1e290
# A line of the grid with less weight than this moves no quantile.
_NEGLIGIBLE_LINE = 1e-10
# A cell has at least this width in y, so that an atom has a finite density.
_NARROWEST_CELL = 1e-6
# The normal scores of the quantiles that an HPD interval is sought between, out to 2e-8 a tail.
_SCORES = np.linspace(-5.5, 5.5, 89)
# The shares of the excluded mass that may lie below the interval, dense near both extremes.
_SHARES_BELOW = ndtr(np.linspace(-5, 5, 2001))
# Neighbouring quantiles this far apart in y mark a jump, at which a spline would ring.
_JUMP = 1
# Cells an axis for drawing, by the number of parameters: under two million in all.
_DRAWING_CELLS = {1: 8000, 2: 800, 3: 120}
# A spline needs the coordinates to go on smoothly for this many nodes past the last.
_MARGIN = 4


def _cells_per_line(size: int, dimension: int, tolerance: float) -> int:
    """Return how finely to cut a line: the more lines there are, the fewer cells each can have."""
    if dimension < 3:
        return 3000 if dimension == 1 else 12 * size
    # A cell's error goes with the square of its width.
    return min(size * size, 500, int(10 / tolerance**0.5))


@lru_cache(maxsize=32)
def _interpolation(size: int, cells: int) -> tuple[Array, Array]:
    """Return the matrices that take node values to the middles and to the edges of finer cells.

    The first is band-limited, which suits the root of a weight that dies out at both ends. The
    second is a cubic spline, for coordinates.
    """
    from scipy.interpolate import CubicSpline

    nodes, edges = np.arange(size), np.linspace(0, size - 1, cells + 1)
    middles = (edges[:-1] + edges[1:]) / 2
    return np.sinc(middles[:, None] - nodes), CubicSpline(nodes, np.eye(size))(edges)


def _coordinate(quantity: Quantity, z: Array) -> Array:
    domain = quantity.domain
    if domain == POSITIVE:
        return quantity.log_value(z)
    return domain.unconstrain(np.clip(quantity.value(z), domain.low, domain.high))


def _deciles(values: Array, weight: Array) -> Array:
    order = values.argsort(axis=None)
    below = weight[order].cumsum()
    return values.take(order[below.searchsorted(_DECILES * below[-1])])


class Marginal:
    """The posterior of one quantity.

    A distribution function integrates a step, which the trapezoid rule does badly. So the grid's
    lines are taken along the axis in which the quantity varies most, and cut into fine cells; the
    sum over those lines is smooth again.
    """

    def __init__(self, grid: Grid, quantity: Quantity, tolerance: float) -> None:
        self._domain = quantity.domain
        weight = grid.weight.reshape(grid.log_weight.shape)
        size, dimension = len(weight), weight.ndim
        coarse = np.nan_to_num(_coordinate(quantity, grid.z), posinf=_HUGE, neginf=-_HUGE)
        low, self._middle, high = _deciles(coarse, grid.weight)
        if abs(self._middle) > _OVERFLOWED:  # most of the mass is on an end of the range
            finite = np.abs(coarse.ravel()) < _OVERFLOWED
            low, self._middle, high = _deciles(coarse, grid.weight * finite)
        sides = [
            side for side in (high - self._middle, self._middle - low) if 0 < side < _OVERFLOWED
        ]
        self._spread = min(sides, default=_TINY)
        y = self._squeeze(coarse)
        slopes = np.abs(np.gradient(y)).reshape(dimension, -1)
        axis = int((slopes * grid.weight).sum(axis=1).argmax())

        lines = np.moveaxis(weight, axis, -1).reshape(-1, size)
        paths = np.moveaxis(grid.z, axis, -2).reshape(-1, size, dimension)
        kept = lines.sum(axis=1) > _NEGLIGIBLE_LINE
        lines, paths = lines[kept], paths[kept]
        along = np.moveaxis(coarse, axis, -1).reshape(-1, size)
        if (along == along[0]).all():
            # Where the quantity is the same on every line, as the outer parameter is, they add up.
            lines, paths, dimension = lines.sum(axis=0, keepdims=True), paths[:1], 1
        cells = _cells_per_line(size, dimension, tolerance)
        mass = (np.sqrt(lines) @ _interpolation(size, cells)[0].T) ** 2
        edges = self._at_edges(quantity, lines, paths, cells, tolerance)
        first, last = (
            np.minimum(edges[:, :-1], edges[:, 1:]),
            np.maximum(edges[:, :-1], edges[:, 1:]),
        )
        self._cdf = _ramps(first.ravel(), last.ravel(), mass.ravel() / mass.sum())

    @np.errstate(over="ignore", invalid="ignore")  # a line with an infinite value is not smooth
    def _at_edges(
        self, quantity: Quantity, lines: Array, paths: Array, cells: int, tolerance: float
    ) -> Array:
        """Return the quantity's y at the cells' edges, on lines of these weights and points.

        A quantity may cost a search at each point. So it is interpolated from the nodes and their
        midpoints, on those lines where the nodes alone predict the midpoints to the tolerance.
        Halving a cubic spline's step leaves a sixteenth of that error.
        """
        size = lines.shape[1]
        to_halves = _interpolation(size, 2 * size - 2)[1]
        known = _coordinate(quantity, to_halves @ paths)
        miss = np.abs(known - known[:, ::2] @ to_halves.T)[:, 1::2]
        miss /= np.hypot(self._spread, known[:, 1::2] - self._middle)
        weight = (lines[:, 1:] + lines[:, :-1]) / 2
        # Each line may use its own share of the error, or an equal one.
        allowed = tolerance * (weight.sum(axis=1) + 1 / len(lines))
        rough = ~(np.vecdot(miss, weight) < allowed)
        edges = known @ _interpolation(2 * size - 1, cells)[1].T
        if rough.any():
            edges[rough] = _coordinate(quantity, _interpolation(size, cells)[1] @ paths[rough])
        return self._squeeze(edges)

    @np.errstate(over="ignore")  # far values are clipped
    def _squeeze(self, v: Array) -> Array:
        y = np.arcsinh((v - self._middle) / self._spread)
        return np.clip(np.where(np.isnan(y), 0.0, y), -_LIMIT, _LIMIT - _TABLE_STEP)

    def _value(self, y: Array | float) -> Array:
        v = self._middle + self._spread * np.sinh(y)
        beyond = (np.abs(y) > _LIMIT - 2 * _TABLE_STEP) | (np.abs(v) > _OVERFLOWED)
        return self._domain.constrain(np.where(beyond, np.copysign(np.inf, y + v), v))

    def quantile(self, p: float) -> float:
        """Return a quantile."""
        return float(self._value(np.interp(p, self._cdf, _TABLE)))

    def quantiles(self, shares: Array) -> Array:
        """Return several quantiles."""
        return self._value(np.interp(shares, self._cdf, _TABLE))

    def probability(self, value: float) -> float:
        """Return the share of the posterior that lies below a value."""
        v = self._domain.unconstrain(np.clip(value, self._domain.low, self._domain.high))
        return float(np.interp(self._squeeze(v), _TABLE, self._cdf))

    @np.errstate(invalid="ignore")  # two infinite ends have no length
    def shortest(self, level: float) -> tuple[float, float]:
        """Return the shortest interval that holds ``level``."""
        from scipy.interpolate import CubicSpline, PchipInterpolator

        # The minimum is flat, so it is sought on a smooth curve through exact quantiles.
        y = np.interp(ndtr(_SCORES), self._cdf, _TABLE)
        curve = (CubicSpline if np.diff(y).max() < _JUMP else PchipInterpolator)(_SCORES, y)
        below = (1 - level) * _SHARES_BELOW
        lower, upper = (
            self._value(curve(np.clip(ndtri(p), _SCORES[0], _SCORES[-1])))
            for p in (below, below + level)
        )
        best = below[np.argmin(np.nan_to_num(upper - lower, nan=np.inf))]
        return self.quantile(best), self.quantile(best + level)


def _ramps(first: Array, last: Array, mass: Array) -> Array:
    """Tabulate the distribution function of masses, each spread evenly from first to last."""
    last = np.maximum(last, first + _NARROWEST_CELL)
    ends, slope = np.concatenate([first, last]), mass / (last - first)
    slopes = np.concatenate([slope, -slope])
    cell = np.ceil((ends + _LIMIT) / _TABLE_STEP).astype(int)
    rate, base = (np.cumsum(np.bincount(cell, w, _TABLE.size)) for w in (slopes, slopes * ends))
    return np.maximum.accumulate(np.clip(rate * _TABLE - base, 0, 1))


def independent_draws(grid: Grid, count: int, rng: np.random.Generator) -> Array:
    """Draw ``count`` points (count, d) from the density that the grid interpolates."""
    from scipy.ndimage import map_coordinates

    shape = grid.log_weight.shape
    size, dimension = shape[0], len(shape)
    cells = _DRAWING_CELLS[dimension]
    root = np.exp(grid.log_weight / 2)
    for _ in shape:
        root = np.tensordot(root, _interpolation(size, cells)[0], axes=(0, 1))
    cumulative = np.cumsum(root**2)
    chosen = np.searchsorted(cumulative, rng.random(count) * cumulative[-1])
    index = np.array(np.unravel_index(chosen, root.shape)) + rng.random((dimension, count))
    padded = np.pad(
        grid.z, [(_MARGIN, _MARGIN)] * dimension + [(0, 0)], "reflect", reflect_type="odd"
    )
    place = _MARGIN + index * (size - 1) / cells
    return np.stack(
        [map_coordinates(padded[..., i], place, mode="nearest") for i in range(dimension)], 1
    )
