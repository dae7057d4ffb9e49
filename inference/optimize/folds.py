"""Coordinates that fold a closed end over, so that a maximum on it is an ordinary peak.

A parameter that is closed at both ends, as a threshold is, lies the part sin²w along its range. One
with one closed end has the working coordinate ±2 log|sinh w|, which makes a share 1 / cosh²w. An
objective is even about each fold, so Newton's method arrives there as anywhere else (Box, 1966).

References
----------
Box, M. J. (1966). A comparison of several current optimization methods, and the use of
transformations in constrained problems. The Computer Journal, 9, 67-77.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from censura.inference.optimize.newton import Objective
from censura.inference.optimize.search import Peaks, search
from censura.models.arrays import Array
from censura.models.compiler.jet import Jet
from censura.models.space import Space

# At this working coordinate a threshold is exactly 0, or a share 1, and products stay finite.
AT_END = 800.0
# A threshold's angle is its coordinate over this, so that one trust radius stays inside its range.
_STRETCH = 4.0
# Nearer to a fold, rounding spoils the derivatives, and the parabola from here takes over.
_NEAREST_ANGLE = 1e-4
# An angle this small moves a parameter by 1e-10 of its range: it is on the boundary.
_ON_FOLD = 1e-5


def has_boundary(space: Space) -> bool:
    """Whether some parameter can take the value at an end of its domain."""
    return any(any(parameter.closed) for parameter in space.parameters)


@dataclass(frozen=True)
class Folds:
    """The map from folded coordinates ``w`` to working ones. ``ceilings`` is (sample, d)."""

    space: Space
    ceilings: Array

    @cached_property
    def _sides(self) -> Array:
        """For each parameter: 2 if both ends are closed, 1 if the upper is, and -1 if the lower."""
        ends = (parameter.closed for parameter in self.space.parameters)
        return np.array([2 if low and high else high - low for low, high in ends])

    @cached_property
    def thresholds(self) -> list[int]:
        """The positions of the parameters that are closed at 0 and at a ceiling."""
        return np.flatnonzero([p.has_ceiling for p in self.space.parameters]).tolist()

    @cached_property
    def spans(self) -> list[int]:
        """The positions of the parameters whose own domain is a closed interval."""
        return [i for i in np.flatnonzero(self._sides == 2).tolist() if i not in self.thresholds]

    @cached_property
    def shares(self) -> list[int]:
        """The positions of the parameters that have one closed end."""
        return np.flatnonzero(np.abs(self._sides) == 1).tolist()

    def _log_ceilings(self, w: Array, samples: Array) -> Array:
        own = self.ceilings[samples][:, self.thresholds]
        return np.log(own).reshape(len(own), *[1] * (w.ndim - 2), -1 if own.size else 0)

    def _from_end(self, w: Array) -> tuple[Array, Array]:
        """Return the signed angle from the nearest closed end of a domain, and the angle's unit."""
        angle, unit = np.full(w.shape, np.inf), np.ones(w.shape[-1])
        angle[..., self.shares] = w[..., self.shares]
        for own, period in ((self.thresholds, np.pi), (self.spans, np.pi / 2)):
            turned, unit[own] = w[..., own] / _STRETCH, _STRETCH
            angle[..., own] = turned - period * np.round(turned / period)
        return angle, unit

    @np.errstate(divide="ignore", over="ignore")  # the end of a range is infinitely far out
    def point(self, w: Array, samples: Array) -> Array:
        """Map points (k, ..., d) of the samples (k,)."""
        z, own, shares = np.array(w, dtype=float), self.thresholds, self.shares
        log_part = 2 * np.log(np.abs(np.sin(w[..., own] / _STRETCH)))
        z[..., own] = np.maximum(self._log_ceilings(w, samples) + log_part, -AT_END)
        outward = np.minimum(-2 * np.log(np.abs(np.sinh(w[..., shares]))), AT_END)
        z[..., shares] = self._sides[shares] * outward
        log_odds = 2 * np.log(np.abs(np.tan(w[..., self.spans] / _STRETCH)))
        z[..., self.spans] = np.maximum(log_odds, -AT_END)
        return z

    @np.errstate(over="ignore")
    def fold(self, z: Array, samples: Array) -> Array:
        """Invert `point`. A threshold past its ceiling is moved there."""
        w, own = np.array(z, dtype=float), self.thresholds
        log_part = np.minimum(z[..., own] - self._log_ceilings(z, samples), 0)
        w[..., own] = _STRETCH * np.arcsin(np.exp(log_part / 2))
        w[..., self.shares] = np.arcsinh(np.exp(-(self._sides * z)[..., self.shares] / 2))
        w[..., self.spans] = _STRETCH * np.arctan(np.exp(z[..., self.spans] / 2))
        return w

    def from_folds(self, w: Array) -> Array:
        """Return how far each coordinate is from its nearest fold; inf if it has none."""
        angle, unit = self._from_end(w)
        angle, own = np.abs(angle), self.thresholds
        angle[..., own] = np.minimum(angle[..., own], np.pi / 2 - angle[..., own])
        return angle * unit

    def settle(self, w: Array, samples: Array) -> tuple[Array, Array]:
        """Map points, putting those near a boundary on it; and mark those coordinates."""
        angle, unit = self._from_end(w)
        pinned = self.from_folds(w) < _ON_FOLD * unit
        exact = np.where(np.abs(angle) < _ON_FOLD, 0.0, unit * np.pi / 2)
        z, spans = self.point(np.where(pinned, exact, w), samples), self.spans
        ends = np.copysign(AT_END, self.point(w, samples)[..., spans])
        z[..., spans] = np.where(pinned[..., spans], ends, z[..., spans])
        return z, pinned

    @np.errstate(invalid="ignore", over="ignore")  # far-out points have NaN derivatives
    def pull_back(self, function: Callable[[Array], Jet], w: Array, samples: Array) -> Jet:
        """Return the jet in ``w`` (k, d) of a function of the working coordinates."""
        angle, unit = self._from_end(w)
        near = np.abs(angle) < _NEAREST_ANGLE
        short = np.where(near, angle - np.copysign(_NEAREST_ANGLE, angle), 0.0) * unit
        w, slope, bend = w - short, np.ones(w.shape), np.zeros(w.shape)
        turned, own = w[:, self.thresholds] / _STRETCH, w[:, self.shares]
        slope[:, self.thresholds] = 2 / (_STRETCH * np.tan(turned))
        bend[:, self.thresholds] = -2 / (_STRETCH * np.sin(turned)) ** 2
        twice = 2 * self._sides[self.shares]
        slope[:, self.shares], bend[:, self.shares] = (
            -twice / np.tanh(own),
            twice / np.sinh(own) ** 2,
        )
        double = 2 * w[:, self.spans] / _STRETCH
        slope[:, self.spans] = 4 / (_STRETCH * np.sin(double))
        bend[:, self.spans] = -8 * np.cos(double) / (_STRETCH * np.sin(double)) ** 2
        jet = function(self.point(w, samples)).stretched(slope, bend)
        change = np.where(near.any(axis=1, keepdims=True), np.matvec(jet.hessian, short), 0.0)
        gain = np.where(near.any(axis=1), np.vecdot(jet.gradient + change / 2, short), 0.0)
        return Jet(jet.value + gain, jet.gradient + change, jet.hessian)


