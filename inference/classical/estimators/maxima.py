"""Search a likelihood whose maximum may lie on a boundary, or beside a spike."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from censura.inference.optimize.folds import AT_END, Folds, has_boundary, search_to_boundary
from censura.inference.optimize.newton import Objective, full_steps
from censura.inference.optimize.search import Peaks, search, search_depth
from censura.inference.optimize.spikes import (
    component_spikes,
    cut_before_spikes,
    in_spike,
    spiking_thresholds,
)
from censura.models.arrays import Array
from censura.models.data.batch import Batch
from censura.models.likelihood.model import Model

# A search that stalls at a kink ends this close to the height there.
_STALL = 1e-6
# Up to this many slopes × rows, a ladder along each slope takes well under a second.
_MOST_SLOPE_ROWS = 5000
# A fit to this many rows saves two steps on them all, which pays if they are this many times more.
_PILOT_ROWS, _LEAST_STRIDE = 4000, 8


class Maxima(NamedTuple):
    """Each sample's highest maximum that is no spike.

    ``pinned`` (sample, d) marks what sits on a boundary. ``valley`` is how far the profile falls
    on the way to a spike: inf if there is no spike, and NaN if there is nothing else. ``folds``
    holds the range that was searched, if the model has a boundary.
    """

    peaks: Peaks
    pinned: Array
    valley: Array
    folds: Folds | None = None


def warm_start(model: Model, batch: Batch) -> Array:
    """Return the model's start; for a long sample with a single peak, the fit to a part of it."""
    stride = batch.time.shape[1] // _PILOT_ROWS
    # A family's own start is already close, if its probability plot is that of the data.
    rough = bool(batch.columns) and stride >= _LEAST_STRIDE and model.has_single_peak(batch)
    if rough and not has_boundary(model) and (batch.failed + batch.removed).max() < stride:
        pilot = batch.select(lambda values: values[:, stride // 2 :: stride])
        fitted = full_steps(model.likelihood(pilot), model.start(pilot), np.arange(len(batch)))
        if fitted.converged.all():
            return fitted.z
    return model.start(batch)


def _costly_slopes(model: Model, batch: Batch) -> Array | None:
    """Mark a regression's slopes, if a ladder along each of them would take long."""
    slopes = [p.role == "coefficient" and "[Intercept]" not in p.name for p in model.parameters]
    return np.array(slopes) if sum(slopes) * batch.time.shape[1] > _MOST_SLOPE_ROWS else None


def _at_kinks(model: Model, batch: Batch, start: Array, depth: Array, first: Maxima) -> Maxima:
    """Try the kink at which a threshold enters the interval of the first failure."""
    assert first.folds is not None
    kinks = model.ceilings(replace(batch, time=batch.lower))
    before = (kinks > 0) & (kinks < first.folds.ceilings)
    if not (rows := np.flatnonzero(before.any(axis=1) & (first.peaks.edge > -np.inf))).size:
        return first
    folds = Folds(model, np.where(before, kinks, first.folds.ceilings)[rows])
    inside = np.where(
        before[rows], np.minimum(start[rows], np.log(folds.ceilings / 2)), start[rows]
    )
    likelihood, peaks = model.likelihood(batch.take(rows)), first.peaks
    again, pinned = search_to_boundary(likelihood, folds, inside, depth[rows], prune=True)
    best = again.found & (again.edge == -np.inf) & (again.jet.value > peaks.edge[rows] - _STALL)
    rows = rows[best]
    peaks.z[rows], peaks.found[rows], peaks.edge[rows] = again.z[best], True, -np.inf
    peaks.jet.put(rows, again.jet.take(best))
    first.pinned[rows], first.folds.ceilings[rows] = pinned[best], folds.ceilings[best]
    return first


def _bounded(
    model: Model, batch: Batch, likelihood: Objective, start: Array, depth: Array
) -> Maxima:
    spiking = spiking_thresholds(model, batch)
    cut = cut_before_spikes(likelihood, Folds.of(model, batch), start, spiking, depth)
    peaks, pinned = search_to_boundary(
        likelihood, cut.folds, cut.start, depth, prune=True, slopes=_costly_slopes(model, batch)
    )
    peaks = replace(peaks, drift=peaks.drift + cut.start - start)
    at_cut = (pinned & spiking & (peaks.z > -AT_END)).any(axis=1)
    valley = cut.fall + np.where(cut.fall < np.inf, np.fmax(peaks.jet.value - cut.top, 0), 0)
    maxima = Maxima(peaks, pinned, np.where(at_cut, np.nan, valley), cut.folds)
    return _at_kinks(model, batch, start, depth, maxima) if "lower" in batch.columns else maxima


def _beside_components(
    model: Model, batch: Batch, likelihood: Objective, start: Array, maxima: Maxima
) -> Maxima:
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


def find_maxima(model: Model, batch: Batch, likelihood: Objective, start: Array) -> Maxima:
    """Search each sample's likelihood from ``start`` (sample, d)."""
    depth = search_depth(batch.m)
    if has_boundary(model):
        maxima = _bounded(model, batch, likelihood, start, depth)
    else:
        single_peak, ridge = model.has_single_peak(batch), model.ridge(batch)
        peaks = search(
            likelihood,
            start,
            depth,
            single_peak,
            prune=True,
            ridge=ridge,
            slopes=_costly_slopes(model, batch),
        )
        maxima = Maxima(peaks, np.zeros(start.shape, dtype=bool), np.full(len(start), np.inf))
    if model.may_spike:
        return _beside_components(model, batch, likelihood, start, maxima)
    return maxima
