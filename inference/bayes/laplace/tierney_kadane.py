"""The Tierney-Kadane approximation: a ratio of two Laplace integrals, each at its own mode.

With L the log posterior and L* = L + log g, and Σ, Σ* the inverses of minus their Hessians,

    E[g] ≈ (det Σ* / det Σ)^½ exp(max L* - max L).

The mean of a quantity u that can be negative is the derivative of log E[exp(t u)] at t = 0.

References
----------
Tierney, L. and Kadane, J. B. (1986). Accurate approximations for posterior moments and marginal
densities. Journal of the American Statistical Association, 81, 82-86.

Tierney, L., Kass, R. E. and Kadane, J. B. (1989). Fully exponential Laplace approximations to
expectations and variances of nonpositive functions. Ibid., 84, 710-716.
"""

from dataclasses import replace
from functools import cached_property

import numpy as np

from censura.inference.bayes.decision.integrands import Exponential, Integrand
from censura.inference.bayes.density import LogPosterior, Tilted
from censura.inference.bayes.laplace.approximation import Approximation
from censura.inference.bayes.method import is_log_time
from censura.inference.estimates import UNDEFINED, Estimates, Statuses
from censura.inference.notes import Note
from censura.inference.optimize.newton import Ascent, Objective, maximize
from censura.models.arrays import Array
from censura.models.quantities.quantity import Quantity

# Below this tilt, in posterior standard deviations, the two integrals differ by mere rounding.
_SLIGHT = 1e-3


class TierneyKadane(Approximation):
    """The search runs in working coordinates, and the integrals are those of the parameters."""

    name = "tierney-kadane"

    @cached_property
    def _density(self) -> LogPosterior:
        return replace(self.problem.density, jacobian=False)

    @np.errstate(invalid="ignore")  # a climb that failed has no determinant
    def _laplace(self, objective: Objective, start: Array, samples: Array) -> tuple[Ascent, Array]:
        """Return the mode, and the log integral up to a constant; NaN without an interior mode."""
        ascent = maximize(objective, start, samples, iterations=40)
        slopes = self.problem.space.log_slopes(ascent.z).sum(axis=1)
        integral = ascent.jet.value - np.linalg.slogdet(ascent.jet.hessian)[1] / 2 + slopes
        smooth = ascent.converged & ~self.problem.prior.at_corner(ascent.z)
        return ascent, np.where(smooth, integral, np.nan)

    @cached_property
    def _denominator(self) -> tuple[Ascent, Array]:
        return self._laplace(self._density, self.problem.peaks.z, self.problem.samples)

    def _log_mean(self, integrand: Integrand, samples: Array) -> Array:
        mode, denominator = self._denominator
        tilted = Tilted(self._density, integrand)
        return self._laplace(tilted, mode.z[samples], samples)[1] - denominator[samples]

    def _by_cumulants(self, quantity: Quantity, c: float, samples: Array, spread: Array) -> Array:
        """Return the LINEX estimate at a slight c, or the mean at c = 0, from two larger tilts.

        This is how the method takes the mean of a quantity that can be negative, in any unit.
        """
        value = np.empty(len(samples))
        tilts = _SLIGHT / 2.0 ** np.floor(np.log2(spread))
        for tilt in np.unique(tilts).tolist():
            group = tilts == tilt
            above, below = (
                -self._log_mean(Integrand(quantity, Exponential(k)), samples[group]) / k
                for k in (tilt, -tilt)
            )
            value[group] = (above + below) / 2 + (above - below) / 2 * c / tilt
        return value

    @np.errstate(invalid="ignore", over="ignore")  # `checked` refuses such results
    def average(self, integrand: Integrand) -> Estimates:
        problem, quantity, transform = self.problem, integrand.quantity, integrand.transform
        peaked = np.isfinite(self._denominator[1])
        c, spread = 0.0, np.ones(len(problem))
        slight = (~problem.existence.positive(quantity) | is_log_time(quantity)) & integrand.signed
        if isinstance(transform, Exponential) or slight.any():
            spread = problem.spread(quantity)
        if isinstance(transform, Exponential):
            c, slight = transform.c, np.abs(transform.c) * spread < _SLIGHT / 10
        slight &= peaked & (spread > 0)
        value = np.full(len(problem), np.nan)
        if (samples := np.flatnonzero(peaked & ~slight)).size:
            value[samples] = transform.invert(self._log_mean(integrand, samples))
        if (samples := np.flatnonzero(slight)).size:
            value[samples] = self._by_cumulants(quantity, c, samples, spread[samples])

        statuses = Statuses.of(len(problem))
        for missing, what in (
            (~peaked, "the posterior"),
            (np.isnan(value), f"{integrand} × posterior"),
        ):
            note = Note(f"{what} has no interior mode for tierney-kadane", self.instead("nuts"))
            statuses = statuses.flag(missing, UNDEFINED, note)
        mean_g = value if integrand.signed else np.exp(transform.log(value))
        return self.checked(integrand, value, mean_g, statuses)
