"""The derivatives of the regularised incomplete gamma function P(a, y) in its shape a.

They have no closed form. Differences of this one function need seven values, where those of a whole
formula need dozens. They are taken of the log of the smaller tail, which keeps its digits far out,
in steps of log a, by the seven-point central formulas: Fornberg (1988), Generation of finite
difference formulas on arbitrarily spaced grids, Mathematics of Computation 51, 699-706.
"""

import numpy as np
import pytensor.tensor as pt
from scipy import special

from censura.models.arrays import Array, Tensor

_OFFSETS = np.arange(-3.0, 4.0)
_FIRST = np.array([-1, 9, -45, 0, 45, -9, 1]) / 60
_SECOND = np.array([2, -27, 270, -490, 270, -27, 2]) / 180
# In units of 1 / √(1 + a), over which the tail changes, this balances truncation and rounding.
_STEP = 0.04


def shape_derivatives(a: Array, y: Array) -> Array:
    """Return ∂P/∂a and ∂²P/∂a², along a new first axis, to about ten digits."""
    a, y = np.broadcast_arrays(a, y)
    step = _STEP / np.sqrt(1 + a)
    # Near enough to the median, which for a small shape is 2^(-1/a).
    upper = y > np.maximum(a - 1 / 3, np.exp2(-1 / a) / 2)
    shapes, tails = a[..., None] * np.exp(step[..., None] * _OFFSETS), np.empty((*a.shape, 7))
    for rows, tail in ((upper, special.gammaincc), (~upper, special.gammainc)):
        tails[rows] = tail(shapes[rows], y[rows][..., None])
    logs = np.log(tails / tails[..., 3:4])
    slope, bend = logs @ _FIRST / step, logs @ _SECOND / step**2
    signed = np.where(upper, -1, 1) * tails[..., 3] / a
    found = signed * np.array([slope, (bend + slope * (slope - 1)) / a])
    # Where a tail underflows, so do its derivatives.
    return np.where(tails.min(axis=-1) == 0, 0.0, found)


def mixed_derivative(a: Tensor, y: Tensor) -> Tensor:
    """Return ∂²P/∂a∂y, which has a closed form."""
    return pt.exp((a - 1) * pt.log(y) - y - pt.gammaln(a)) * (pt.log(y) - pt.psi(a))
