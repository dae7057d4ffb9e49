"""Trace the profile of one coordinate from end to end, where the others have a single maximum.

Every peak and every edge then lies on that one curve. Its exact slope shows where the peaks are, so
this takes a fraction of the evaluations of a ladder along each axis.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from censura.inference.optimize.ladder import REACH
from censura.inference.optimize.newton import Objective, maximize
from censura.models.arrays import Array
from censura.models.compiler.jet import Jet
from censura.models.likelihood.power_profile import PowerProfile

# Within the data's span a step has this length, or this share of a wide span.
_LEAST_STEP, _SHARE_OF_SPAN = 1.0, 1 / 8
# Outside it, this share of the distance from the span is added.
_OUTWARD_GROWTH, _INWARD_GROWTH = 0.6, 0.3
# The log of the largest float, less a margin. No estimate lies further out.
_FARTHEST = 700.0
# A point is on the ridge once the gain that is left is this share of the change since the last.
_GAIN_SHARE, _NEGLIGIBLE_GAIN, _ORIGIN_GAIN = 0.2, 1e-9, 0.02
# A prediction that needs more corrections, or longer ones, came from too long a step.
_MOST_CORRECTIONS, _LONGEST_CORRECTION = 4, 3.0
# A path whose steps have shrunk to this share, or that has taken this many evaluations, is lost.
_LEAST_STRIDE, _MOST_EVALUATIONS = 1 / 40, 120
# An ascent to the ridge or along it starts close, and one that takes more iterations is lost.
_MOST_ITERATIONS = 30
# A pivot below this share of its diagonal entry is rounding noise.
_FLAT = 1e-12
# A step that changes the height by less than this share of what both its slopes promise may hide
# a peak and a dip.
_HIDDEN_TURN = 0.5
# A rise or a fall of less than this in a step makes no peak that could be told from an edge.
_LEAST_TURN = 1e-7
# A profile that changes this little, outside the span, has reached a plateau and stays on it.
_PLATEAU_CHANGE = 1e-8
# Past this offset, a profile will not regain more than this multiple of its last two changes.
_SETTLED_OFFSET, _MOST_RECOVERY = 3, 5
# A profile that gains this much in its last step may have no bound.
_BRISK_GAIN = 0.3


class Trace(NamedTuple):
    """What a profile showed of each sample, to be trusted only where it is ``complete``.

    The ``peaks`` belong to the samples ``owners``.
    """

    complete: Array
    highest: Array
    highest_point: Array
    owners: Array
    peaks: Array


class _Node(NamedTuple):
    """Points on the ridge, with the profile's height and slope and the ridge's direction."""

    z: Array
    height: Array
    slope: Array
    tangent: Array

    def take(self, index: Array) -> "_Node":
        return _Node(*(part[index] for part in self))


@dataclass(frozen=True)
class _Straightened:
    """An objective in the coordinates of a ridge."""

    objective: Objective
    ridge: PowerProfile

    def value(self, z: Array, samples: Array) -> Array:
        return self.objective.value(self.ridge.restore(z, samples), samples)

    def jet(self, z: Array, samples: Array) -> Jet:
        point, power = self.ridge.restore_with_jet(z, samples)
        return self.objective.jet(point, samples).substituted(self.ridge.power, power)


def _onto_ridge(z: Array, jet: Jet, axis: int) -> tuple[_Node, Array]:
    """Maximise the quadratic model in all but ``axis``; the gain is NaN if it has no maximum."""
    size = z.shape[1]
    system = np.concatenate([jet.hessian, jet.gradient[..., None]], axis=2)
    concave = np.isfinite(jet.value)
    for i in (i for i in range(size) if i != axis):  # Gauss-Jordan elimination
        concave &= system[:, i, i] < -_FLAT * np.abs(jet.hessian[:, i, i])
        row = system[:, i] / system[:, i, i, None]
        system -= system[:, :, i, None] * row[:, None]
        system[:, i] = row
    move, tangent = -system[:, :, size], -system[:, :, axis]
    move[:, axis], tangent[:, axis] = 0.0, 1.0
    gain = np.where(concave, np.vecdot(jet.gradient, move) / 2, np.nan)
    return _Node(z + move, jet.value + gain, system[:, axis, size], tangent), gain


def _bend(last: _Node, new: _Node, step: Array) -> Array:
    """Return half the second derivative of the ridge to expect, given how fast its turn fades."""
    secant = (new.z - last.z) / step
    late, early = new.tangent - secant, secant - last.tangent
    fading = np.fmin(np.fmax(late / early, 0.0), 1.0)
    return late * fading**2 / step


def _summit(last: _Node, new: _Node, axis: int) -> Array:
    """Interpolate the ridge by cubics, to where the profile peaks between two nodes."""
    step = (new.z - last.z)[:, axis]
    first, second, change = last.slope * step, new.slope * step, new.height - last.height
    a, b = first + second - 2 * change, 3 * change - 2 * first - second
    t = first / (np.sqrt(np.maximum(b * b - 3 * a * first, 0)) - b)
    t = np.fmin(np.fmax(t, 0), 1)[:, None]
    secant, step = new.z - last.z, step[:, None]
    turn = (1 - t) * (last.tangent * step - secant) - t * (new.tangent * step - secant)
    return last.z + t * secant + t * (1 - t) * turn


class _Paths:
    """Two paths from each origin, down the axis and up it, by prediction and correction."""

    def __init__(self, origin: _Node, ridge: PowerProfile, depth: Array) -> None:
        self.owner = np.repeat(np.arange(len(depth)), 2)
        self.sign = np.tile([-1.0, 1.0], len(depth))
        self.axis, self.depth = ridge.axis, depth[self.owner]
        self.span = ridge.span[self.owner] * self.sign[:, None]
        self.span.sort(axis=1)
        self.least_step = np.maximum(_SHARE_OF_SPAN * np.ptp(self.span, axis=1), _LEAST_STEP)
        self.change = np.zeros(len(self.owner))
        self.last = origin.take(self.owner)
        self.rising = self.sign * self.last.slope > 0
        self.top, self.top_point = self.last.height.copy(), self.last.z.copy()
        self.bend, self.trial = np.zeros((2, *self.last.z.shape))
        self.stride, self.corrections = np.ones(len(self.owner)), np.zeros(len(self.owner), int)
        self.going, self.ended = np.isfinite(self.top), np.zeros(len(self.owner), dtype=bool)
        self.peaks = [(self.owner[:0], self.trial[:0])]
        self._predict(np.flatnonzero(self.going))

    def _past(self, paths: Array) -> Array:
        """Return how far each path has come past the near end of the span, and past the far one."""
        return self.sign[paths] * self.last.z[paths, self.axis] - self.span[paths].T

    def _predict(self, paths: Array) -> None:
        entered, left = self._past(paths)
        distance = np.maximum(_OUTWARD_GROWTH * left, -_INWARD_GROWTH * entered)
        length = self.least_step[paths] + np.maximum(distance, 0)
        step = (self.sign[paths] * self.stride[paths] * length)[:, None]
        direction = self.last.tangent[paths] + step * self.bend[paths]
        self.trial[paths], self.corrections[paths] = self.last.z[paths] + step * direction, 0

    def _shorten(self, paths: Array) -> None:
        self.stride[paths] /= 2
        stuck = paths[self.stride[paths] < _LEAST_STRIDE]
        # Past the ladder's reach a formula need not be computable.
        self.going[stuck], self.ended[stuck] = False, self._past(stuck)[1] > REACH
        self._predict(paths)

    def _accept(self, paths: Array, last: _Node, new: _Node) -> None:
        step, change = (new.z - last.z)[:, self.axis], new.height - last.height
        after = new.slope * step
        passed = self.rising[paths] & (after < -_LEAST_TURN)
        self.rising[paths] = (self.rising[paths] & ~passed) | (after > _LEAST_TURN)
        if passed.any():
            guesses = _summit(last.take(passed), new.take(passed), self.axis)
            self.peaks.append((self.owner[paths[passed]], guesses))
        self.bend[paths] = _bend(last, new, step[:, None])
        for part, values in zip(self.last, new, strict=True):
            part[paths] = values
        higher = new.height > self.top[paths]
        self.top[paths[higher]], self.top_point[paths[higher]] = new.height[higher], new.z[higher]
        self.stride[paths] = np.minimum(2 * self.stride[paths], 1)

        out, drop = self._past(paths)[1], self.top[paths] - new.height
        pace = np.maximum(np.abs(change), np.abs(after))
        recovery = _MOST_RECOVERY * (pace + self.change[paths])
        self.change[paths] = pace
        hopeless = (recovery < drop) | (drop > self.depth[paths])
        ended = (hopeless & (after <= _LEAST_TURN)) | (pace < _PLATEAU_CHANGE)
        ended &= out > _SETTLED_OFFSET
        far = out > _FARTHEST
        self.ended[paths] = ended | (far & (change < _BRISK_GAIN))
        self.going[paths] = ~(ended | far)
        self._predict(paths)

    def advance(self, paths: Array, jet: Jet) -> None:
        """Take each trial point as a node, or correct it, or try a shorter step."""
        trial, last = self.trial[paths], self.last.take(paths)
        new, gain = _onto_ridge(trial, jet, self.axis)
        step, change = (new.z - last.z)[:, self.axis], new.height - last.height
        before, after = last.slope * step, new.slope * step
        # The slope errs by about the gain, so a turn counts only where it is much larger.
        doubt = np.where(self.rising[paths] == (after > 0), 1.0, 4 * np.maximum(np.abs(step), 1))
        pace = np.minimum(np.abs(change), np.abs(after))
        close = gain * doubt < _GAIN_SHARE * pace + _NEGLIGIBLE_GAIN
        promised = _HIDDEN_TURN * np.minimum(np.abs(before), np.abs(after)) - _PLATEAU_CHANGE
        smooth = (before * after <= 0) | (change * np.sign(after) > promised)
        near = np.abs(new.z - trial).max(axis=1) < _LONGEST_CORRECTION * np.abs(step)
        taken = close & smooth & near
        again = ~close & near & (gain > 0) & (self.corrections[paths] < _MOST_CORRECTIONS)
        self.trial[paths] = new.z
        self.corrections[paths] += 1
        if taken.any():
            self._accept(paths[taken], last.take(taken), new.take(taken))
        if (failed := ~(taken | again)).any():
            self._shorten(paths[failed])


@np.errstate(all="ignore")  # a step that overflows is shortened
def trace(objective: Objective, start: Array, ridge: PowerProfile, depth: Array) -> Trace:
    """Follow each sample's profile both ways from ``start``, until it lies ``depth`` below its top.

    A path also ends on a plateau, and where it falls with too little change to regain its top.
    """
    samples = np.arange(len(start))
    objective, start = _Straightened(objective, ridge), ridge.straighten(start, samples)
    free = np.broadcast_to(np.arange(start.shape[1]) != ridge.axis, start.shape)
    ascent = maximize(
        objective, start, samples, free, np.full(len(start), _ORIGIN_GAIN), _MOST_ITERATIONS
    )
    origin, _ = _onto_ridge(ascent.z, ascent.jet, ridge.axis)
    origin.height[~ascent.converged] = np.nan
    paths = _Paths(origin, ridge, depth)
    for _ in range(_MOST_EVALUATIONS):
        if not (going := np.flatnonzero(paths.going)).size:
            break
        paths.advance(going, objective.jet(paths.trial[going], paths.owner[going]))
    higher = 2 * samples + (paths.top[1::2] > paths.top[::2])
    owners, guesses = map(np.concatenate, zip(*paths.peaks, strict=True))
    complete = paths.ended.reshape(-1, 2).all(axis=1)
    if owners.size:
        ascent = maximize(objective, guesses, owners, iterations=_MOST_ITERATIONS)
        guesses, complete[owners[~ascent.converged]] = ascent.z, False
    points = ridge.restore(np.vstack([paths.top_point[higher], guesses]), np.r_[samples, owners])
    return Trace(complete, paths.top[higher], points[: len(start)], owners, points[len(start) :])
