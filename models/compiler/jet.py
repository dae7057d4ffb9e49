"""A value with its gradient and Hessian, called a jet, and the chain rule for it.

A `slope` is a first derivative, and a `bend` a second. `differences` makes a jet numerically, by
the five-point central formulas f' = (8 (f₁ - f₋₁) - (f₂ - f₋₂)) / 12h and f'' = (16 (f₁ + f₋₁) -
(f₂ + f₋₂) - 30 f₀) / 12h²: Fornberg (1988), Generation of finite difference formulas on arbitrarily
spaced grids, Mathematics of Computation 51, 699-706. A mixed derivative is a quarter of the
difference between the second derivatives along the two diagonals.
"""

from collections.abc import Callable
from functools import cache
from itertools import combinations
from typing import NamedTuple

import numpy as np

from censura.models.arrays import Array


@cache
def packed_places(size: int) -> Array:
    """Return where each entry of the Hessian lies in a packed jet."""
    place = np.arange(size)
    high, low = np.maximum.outer(place, place), np.minimum.outer(place, place)
    return 1 + size + high * (high + 1) // 2 + low


class Jet(NamedTuple):
    """A value (...), its gradient (..., d) and its Hessian (..., d, d)."""

    value: Array
    gradient: Array
    hessian: Array

    @classmethod
    def unpack(cls, packed: Array, size: int) -> "Jet":
        """Read a first axis that holds the value, the gradient and the Hessian's lower triangle."""
        last = packed.transpose(*range(1, packed.ndim), 0)
        return cls(last[..., 0], last[..., 1 : 1 + size], last[..., packed_places(size)])

    def plus(self, other: "Jet", weight: float = 1.0) -> "Jet":
        """Add ``weight`` times another jet."""
        return Jet(*(a + weight * b for a, b in zip(self, other, strict=True)))

    def times(self, other: "Jet") -> "Jet":
        """Multiply by another jet."""
        own, others = self.value[..., None], other.value[..., None]
        cross = self.gradient[..., :, None] * other.gradient[..., None, :]
        hessian = own[..., None] * other.hessian + others[..., None] * self.hessian
        gradient = own * other.gradient + others * self.gradient
        return Jet(self.value * other.value, gradient, hessian + cross + cross.mT)

    def take(self, index: Array) -> "Jet":
        """Select along the leading axis."""
        return Jet(*(part[index] for part in self))

    def put(self, index: Array | slice, other: "Jet") -> None:
        """Overwrite along the leading axis."""
        for part, new in zip(self, other, strict=True):
            part[index] = new

    def through(self, matrix: Array) -> "Jet":
        """Apply the chain rule for coordinates that are ``matrix`` @ new ones."""
        return Jet(self.value, self.gradient @ matrix, matrix.T @ self.hessian @ matrix)

    def stretched(self, slope: Array, bend: Array) -> "Jet":
        """Apply the chain rule for coordinates that are each a function of one new coordinate."""
        hessian = self.hessian * slope[..., :, None] * slope[..., None, :]
        hessian = hessian + (self.gradient * bend)[..., None] * np.eye(slope.shape[-1])
        return Jet(self.value, self.gradient * slope, hessian)

    def substituted(self, index: int, inner: "Jet") -> "Jet":
        """Apply the chain rule where one coordinate is the function ``inner`` of all new ones."""
        change = inner.gradient - np.eye(self.gradient.shape[-1])[index]
        slope, row = self.gradient[..., index, None], self.hessian[..., index, :]
        cross = change[..., :, None] * (row + row[..., index, None] * change / 2)[..., None, :]
        hessian = self.hessian + cross + cross.mT + slope[..., None] * inner.hessian
        return Jet(self.value, self.gradient + slope * change, hessian)

    def compose(self, value: Array, slope: Array, bend: Array) -> "Jet":
        """Apply the chain rule for a function with this value, first and second derivative."""
        square = self.gradient[..., :, None] * self.gradient[..., None, :]
        hessian = slope[..., None, None] * self.hessian + bend[..., None, None] * square
        return Jet(value, slope[..., None] * self.gradient, hessian)


@np.errstate(all="ignore")  # a stencil that meets an infinite value gives NaN, which callers test
def differences(function: Callable[[Array], Array], point: Array) -> Jet:
    """Differentiate ``function``, which maps (stencil, ..., d) to (stencil, ...), numerically.

    The rule has fourth order. Each step is a fiftieth of the distance over which the function
    changes by about its own size, which balances truncation against rounding near 1e-9.
    """
    size = point.shape[-1]
    axes = np.eye(size).reshape(size, *[1] * (point.ndim - 1), size)
    trial = 1e-5
    probe = function(point + trial * np.concatenate([0 * axes[:1], axes, -axes]))
    value, above, below = probe[0], probe[1 : size + 1], probe[size + 1 :]
    scale = 1 + np.abs(value)
    rate = np.abs(above - below) / (2 * trial * scale)
    rate += np.sqrt(np.abs(above + below - 2 * value) / scale) / trial
    step = np.moveaxis(0.02 / (3 + np.nan_to_num(rate, nan=1e3, posinf=1e3)), 0, -1)

    pairs = list(combinations(range(size), 2))
    lines = np.stack([*axes, *(axes[i] + s * axes[j] for i, j in pairs for s in (1, -1))])
    stencil = np.concatenate([reach * lines for reach in (1, -1, 2, -2)])
    near, near_back, far, far_back = np.split(function(point + stencil * step) - value, 4)
    slopes = (8 * (near - near_back) - (far - far_back)) / 12
    bends = (16 * (near + near_back) - (far + far_back)) / 12

    hessian = np.empty((*value.shape, size, size))
    for i in range(size):
        hessian[..., i, i] = bends[i]
    for k, (i, j) in enumerate(pairs):
        mixed = (bends[size + 2 * k] - bends[size + 2 * k + 1]) / 4
        hessian[..., i, j] = hessian[..., j, i] = mixed
    gradient = np.moveaxis(slopes[:size], 0, -1) / step
    return Jet(value, gradient, hessian / (step[..., :, None] * step[..., None, :]))
