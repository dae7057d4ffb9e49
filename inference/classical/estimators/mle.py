"""Maximum likelihood, with a verdict on whether the maximum exists.

The search finds each likelihood's highest interior peak, and the supremum at the edge of the
parameter space. The estimate is ``ok`` if the peak is the higher, ``unreliable`` if it is only a
local maximum, and ``undefined`` if there is none, or a whole ridge of them. Beside a spike, where
the likelihood has no bound, the highest interior maximum is the usual estimate (Smith, 1985).

References
----------
Smith, R. L. (1985). Maximum likelihood estimation in a class of nonregular cases. Biometrika, 72,
67-90.
"""

import numpy as np

from censura.inference.classical import irregular
from censura.inference.classical.fits import Fits, Optimum
from censura.inference.estimates import UNDEFINED, UNRELIABLE, Statuses
from censura.inference.needs import check_no_random_effects
from censura.inference.notes import Note
from censura.inference.optimize.edges import runaway
from censura.inference.optimize.flat_ridges import ridge_causes
from censura.inference.optimize.folds import away_from_boundary, given_pinned
from censura.inference.optimize.maxima import find_maxima
from censura.inference.optimize.newton import covariance
from censura.inference.optimize.search import Peaks
from censura.inference.targets.lifetime_likelihood import LifetimeLikelihood
from censura.inference.targets.likelihood import LikelihoodTarget
from censura.models.arrays import Array
from censura.models.data.batch import Batch
from censura.models.likelihood.model import Model


def _edge(target: LikelihoodTarget, peaks: Peaks) -> tuple[Array, Array, Array]:
    """Return the height at the edge, the way there, and whether the height is a lower bound."""
    edge, drift = peaks.edge.copy(), peaks.drift.copy()
    unfinished = np.zeros(len(edge), dtype=bool)
    if (out := np.flatnonzero(edge > -np.inf)).size:
        highest_point, still_rising = (target.landscape.start + drift)[out], edge[out] == np.inf
        # A rise that is not known to be unbounded may still turn, where no float can reach.
        unbounded = target.is_unbounded(highest_point, out, still_rising)
        unfinished[out] = still_rising & ~unbounded
        last = np.fmax(target.likelihood.value(highest_point, out), peaks.jet.value[out])
        reached = np.where(still_rising, last, edge[out])
        edge[out] = np.where(unbounded, np.inf, reached)
    for index, upward, limit in target.distant_limits():
        height = maximise(limit).loglik
        higher = height > np.maximum(edge, np.where(peaks.found, peaks.jet.value + 1e-7, -np.inf))
        edge[higher], unfinished[higher], drift[higher] = height[higher], False, 0.0
        drift[higher, index] = 1.0 if upward else -1.0
    return edge, drift, unfinished


def _rise(edge: float, unfinished: bool) -> str:
    if unfinished:
        return f"reaches {edge:.6f} and is still rising, where the search must end,"
    return "grows without bound" if edge == np.inf else f"rises to its supremum {edge:.6f}"


def _only_local(height: float, cause: str) -> Note:
    reason = f"this is only a local maximum ({height:.6f}): {cause}"
    return Note(reason, "Compare with a simpler family", "use a proper prior")


def maximise(target: LikelihoodTarget) -> Optimum:
    """Find the maximum of each likelihood of a batch, or say why it has no finite one."""
    space = target.space
    if target.no_maximum:
        return Optimum.undefined(space, len(target), f"there is no MLE: {target.no_maximum}")
    peaks, pinned, valley, folds = target.refine(
        find_maxima(target.likelihood, space, target.landscape)
    )
    edge, drift, unfinished = _edge(target, peaks)
    values, uninformed = space.constrain(peaks.z), target.uninformed()
    spread = covariance(peaks.jet.hessian)
    known, ridges = target.landscape, {}
    if known.ridge is None:  # a ridge that the model declares has one maximum across it
        ridges = ridge_causes(target.likelihood, space, known.start, peaks, spread, pinned)
    for i, cause in ridges.items():
        if uninformed.defined[i]:
            uninformed.code[i], uninformed.note[i] = UNDEFINED, target.no_unique_estimate(i, cause)
    lost = ~uninformed.defined
    found = peaks.found & ~np.isnan(valley) & ~lost
    for parameter, estimates in zip(space.parameters, values.T, strict=True):
        found &= parameter.admits(estimates)
    edge = np.where(lost, np.fmax(edge, peaks.jet.value), edge)
    statuses = Statuses.of(len(target))
    for i in np.flatnonzero((~found | (edge > -np.inf)) & ~lost).tolist():
        if edge[i] > -np.inf:
            way = runaway(space, away_from_boundary(space, drift[i]))
            cause = f"the log-likelihood {_rise(edge[i], unfinished[i])} as {way}"
        elif peaks.found[i]:
            edge[i], index = peaks.jet.value[i], np.abs(peaks.z[i]).argmax()
            cause = (
                f"the log-likelihood peaks at {edge[i]:.6f} where log {space.names[index]} is "
                f"{peaks.z[i, index]:.6g}, outside the range of floating-point numbers"
            )
        else:
            cause = "the likelihood of these times cannot be computed at any starting value"
        statuses.code[i] = UNRELIABLE if found[i] else UNDEFINED
        statuses.note[i] = (
            _only_local(peaks.jet.value[i], cause) if found[i] else target.no_estimate(i, cause)
        )
    statuses = irregular.beside_spike(statuses, space, valley)
    statuses.code[lost], statuses.note[lost] = UNDEFINED, uninformed.note[lost]
    statuses = irregular.on_boundary(target.with_caveats(statuses, peaks), space, peaks.z, pinned)
    spread = given_pinned(spread, pinned)
    return Optimum(
        space,
        np.where(found[:, None], peaks.z, np.nan),
        np.where(found[:, None, None], spread, np.nan),
        np.where(found, peaks.jet.value, np.where(np.isnan(valley), np.inf, edge)),
        statuses,
        folds,
    )


def maximum_likelihood(model: Model, batch: Batch) -> Fits:
    """Fit a lifetime model to each sample of a batch."""
    check_no_random_effects(model, "maximum likelihood")
    return maximise(LifetimeLikelihood(model, batch)).of_data(model, batch)
