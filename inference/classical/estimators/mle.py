"""Maximum likelihood."""

import numpy as np

from censura.inference.classical import irregular
from censura.inference.classical.estimators.maxima import find_maxima, warm_start
from censura.inference.classical.fits import Fits
from censura.inference.estimates import UNDEFINED, UNRELIABLE, Statuses
from censura.inference.optimize.edges import runaway
from censura.inference.optimize.folds import away_from_boundary, given_pinned
from censura.inference.optimize.newton import covariance
from censura.inference.optimize.search import Peaks
from censura.inference.optimize.spikes import log_densities
from censura.models.arrays import Array
from censura.models.data.batch import Batch
from censura.models.likelihood.log_likelihood import LogDensity
from censura.models.likelihood.model import Model

# A density of log time above exp(25) is a spike a few thousand floats wide.
_SPIKE = 25.0


def _log_peak_density(model: Model, batch: Batch, z: Array) -> tuple[Array, Array]:
    """Return the highest density of log time at each sample's failures, and if all are tied."""
    time, density = log_densities(model, batch, z)
    return density.max(axis=1), np.fmin.reduce(time, axis=1) == np.fmax.reduce(time, axis=1)


def _edge(
    model: Model, batch: Batch, likelihood: LogDensity, peaks: Peaks, start: Array
) -> tuple[Array, Array, Array]:
    """Return the height at the edge, the way there, and whether the height is a lower bound."""
    edge, drift = peaks.edge.copy(), peaks.drift.copy()
    unfinished = np.zeros(len(batch), dtype=bool)
    if (out := np.flatnonzero((edge > -np.inf) & (batch.m > 0))).size:
        highest_point = (start + drift)[out]
        density, tied = _log_peak_density(model, batch.take(out), highest_point)
        # A rise that has not ended has no bound if the law is closing in on a failure. Otherwise
        # it may still turn, at parameters that no float can hold.
        still_rising = edge[out] == np.inf
        unbounded = (density > _SPIKE) | (still_rising & tied)
        unfinished[out] = still_rising & ~unbounded
        reached = np.where(still_rising, likelihood.value(highest_point, out), edge[out])
        edge[out] = np.where(unbounded, np.inf, reached)
    for (name, end), limit in model.distant_limits.items():
        height, index = maximum_likelihood(limit, batch).loglik, model.index(name)
        higher = height > np.maximum(edge, np.where(peaks.found, peaks.jet.value + 1e-7, -np.inf))
        edge[higher], unfinished[higher], drift[higher] = height[higher], False, 0.0
        drift[higher, index] = 1.0 if end == model.domains[index].high else -1.0
    return edge, drift, unfinished


def _rise(edge: float, unfinished: bool) -> str:
    if unfinished:
        return f"reaches {edge:.6f} and is still rising, where the search must end,"
    return "grows without bound" if edge == np.inf else f"rises to its supremum {edge:.6f}"


def _verdict(model: Model, one: Batch, cause: str, local: float | None) -> tuple[int, str]:
    if local is not None:
        return UNRELIABLE, (
            f"this is only a local maximum ({local:.6f}): {cause}. "
            "Compare with a simpler family, or use a proper prior"
        )
    if irregular.shares_a_point(one)[0] and len(model.parameters) > 1:
        return UNDEFINED, irregular.no_unique_estimate(model, shared_point=True)
    advice = "Fit a simpler family"
    if empty := model.missing_failures(one):
        cause, advice = f"there is no failure in {empty}, and {cause}", "Leave that out or merge it"
    return UNDEFINED, (
        f"{model.name} has no finite maximum-likelihood estimate for this sample: {cause}. "
        f"{advice}, or use a posterior with a proper prior"
    )


def maximum_likelihood(model: Model, batch: Batch) -> Fits:
    """Fit each sample, or say why its likelihood has no finite maximum."""
    likelihood, start = model.likelihood(batch), warm_start(model, batch)
    peaks, pinned, valley, folds = find_maxima(model, batch, likelihood, start)
    edge, drift, unfinished = _edge(model, batch, likelihood, peaks, start)
    values = model.constrain(peaks.z)
    inside = [p.admits(values[:, i]) for i, p in enumerate(model.parameters)]
    ridge = irregular.too_few_inspections(model, batch)
    found = peaks.found & np.all(inside, axis=0) & (batch.m > 0) & ~np.isnan(valley) & ~ridge
    statuses = Statuses.of(len(batch))
    for i in np.flatnonzero((~found | (edge > -np.inf)) & (batch.m > 0)).tolist():
        one = batch.take(slice(i, i + 1))
        if ridge[i]:
            note = irregular.no_unique_estimate(model, irregular.shares_a_point(one)[0])
            statuses.code[i], statuses.note[i] = UNDEFINED, note
            edge[i] = np.fmax(edge[i], peaks.jet.value[i])
            continue
        if edge[i] > -np.inf:
            way = runaway(model, away_from_boundary(model, drift[i]))
            cause = f"the log-likelihood {_rise(edge[i], unfinished[i])} as {way}"
        elif peaks.found[i]:
            edge[i], index = peaks.jet.value[i], np.abs(peaks.z[i]).argmax()
            cause = (
                f"the log-likelihood peaks at {edge[i]:.6f} where log {model.names[index]} is "
                f"{peaks.z[i, index]:.6g}, outside the range of floating-point numbers"
            )
        else:
            cause = "the likelihood of these times cannot be computed at any starting value"
        local = peaks.jet.value[i] if found[i] else None
        statuses.code[i], statuses.note[i] = _verdict(model, one, cause, local)
    statuses = irregular.beside_spike(statuses, model, valley)
    statuses = irregular.with_empty_steps(statuses, model, batch)
    statuses = irregular.with_early_unknowns(statuses, model, batch)
    statuses = irregular.on_boundary(statuses, model, peaks.z, pinned)
    statuses.code[batch.m == 0], statuses.note[batch.m == 0] = UNDEFINED, "no unit failed"
    spread = given_pinned(covariance(peaks.jet.hessian), pinned)
    return Fits(
        "mle",
        model,
        batch,
        np.where(found[:, None], peaks.z, np.nan),
        np.where(found[:, None, None], spread, np.nan),
        np.where(found, peaks.jet.value, np.where(np.isnan(valley), np.inf, edge)),
        statuses,
        folds=folds,
    )
