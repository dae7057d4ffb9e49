"""Widen a default prior that would argue with the data.

A model proposes a normal law for each working coordinate, from the times alone. One Newton ascent
then finds the likelihood's peak. Measure distances in the prior's standard deviations, and take a
principal axis of the information, with eigenvalue λ, along which the peak lies u from the centre.
The data put the centre u √λ standard errors away, and the prior moves the estimate by

    u √λ / (1 + λ)

standard errors. Where both are large the proposal is replaced, and elsewhere it is kept. The new
prior is not centred on the peak, which would count the data twice. It has the neutral centre, a
shape of 1 and a scale of the typical time, and a spread of twice the distance to the peak.
The neutral centre also replaces a rough fit that lies far from it for no gain, on a plateau.
With few failures among many units the peak itself is in doubt, and a scale's prior allows for that.
"""

from typing import NamedTuple

import numpy as np

from censura.inference.optimize.newton import Objective, covariance, maximize
from censura.inference.optimize.penalised import Penalised
from censura.inference.targets.weak_data import hides_most_failures
from censura.models.arrays import Array
from censura.models.data.batch import Batch
from censura.models.likelihood.model import TIME_SPREAD, Model
from censura.models.parameter import POSITIVE, REAL

# The least pull, and the least distance from the peak, of a conflict, in standard errors. A smaller
# pull takes about a point off the coverage of a 95% interval, and two failures give that distance.
_MILD, _GROSS = (0.3, 1.2), (1.0, 2.5)
# In standard errors; one peak in seven is further from the truth.
_PEAK_ERROR = 1.5
# A rough fit that is this many of the prior's standard deviations from the peak has failed.
_ASTRAY = 2.0
# In standard errors; a likelihood that rises without bound is held back by more.
_HELD_BACK = 0.7
# A plateau is sought at this multiple of the peak's distance.
_PAST = 3.0
# With m failures, a scale may lie exp(this / m) times as far out as its fit. That is near the 95%
# point of the ratio of the fitted to the true Weibull shape, m / Gamma(m - 1).
_OVERSHOOT = 6.0
# The ascent is under a prior this many times wider, which only ends a climb along a plateau.
_WIDER = 20.0
# A rough fit is no better than the neutral point if it gains less log-likelihood than this.
_NO_GAIN = 3.0
# The peak's height is needed no more exactly than this.
_LEAST_GAIN = 1e-3


class Default(NamedTuple):
    """Each prior's centre and spread (sample, d), and the samples for which none was ``found``.

    ``hidden`` marks those in which most units may have failed before the first entry.
    """

    centres: Array
    spreads: Array
    found: Array
    hidden: Array


def _conflict(information: Array, from_centre: Array, from_neutral: Array) -> tuple[Array, Array]:
    """Mark the priors that pull against the data, and those that do so grossly.

    All arguments are in the prior's standard deviations.
    """
    precision, axes = np.linalg.eigh(information)
    precision = np.maximum(precision, 0)
    off, far = (np.abs(np.vecmat(u, axes)) * precision**0.5 for u in (from_centre, from_neutral))
    # A centre that was put on the peak shares the peak's own error.
    pull, evidence = np.hypot(off, _PEAK_ERROR) / (1 + precision), np.maximum(off, far)
    mild, gross = (
        ((pull > most) & (evidence > least)).any(axis=1) for most, least in (_MILD, _GROSS)
    )
    return mild, gross


def _levels_off(
    objective: Penalised, peak: Array, samples: Array, free: Array, axis: Array
) -> Array:
    """Test whether the profile along an axis falls slower than 1/distance, well past the peak."""
    held = np.arange(len(free)) == axis[:, None]
    z, jet, _ = maximize(objective, np.where(held, _PAST * peak, peak), samples, free & ~held)
    # The slope leaves out the wide prior, whose own pull on the other coordinates grows as z².
    return (jet.gradient * z)[held] + z**2 @ objective.precision > -1


def _reach(batch: Batch, distance: Array) -> Array:
    """Return how far past the times a log scale may lie, if its fit is at ``distance``.

    A few failures can look steep by chance, and then show no conflict. The allowance for that ends
    where a Weibull shape of 1/2 would put the scale, at 2 log(n / m).
    """
    failures, units = np.maximum(batch.m, 1)[:, None], (batch.failed + batch.removed).sum(axis=1)
    return np.minimum(
        distance * np.exp(_OVERSHOOT / failures), 2 * np.log(units[:, None] / failures)
    )


