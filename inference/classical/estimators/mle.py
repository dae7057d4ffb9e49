"""Maximum likelihood."""

import numpy as np

from censura.inference.classical.fits import Fits
from censura.inference.estimates import UNDEFINED, UNRELIABLE, Statuses
from censura.inference.optimize.edges import runaway
from censura.inference.optimize.newton import covariance
from censura.inference.optimize.search import Peaks, search
from censura.models.arrays import Array
from censura.models.data.batch import Batch
from censura.models.likelihood.log_likelihood import LogDensity, TermSum
from censura.models.likelihood.model import Model

# A density of log time above exp(25) is a spike a few thousand floats wide.
_SPIKE = 25.0


def _log_peak_density(model: Model, batch: Batch, z: Array) -> tuple[Array, Array]:
    """Return the highest density of log time at each sample's failures, and if all are tied."""
    samples, times = np.arange(len(batch)), []
    highest = np.full(len(batch), -np.inf)
    for term in model.terms(batch):
        if term.is_density and term.weight.any():
            part = TermSum(term, model)
            time, used = part.term.columns[0], part.term.weight > 0
            density = np.where(used, part.by_row(z, samples) + np.log(time), -np.inf)
            highest = np.fmax(highest, np.fmax.reduce(density, axis=1))
            times.append(np.where(used, time, np.nan))
    if not times:
        return highest, np.zeros(len(batch), dtype=bool)
    every = np.hstack(times)
    return highest, np.fmin.reduce(every, axis=1) == np.fmax.reduce(every, axis=1)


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


def _verdict(model: Model, cause: str, local: float | None) -> tuple[int, str]:
    if local is not None:
        return UNRELIABLE, (
            f"this is only a local maximum ({local:.6f}): {cause}. "
            "Compare with a simpler family, or use a proper prior"
        )
    return UNDEFINED, (
        f"{model.name} has no finite maximum-likelihood estimate for this sample: {cause}. "
        "Fit a simpler family, or use a posterior with a proper prior"
    )


def maximum_likelihood(model: Model, batch: Batch) -> Fits:
    """Fit each sample, or say why its likelihood has no finite maximum."""
    # A dip between two peaks deepens with the sample, but stays far below 0.05 a failure.
    depth = 20 + 0.05 * batch.m
    likelihood, start = model.likelihood(batch), model.start(batch)
    peaks = search(likelihood, start, depth, model.single_peak, prune=True)
    edge, drift, unfinished = _edge(model, batch, likelihood, peaks, start)
    values = model.constrain(peaks.z)
    held = np.all([d.contains(values[:, i]) for i, d in enumerate(model.domains)], axis=0)
    found, statuses = peaks.found & held & (batch.m > 0), Statuses.of(len(batch))
    for i in np.flatnonzero(~found | (edge > -np.inf)).tolist():
        if edge[i] > -np.inf:
            way = runaway(model, drift[i])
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
        statuses.code[i], statuses.note[i] = _verdict(model, cause, local)
    statuses.code[batch.m == 0], statuses.note[batch.m == 0] = UNDEFINED, "no unit failed"
    return Fits(
        "mle",
        model,
        batch,
        np.where(found[:, None], peaks.z, np.nan),
        np.where(found[:, None, None], covariance(peaks.jet.hessian), np.nan),
        np.where(found, peaks.jet.value, edge),
        statuses,
    )
