"""What a threshold does to a posterior: a peak at a kink, and a spike with infinite mass."""

from dataclasses import replace

import numpy as np

from censura.inference.estimates import UNRELIABLE, Statuses
from censura.inference.optimize.ladder import profile_ladder
from censura.inference.optimize.newton import Objective, covariance, maximize
from censura.inference.optimize.search import Peaks
from censura.inference.optimize.spikes import spiking_thresholds
from censura.models.arrays import Array
from censura.models.data.batch import Batch
from censura.models.likelihood.model import Model
from censura.models.space import Space

# A peak is at a kink if the profile has fallen this far by the end of every ray.
_CLEAR_FALL = 5.0
# The curvature of a uniform prior on a threshold's coordinate, at its middle.
_UNIFORM_CURVATURE = 0.5


def with_kinks(density: Objective, space: Space, start: Array, peaks: Peaks, depth: float) -> Peaks:
    """Accept a peak where a threshold passes an inspection, at which Newton's method stalls."""
    held = np.array([parameter.role == "threshold" for parameter in space.parameters])
    if not held.any() or peaks.found.all() or len(start) > 1:
        return peaks
    one = np.zeros(1, dtype=int)
    stalled = maximize(density, start + peaks.drift, one).z
    z, jet, converged = maximize(density, stalled, one, ~held[None])
    if np.isnan(covariance(jet.hessian)).any():
        bend = np.diag(np.where(held, -_UNIFORM_CURVATURE, np.diagonal(jet.hessian[0])))
        jet = jet._replace(hessian=np.where(held[:, None] | held, bend, jet.hessian))
    ladder = profile_ladder(density, z, jet.hessian, one, depth)
    falls = np.fmin.reduce(ladder.height, axis=-1) < jet.value[0] - _CLEAR_FALL
    if not (converged[0] and falls.all()):
        return peaks
    edge = np.full(1, -np.inf)
    return replace(peaks, z=z, jet=jet, found=converged, edge=edge, ladder=ladder)


def tied_spikes(model: Model, space: Space, batch: Batch) -> Statuses:
    """Doubt a posterior whose threshold can reach several failures at once.

    One density that is infinite at the threshold has a finite integral, but a product of two need
    not. The mass lies nearer to the failures than floats can tell, so no search would find it.
    """
    statuses = Statuses.of(len(batch))
    if not any(parameter.spikes for parameter in model.parameters):
        return statuses
    ceilings, spiking = model.ceilings(batch), spiking_thresholds(model, batch)
    first = np.isclose(batch.time[..., None], ceilings[:, None], rtol=1e-12, atol=0)
    exact = batch.failed * (batch.lower == batch.time)
    tied = (exact[..., None] * first).sum(axis=1) > 1
    reached = ceilings == [domain.high for domain in space.domains]
    note = (
        "several failures share the first time, so the posterior can have infinite mass as the "
        "threshold nears it. This value is that of the main region alone. If the times are "
        "rounded, give them as intervals, or end the threshold's prior before that time"
    )
    return statuses.flag((tied & spiking & reached).any(axis=1), UNRELIABLE, note)