def _loose_reach(batch: Batch) -> Array:
    """Return how far from the times a log scale may lie, if its fit says little.

    That is as far as the failures' log times scatter, or as an exponential's would lie.
    """
    log_time = np.log(np.where(batch.failed > 0, batch.time, 1.0))
    squares = batch.failed * (log_time - batch.log_typical_time[:, None]) ** 2
    failures, units = np.maximum(batch.m, 1), (batch.failed + batch.removed).sum(axis=1)
    return np.maximum(np.sqrt(squares.sum(axis=1) / failures), np.log(units / failures))


def checked_default(model: Model, batch: Batch, likelihood: Objective, start: Array) -> Default:
    """Return the model's default prior for each sample, or a wider one where that does harm."""
    centres, spreads = model.default_prior(batch)
    neutral = model.neutral_point(batch)
    objective = Penalised(likelihood, neutral, (_WIDER * spreads) ** -2, np.arange(len(batch)))
    # A threshold could climb into a spike, and no uniform prior is in question.
    free = np.array([parameter.role != "threshold" for parameter in model.parameters])
    judged = (free & [not all(domain.bounded) for domain in model.domains]) / spreads
    offset, top, converged = maximize(
        objective,
        start - neutral,
        np.arange(len(batch)),
        None if free.all() else np.broadcast_to(free, start.shape),
        np.full(len(batch), _LEAST_GAIN),
    )
    peak, unit = neutral + offset, spreads * free
    information = np.where(converged[:, None, None], -top.hessian - np.diag(objective.precision), 0)
    away = (peak - centres) * judged
    mild, gross = _conflict(information * np.outer(unit, unit), away, offset * judged)
    if (rows := np.flatnonzero(mild & ~gross)).size:
        # A prior that only holds the posterior back from a plateau is doing its job.
        farthest = np.abs(offset * judged)[rows].argmax(axis=1)
        mild[rows] = ~_levels_off(objective, offset[rows], rows, free, farthest)
    # Without a scale the centre is a rough fit, which may have run away.
    fitted = ~np.isclose(centres, neutral)
    harmful = (mild | (converged & (fitted & (np.abs(away) > _ASTRAY)).any(axis=1)))[:, None]
    # In a range with some other end, no value is neutral.
    plain = [domain in (POSITIVE, REAL) for domain in model.domains]
    moved = np.where(plain, neutral, peak.round()) + 0.0
    wide = np.maximum(spreads, np.ceil(2 * np.abs(peak - moved)))
    usual_spreads, spreads = spreads, np.where(harmful, wide, spreads)
    uncertainty = covariance(top.hessian)
    loose = ~(np.diagonal(uncertainty, axis1=1, axis2=2) < 1)
    idle = (fitted & loose & (np.abs(centres - moved) * judged > 1)).any(axis=1)
    if (rows := np.flatnonzero(idle)).size:
        usual = Penalised(likelihood, moved, usual_spreads**-2, np.arange(len(batch)))
        near = maximize(usual, 0 * moved[rows], rows, np.broadcast_to(free, moved[rows].shape))
        idle[rows] = top.value[rows] - near.jet.value < _NO_GAIN
        harmful, spreads = harmful | idle[:, None], np.where(idle[:, None], usual_spreads, spreads)
    # A second scale that the data hardly see, such as Gompertz's, can lie as far out as the first.
    scales = np.abs(model.shifts * free)
    distance = np.where(converged, np.abs(offset * scales).max(axis=1), np.inf)
    reach = _reach(batch, distance[:, None]) * scales
    # A scale that trades off against a shape may have been fitted anywhere on a ridge.
    reach = np.maximum(reach, _loose_reach(batch)[:, None] * loose * scales)
    spreads = np.where(reach > TIME_SPREAD, np.maximum(spreads, np.ceil(2 * reach)), spreads)
    # Where even the wide prior holds the climb back, the likelihood has no peak within reach.
    slope = offset * objective.precision * free
    held_back = np.vecdot(slope, np.matvec(uncertainty, slope)) > _HELD_BACK**2
    found = (converged & ~held_back) | model.shifts.any() | ~fitted.any(axis=1)
    centres = np.where(harmful, moved, centres)
    for mixture in model.mixtures:  # like components get one prior, so that they can be relabelled
        for places in (np.array([*map(mixture.places, members)]) for members in mixture.alike):
            centres[:, places] = centres[:, places].mean(axis=1, keepdims=True)
            spreads[:, places] = spreads[:, places].max(axis=1, keepdims=True)
    return Default(centres, spreads, found, hides_most_failures(model, batch, peak, uncertainty))
