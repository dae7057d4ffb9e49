"""Find a ridge of equal maxima, along which the data cannot tell the parameters apart.

On such a ridge the information is singular (Rothenberg, 1971). It also tends to that on the way to
an edge, where the function is still rising, and is close to it at a long but proper peak. So the
ridge is reached by the proximal point method (Rockafellar, 1976), which does not run off to an
edge, and counts as flat only if the height is the same a step along it on either side.

References
----------
Rothenberg, T. J. (1971). Identification in parametric models. Econometrica, 39, 577-591.

Rockafellar, R. T. (1976). Monotone operators and the proximal point algorithm. SIAM Journal on
Control and Optimization, 14, 877-898.
"""

import numpy as np

from censura.inference.optimize.newton import Objective, maximize
from censura.inference.optimize.penalised import Penalised
from censura.inference.optimize.search import Peaks
from censura.models.arrays import Array
from censura.models.compiler.jet import Jet
from censura.models.space import Space

# The curvature of the penalty. Each round cuts the distance from a ridge by about this factor.
_PULL, _ROUNDS = 1e-3, 3
# Scaled to a unit diagonal, the information is singular with an eigenvalue below this. It allows
# for a Hessian that was taken by differences.
_SINGULAR = 1e-5
# Heights this close are equal, after a step this long in working coordinates.
_TIE, _ROUNDING, _STEP = 1e-7, 1e-13, 0.2
# A parameter with a smaller part in the flat directions stays where it is.
_LEAST_PART = 1e-3
# A climb that comes this near to the top within this distance may have met a ridge.
_NEAR_TOP, _FAR = 1e-3, 12.0
# A profile that reaches the top only past this offset is rising to an edge.
_NEAR = 4.0


def _nearest_top(objective: Objective, z: Array, samples: Array) -> tuple[Array, Jet]:
    for _ in range(_ROUNDS):
        held = Penalised(objective, z, np.full(z.shape[1], _PULL), samples)
        z = z + maximize(held, np.zeros_like(z), np.arange(len(z)), iterations=50).z
    return z, objective.jet(z, samples)


def _equal(height: Array, other: Array) -> Array:
    return np.abs(height - other) < _TIE + _ROUNDING * np.abs(height)


def _is_loose(covariance: Array, hessian: Array) -> Array:
    """Mark the peaks whose information is so nearly singular that they may lie on a flat ridge."""
    curvature = np.maximum(-hessian.diagonal(axis1=1, axis2=2), 1)
    return ~(covariance.diagonal(axis1=1, axis2=2) < 0.1 / _SINGULAR / curvature).all(axis=1)


@np.errstate(invalid="ignore")  # differences of infinite heights
def trade_offs(
    objective: Objective, space: Space, start: Array, samples: Array, top: Array | None = None
) -> Array:
    """Mark the parameters (k, d) that move along a flat ridge uphill of each ``start``.

    With ``top`` (k,), only a ridge of that height counts.
    """
    moving, rows = np.zeros(start.shape, dtype=bool), np.arange(len(start))
    if top is not None:  # a plain climb is much quicker, and rules out most edges
        rough = maximize(objective, start, samples, good_enough=np.full(len(top), _NEAR_TOP / 100))
        near = np.abs(rough.z - start).max(axis=1) < _FAR
        if not (rows := np.flatnonzero(near & (rough.jet.value > top - _NEAR_TOP))).size:
            return moving
    z, (height, _, hessian) = _nearest_top(objective, start[rows], samples[rows])
    hessian = np.where(np.isfinite(hessian).all(axis=(1, 2), keepdims=True), hessian, 1.0)
    root = np.sqrt(np.maximum(np.abs(hessian.diagonal(axis1=1, axis2=2)), _PULL))
    values, vectors = np.linalg.eigh(-hessian / (root[:, :, None] * root[:, None]))
    directions = vectors / root[..., None]
    directions /= np.abs(directions).max(axis=1, keepdims=True)
    singular = np.abs(values) < _SINGULAR
    singular &= np.isfinite(height)[:, None] if top is None else _equal(height, top[rows])[:, None]
    row, column = np.nonzero(singular)
    for sign in (-1, 1):
        if row.size:
            stepped = z[row] + sign * _STEP * directions[row, :, column]
            end, there = _nearest_top(objective, stepped, samples[rows[row]])
            away = np.abs(end - z[row]).max(axis=1) > _STEP / 2
            flat = away & _equal(height[row], there.value)
            row, column = row[flat], column[flat]
    basis = np.eye(start.shape[1]) if space.basis is None else space.basis
    parts = np.abs(directions[row, :, column] @ basis.T) / np.abs(basis).max(axis=1)
    np.logical_or.at(moving, rows[row], parts > _LEAST_PART)
    return moving


def ridge_causes(
    objective: Objective, space: Space, start: Array, peaks: Peaks, spread: Array, pinned: Array
) -> dict[int, str]:
    """Name, by sample, the parameters that trade off at the top of a search from ``start``.

    ``spread`` is the inverse curvature at the peaks, and ``pinned`` marks what is on a boundary,
    which may be the end of a ridge. A firm interior peak costs no evaluation.
    """
    doubtful = _is_loose(spread, peaks.jet.hessian) | (peaks.edge > -np.inf) | pinned.any(axis=1)
    if not doubtful.any():
        return {}
    top = np.fmax(peaks.edge, peaks.jet.value)
    if (ladder := peaks.ladder) is not None:
        # On a flat ridge some profile is at the top from its first rungs on.
        at_top = (ladder.offset < _NEAR) & (ladder.height > top[:, None, None] - 10 * _TIE)
        doubtful &= at_top[..., 1:].any(axis=(1, 2))
    samples = np.flatnonzero(doubtful & np.isfinite(top))
    moving = (
        trade_offs(objective, space, start[samples], samples, top[samples]) if samples.size else ()
    )
    return {
        int(i): in_words(space, own) for i, own in zip(samples, moving, strict=True) if own.any()
    }


def in_words(space: Space, moving: Array) -> str:
    """Say which parameters (d,) the data leave open."""
    *others, last = (space.names[i] for i in np.flatnonzero(moving))
    if others:
        return f"{', '.join(others)} and {last} trade off against each other at no loss of fit"
    return f"{last} can change at no loss of fit"