@dataclass(frozen=True)
class Folded:
    """An objective in folded coordinates."""

    objective: Objective
    folds: Folds

    def value(self, z: Array, samples: Array) -> Array:
        """Evaluate at points (k, ..., d) of the samples (k,)."""
        return self.objective.value(self.folds.point(z, samples), samples)

    def jet(self, z: Array, samples: Array) -> Jet:
        """Evaluate with derivatives at points (k, d) of the samples (k,)."""
        return self.folds.pull_back(lambda point: self.objective.jet(point, samples), z, samples)


def _crossing(pinned: Array) -> Array:
    return pinned[:, :, None] | pinned[:, None]


def given_pinned(covariance: Array, pinned: Array) -> Array:
    """Give the coordinates that sit on a boundary no variance."""
    return np.where(_crossing(pinned), 0 * covariance, covariance) if pinned.any() else covariance


def search_to_boundary(
    objective: Objective,
    folds: Folds,
    start: Array,
    depth: Array,
    prune: bool = False,
    slopes: Array | None = None,
) -> tuple[Peaks, Array]:
    """Run `search` over the boundaries too, and mark (sample, d) what is pinned to one.

    The result is in working coordinates. A pinned one has a unit curvature, apart from the others.
    """
    samples = np.arange(len(start))
    origin = folds.fold(start, samples)
    peaks = search(Folded(objective, folds), origin, depth, prune=prune, slopes=slopes)
    z, pinned = folds.settle(peaks.z, samples)
    pinned &= peaks.found[:, None]
    jet = objective.jet(z, samples)
    hessian = np.where(_crossing(pinned), -np.eye(z.shape[1]), jet.hessian)
    drift = folds.point(origin + peaks.drift, samples) - start
    return replace(peaks, z=z, jet=jet._replace(hessian=hessian), drift=drift, ladder=None), pinned


def away_from_boundary(space: Space, drift: Array) -> Array:
    """Keep the part of a drift that leads to an edge. A boundary is reached, not approached."""
    low, high = np.transpose([parameter.closed for parameter in space.parameters])
    rest = np.where(np.where(drift > 0, high, low), 0.0, drift)
    return rest if rest.any() else drift
