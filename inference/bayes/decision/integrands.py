"""The functions g whose posterior expectations the losses need."""

import math
from dataclasses import dataclass

import numpy as np

from censura.models.arrays import Array
from censura.models.compiler.jet import Jet
from censura.models.parameter import Domain
from censura.models.quantities.quantity import Quantity


@dataclass(frozen=True)
class Power:
    """g(u) = u^k."""

    k: float

    @np.errstate(divide="ignore")  # log 0 is -inf
    def log(self, u: Array) -> Array:
        """Return log |g(u)|."""
        return self.k * np.log(np.abs(u))

    @np.errstate(over="ignore")
    def invert(self, log_g: Array) -> Array:
        """Return the u with this log g."""
        return np.exp(log_g / self.k)

    def sensitivity(self, u: Array) -> Array:
        """Return |d u / d log g|."""
        return np.abs(u / self.k)

    def bounded_on(self, domain: Domain) -> bool:
        """Whether g is bounded."""
        return all(domain.bounded) if self.k > 0 else domain.low > 0

    def spell(self, name: str) -> str:
        """Write g of the quantity ``name``."""
        return name if self.k == 1 else f"{name}^{self.k:g}"


@dataclass(frozen=True)
class Exponential:
    """g(u) = exp(-c u). Its methods are those of `Power`."""

    c: float

    @np.errstate(over="ignore")
    def log(self, u: Array) -> Array:
        return -self.c * u

    def invert(self, log_g: Array) -> Array:
        return -log_g / self.c

    def sensitivity(self, u: Array) -> Array:
        return np.full_like(u, 1 / abs(self.c))

    def bounded_on(self, domain: Domain) -> bool:
        return math.isfinite(domain.low if self.c > 0 else domain.high)

    def spell(self, name: str) -> str:
        return f"exp({-self.c:g} {name})"


type Transform = Power | Exponential
IDENTITY = Power(1.0)


@dataclass(frozen=True)
class Integrand:
    """g(u(θ)), on the log scale."""

    quantity: Quantity
    transform: Transform

    @property
    def signed(self) -> bool:
        """Whether g may be negative, so that its mean cannot be taken on the log scale."""
        return self.transform == IDENTITY and self.quantity.domain.low < 0

    @np.errstate(over="ignore")
    def from_log(self, log_u: Array) -> Array:
        """Return log g from the log of a positive quantity."""
        if isinstance(self.transform, Power):
            return self.transform.k * log_u
        return self.transform.log(np.exp(log_u))

    @np.errstate(over="ignore")
    def log_value(self, z: Array) -> Array:
        """Return log |g| at points (..., d)."""
        if isinstance(self.transform, Power):
            return self.transform.k * self.quantity.log_value(z)
        return self.transform.log(self.quantity.value(z))

    @np.errstate(over="ignore", invalid="ignore")
    def log_jet(self, z: Array) -> Jet:
        """Return log |g| with its derivatives."""
        if isinstance(self.transform, Power):
            return Jet(*(self.transform.k * part for part in self.quantity.log_jet(z)))
        return Jet(*(-self.transform.c * part for part in self.quantity.jet(z)))

    def __str__(self) -> str:
        return self.transform.spell(str(self.quantity))


@np.errstate(invalid="ignore", divide="ignore")  # an infinite g has a NaN mean
def log_average(log_g: Array, weight: Array) -> Array:
    """Return log Σ weight × g over the last axis, for weights that add up to 1."""
    top = log_g.max(axis=-1, keepdims=True)
    top = np.where(top == -np.inf, 0.0, top)  # a g that is 0 throughout has the mean 0
    # Where g hardly varies, as for a LINEX c that is tiny in the data's unit, expm1 keeps the
    # digits that exp would round away.
    near = np.vecdot(weight, np.expm1(log_g - top))
    if np.all(near > -0.99):
        return top[..., 0] + np.log1p(near)
    far = np.log(np.vecdot(weight, np.exp(log_g - top)))
    return top[..., 0] + np.where(near > -0.99, np.log1p(near), far)
