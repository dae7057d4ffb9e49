"""Find a function's highest interior peak, and whether the edge of its domain is higher still.

Newton's method climbs to a peak. The profiles from there (`ladder`) then show any higher peak, from
which the search starts again, and any rise that goes on to the edge of the domain. Where the edge
is higher than every peak there is no maximum, and the supremum is reported in its place.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from censura.inference.optimize.ladder import Ladder, known, profile_ladder
from censura.inference.optimize.newton import Ascent, Objective, covariance, full_steps, maximize
from censura.inference.optimize.power_profile import trace
from censura.models.arrays import Array
from censura.models.compiler.jet import Jet
from censura.models.likelihood.power_profile import PowerProfile

# Past this many coordinates, the Hessians of a search take longer than a sampler does.
MOST_COORDINATES = 150
# Heights closer than this are equal.
_TIE = 1e-7
# A peak between two rungs can stand this far above them.
_HIDDEN = 3.0
# On a plateau the gradient and the curvature both underflow, which looks like convergence.
_LEAST_CURVATURE = 1e-9
# The edge must beat the peak by more than a tie, since heights on a ladder are less exact.
_EDGE_MARGIN = 10 * _TIE
# An ascent that takes more iterations is heading for an edge, which the ladder finds sooner.
_MOST_ITERATIONS = 100
# Each round needs a new ladder, and a fourth ever higher peak is not to be expected.
_MOST_ROUNDS = 3
# A profile that converges has stopped gaining long before its highest rung. One that grows only
# with the log of the offset still gains half a unit a rung. So past each of these offsets, the
# gain beside it shows that there is no bound.
_FAR_OFFSETS, _UNBOUNDED_GAINS = (100, 12), (0.3, 1.0)

type _Climb = Callable[[Objective, Array, Array, Array, Array], Ladder]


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

    def put(self, samples: Array, other: "Peaks") -> None:
        """Overwrite samples by index, but for the ladder."""
        self.z[samples], self.found[samples] = other.z, other.found
        self.edge[samples], self.drift[samples] = other.edge, other.drift
        self.jet.put(samples, other.jet)


def _is_peak(ascent: Ascent) -> Array:
    curved = (np.diagonal(ascent.jet.hessian, axis1=1, axis2=2) < -_LEAST_CURVATURE).all(axis=1)
    return ascent.converged & curved


def best_of_each(owner: Array, height: Array) -> Array:
    """Return the index of the highest entry of each owner."""
    order = np.lexsort((-height, owner))
    return order[np.diff(owner[order], prepend=-1) > 0]


def _local_maxima(height: Array, floor: Array) -> tuple[Array, Array, Array]:
    """Return the row, ray and rung of each height above both its neighbours and its row's floor."""
    rise, high = np.diff(height, axis=-1), height[..., 1:-1] > floor[:, None, None]
    row, ray, before = np.nonzero((rise[..., :-1] > _TIE) & (rise[..., 1:] < -_TIE) & high)
    return row, ray, before + 1


def _is_unbounded(height: Array, offset: Array) -> Array:
    """Whether any ray of a sample is still rising briskly at its highest rung."""
    highest = np.argmax(height, axis=-1)[..., None]
    distance = np.take_along_axis(offset, highest, axis=-1)
    needed = np.select([distance > far for far in _FAR_OFFSETS], _UNBOUNDED_GAINS, np.inf)
    gain = np.take_along_axis(np.diff(height, axis=-1), np.maximum(highest - 1, 0), axis=-1)
    return (gain > needed).any(axis=(1, 2))


@np.errstate(invalid="ignore")  # differences of infinite heights
def _explore(
    objective: Objective, start: Array, first: Ascent, samples: Array, depth: Array, climb: _Climb
) -> Peaks:
    """Climb from each local maximum on the ladder, and set the best peak against the edge."""
    z, jet, found = first.z.copy(), first.jet, _is_peak(first)
    highest, highest_point = known(jet.value), first.z.copy()
    z[~found] = start[~found]
    jet.hessian[~found] = np.nan
    ladder = climb(objective, z, jet.hessian, samples, depth)

    def record(owner: Array, points: Array, heights: Array) -> None:
        best = best_of_each(owner, heights)
        best = best[heights[best] > highest[owner[best]]]
        highest[owner[best]], highest_point[owner[best]] = heights[best], points[best]

    pending = np.arange(len(z))
    for _ in range(_MOST_ROUNDS):
        part = ladder.take(pending)
        height = known(part.height)
        flat = height.reshape(len(pending), -1)
        top = np.arange(len(pending)), flat.argmax(axis=1)
        record(pending, part.z.reshape(*flat.shape, -1)[top], flat[top])
        floor = np.where(found, jet.value - _HIDDEN, -np.inf)[pending]
        row, ray, rung = _local_maxima(height, floor)
        if not row.size:
            break
        owner = pending[row]
        ascent = maximize(objective, part.z[row, ray, rung], samples[owner])
        record(owner, ascent.z, known(ascent.jet.value))
        value = np.where(_is_peak(ascent), ascent.jet.value, -np.inf)
        best = best_of_each(owner, value)
        best = best[value[best] > np.where(found, jet.value + _TIE, -np.inf)[owner[best]]]
        pending = owner[best]
        if not pending.size:
            break
        z[pending], found[pending] = ascent.z[best], True
        jet.put(pending, ascent.jet.take(best))
        again = climb(objective, z[pending], jet.hessian[pending], samples[pending], depth[pending])
        ladder.put(pending, again)

    # A "peak" from which a ray never falls is a point on a plateau.
    height = known(ladder.height)
    found &= (height.min(axis=-1) < jet.value[:, None] - _TIE).all(axis=1)
    at_edge = ~found | (highest > jet.value + _EDGE_MARGIN)
    edge = np.where(_is_unbounded(height, ladder.offset), np.inf, highest)
    return Peaks(z, jet, found, np.where(at_edge, edge, -np.inf), highest_point - start, ladder)


