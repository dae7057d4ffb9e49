"""Profile-likelihood intervals and curves.

The profile p(u) of a quantity is the largest log-likelihood among the parameters at which the
quantity equals u. The interval at the level 1 - α holds the u with

    r(u) = √(2 (max p - p(u))) ≤ Φ⁻¹(1 - α/2),

which inverts the likelihood-ratio test. The code calls r the root, and the right side the goal. The
root is nearly linear in u, which makes it easy to solve for. Each side of the MLE, a ray, is
followed outwards by `profile_path` until the goal is bracketed, and regula falsi then finds the
end. A side on which the profile levels off first is open: it runs to the end of the quantity's
range. Where `other_branches` knows a point of the region past an end, the ray goes on from there.

References
----------
Meeker and Escobar (1998). Statistical Methods for Reliability Data, chapter 8.
Dowell and Jarratt (1971). A modified regula falsi method for computing the root of an equation. BIT
    11.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from censura.inference.classical.estimators.mle import maximum_likelihood
from censura.inference.classical.estimators.registry import MAXIMUM_LIKELIHOOD
from censura.inference.classical.fits import Fits
from censura.inference.classical.intervals.profile_boundary import BoundedPaths
from censura.inference.classical.intervals.profile_path import Paths, Points
from censura.inference.estimates import UNDEFINED, UNRELIABLE, Intervals, Statuses
from censura.inference.optimize.ladder import REACH
from censura.inference.optimize.search import best_of_each
from censura.inference.sides import TWO_SIDED, Tails
from censura.models.arrays import Array, probability, whole_number
from censura.models.quantities.quantity import Quantity

# Steps can triple, so this many cross any range; and regula falsi needs far fewer refinements.
_MOST_STEPS, _MOST_REFINEMENTS = 60, 25
# A step aims this far past the goal, so that it brackets it.
_OVERSHOOT = 1.05
# A step is at most this many times shorter, or longer, than the one before.
_MOST_SHRINKAGE, _MOST_GROWTH = 10, 3
# A profile has reached a plateau if it changes this little over a step that is this many
# standard errors (or log units) out, and is at least one in this many parts of the way.
_PLATEAU_CHANGE, _PLATEAU_DISTANCE, _PLATEAU_PARTS = 1e-6, 8, 10
# A step of this share of the way is lost in rounding; one of this share shows a limiting value.
_STUCK, _SETTLED = 1e-9, 1e-3
# The root's tolerance; and where the parameters near a float's limit, so that it is known roughly.
_TOLERANCE, _ROUGH_TOLERANCE = 1e-8, 0.02
# A bracket this narrow that still misses the goal holds a jump.
_NARROWEST_BRACKET = 1e-7
# An end whose root is this close to the goal has the stated level, to four digits.
_ACCEPTED_MISS = 1e-4
# With this many failures the profile lies close to the line that the covariance predicts.
_MANY_FAILURES = 100
# A step is aimed at a given value this often at most, until it misses by this share of the way.
_MOST_AIMS, _NEAR_MISS = 6, 0.03
# A start that is one unit further from the MLE must gain this many standard errors.
_DISTANCE_COST = 1e-3
# A curve follows an open side for this many standard errors, enough to show it levelling off.
_OPEN_SPAN = 6
# How a side ends: at the goal, nowhere, at a jump or a float's limit, or at a parameter's boundary.
CLOSED, OPEN, ROUGH, BOUNDARY = 0, 1, 2, 3

type _Ends = tuple[Points, Array, Array]


def _at_maximum(fits: Fits) -> Fits:
    """Return the MLE of the same data, since the profile does not depend on the estimator."""
    if fits.method in MAXIMUM_LIKELIHOOD:
        return fits
    if "mle" not in fits.cache:
        fits.cache["mle"] = maximum_likelihood(fits.model, fits.batch)
    return fits.cache["mle"]


def _paths(fits: Fits, quantity: Quantity, samples: Array) -> Paths:
    return (Paths if fits.folds is None else BoundedPaths)(fits, quantity, samples)


def _root(paths: Paths, rays: Array, points: Points) -> Array:
    """Return the likelihood root r at one point of each of ``rays``."""
    return np.sqrt(2 * np.maximum(paths.origin.loglik[rays] - points.loglik, 0))


def _out_of_reach(paths: Paths, rays: Array, points: Points) -> Array:
    """Mark the points so far from the MLE that their parameters near the limits of a float."""
    return np.abs(points.z - paths.origin.z[rays]).max(axis=1) > REACH


class _Bracket(NamedTuple):
    """The last step of each ray, of the given ``length``, from ``inside`` to ``outside``.

    ``crossed`` says whether it passed the goal, and ``settled`` whether the quantity had almost
    stopped changing.
    """

    inside: Points
    outside: Points
    length: Array
    crossed: Array
    settled: Array


def _bracket(paths: Paths, start: Points, rays: Array, goal: float) -> _Bracket:
    """Walk outwards until the root passes ``goal``, or it is clear that it never will."""
    every, logarithmic = np.arange(len(paths.sample)), paths.logarithmic
    inside, outside = start.take(every), start.take(every)
    length, (crossed, settled) = goal * paths.error / 2, np.zeros((2, every.size), dtype=bool)
    if logarithmic:
        length = np.minimum(length, 1.0)
    for _ in range(_MOST_STEPS):
        if not rays.size:
            break
        base = inside.take(rays)
        ahead = paths.step(rays, base, length[rays], 1.0, base.z)
        root = _root(paths, rays, ahead)
        crossed[rays] = beyond = root >= goal
        outside.put(rays, ahead)
        inside.put(rays[root < goal], ahead.take(root < goal))

        moved, travelled = ahead.place - base.place, ahead.place - paths.origin.place[rays]
        far = travelled > _PLATEAU_DISTANCE * (1 if logarithmic else paths.error[rays])
        unchanged = np.abs(ahead.loglik - base.loglik) < _PLATEAU_CHANGE
        plateau = far & unchanged & (moved > travelled / _PLATEAU_PARTS)
        stuck = ~(moved > _STUCK * np.minimum(travelled, np.abs(ahead.place)))
        settled[rays] = moved < _SETTLED * travelled
        going = ~(beyond | plateau | stuck | (logarithmic & (travelled > REACH)))
        # Aim a little past where the root would reach its goal at its present slope.
        left = np.where(ahead.slope > 0, (_OVERSHOOT * goal - root) * root / ahead.slope, np.inf)
        rays = rays[going]
        length[rays] = np.clip(left, moved / _MOST_SHRINKAGE, _MOST_GROWTH * moved)[going]
    return _Bracket(inside, outside, length, crossed, settled)


@np.errstate(invalid="ignore", divide="ignore", over="ignore")  # flat or vertical stretches
def _ends_from(paths: Paths, start: Points, wanted: Array, goal: float) -> _Ends:
    """Find where the root of each ``wanted`` ray first reaches ``goal``, from ``start`` on.

    Return those points, how each ray ended (`CLOSED`, `OPEN` or `ROUGH`), and whether the quantity
    had almost stopped changing there.
    """
    usable = wanted & np.isfinite(start.place) & (paths.error > 0) & (paths.error < np.inf)
    base, outside, length, crossed, settled = _bracket(paths, start, np.flatnonzero(usable), goal)
    every = np.arange(crossed.size)
    ends, outcome = base.take(every), np.where(crossed | ~usable, ROUGH, OPEN)
    # Regula falsi, in its Illinois form, on the share of the last step that is taken.
    shares = np.tile([0.0, 1.0], (every.size, 1))
    misses = np.column_stack([_root(paths, every, base), _root(paths, every, outside)]) - goal
    rays, latest = np.flatnonzero(crossed), np.full(every.size, -1)
    for _ in range(_MOST_REFINEMENTS):
        if not rays.size:
            break
        (low, high), (short, over) = shares[rays].T, misses[rays].T
        share = low + (high - low) * np.where(over < np.inf, short / (short - over), 0.5)
        point = paths.step(rays, base.take(rays), length[rays], share, ends.z[rays])
        miss = _root(paths, rays, point) - goal
        side = np.where(miss < 0, 0, 1)
        misses[rays, 1 - side] /= np.where(latest[rays] == side, 2, 1)
        shares[rays, side], misses[rays, side], latest[rays] = share, miss, side
        ends.put(rays[miss < _TOLERANCE], point.take(miss < _TOLERANCE))
        tolerance = np.where(_out_of_reach(paths, rays, point), _ROUGH_TOLERANCE, _TOLERANCE)
        rays = rays[~(np.abs(miss) < tolerance) & (high - low > _NARROWEST_BRACKET)]
    met = np.abs(_root(paths, every, ends) - goal) < _ACCEPTED_MISS
    outcome[crossed & met & ~_out_of_reach(paths, every, ends)] = CLOSED
    return ends, outcome, settled


def _ends(paths: Paths, goal: float) -> _Ends:
    """Follow each ray from the MLE, and again from any point of the region past its end."""
    every = np.arange(paths.sample.size)
    ends, outcome, settled = _ends_from(paths, paths.origin, every >= 0, goal)
    rays, points = paths.beyond(np.where(outcome == CLOSED, ends.place, np.inf), goal)
    if rays.size:
        # Of the points on a plateau, the nearest is the easiest to go on from.
        distance = np.abs(points.z - paths.origin.z[rays]).max(axis=1)
        best = best_of_each(rays, points.place - _DISTANCE_COST * distance * paths.error[rays])
        start, rays = paths.origin.take(every), rays[best]
        start.put(rays, points.take(best))
        again = _ends_from(paths, start, np.isin(every, rays), goal)
        ends.put(rays, again[0].take(rays))
        outcome[rays], settled[rays] = again[1][rays], again[2][rays]
    return ends, outcome, settled


def _root_at(paths: Paths, rays: Array, length: Array) -> Array:
    """Return the root at a ``length`` along each of ``rays``. A very large one falls short."""
    base, here = paths.origin.take(rays), paths.origin.take(rays)
    (share, covered), aiming = np.ones((2, rays.size)), np.arange(rays.size)
    for _ in range(_MOST_AIMS):
        ahead = paths.step(
            rays[aiming], base.take(aiming), length[aiming], share[aiming], here.z[aiming]
        )
        here.put(aiming, ahead)
        covered = (here.place - base.place) / length
        share[aiming] /= np.clip(covered[aiming], 1 / _MOST_GROWTH, _MOST_GROWTH)
        if not (aiming := np.flatnonzero(np.abs(covered - 1) > _NEAR_MISS)).size:
            break
    return np.sqrt(
        np.maximum(_root(paths, rays, here) ** 2 + 2 * here.slope * length * (1 - covered), 0)
    )


@np.errstate(invalid="ignore", divide="ignore", over="ignore")  # an end may lie outside the range
def root_ratios(fits: Fits, quantity: Quantity, ends: Array, goal: float, sure: float) -> Array:
    """Return the root at a lower and an upper end (2, sample) over ``goal``; NaN if unknown.

    The log-likelihood on the line that the covariance predicts bounds the root from above, at the
    cost of one evaluation. With many failures, a bound within ``sure`` of 1 stands for the ratio.
    The root is at most that of any point of the region past the end.
    """
    fits, ratios = _at_maximum(fits), np.full(ends.shape, np.nan)
    if not (samples := np.flatnonzero(fits.statuses.defined & ~np.isnan(ends).any(axis=0))).size:
        return ratios
    paths = _paths(fits, quantity, samples)
    origin, every = paths.origin, np.arange(2 * samples.size)
    length = paths.sign * paths.place_of(ends[:, samples].ravel()) - origin.place
    reachable = (length > 0) & (length < np.inf) & (paths.error > 0)
    line = paths.along_line(np.where(reachable, length, 0))
    found = _root(paths, every, line) * length / (line.place - origin.place) / goal
    screened = (np.abs(found - 1) < sure) & (fits.batch.m[paths.sample] >= _MANY_FAILURES)
    if (rays := np.flatnonzero(reachable & ~screened)).size:
        found[rays] = _root_at(paths, rays, length[rays]) / goal
    rays, points = paths.beyond(origin.place + length, goal)
    np.fmin.at(found, rays, _root(paths, rays, points) / goal)
    ratios[:, samples] = np.where(reachable, found, np.inf).reshape(2, -1)
    return ratios


def profile(
    fits: Fits,
    quantity: Quantity,
    level: float,
    *,
    side: str = TWO_SIDED,
    wanted: Array | bool = True,
) -> Intervals:
    """Return the values at which the profile log-likelihood lies χ²₁/2 below its maximum.

    A sample that is not ``wanted`` gets no interval.
    """
    fits, tails, domain = _at_maximum(fits), Tails(level, side), quantity.domain
    estimates, roots = fits.estimates(quantity), ndtri(tails.shares)
    statuses, samples = estimates.statuses, np.flatnonzero(estimates.statuses.defined & wanted)
    if not (samples.size and roots[1]):  # a bound at the level 1/2 is the estimate
        return tails.intervals(estimates.value, estimates.value, statuses, domain)
    paths = _paths(fits, quantity, samples)
    points, outcome, settled = _ends(paths, abs(roots[1]))
    outcome[(outcome == OPEN) & paths.at_boundary(points)] = BOUNDARY
    # A user's function has no declared range: its end is the value at which it stopped moving.
    unbounded = (outcome == OPEN) & (paths.logarithmic | ~settled)
    limit = np.where(paths.sign < 0, domain.low, domain.high)
    ends, outcomes = np.full((2, len(fits)), np.nan), np.full((2, len(fits)), CLOSED)
    ends[:, samples] = np.where(unbounded, limit, paths.values(points)).reshape(2, -1)
    outcomes[:, samples] = outcome.reshape(2, -1)
    outcomes[[not (roots < 0).any(), not (roots > 0).any()]] = CLOSED  # a bound has one side
    lower, upper = ends[(roots > 0).astype(int)]

    flat = np.zeros(len(fits), dtype=bool)
    flat[paths.sample[~(paths.error > 0)]] = True
    note = f"{quantity} has no usable slope at the estimate; use a boot-p interval"
    statuses = statuses.flag(flat, UNDEFINED, note)
    note = (
        "near an end the profile jumps, or leads to parameters past the range of a float, so the "
        "interval may be too short; a simpler family may suit the sample better"
    )
    statuses = statuses.flag((outcomes == ROUGH).any(axis=0), UNRELIABLE, note)
    doubts = np.full(outcomes.shape, "", dtype=object)
    doubts[:, samples] = paths.doubt(points).reshape(2, -1)
    for doubt in doubts[np.unique(roots > 0).astype(int)]:
        statuses = statuses.flag(doubt != "", UNRELIABLE, doubt)
    notes = statuses.note.copy()
    for i in np.flatnonzero((outcomes == OPEN).any(axis=0) & statuses.defined).tolist():
        sides = " and ".join(np.array(["below", "above"])[outcomes[:, i] == OPEN])
        note = (
            f"the interval is open {sides}: the profile likelihood does not fall far enough, "
            f"so it runs to the end of the range of {quantity}"
        )
        notes[i] = f"{notes[i]}. Also, {note}" if notes[i] else note
    note = f"the interval ends at a boundary of {quantity}"
    remarks = np.where((outcomes == BOUNDARY).any(axis=0), note, "").astype(object)
    statuses = Statuses(statuses.code, notes).remark(remarks)
    return tails.intervals(lower, upper, statuses, domain)


def profile_curve(
    fits: Fits, quantity: Quantity, level: float = 0.99, points: int = 41
) -> tuple[Array, Array]:
    """Trace the profile log-likelihood across the profile interval at ``level``.

    Return the quantity's values, in increasing order, and the log-likelihoods, both of shape
    (sample, point) and NaN for a sample without an MLE. The number of points is made odd, and the
    middle one is the MLE. An open side is followed for six standard errors.
    """
    goal = ndtri((1 + probability("level", level)) / 2)
    half = whole_number("points", points, least=3, most=10_001) // 2
    fits = _at_maximum(fits)
    values, loglik = np.full((2, len(fits), 2 * half + 1), np.nan)
    if not (samples := np.flatnonzero(fits.estimates(quantity).statuses.defined)).size:
        return values, loglik
    paths = _paths(fits, quantity, samples)
    ends, outcome, _ = _ends(paths, goal)
    span = ends.place - paths.origin.place
    span = np.where(outcome == OPEN, np.minimum(span, _OPEN_SPAN * paths.error), span)
    here, rays = paths.origin, np.arange(span.size)
    for k in range(half + 1):
        if k:
            with np.errstate(invalid="ignore", divide="ignore"):  # a side of no width stays put
                share = k + (paths.origin.place - here.place) * half / span
            here = paths.step(rays, here, span / half, share, here.z)
        place = paths.sample, half + k * paths.sign.astype(int)
        values[place], loglik[place] = paths.values(here), here.loglik
    return values, loglik
