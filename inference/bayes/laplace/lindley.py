"""Lindley's expansion of a posterior expectation around the maximum-likelihood estimate.

With l the log-likelihood, ρ the log prior and σ the inverse of -∇²l, all at the MLE,

    E[g] ≈ g + ½ Σ (g_ij + 2 g_i ρ_j) σ_ij + ½ Σ l_ijk σ_ij σ_km g_m.

It is taken in the parameters as the model names them. Each is divided by its slope against its
working coordinate at the MLE, a linear change that leaves the formula as it is and keeps every
term near 1 in any unit of time.

References
----------
Lindley, D. V. (1980). Approximate Bayesian methods. Trabajos de Estadística y de Investigación
Operativa, 31, 223-245.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from censura.inference.bayes.decision.integrands import Integrand
from censura.inference.bayes.laplace.approximation import Approximation
from censura.inference.estimates import UNDEFINED, Estimates, Statuses, resting_on
from censura.inference.notes import Note
from censura.inference.optimize.newton import covariance
from censura.models.arrays import Array
from censura.models.compiler.jet import Jet

# The step for third derivatives, in standard errors. The fourth-order rule errs by about 1e-9.
_STEP = 0.004
_STENCIL = {1: 8 / 12, -1: -8 / 12, 2: -1 / 12, -2: 1 / 12}


class _Expansion(NamedTuple):
    """E[g] ≈ g + ∇g · shift + ½ tr(∇²g covariance), all at ``z``."""

    z: Array
    covariance: Array
    shift: Array
    statuses: Statuses


class Lindley(Approximation):
    """Lindley's approximation, for any number of parameters."""

    name = "lindley"

    def _hessian(self, jet: Jet, z: Array, centre: Array) -> Array:
        """Convert a Hessian in working coordinates at ``z`` to the scaled parameters."""
        space = self.problem.space
        slopes = np.exp(space.log_slopes(z) - space.log_slopes(centre))
        straight = jet.hessian - (jet.gradient * space.bends(z))[:, None] * np.eye(z.shape[1])
        return straight / slopes[:, None] / slopes[:, :, None]

    @cached_property
    def _expansion(self) -> _Expansion:
        problem, mle, instead = self.problem, self.problem.mle, self.instead("nuts")
        likelihood, samples = problem.density.likelihood, problem.samples
        reason = "lindley expands around the MLE, "
        notes = resting_on(f"{reason}and ", mle.statuses)
        statuses = Statuses.of(len(problem)).flag(True, mle.statuses.code, notes)
        if (pinned := mle.pinned.any(axis=1)).any():
            notes = resting_on(f"{reason}and ", mle.statuses, instead)
            statuses = statuses.flag(pinned, UNDEFINED, notes)
        z = problem.from_model(mle.z)
        note = Note(f"{reason}which this prior rules out", instead)
        statuses = statuses.flag(~np.isfinite(z).all(axis=1), UNDEFINED, note)
        z = np.where(statuses.defined[:, None], z, np.nan)

        spread = covariance(likelihood.jet(z, samples).hessian)
        usable = np.isfinite(spread).all(axis=(1, 2))[:, None, None]
        factor = np.linalg.cholesky(np.where(usable, spread, np.eye(z.shape[1])))
        shift = np.matvec(spread, problem.prior.jet(z, samples).gradient)
        # Σ l_ijk σ_ij is the gradient of tr(σ H): difference the exact Hessian along σ's factor.
        for column in np.moveaxis(factor, -1, 0):
            step = _STEP / np.maximum(np.abs(column).max(axis=1, keepdims=True), 1)
            for reach, weight in _STENCIL.items():
                point = z + reach * step * column
                hessian = self._hessian(likelihood.jet(point, samples), point, z)
                shift += weight / (2 * step) * (spread * hessian).sum(axis=(1, 2))[:, None] * column
        return _Expansion(z, spread, shift, statuses)

    @np.errstate(invalid="ignore", over="ignore", divide="ignore")  # `checked` refuses such results
    def average(self, integrand: Integrand) -> Estimates:
        z, spread, shift, statuses = self._expansion
        jet = integrand.quantity.jet(z) if integrand.signed else integrand.log_jet(z)
        correction = np.vecdot(jet.gradient, shift)
        correction += (self._hessian(jet, z, z) * spread).sum(axis=(1, 2)) / 2
        if integrand.signed:
            return self.checked(integrand, jet.value + correction, jet.value + correction, statuses)
        correction += np.vecdot(jet.gradient, np.matvec(spread, jet.gradient)) / 2
        note = f"{integrand.quantity} is 0 or infinite at the MLE, so lindley has nothing to expand"
        statuses = statuses.flag(~np.isfinite(jet.value), UNDEFINED, note)
        value = integrand.transform.invert(jet.value + np.log1p(correction))
        return self.checked(integrand, value, np.exp(jet.value) * (1 + correction), statuses)
