"""Priors for one parameter."""

import math
from abc import ABC, abstractmethod
from dataclasses import astuple, dataclass, fields
from typing import Any, ClassVar

import pytensor.tensor as pt
from scipy import special

from censura.models.arrays import Tensor, real_number
from censura.models.errors import InputError, shown
from censura.models.parameter import POSITIVE, REAL, Domain
from censura.models.spelling import build, parse, spell


@dataclass(frozen=True)
class Prior(ABC):
    """A prior for one parameter. Its fields are hyperparameters; its ``str`` is its spelling."""

    proper: ClassVar[bool] = True
    _positive: ClassVar[tuple[str, ...]] = ()

    def __post_init__(self) -> None:
        for item in fields(self):
            place = f"{item.name} of the {self.name} prior"
            value = real_number(place, getattr(self, item.name))
            if item.name in self._positive and value <= 0:
                hint = ". For gamma(0, 0), write reciprocal" if self.name == "gamma" else ""
                raise InputError(f"{place} is {shown(value)}; it must be positive{hint}")

    @property
    def name(self) -> str:
        """The name in its spelling."""
        return type(self).__name__.lower()

    @property
    def support(self) -> Domain:
        """Where the density is positive."""
        return POSITIVE

    @staticmethod
    @abstractmethod
    def log_kernel(value: Tensor, *hyperparameters: Tensor) -> Tensor:
        """Return the log density up to a constant, as an expression."""

    def log_mass(self, domain: Domain) -> float:
        """Return the log of the kernel's integral over ``domain``; 0 for an improper prior."""
        return 0.0

    def distribution(self, pm: Any) -> tuple[Any, dict[str, float]]:
        """Return the PyMC distribution of a proper prior and its arguments."""
        raise NotImplementedError

    def __str__(self) -> str:
        return spell(self.name, *astuple(self))


def _log(mass: float) -> float:
    return math.log(mass) if mass > 0 else -math.inf


def _log_normal_mass(low: float, high: float, mu: float, sigma: float) -> float:
    ends = ((low - mu) / sigma, (high - mu) / sigma)
    # Mirror an interval in the upper tail, where the distribution function rounds to 1.
    lower, upper = special.log_ndtr((-ends[1], -ends[0]) if ends[0] > 0 else ends)
    return math.log(sigma * math.sqrt(2 * math.pi)) + upper + _log(-math.expm1(lower - upper))


@dataclass(frozen=True)
class Gamma(Prior):
    """``gamma(shape, rate)``."""

    shape: float
    rate: float
    _positive = ("shape", "rate")

    @staticmethod
    def log_kernel(value: Tensor, *hyperparameters: Tensor) -> Tensor:
        shape, rate = hyperparameters
        return (shape - 1) * pt.log(value) - rate * value

    def log_mass(self, domain: Domain) -> float:
        low, high = special.gammainc(self.shape, [self.rate * domain.low, self.rate * domain.high])
        return math.lgamma(self.shape) - self.shape * math.log(self.rate) + _log(high - low)

    def distribution(self, pm: Any) -> tuple[Any, dict[str, float]]:
        return pm.Gamma, {"alpha": self.shape, "beta": self.rate}


@dataclass(frozen=True)
class LogNormal(Prior):
    """``lognormal(mu, sigma)``: the parameter's log is normal."""

    mu: float
    sigma: float
    _positive = ("sigma",)

    @staticmethod
    def log_kernel(value: Tensor, *hyperparameters: Tensor) -> Tensor:
        return Normal.log_kernel(pt.log(value), *hyperparameters) - pt.log(value)

    def log_mass(self, domain: Domain) -> float:
        return _log_normal_mass(_log(domain.low), _log(domain.high), self.mu, self.sigma)

    def distribution(self, pm: Any) -> tuple[Any, dict[str, float]]:
        return pm.LogNormal, {"mu": self.mu, "sigma": self.sigma}


@dataclass(frozen=True)
class Normal(Prior):
    """``normal(mu, sigma)``, truncated to the parameter's domain."""

    mu: float
    sigma: float
    _positive = ("sigma",)

    @property
    def support(self) -> Domain:
        return REAL

    @staticmethod
    def log_kernel(value: Tensor, *hyperparameters: Tensor) -> Tensor:
        mu, sigma = hyperparameters
        return -pt.sqr((value - mu) / sigma) / 2

    def log_mass(self, domain: Domain) -> float:
        return _log_normal_mass(domain.low, domain.high, self.mu, self.sigma)

    def distribution(self, pm: Any) -> tuple[Any, dict[str, float]]:
        return pm.Normal, {"mu": self.mu, "sigma": self.sigma}


@dataclass(frozen=True)
class Flat(Prior):
    """``flat``: the improper constant density."""

    proper = False

    @property
    def support(self) -> Domain:
        return REAL

    @staticmethod
    def log_kernel(value: Tensor, *hyperparameters: Tensor) -> Tensor:
        return pt.zeros_like(value)


@dataclass(frozen=True)
class Uniform(Flat):
    """``uniform(low, high)``."""

    low: float
    high: float
    proper = True

    def __post_init__(self) -> None:
        super().__post_init__()
        if not 0 < self.high - self.low < math.inf:
            raise InputError(f"prior {self}: low must be below high, by a finite amount")

    @property
    def support(self) -> Domain:
        return Domain(float(self.low), float(self.high))

    def log_mass(self, domain: Domain) -> float:
        return math.log(domain.high - domain.low)


@dataclass(frozen=True)
class Reciprocal(Prior):
    """``reciprocal``: the improper density 1/θ, which is flat in log θ."""

    proper = False

    @staticmethod
    def log_kernel(value: Tensor, *hyperparameters: Tensor) -> Tensor:
        return -pt.log(value)


_PRIORS = {
    kind.__name__.lower(): kind for kind in (Gamma, Reciprocal, LogNormal, Normal, Uniform, Flat)
}


def as_prior(prior: Prior | str) -> Prior:
    """Return the prior that an object or a spelling stands for."""
    return prior if isinstance(prior, Prior) else build("prior", parse("prior", prior), _PRIORS)
