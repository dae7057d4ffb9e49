"""Search a mixture's likelihood from several starts, and keep its components in order."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from censura.inference.optimize.newton import Objective, covariance, maximize
from censura.inference.optimize.search import Peaks
from censura.models.arrays import Array
from censura.models.likelihood.components import Components

# An ascent that takes more iterations is heading for a spike or an edge.
_MOST_ITERATIONS = 50
# A "peak" with a larger variance in some working coordinate is a point on a plateau.
_PLATEAU = 1e4


class Climbs(NamedTuple):
    """Where the climbs ended (sample, start, d), and their heights; -inf where that is no peak."""

    z: Array
    height: Array

    def best(self, otherwise: Array) -> Array:
        """Return each sample's highest peak, or the point ``otherwise`` (sample, d) without one."""
        chosen = np.arange(len(self.z)), self.height.argmax(axis=1)
        return np.where(self.height[chosen][:, None] > -np.inf, self.z[chosen], otherwise)


def climb_from(objective: Objective, starts: Array, relabel: Callable[[Array], Array]) -> Climbs:
    """Climb from each of ``starts`` (sample, start, d), and ``relabel`` the points reached."""
    owners = np.repeat(np.arange(len(starts)), starts.shape[1])
    points = starts.reshape(-1, starts.shape[-1])
    z, jet, converged = maximize(objective, points, owners, iterations=_MOST_ITERATIONS)
    peaked = converged & (covariance(jet.hessian).diagonal(axis1=1, axis2=2) < _PLATEAU).all(axis=1)
    z[peaked] = relabel(z[peaked])
    height = np.where(peaked, jet.value, -np.inf)
    return Climbs(z.reshape(starts.shape), height.reshape(starts.shape[:2]))


def peaks_in_order(
    objective: Objective, mixtures: Sequence[Components], peaks: Peaks, pinned: Array
) -> tuple[Peaks, Array]:
    """Relabel the peaks of a search, and the marks of what is on a boundary."""
    z = peaks.z
    for mixture in mixtures:
        order = mixture.order(z)
        z, pinned = mixture.relabelled(z, order), mixture.swapped(pinned, order)
    if (moved := np.flatnonzero((z != peaks.z).any(axis=1) & peaks.found)).size:
        peaks.jet.put(moved, objective.jet(z[moved], moved))
    return replace(peaks, z=z), pinned
