"""Follow a posterior's ridges at a cost that suits its size.

Each rung of a ridge takes a few Hessians, so all 2d ridges cost rows × d³. In a large problem most
of them are those of a normal density, which two values on a straight line can show.
"""

from dataclasses import dataclass

import numpy as np

from censura.inference.optimize.ladder import MANY_COORDINATES, Ladder, known, profile_ladder, rays
from censura.inference.optimize.newton import Objective, covariance, maximize
from censura.inference.optimize.search import Peaks
from censura.models.arrays import Array
from censura.models.compiler.jet import Jet

# Past this many rows × d³, following every ridge takes more than a few seconds.
_LARGE = 2e7
# A ray is normal if its fall at these many standard deviations is within this share of the
# parabola's. The last is deeper than any valley that could make an estimate undefined.
_DEVIATIONS, _OFF_PARABOLA = np.array([3.0, 6.5]), 0.2
# Heights closer than this are equal.
_TIE = 1e-6


def is_large(rows: int, size: int) -> bool:
    """Whether only those ridges are followed that are not plainly normal."""
    return size >= MANY_COORDINATES and rows * size**3 > _LARGE


def _rays_to_follow(
    objective: Objective, origin: Array, hessian: Array, samples: Array, spared: Array, own: Array
) -> Array:
    """Mark the rays (sample, ray) of the coordinates ``own``, but for normal ones of ``spared``."""
    axis, sign, tangent, spread = rays(hessian)
    wanted = np.tile(own[axis], (len(origin), 1))
    if (optional := (spared & own)[axis]).any():
        steps = _DEVIATIONS[:, None] * ((sign * spread)[..., None] * tangent)[:, optional, None]
        points = (origin[:, None, None] + steps).reshape(len(origin), -1, origin.shape[1])
        fall = objective.value(origin, samples)[:, None] - objective.value(points, samples)
        normal = np.abs(fall.reshape(steps.shape[:-1]) / (_DEVIATIONS**2 / 2) - 1) < _OFF_PARABOLA
        wanted[:, optional] = ~normal.all(axis=-1)
    return wanted


def ridges(
    objective: Objective,
    origin: Array,
    hessian: Array,
    samples: Array,
    depth: float,
    spared: Array,
    rise: Array | float = np.inf,
) -> Ladder:
    """Trace every ray but the normal ones of the ``spared`` coordinates, which get no heights."""
    wanted = _rays_to_follow(objective, origin, hessian, samples, spared, np.ones_like(spared))
    return profile_ladder(objective, origin, hessian, samples, depth, rise=rise, wanted=wanted)


def large_peaks(objective: Objective, start: Array, depth: float, spared: Array) -> Peaks:
    """Find each peak by Newton's method alone, and trace the ridges from there."""
    samples = np.arange(len(start))
    z, jet, converged = maximize(objective, start, samples)
    found = converged & np.isfinite(covariance(jet.hessian)).all(axis=(1, 2))
    wanted = _rays_to_follow(objective, z, jet.hessian, samples, spared, np.ones_like(spared))
    wanted[~found] = False
    ladder = profile_ladder(objective, z, jet.hessian, samples, depth, wanted=wanted)
    # A "peak" from which a ray never falls is a point on a plateau.
    found &= (known(ladder.height).min(axis=-1) < jet.value[:, None] - _TIE).all(axis=1)
    return Peaks(z, jet, found, np.full(len(z), -np.inf), z - start, ladder)


@dataclass(frozen=True)
class _Turned:
    """An objective of coordinates w, at z = ``matrix`` w."""

    objective: Objective
    matrix: Array

    def value(self, z: Array, samples: Array) -> Array:
        return self.objective.value(z @ self.matrix.T, samples)

    @np.errstate(invalid="ignore", over="ignore")  # far-out points have NaN derivatives
    def jet(self, z: Array, samples: Array) -> Jet:
        return self.objective.jet(z @ self.matrix.T, samples).through(self.matrix)


@np.errstate(invalid="ignore")  # a sample without a peak has no curvature
def combined_ridges(
    objective: Objective, peaks: Peaks, weights: Array, depth: float, spared: bool
) -> Ladder:
    """Trace both rays of the combination ``weights`` · z, as if it were a coordinate."""
    own, forward = np.arange(len(weights)) == np.abs(weights).argmax(), np.eye(len(weights))
    forward[own] = weights
    back, samples = np.linalg.inv(forward), np.arange(len(peaks.z))
    peak = _Turned(objective, back), peaks.z @ forward.T, back.T @ peaks.jet.hessian @ back, samples
    wanted = _rays_to_follow(*peak, own & spared, own) & peaks.found[:, None]
    ladder, pair = profile_ladder(*peak, depth, wanted=wanted), np.repeat(own, 2)
    return Ladder(ladder.offset[:, pair], ladder.z[:, pair] @ back.T, ladder.height[:, pair])
