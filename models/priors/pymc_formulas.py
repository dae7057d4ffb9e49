"""Log kernels for the distributions whose density in PyMC does not suit a search for the mode.

A mode often sits on a corner of a prior, where Newton's method cannot converge. So each corner is
rounded, over so short a stretch that an integral changes by about a millionth.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pytensor.tensor as pt

from censura.models.arrays import Array, Tensor

# The width of the rounding, as a share of the distance over which the density changes.
_ROUNDING = 1e-3
# This many widths from a corner, its rounding adds nothing to the curvature.
_CLEAR = 20


class Formula(NamedTuple):
    """A log kernel, and the stretches (corner, 2) in which its curvature is the rounding's."""

    log_kernel: Tensor
    corners: Array = np.empty((0, 2))


def _ramp(u: Tensor, width: Tensor) -> Tensor:
    """Return max(u, 0), rounded."""
    return width * pt.softplus(u / width)


def _around(places: Array, widths: Array) -> Array:
    return np.column_stack([places - _CLEAR * widths, places + _CLEAR * widths])


def _asymmetric_laplace(value: Tensor, b: Array, kappa: Array, mu: Array) -> Formula:
    right, left = b * kappa, b / kappa
    width = _ROUNDING / max(right, left)
    kernel = -right * _ramp(value - mu, width) - left * _ramp(mu - value, width)
    return Formula(kernel, _around(mu, width))


def _laplace(value: Tensor, mu: Array, b: Array) -> Formula:
    return _asymmetric_laplace(value, 1 / b, np.array(1.0), mu)


def _triangular(value: Tensor, lower: Array, c: Array, upper: Array) -> Formula | None:
    if c in (lower, upper):
        return None
    rising, falling = (value - lower) / (c - lower), (upper - value) / (upper - c)
    least = pt.switch(value < c, rising, falling) - _ramp(-pt.abs(rising - falling), _ROUNDING)
    kernel = pt.switch((value > lower) & (value < upper), pt.log(least), -np.inf)
    return Formula(kernel, _around(c, _ROUNDING * (c - lower) * (upper - c) / (upper - lower)))


def _interpolated(value: Tensor, x_points: Array, pdf_points: Array) -> Formula:
    gaps = np.diff(x_points)
    slopes = np.diff(pdf_points) / gaps
    before, after = np.append(slopes[0], slopes), np.append(slopes, slopes[-1])
    widths = 10 * _ROUNDING * np.minimum(np.append(gaps[0], gaps), np.append(gaps, gaps[-1]))
    nearest = pt.searchsorted(x_points[:-1] + gaps / 2, value).astype("float64").astype("int64")
    place, height, left, right, width = (
        pt.constant(column)[nearest] for column in (x_points, pdf_points, before, after, widths)
    )
    offset = value - place
    # Where the density reaches 0 its support ends, and must not be rounded outwards.
    rounding = pt.switch(height > 0, (right - left) * _ramp(-pt.abs(offset), width), 0.0)
    density = height + pt.switch(offset < 0, left, right) * offset + rounding
    inside = (value > x_points[0]) & (value < x_points[-1])
    return Formula(pt.switch(inside, pt.log(density), -np.inf), _around(x_points, widths))


def _skew_student_t(value: Tensor, a: Array, b: Array, mu: Array, sigma: Array) -> Formula:
    # PyMC's form cancels in the tails, and is flat past 1e154.
    u = 2 * pt.arcsinh((value - mu) / (sigma * np.sqrt(a + b)))
    return Formula(-(a + 0.5) * pt.softplus(-u) - (b + 0.5) * pt.softplus(u))


FORMULAS: dict[str, Callable[..., Formula | None]] = {
    "AsymmetricLaplace": _asymmetric_laplace,
    "Interpolated": _interpolated,
    "Laplace": _laplace,
    "SkewStudentT": _skew_student_t,
    "Triangular": _triangular,
}
