"""Follow the profile of g × posterior itself, where the posterior's paths cannot settle E[g]."""

from dataclasses import dataclass

import numpy as np

from censura.inference.bayes.density import Tilted
from censura.inference.bayes.existence.large_models import ridges
from censura.inference.bayes.existence.prior_bound import held_by_prior
from censura.inference.bayes.existence.tails import (
    ABOVE,
    DEEPEST,
    UNBOUNDED_RISE,
    UNVISITED,
    Tails,
    read_tails,
    tails_towards,
)
from censura.inference.optimize.newton import Ascent, maximize
from censura.inference.optimize.search import Peaks
from censura.models.arrays import Array

# An integrand with a main region has its peak within this many steps of the posterior's.
_MOST_ITERATIONS = 25
# A peak this close to the highest point of the paths accounts for their rise.
_SAME_HEIGHT = 1


@dataclass(frozen=True)
class Findings:
    """What the profiles show for the samples ``rows``.

    ``depth`` is that of the valley before the divergence, and inf where the integral is finite.
    ``tails`` start at ``centre``. ``distant`` marks a peak where the posterior has no mass.
    """

    rows: Array
    depth: Array
    centre: Array
    tails: Tails
    distant: Array


def _distant(tilted: Tilted, peaks: Peaks, ascent: Ascent, rows: Array) -> Array:
    drop = peaks.jet.value[rows] - tilted.density.value(ascent.z, rows)
    return ascent.converged & (drop > UNVISITED)


def _tails(tilted: Tilted, ascent: Ascent, rows: Array, rise: Array, spared: Array) -> Tails:
    """Read the tails of each climb that has found a peak; the others show nothing."""
    tails = Tails.convergent(*ascent.z.shape)
    if (peaked := ascent.converged).any():
        hessian = ascent.jet.hessian[peaked]
        ladder = ridges(
            tilted, ascent.z[peaked], hessian, rows[peaked], DEEPEST, spared, rise[peaked]
        )
        for whole, part in zip(
            tails, read_tails(tilted, ladder, hessian, rows[peaked]), strict=True
        ):
            whole[peaked] = part
    return tails


def measure_valley(
    tilted: Tilted, peaks: Peaks, rows: Array, screened: Array, top: Array, spared: Array
) -> Findings:
    """Measure a divergence that the paths have shown.

    ``screened`` is the shallowest valley on those paths, and ``top`` their highest point. The
    normal rays of the ``spared`` coordinates are not followed.
    """
    ascent = maximize(tilted, peaks.z[rows], rows, iterations=_MOST_ITERATIONS)
    distant = _distant(tilted, peaks, ascent, rows)
    # Only from a distant peak does it matter where a rise ends, and that is slow to find.
    tails = _tails(tilted, ascent, rows, np.where(distant, np.inf, ABOVE), spared)
    seen = tails.diverges.any(axis=1)
    # The profile follows one branch of a ridge, and a straight ray may have met another.
    depth = np.where(seen, tails.depth.min(axis=1), screened)
    # Without a peak where the posterior has mass there is no main region.
    depth[distant | ~ascent.converged] = 0
    # What looked like an unbounded rise can be the flank of a distant, finite peak.
    depth[distant & ~seen & (ascent.jet.value > top - _SAME_HEIGHT)] = np.inf
    return Findings(rows, depth, ascent.z, tails, distant)


def look_between(tilted: Tilted, peaks: Peaks, rows: Array, spared: Array) -> Findings:
    """Seek a divergence in a direction between the paths, none of which has shown one."""
    start = tilted.value(peaks.z[rows], rows)
    ascent = maximize(tilted, peaks.z[rows], rows, ceiling=start + UNBOUNDED_RISE)
    distant = _distant(tilted, peaks, ascent, rows)
    assert peaks.ladder is not None
    held = held_by_prior(tilted.density, tilted.integrand, peaks.ladder)[rows]
    unsettled = ascent._replace(converged=ascent.converged & ~held)
    tails = _tails(tilted, unsettled, rows, np.full(len(rows), UNBOUNDED_RISE), spared)
    depth = tails.depth.min(axis=1)
    depth[distant & tails.diverges.any(axis=1)] = 0
    depth[~ascent.converged & (ascent.jet.value > start + ABOVE)] = 0
    return Findings(rows, depth, ascent.z, tails, distant)


def measure_oblique(tilted: Tilted, peaks: Peaks, rows: Array, inside: Array) -> Findings:
    """Measure the valley before a narrow divergent sector, given a point ``inside`` it."""
    ascent = maximize(tilted, peaks.z[rows], rows, iterations=_MOST_ITERATIONS)
    distant = _distant(tilted, peaks, ascent, rows)
    tails = tails_towards(tilted, ascent.z, ascent.jet.hessian, rows, inside)
    depth = np.where(distant | ~ascent.converged, 0, tails.depth.min(axis=1))
    return Findings(rows, depth, ascent.z, tails, distant)
