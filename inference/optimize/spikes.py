"""The spike at a threshold's ceiling, where the density of the first failure has no bound.

The estimate is then the highest interior maximum, and the valley between the two says what it is
worth. The threshold's profile is traced towards the ceiling, and its range is cut in that valley.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import expit, log_expit, logit

from censura.inference.optimize.folds import Folded, Folds
from censura.inference.optimize.ladder import follow, known
from censura.inference.optimize.newton import Objective, maximize
from censura.models.arrays import Array

# A threshold's profile is traced in the logit of its share of the first failure: up from the start
# in steps that show a shallow peak, and then on to where the gap has no digits left.
_RUNGS_UP = np.append(np.arange(0, 10, 0.4), [10.5, 12, 14, 17, 21, 27])
_LOWEST_LOGIT, _HIGHEST_LOGIT = -7.0, 27.0
_MOST_ITERATIONS = 60


class Cut(NamedTuple):
    """Thresholds that stop in the valley before their spike.

    ``start`` is near the highest interior maximum, at the height ``top``. From there the profile
    has a ``fall``, which is NaN if there is no such maximum and inf if there is no spike.
    """

    folds: Folds
    start: Array
    top: Array
    fall: Array


def _threshold_profile(
    objective: Objective, folds: Folds, start: Array, samples: Array, axis: int, depth: Array
) -> tuple[Array, Array]:
    """Return the points (sample, rung, d) and heights of a threshold's profile, from 0 upwards."""
    log_ceiling = np.log(folds.ceilings[samples, axis])[:, None]
    middle = logit(np.clip(np.exp(start[:, [axis]] - log_ceiling), *expit([-6.0, 20.0])))
    down = middle + (_LOWEST_LOGIT - middle) * np.linspace(0, 1, _RUNGS_UP.size) ** 1.5
    up = middle + _RUNGS_UP * np.minimum(1, (_HIGHEST_LOGIT - middle) / _RUNGS_UP[-1])
    both, rungs = np.tile(samples, 2), np.repeat(np.tile(start, (2, 1))[:, None], up.shape[1], 1)
    rungs[..., axis] = np.tile(log_ceiling, (2, 1)) + log_expit(np.vstack([down, up]))
    folded, rungs = Folded(objective, folds), folds.fold(rungs, both)
    along = np.tile(np.arange(start.shape[1]) == axis, (both.size, 1))
    origin = maximize(folded, rungs[:, 0], both, ~along, iterations=_MOST_ITERATIONS).z
    offset, axes = rungs[..., axis] - rungs[:, :1, axis], np.full(both.size, axis)
    w, height = follow(folded, origin, both, axes, offset, 1.0 * along, np.tile(depth, 2))
    halves = (np.split(part, 2) for part in (folds.point(w, both), height))
    z, height = (np.concatenate([below[:, :0:-1], above], axis=1) for below, above in halves)
    return z, height


def cut_before_spikes(
    objective: Objective, folds: Folds, start: Array, spiking: Array, depth: Array
) -> Cut:
    """Find the highest interior maximum along each spiking threshold, and the valley after it."""
    start, (top, fall) = start.copy(), np.full((2, len(start)), np.inf)
    # A threshold that awaits its turn must not fall into its own spike.
    ceilings = np.where(spiking, np.exp(np.where(spiking, start, 0.0)), folds.ceilings)
    for axis in np.flatnonzero(spiking.any(axis=0)).tolist():
        samples = np.flatnonzero(spiking[:, axis])
        whole = ceilings.copy()
        whole[:, axis] = folds.ceilings[:, axis]
        z, height = _threshold_profile(
            objective, replace(folds, ceilings=whole), start[samples], samples, axis, depth[samples]
        )
        before = np.pad(known(height), ((0, 0), (1, 0)), constant_values=-np.inf)[:, :-2]
        is_peak = (height[:, :-1] > before) & (height[:, :-1] > height[:, 1:])
        rows, peak = np.arange(samples.size), np.where(is_peak, height[:, :-1], -np.inf).argmax(1)
        beyond = (np.arange(height.shape[1]) > peak[:, None]) & np.isfinite(height)
        lowest, peaked = np.where(beyond, height, np.inf).argmin(axis=1), is_peak.any(axis=1)
        top[samples], chosen = np.where(peaked, height[rows, peak], np.nan), samples[peaked]
        fall[samples] = np.minimum(fall[samples], top[samples] - height[rows, lowest])
        start[chosen] = z[rows, peak][peaked]
        ceilings[chosen, axis] = np.exp(z[rows, lowest, axis][peaked])
    return Cut(replace(folds, ceilings=ceilings), start, top, fall)
