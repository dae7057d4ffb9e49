"""Extend a proposal along the ridges that it covers too thinly.

A curved ridge with a long tail can hold mass that no point of one t ever meets, and the weights
then look harmless. The ladder of the search has already followed every ridge.
"""

import numpy as np

from censura.inference.bayes.importance.proposal import Proposal
from censura.inference.optimize.ladder import Ladder
from censura.inference.optimize.newton import Objective, covariance
from censura.models.arrays import Array

# A rung this far below the peak has too little mass around it to move an estimate.
_DEPTH = 14.0
# A point that would weigh this many times the mean marks a place that is covered too thinly.
_THIN = 2.0
_MOST_PARTS = 24
# The parts along a ridge overlap if each one's spread is this share of the distance between them.
_OVERLAP = 0.5


def _cross_sections(objective: Objective, sample: int, z: Array, axis: Array) -> Array:
    """Return the covariance of the other coordinates at points of a profile; 1 for ``axis``."""
    free = np.arange(z.shape[1]) != axis[:, None]
    hessian = objective.jet(z, np.full(len(z), sample)).hessian
    return covariance(np.where(free[:, None] & free[:, :, None], hessian, -np.eye(z.shape[1])))


def along_ridges(
    objective: Objective, sample: int, ladder: Ladder, proposal: Proposal, log_integral: float
) -> Proposal:
    """Add a part at each rung of one sample's ladder where a point would weigh too much."""
    height = np.where(np.isfinite(ladder.height), ladder.height, -np.inf)
    ray, rung = np.nonzero(height[:, 1:] > height[:, :1] - _DEPTH)
    z, height = ladder.z[ray, rung + 1], height[ray, rung + 1] - log_integral
    thin = np.flatnonzero(height - proposal.log_density(z) > np.log(_THIN))
    if not thin.size:
        return proposal
    thin = thin[np.argsort(-height[thin])[: 2 * _MOST_PARTS]]
    ray, rung, z, height = ray[thin], rung[thin] + 1, z[thin], height[thin]
    axis, rows = ray // 2, np.arange(len(ray))
    spread = _cross_sections(objective, sample, z, axis)
    log_volume = np.linalg.slogdet(np.nan_to_num(spread))[1] / 2
    spread[rows, axis, axis] = 0.0
    last = ladder.z.shape[1] - 1
    before, after = z - ladder.z[ray, rung - 1], ladder.z[ray, np.minimum(rung + 1, last)] - z
    # The two chords differ where the ridge bends, which widens the part across it.
    for chord in (before, after):
        spread += _OVERLAP**2 * chord[:, :, None] * chord[:, None] / 2
    length = np.abs(before + after)[rows, axis] / 2
    log_mass = height + log_volume + np.log(length) + (z.shape[1] - 1) / 2 * np.log(2 * np.pi)
    usable = np.flatnonzero(np.isfinite(covariance(-spread)).all(axis=(1, 2)))
    best = usable[np.argsort(-log_mass[usable])[:_MOST_PARTS]]
    mass = np.exp(np.clip(log_mass[best], -2 * _DEPTH, 0))
    return proposal.joined(Proposal(z[best], np.linalg.cholesky(spread[best]), mass))
