"""Spikes, where a density closes in on one failure and the likelihood has no bound.

The estimate is then the highest interior maximum, and the valley between the two says what it is
worth.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import expit, log_expit, logit

from censura.inference.optimize.folds import Folded, Folds
from censura.inference.optimize.ladder import follow, known
from censura.inference.optimize.newton import Objective, maximize
from censura.models.arrays import Array
from censura.models.data.batch import Batch
from censura.models.likelihood.log_likelihood import TermSum
from censura.models.likelihood.model import Model

# A threshold's profile is traced in the logit of its share of the first failure: up from the start
# in steps that show a shallow peak, and then on to where the gap has no digits left.
_RUNGS_UP = np.append(np.arange(0, 10, 0.4), [10.5, 12, 14, 17, 21, 27])
_LOWEST_LOGIT, _HIGHEST_LOGIT = -7.0, 27.0
# A failure that outweighs all the units this many times draws a component to itself.
_OVERWEIGHT = 3
# A spike's log density is this far above every other failure's, and that of times this share away.
_STANDS_OUT, _BESIDE = 1.5, 0.03
# The rungs between a peak and a component's spike grow from this first one, since the valley is
# near the peak, however far the spike has been climbed.
_RUNGS_ACROSS, _FIRST_ACROSS = 24, 0.2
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


def spiking_thresholds(model: Model, batch: Batch) -> Array:
    """Mark (sample, d) the thresholds whose ceiling is a failure with an unbounded density."""
    ceilings = model.ceilings(batch)
    exact = model.ceilings(replace(batch, failed=batch.failed * (batch.lower == batch.time)))
    return np.array([p.spikes for p in model.parameters]) & (exact == ceilings) & (exact < np.inf)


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


def log_densities(model: Model, batch: Batch, z: Array) -> tuple[Array, Array]:
    """Return the exact failures' times (sample, row), or NaN, and their densities of log time."""
    samples, times, densities = np.arange(len(batch)), [], []
    for term in model.terms(batch):
        if term.is_density and term.weight.any():
            part = TermSum(term, model)
            time, used = part.term.columns[0], part.term.weight > 0
            times.append(np.where(used, time, np.nan))
            densities.append(np.where(used, known(part.by_row(z, samples)) + np.log(time), -np.inf))
    if not times:
        return np.full((len(batch), 1), np.nan), np.full((len(batch), 1), -np.inf)
    return np.hstack(times), np.hstack(densities)


def in_spike(model: Model, batch: Batch, z: Array) -> Array:
    """Test each point for one failure whose density stands out from the others' and its sides'."""
    time, density = log_densities(model, batch, z)
    place = density.argmax(axis=1)[:, None]
    others = np.where(time == np.take_along_axis(time, place, 1), -np.inf, density).max(axis=1)
    around = [others]
    for factor in (1 - _BESIDE, 1 + _BESIDE):
        moved = replace(batch, time=factor * batch.time)
        moved = (
            moved.with_columns(lower=factor * batch.lower) if "lower" in batch.columns else moved
        )
        around.append(np.take_along_axis(log_densities(model, moved, z)[1], place, 1)[:, 0])
    return (density.max(axis=1) > np.max(around, axis=0) + _STANDS_OUT) & (others > -np.inf)


def _overweighted(batch: Batch) -> tuple[Array, Batch]:
    """Return copies of each sample in which its first, middle or last exact failure prevails."""
    exact = (batch.failed > 0) & (batch.lower == batch.time)
    rank = np.cumsum(exact, axis=1)
    wanted = np.maximum(np.round(rank[:, -1:] * np.array([0.0, 0.5, 1.0])), 1)
    owners = np.repeat(np.arange(len(batch)), wanted.shape[1])
    chosen, copies = exact[owners] & (rank[owners] == wanted.reshape(-1, 1)), batch.take(owners)
    return owners, replace(
        copies, failed=copies.failed + chosen * _OVERWEIGHT * copies.at_risk[:, :1]
    )


def _lowest_between(objective: Objective, peak: Array, spike: Array, samples: Array) -> Array:
    """Return the profile's lowest height between each peak and its spike.

    The profile is the higher of two branches, one that leaves the peak and one that leaves the
    spike, along the coordinate in which the two differ most.
    """
    axis, both = np.abs(spike - peak).argmax(axis=1), np.tile(samples, 2)
    way = np.take_along_axis(spike - peak, axis[:, None], 1)[:, 0]
    growing = np.geomspace(_FIRST_ACROSS, np.maximum(np.abs(way), 1), _RUNGS_ACROSS, axis=-1)
    across = np.pad(growing / growing[:, -1:], ((0, 0), (1, 0))) * way[:, None]
    along = np.tile(np.arange(peak.shape[1]) == axis[:, None], (2, 1))
    origins, offsets = np.vstack([peak, spike]), np.vstack([across, across[:, ::-1] - way[:, None]])
    _, height = follow(objective, origins, both, np.tile(axis, 2), offsets, 1.0 * along)
    outward, inward = np.split(known(height), 2)
    return np.maximum(outward, inward[:, ::-1]).min(axis=1)


def component_spikes(
    model: Model, batch: Batch, objective: Objective, z: Array, suspects: Array
) -> Array:
    """Return the height of the shallowest valley from each ``z`` to a spike; NaN if there is none.

    Each is sought by giving one failure an overwhelming weight, and from the points ``suspects``.
    """
    owners, tilted = _overweighted(batch)
    drawn = maximize(
        model.likelihood(tilted), z[owners], np.arange(owners.size), iterations=_MOST_ITERATIONS
    )
    owners = np.concatenate([owners, np.arange(len(batch))])
    ends = maximize(objective, np.vstack([drawn.z, suspects]), owners, iterations=_MOST_ITERATIONS)
    real = ~ends.converged & np.isfinite(ends.jet.value)
    real &= in_spike(model, batch.take(owners), ends.z)
    valley = np.full(len(batch), np.nan)
    if real.any():
        lowest = _lowest_between(objective, z[owners[real]], ends.z[real], owners[real])
        np.fmax.at(valley, owners[real], lowest)
    return valley
