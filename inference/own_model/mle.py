"""The maximum-likelihood estimate of a PyMC model, or the reason that it has none."""

from typing import Any

import numpy as np

from censura.inference.classical.fits import Fits
from censura.inference.estimates import OK, UNDEFINED, UNRELIABLE, Statuses
from censura.inference.optimize.edges import runaway
from censura.inference.optimize.newton import Ascent, covariance, maximize
from censura.inference.optimize.search import search
from censura.inference.own_model.factors import listed
from censura.inference.own_model.model import MOST_COORDINATES, OwnModel
from censura.models.arrays import Array

# Up to this many parameters, every profile is followed in search of a higher peak or an edge.
_MOST_PROFILED = 12
# A profile is followed until it lies this far below the peak.
_DEPTH = 30.0
# An eigenvalue of the unit-diagonal information below this is what a search leaves of a flat ridge.
_FLAT = 1e-9
# A climb that has gone this far, in working coordinates, is on its way to an edge.
_FAR = 8.0
_ONE = np.arange(1)


def no_expansion(model: OwnModel) -> str:
    """Say why the model's form rules out a search for a maximum, if it does."""
    if discrete := [free.labels.name for free in model.layout.free if free.discrete]:
        return f"the model has the discrete variable {listed(discrete)}"
    if not model.factors.likelihood:
        return (
            "the model has no observed variable; name the Potentials that are its likelihood "
            "with likelihood=[...]"
        )
    if idle := model.factors.outside_likelihood:
        return f"the likelihood does not depend on {listed(idle)}, as in a hierarchical model"
    if len(model.names) > MOST_COORDINATES:
        return f"the model has {len(model.names)} parameters, and the limit is {MOST_COORDINATES}"
    return ""


def _flat_directions(hessian: Array) -> Array:
    """Mark the coordinates that can move together without a change in the likelihood."""
    curvature = -np.diag(hessian)
    if not (np.isfinite(hessian).all() and (curvature > 0).all()):
        return curvature == 0
    values, vectors = np.linalg.eigh(-hessian / np.sqrt(np.outer(curvature, curvature)))
    return np.linalg.norm(vectors[:, np.abs(values) < _FLAT], axis=1) > 1e-3


class Maximum:
    """The search for the MLE. ``unidentified`` says why the data cannot fix every parameter."""

    def __init__(self, model: OwnModel) -> None:
        self._model, self.unidentified = model, ""
        size = len(model.names)
        z, hessian, height = np.full((1, size), np.nan), np.full((1, size, size), np.nan), np.nan
        status, cause = UNDEFINED, no_expansion(model)
        if not cause:
            status, cause, peak = self._search()
            if status != UNDEFINED:
                z, hessian, height = peak.z, peak.jet.hessian, peak.jet.value[0]
        notes = {UNDEFINED: f"there is no MLE: {cause}", UNRELIABLE: f"it is only local: {cause}"}
        statuses = Statuses.of(1, status, notes.get(status, ""))
        if status < UNRELIABLE:
            statuses = Statuses.of(1, *model.factors.doubt)
        no_batch: Any = None
        self.fits = Fits(
            "mle", model, no_batch, z, covariance(hessian), np.array([height]), statuses
        )

    def _search(self) -> tuple[int, str, Ascent]:
        model = self._model
        likelihood, start = model.density.likelihood, model.centre[None]
        peak = maximize(likelihood, start, _ONE, iterations=100)
        drift, flat = (peak.z - start)[0], _flat_directions(peak.jet.hessian[0])
        if not np.isfinite(peak.jet.value[0]):
            return UNDEFINED, "the likelihood cannot be computed at the start of the search", peak
        if flat.any() and np.abs(drift).max() < _FAR:
            names = [f.labels.name for f in model.layout.free if flat[f.coordinates].any()]
            cause = (
                f"the likelihood is flat along a combination of {listed(names)}, as in a "
                "hierarchical model or with collinear covariates"
            )
            self.unidentified = cause
            return UNDEFINED, cause, peak
        found, rising = peak.converged[0] and not flat.any(), np.abs(drift).max() > _FAR
        if len(model.names) <= _MOST_PROFILED:
            peaks = search(likelihood, peak.z if found else start, _DEPTH, prune=True)
            drift = peaks.drift[0]
            peak, rising = Ascent(peaks.z, peaks.jet, peaks.found), peaks.edge[0] > -np.inf
            found = peaks.found[0] and not _flat_directions(peak.jet.hessian[0]).any()
        elif found:
            rising = False
        if rising:
            cause = f"the likelihood keeps rising as {runaway(model, drift)}"
            return UNRELIABLE if found else UNDEFINED, cause, peak
        return (OK, "", peak) if found else (UNDEFINED, "the likelihood has no smooth peak", peak)
