"""A posterior as weighted points, as a quadrature grid and an importance sample both are."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from censura.inference.bayes.decision.integrands import Integrand
from censura.inference.memo import Recent
from censura.models.arrays import Array
from censura.models.quantities.quantity import Quantity

# The existence test has passed, so a g that overflows does so where the weight is below this.
_VANISHED = 1e-9
# Where log E[g] is this near 0, its digits lie in the difference of g from 1.
_NEAR_ONE = 1e-3


def _is_everywhere(low: Array, high: Array) -> bool:
    return all(map(math.isinf, low.tolist() + high.tolist()))


def outside(z: Array, low: Array, high: Array, slack: float = 0.0) -> Array:
    """Mark the points (..., d) that lie outside a box."""
    if _is_everywhere(low, high):
        return np.zeros(z.shape[:-1], dtype=bool)
    return ((z < low - slack) | (z > high + slack)).any(axis=-1)


@dataclass(frozen=True, eq=False)
class WeightedPoints:
    """One sample's points ``z`` (..., d), with weights that add up to 1. Results are flat."""

    z: Array
    log_weight: Array
    log_integral: float
    _logs: dict[Quantity, Array] = field(default_factory=Recent, kw_only=True)
    _estimates: dict[tuple[Integrand, bytes], float] = field(default_factory=dict, kw_only=True)

    @cached_property
    def weight(self) -> Array:
        """The weights."""
        return np.exp(self.log_weight).ravel()

    def log_of(self, quantity: Quantity) -> Array:
        """Return log |u| at the points."""
        if quantity not in self._logs:
            self._logs[quantity] = quantity.log_value(self.z).ravel()
        return self._logs[quantity]

    @np.errstate(over="ignore")  # a value past the largest float is inf
    def values(self, quantity: Quantity) -> Array:
        """Return u at the points; a positive one from the logs that are kept."""
        if quantity.domain.low >= 0:
            return np.exp(self.log_of(quantity))
        return quantity.value(self.z).ravel()

    def log_g(self, integrand: Integrand, low: Array, high: Array) -> Array:
        """Return log |g|; it is -inf outside the main region's box and where there is no mass."""
        if integrand.quantity.domain.low >= 0:
            log_g = integrand.from_log(self.log_of(integrand.quantity))
        else:
            log_g = integrand.log_value(self.z).ravel()
        if _is_everywhere(low, high) and log_g.max() < np.inf:
            return log_g
        ignored = ~(log_g < np.inf) & (self.weight < _VANISHED)
        return np.where(ignored | outside(self.z, low, high).ravel(), -np.inf, log_g)

    def signed_g(self, integrand: Integrand, low: Array, high: Array) -> Array:
        """Return a g that may be negative; it is 0 wherever `log_g` is -inf."""
        counts = self.log_g(integrand, low, high) != -np.inf
        return np.where(counts, integrand.quantity.value(self.z).ravel(), 0.0)

    @np.errstate(invalid="ignore", divide="ignore")  # an infinite g has a NaN mean
    def log_mean(self, log_g: Array) -> float:
        """Return log E[g]."""
        height = self.log_weight.ravel() + log_g
        if (top := height.max()) == -np.inf:
            return top
        log_mean = top + np.log(np.exp(height - top).sum())
        if abs(log_mean) < _NEAR_ONE:
            log_mean = np.log1p(self.weight @ np.expm1(np.minimum(log_g, 300)))
        return log_mean

    def estimate(self, integrand: Integrand, low: Array, high: Array) -> float:
        """Return the u with g(u) = E[g], over the main region's box."""
        key = integrand, low.tobytes() + high.tobytes()
        if (found := self._estimates.get(key)) is None:
            found = self._estimates[key] = self._estimate(integrand, low, high)
        return found

    @np.errstate(invalid="ignore")
    def _estimate(self, integrand: Integrand, low: Array, high: Array) -> float:
        if integrand.signed:
            return float(self.weight @ self.signed_g(integrand, low, high))
        log_mean = self.log_mean(self.log_g(integrand, low, high))
        return float(integrand.transform.invert(np.array(log_mean)))
