"""Search a likelihood whose maximum may lie on a boundary, or beside a spike."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from censura.inference.optimize.folds import AT_END, Folds, has_boundary, search_to_boundary
from censura.inference.optimize.newton import Objective
from censura.inference.optimize.search import Peaks, search
from censura.inference.optimize.spikes import cut_before_spikes
from censura.models.arrays import Array
from censura.models.likelihood.power_profile import PowerProfile
from censura.models.space import Space


class Landscape(NamedTuple):
    """What is known of a batch of likelihoods before they are searched.

    The first five are as in `search`. ``ceilings`` (sample, d) end the ranges of the parameters
    that are closed at both ends, and ``spiking`` marks those where the likelihood has no bound.
    """

    start: Array
    depth: Array | float = 30.0
    slopes: Array | None = None
    single_peak: bool = False
    ridge: PowerProfile | None = None
    ceilings: Array | float = np.inf
    spiking: Array | bool = False


class Maxima(NamedTuple):
    """Each sample's highest maximum that is no spike.

    ``pinned`` (sample, d) marks what sits on a boundary. ``valley`` is how far the profile falls
    on the way to a spike: inf if there is no spike, and NaN if there is nothing else. ``folds``
    holds the range that was searched, if the space has a closed end.
    """

    peaks: Peaks
    pinned: Array
    valley: Array
    folds: Folds | None = None


def find_maxima(likelihood: Objective, space: Space, known: Landscape) -> Maxima:
    """Search each sample's likelihood over a space, its closed ends included."""
    start, depth, slopes, single_peak, ridge = known[:5]
    if not has_boundary(space):
        peaks = search(likelihood, start, depth, single_peak, True, ridge, slopes)
        return Maxima(peaks, np.zeros(start.shape, dtype=bool), np.full(len(start), np.inf))
    depth, spiking = np.broadcast_to(depth, len(start)), np.broadcast_to(known.spiking, start.shape)
    ranges = Folds(space, np.broadcast_to(known.ceilings, start.shape))
    cut = cut_before_spikes(likelihood, ranges, start, spiking, depth)
    peaks, pinned = search_to_boundary(likelihood, cut.folds, cut.start, depth, True, slopes)
    peaks = replace(peaks, drift=peaks.drift + cut.start - start)
    at_cut = (pinned & spiking & (peaks.z > -AT_END)).any(axis=1)
    valley = cut.fall + np.where(cut.fall < np.inf, np.fmax(peaks.jet.value - cut.top, 0), 0)
    return Maxima(peaks, pinned, np.where(at_cut, np.nan, valley), cut.folds)
