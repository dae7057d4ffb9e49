"""Maximum likelihood."""

import numpy as np

from censura.inference.classical.fits import Fits
from censura.inference.estimates import UNDEFINED, UNRELIABLE, Statuses
from censura.inference.optimize.edges import runaway
from censura.inference.optimize.newton import covariance
from censura.inference.optimize.search import Peaks, search
from censura.models.arrays import Array
from censura.models.data.batch import Batch
from censura.models.families.family import Family
from censura.models.likelihood.log_likelihood import Likelihood
from censura.models.likelihood.start import starting_point

# A density of log time above exp(25) is a spike a few thousand floats wide.
_SPIKE = 25.0


def _edge(likelihood: Likelihood, peaks: Peaks, start: Array) -> tuple[Array, Array, Array]:
    """Return the height at the edge, the way there, and whether the height is a lower bound."""
    family, batch = likelihood.family, likelihood.batch
    edge, drift = peaks.edge.copy(), peaks.drift.copy()
    unfinished = np.zeros(len(batch), dtype=bool)
    if (out := np.flatnonzero((edge > -np.inf) & (batch.m > 0))).size:
        highest_point, time, failed = (start + drift)[out], batch.time[out], batch.failed[out] > 0
        time = np.where(failed, time, np.where(failed, time, 0).max(axis=1, keepdims=True))
        density = family.functions.logpdf(time, highest_point[:, None]) + np.log(time)
        # A rise that has not ended is endless if the law is closing in on a failure. Otherwise it
        # may still turn, at parameters that no float can hold.
        still_rising = edge[out] == np.inf
        endless = (density > _SPIKE).any(axis=1) | (still_rising & (np.ptp(time, axis=1) == 0))
        unfinished[out] = still_rising & ~endless
        reached = np.where(still_rising, likelihood.value(highest_point, out), edge[out])
        edge[out] = np.where(endless, np.inf, reached)
    for (name, end), limit in family.distant_limits.items():
        height, index = maximum_likelihood(limit, batch).loglik, family.index(name)
        higher = height > np.maximum(edge, np.where(peaks.found, peaks.jet.value + 1e-7, -np.inf))
        edge[higher], unfinished[higher], drift[higher] = height[higher], False, 0.0
        drift[higher, index] = 1.0 if end == family.domains[index].high else -1.0
    return edge, drift, unfinished


def _rise(edge: float, unfinished: bool) -> str:
    if unfinished:
        return f"reaches {edge:.6f} and is still rising, where the search must end,"
    return "grows without bound" if edge == np.inf else f"rises to its supremum {edge:.6f}"


def _verdict(family: Family, cause: str, local: float | None) -> tuple[int, str]:
    if local is not None:
        return UNRELIABLE, (
            f"this is only a local maximum ({local:.6f}): {cause}. "
            "Compare with a simpler family, or use a proper prior"
        )
    return UNDEFINED, (
        f"{family.name} has no finite maximum-likelihood estimate for this sample: {cause}. "
        "Fit a simpler family, or use a posterior with a proper prior"
    )


def maximum_likelihood(family: Family, batch: Batch) -> Fits:
    """Fit each sample, or say why its likelihood has no finite maximum."""
    # A dip between two peaks deepens with the sample, but stays far below 0.05 a failure.
    depth = 20 + 0.05 * batch.m
    likelihood, start = Likelihood(family, batch), starting_point(family, batch)
    peaks = search(likelihood, start, depth, family.single_peak, prune=True)
    edge, drift, unfinished = _edge(likelihood, peaks, start)
    values = family.constrain(peaks.z)
    held = np.all([d.contains(values[:, i]) for i, d in enumerate(family.domains)], axis=0)
    found, statuses = peaks.found & held & (batch.m > 0), Statuses.of(len(batch))
    for i in np.flatnonzero(~found | (edge > -np.inf)).tolist():
        if edge[i] > -np.inf:
            way = runaway(family, drift[i])
            cause = f"the log-likelihood {_rise(edge[i], unfinished[i])} as {way}"
        elif peaks.found[i]:
            edge[i], index = peaks.jet.value[i], np.abs(peaks.z[i]).argmax()
            cause = (
                f"the log-likelihood peaks at {edge[i]:.6f} where log {family.names[index]} is "
                f"{peaks.z[i, index]:.6g}, outside the range of floating-point numbers"
            )
        else:
            cause = "the likelihood of these times cannot be computed at any starting value"
        local = peaks.jet.value[i] if found[i] else None
        statuses.code[i], statuses.note[i] = _verdict(family, cause, local)
    statuses.code[batch.m == 0], statuses.note[batch.m == 0] = UNDEFINED, "no unit failed"
    return Fits(
        "mle",
        family,
        batch,
        np.where(found[:, None], peaks.z, np.nan),
        np.where(found[:, None, None], covariance(peaks.jet.hessian), np.nan),
        np.where(found, peaks.jet.value, edge),
        statuses,
    )
