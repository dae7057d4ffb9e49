"""The unnormalised log posterior, and its product with an integrand."""

from dataclasses import dataclass

import numpy as np

from censura.inference.bayes.decision.integrands import Integrand
from censura.inference.optimize.newton import Objective
from censura.inference.targets.target import LogPrior
from censura.models.arrays import Array
from censura.models.compiler.jet import Jet
from censura.models.likelihood.log_likelihood import coordinates_by_cost


@dataclass(frozen=True)
class LogPosterior:
    """Log-likelihood plus log prior, at working coordinates.

    With ``jacobian`` it is the density of the coordinates, and without, that of the parameters.
    """

    likelihood: Objective
    prior: LogPrior
    jacobian: bool = True

    @property
    def coordinates_by_cost(self) -> Array:
        """The coordinates, with the one that is least work to change last, if that is known."""
        return coordinates_by_cost(self.likelihood, self.prior.space)

    @np.errstate(over="ignore", invalid="ignore")  # far-out parameters give -inf or NaN
    def value(self, z: Array, samples: Array) -> Array:
        """Evaluate at points (k, ..., d) of the samples (k,)."""
        total = self.likelihood.value(z, samples) + self.prior.value(z, samples)
        return total + self.prior.space.log_slopes(z).sum(axis=-1) if self.jacobian else total

    @np.errstate(over="ignore", invalid="ignore")
    def jet(self, z: Array, samples: Array) -> Jet:
        """Evaluate with derivatives at points (k, d) of the samples (k,)."""
        jet = self.likelihood.jet(z, samples).plus(self.prior.jet(z, samples))
        for i, domain in enumerate(self.prior.space.domains if self.jacobian else ()):
            bend = domain.bend(z[:, i])
            jet.value[:] += domain.log_slope(z[:, i])
            jet.gradient[:, i] += bend
            if all(domain.bounded):
                jet.hessian[:, i, i] += (bend**2 - 1) / 2
        return jet


@np.errstate(invalid="ignore", over="ignore")  # inf - inf is the NaN that is meant
def tilt(log_density: Array, log_g: Array, exact: bool) -> Array:
    """Add two logs. The sum is NaN where rounding or overflow leaves even its sign unknown."""
    total = log_density + log_g
    unknown = np.abs(total) < 1e-10 * np.abs(log_density) - 1e-3
    return np.where(unknown if exact else unknown | np.isinf(log_g), np.nan, total)


@dataclass(frozen=True)
class Tilted:
    """The log of g × posterior."""

    density: LogPosterior
    integrand: Integrand

    def _add(self, log_density: Array, log_g: Array) -> Array:
        return tilt(log_density, log_g, self.integrand.quantity.exact_in_tails)

    def value(self, z: Array, samples: Array) -> Array:
        """Evaluate at points (k, ..., d) of the samples (k,)."""
        return self._add(self.density.value(z, samples), self.integrand.log_value(z))

    @np.errstate(invalid="ignore", over="ignore")
    def jet(self, z: Array, samples: Array) -> Jet:
        """Evaluate with derivatives at points (k, d) of the samples (k,)."""
        density, g = self.density.jet(z, samples), self.integrand.log_jet(z)
        return density.plus(g)._replace(value=self._add(density.value, g.value))
