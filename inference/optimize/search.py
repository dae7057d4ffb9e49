"""Find a function's highest interior peak, and whether the edge of its domain is higher still."""

from dataclasses import dataclass

import numpy as np

from censura.inference.optimize.ladder import Ladder, known, profile_ladder
from censura.inference.optimize.newton import Ascent, Objective, full_steps, maximize
from censura.models.arrays import Array
from censura.models.compiler.jet import Jet

# Heights closer than this are equal.
_TIE = 1e-7
# A peak between two rungs can stand this far above them.
_HIDDEN = 3.0


@dataclass(frozen=True)
class Peaks:
    """The outcome of a search, for each sample.

    ``z`` and ``jet`` describe the highest interior peak where one was ``found``. ``edge`` is the
    supremum where that lies at the edge of the domain, and -inf elsewhere; ``drift`` is the way
    from the start towards it. ``ladder`` starts at the peak, and is None if none was climbed.
    """

    z: Array
    jet: Jet
    found: Array
    edge: Array
    drift: Array
    ladder: Ladder | None = None


def _is_peak(ascent: Ascent) -> Array:
    # On a plateau the gradient and the curvature both underflow, which looks like convergence.
    curved = (np.diagonal(ascent.jet.hessian, axis1=1, axis2=2) < -1e-9).all(axis=1)
    return ascent.converged & curved


def _best_of_each(owner: Array, height: Array) -> Array:
    """Return the index of the highest entry of each owner."""
    order = np.lexsort((-height, owner))
    return order[np.diff(owner[order], prepend=-1) > 0]


@np.errstate(invalid="ignore")  # differences of infinite heights
def _explore(
    objective: Objective, start: Array, first: Ascent, samples: Array, depth: Array, prune: bool
) -> Peaks:
    z, jet, found = first.z.copy(), first.jet, _is_peak(first)
    highest, highest_point = known(jet.value), first.z.copy()
    z[~found] = start[~found]
    jet.hessian[~found] = np.nan
    ladder = profile_ladder(objective, z, jet.hessian, samples, depth, prune)

    def record(owner: Array, points: Array, heights: Array) -> None:
        best = _best_of_each(owner, heights)
        best = best[heights[best] > highest[owner[best]]]
        highest[owner[best]], highest_point[owner[best]] = heights[best], points[best]

    pending = np.arange(len(z))
    for _ in range(3):
        part = ladder.take(pending)
        height = known(part.height)
        flat = height.reshape(len(pending), -1)
        top = np.arange(len(pending)), flat.argmax(axis=1)
        record(pending, part.z.reshape(*flat.shape, -1)[top], flat[top])
        # A rung above both its neighbours marks another peak. Without one so far, so does any
        # rung where the profile bends over near the start.
        rise = np.diff(height, axis=-1)
        floor = np.where(found, jet.value - _HIDDEN, -np.inf)[pending, None, None]
        bump = (rise[..., :-1] > _TIE) & (rise[..., 1:] < -_TIE) & (height[..., 1:-1] > floor)
        row, ray, rung = np.nonzero(bump)
        if not row.size:
            break
        owner = pending[row]
        ascent = maximize(objective, part.z[row, ray, rung + 1], samples[owner])
        record(owner, ascent.z, known(ascent.jet.value))
        value = np.where(_is_peak(ascent), ascent.jet.value, -np.inf)
        best = _best_of_each(owner, value)
        best = best[value[best] > np.where(found, jet.value + _TIE, -np.inf)[owner[best]]]
        pending = owner[best]
        if not pending.size:
            break
        z[pending], found[pending] = ascent.z[best], True
        jet.put(pending, ascent.jet.take(best))
        again = profile_ladder(
            objective, z[pending], jet.hessian[pending], samples[pending], depth[pending], prune
        )
        ladder.put(pending, again)

    # A "peak" from which a ray never falls is a point on a plateau.
    height = known(ladder.height)
    found &= (height.min(axis=-1) < jet.value[:, None] - _TIE).all(axis=1)
    at_edge = ~found | (highest > jet.value + 10 * _TIE)
    # A profile that converges has stopped gaining long before its highest rung. One that grows
    # only with the log of the offset still gains half a unit a rung.
    gain = np.diff(height, axis=-1)
    last = np.argmax(height, axis=-1)[..., None]
    distance = np.take_along_axis(ladder.offset, last, axis=-1)
    notable = np.select([distance > 100, distance > 12], [0.3, 1.0], np.inf)
    still_rising = np.take_along_axis(gain, np.maximum(last - 1, 0), axis=-1) > notable
    edge = np.where(still_rising.any(axis=(1, 2)), np.inf, highest)
    return Peaks(z, jet, found, np.where(at_edge, edge, -np.inf), highest_point - start, ladder)


def search(
    objective: Objective,
    start: Array,
    depth: Array | float,
    single_peak: bool = False,
    prune: bool = False,
) -> Peaks:
    """Maximise each sample's objective from ``start`` (sample, d).

    Newton's method finds a peak. The profile ladder then looks for a higher one, and for a rise
    towards the edge, until a ray lies ``depth`` below the top. With ``single_peak`` it is climbed
    only where Newton's method found nothing. With ``prune``, for a caller that has no use for the
    ladder, a ray also ends once it has settled below the top.
    """
    samples = np.arange(len(start))
    depth = np.broadcast_to(depth, len(start))
    if not single_peak:
        first = maximize(objective, start, samples, iterations=100)
        return _explore(objective, start, first, samples, depth, prune)
    first = full_steps(objective, start, samples)
    if (astray := np.flatnonzero(~first.converged)).size:
        safe = maximize(objective, start[astray], astray, iterations=100)
        first.z[astray], first.converged[astray] = safe.z, safe.converged
        first.jet.put(astray, safe.jet)
    found = _is_peak(first)
    peaks = Peaks(first.z, first.jet, found, np.full(len(start), -np.inf), np.zeros(start.shape))
    if (lost := np.flatnonzero(~found)).size:
        ascent = Ascent(first.z[lost], first.jet.take(lost), first.converged[lost])
        rest = _explore(objective, start[lost], ascent, lost, depth[lost], prune)
        peaks.z[lost], peaks.found[lost] = rest.z, rest.found
        peaks.edge[lost], peaks.drift[lost] = rest.edge, rest.drift
        peaks.jet.put(lost, rest.jet)
    return peaks