def _along_ridge(
    objective: Objective, start: Array, ridge: PowerProfile, depth: Array
) -> tuple[Peaks, Array]:
    """Set the best peak on the ridge against its ends. Also return the samples left in doubt."""
    path, (count, size) = trace(objective, start, ridge, depth), start.shape
    z, found, doubt = start.copy(), np.zeros(count, dtype=bool), ~path.complete
    jet = Jet(*(np.full((count, *[size] * axes), np.nan) for axes in range(3)))
    if path.owners.size:
        tops = objective.jet(path.peaks, path.owners)
        best = best_of_each(path.owners, known(tops.value))
        owner = path.owners[best]
        z[owner], found[owner] = path.peaks[best], True
        jet.put(owner, tops.take(best))
        doubt[owner] |= np.isnan(covariance(tops.hessian[best])[:, 0, 0])
    at_edge = ~found | (path.highest > jet.value + _EDGE_MARGIN)
    edge = np.where(at_edge, path.highest, -np.inf)
    # A peak below an edge is reported only if it stands out enough for the ladder to meet it.
    doubt |= found & at_edge
    return Peaks(z, jet, found, edge, path.highest_point - start), np.flatnonzero(doubt)


def search_depth(failures: Array) -> Array:
    """Return how far a ray must fall. A dip between two peaks stays far below 0.05 a failure."""
    return 20 + 0.05 * failures


def search(
    objective: Objective,
    start: Array,
    depth: Array | float,
    single_peak: bool = False,
    prune: bool = False,
    ridge: PowerProfile | None = None,
    slopes: Array | None = None,
) -> Peaks:
    """Maximise each sample's objective from ``start`` (sample, d).

    Newton's method finds a peak. The profile ladder then looks for a higher one, and for a rise
    towards the edge, until a ray lies ``depth`` below the top. With ``single_peak`` it is climbed
    only where Newton's method found nothing. With ``prune``, for a caller that has no use for the
    ladder, a ray also ends once it has settled below the top. A ``ridge`` is traced in the ladder's
    place, wherever it can be followed to both its ends. ``slopes`` is as in `profile_ladder`.
    """
    samples = np.arange(len(start))
    depth = np.broadcast_to(depth, len(start))
    climb = partial(profile_ladder, prune=prune, slopes=slopes)
    if ridge is not None:
        peaks, lost = _along_ridge(objective, start, ridge, depth)
        if lost.size:
            first = maximize(objective, start[lost], lost, iterations=_MOST_ITERATIONS)
            peaks.put(lost, _explore(objective, start[lost], first, lost, depth[lost], climb))
        return peaks
    if not single_peak:
        first = maximize(objective, start, samples, iterations=_MOST_ITERATIONS)
        return _explore(objective, start, first, samples, depth, climb)
    # In machine code the safeguards cost nothing.
    first = (maximize if hasattr(objective, "machine_code") else full_steps)(
        objective, start, samples
    )
    if (unconverged := np.flatnonzero(~first.converged)).size:
        safe = maximize(objective, start[unconverged], unconverged, iterations=_MOST_ITERATIONS)
        first.z[unconverged], first.converged[unconverged] = safe.z, safe.converged
        first.jet.put(unconverged, safe.jet)
    found = _is_peak(first)
    peaks = Peaks(first.z, first.jet, found, np.full(len(start), -np.inf), np.zeros(start.shape))
    if (peakless := np.flatnonzero(~found)).size:
        ascent = Ascent(first.z[peakless], first.jet.take(peakless), first.converged[peakless])
        rest = _explore(objective, start[peakless], ascent, peakless, depth[peakless], climb)
        peaks.put(peakless, rest)
    return peaks
