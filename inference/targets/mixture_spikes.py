"""The spikes of a mixture, where one component closes in on a single failure.

The likelihood has no bound there (Day, 1969), so the estimate is the highest interior maximum. Each
spike is sought by giving one failure an overwhelming weight, and the profile between the maximum
and the spike says how well the two are set apart.

References
----------
Day, N. E. (1969). Estimating the components of a mixture of normal distributions. Biometrika, 56,
463-474.
"""

from dataclasses import replace

import numpy as np

from censura.inference.optimize.ladder import follow, known
from censura.inference.optimize.maxima import Maxima
from censura.inference.optimize.newton import Objective, maximize
from censura.inference.workload import for_workload
from censura.models.arrays import Array
from censura.models.data.batch import Batch
from censura.models.likelihood.log_likelihood import TermSum
from censura.models.likelihood.model import Model

# A failure that outweighs all the units this many times draws a component to itself.
_OVERWEIGHT = 3
# A spike's log density is this far above every other failure's, and that of times this share away.
_STANDS_OUT, _BESIDE = 1.5, 0.03
# The rungs between a peak and a component's spike grow from this first one, since the valley is
# near the peak, however far the spike has been climbed.
_RUNGS_ACROSS, _FIRST_ACROSS = 24, 0.2
_MOST_ITERATIONS = 60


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
    likelihood = for_workload(model.likelihood(tilted), single_peak=False)
    drawn = maximize(likelihood, z[owners], np.arange(owners.size), iterations=_MOST_ITERATIONS)
    owners = np.concatenate([owners, np.arange(len(batch))])
    ends = maximize(objective, np.vstack([drawn.z, suspects]), owners, iterations=_MOST_ITERATIONS)
    real = ~ends.converged & np.isfinite(ends.jet.value)
    real &= in_spike(model, batch.take(owners), ends.z)
    valley = np.full(len(batch), np.nan)
    if real.any():
        lowest = _lowest_between(objective, z[owners[real]], ends.z[real], owners[real])
        np.fmax.at(valley, owners[real], lowest)
    return valley


def beside_components(
    model: Model, batch: Batch, likelihood: Objective, start: Array, maxima: Maxima
) -> Maxima:
    """Tell the spikes among a search's edges, and measure the valley before the nearest."""
    peaks = maxima.peaks
    highest = np.where((peaks.edge > -np.inf)[:, None], start + peaks.drift, peaks.z)
    floor = component_spikes(model, batch, likelihood, peaks.z, highest)
    spiked = ~np.isnan(floor)
    # An edge that is no spike keeps its own verdict.
    is_spike = spiked & (peaks.edge > -np.inf) & in_spike(model, batch, highest)
    valley = np.where(spiked & peaks.found, peaks.jet.value - floor, np.inf)
    valley = np.where(is_spike & ~peaks.found, np.nan, np.minimum(maxima.valley, valley))
    peaks = replace(peaks, edge=np.where(is_spike, -np.inf, peaks.edge))
    return maxima._replace(peaks=peaks, valley=valley)
