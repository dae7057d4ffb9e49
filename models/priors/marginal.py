"""Priors for one parameter.

Each is a log kernel, which is its log density up to a constant, and that kernel's integral over
an interval, which normalises it once it is cut down to a parameter's domain.
"""

import math
import re
from abc import ABC, abstractmethod
from dataclasses import astuple, dataclass, fields
from inspect import signature
from typing import Any, ClassVar

import numpy as np
import pytensor.tensor as pt
from scipy import special

from censura.models.arrays import Array, Tensor, real_number
from censura.models.errors import InputError, shown
from censura.models.parameter import POSITIVE, REAL, Domain
from censura.models.spelling import spell


@dataclass(frozen=True)
class Prior(ABC):
    """A prior for one parameter. Its fields are hyperparameters; its ``str`` is its spelling."""

    proper: ClassVar[bool] = True
    # On a parameter that can be negative, it is more likely a slip than a wish to bound that.
    needs_positive: ClassVar[bool] = False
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
        return re.sub("^(half|inverse)", r"\1-", type(self).__name__.lower())

    @property
    def kind(self) -> Any:
        """The owner of its `log_kernel`. Priors of one kind share their compiled code."""
        return type(self)

    @property
    def numbers(self) -> tuple[float, ...]:
        """The fixed hyperparameters that `log_kernel` takes."""
        return astuple(self)

    @property
    def parents(self) -> tuple[str, ...]:
        """The names of the unknown hyperparameters, which `log_kernel` takes after those."""
        return ()

    @property
    def spelt(self) -> bool:
        """Whether its ``str`` can be read back."""
        return True

    @property
    def regular(self) -> bool:
        """Whether it is known to be smooth, and of one piece."""
        return True

    @property
    def rival_modes(self) -> list[float]:
        """Its modes, if it has more than one."""
        return []

    def at_corner(self, value: Array) -> Array:
        """Test for values at which the density has a corner, and so no curvature to speak of."""
        return np.zeros(value.shape, dtype=bool)

    def is_proper_on(self, domain: Domain) -> bool:
        """Whether its integral over a domain is finite, as a flat prior's is between two bounds."""
        return self.proper or (isinstance(self, Flat) and all(domain.bounded))

    def on(self, domain: Domain) -> "Prior":
        """Return the form that it takes for a parameter with this domain."""
        return self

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

    def distribution(self, pm: Any) -> tuple[Any, dict[str, Any]]:
        """Return the PyMC distribution of a proper prior and its arguments.

        Each class here has the name of PyMC's, and its fields in the order of PyMC's arguments.
        """
        law = getattr(pm, type(self).__name__)
        return law, dict(zip(signature(law.dist).parameters, astuple(self), strict=False))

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
    needs_positive = True

    @staticmethod
    def log_kernel(value: Tensor, *hyperparameters: Tensor) -> Tensor:
        shape, rate = hyperparameters
        return (shape - 1) * pt.log(value) - rate * value

    def log_mass(self, domain: Domain) -> float:
        low, high = special.gammainc(self.shape, [self.rate * domain.low, self.rate * domain.high])
        return math.lgamma(self.shape) - self.shape * math.log(self.rate) + _log(high - low)


@dataclass(frozen=True)
class LogNormal(Prior):
    """``lognormal(mu, sigma)``: the parameter's log is normal."""

    mu: float
    sigma: float
    _positive = ("sigma",)
    needs_positive = True

    @staticmethod
    def log_kernel(value: Tensor, *hyperparameters: Tensor) -> Tensor:
        return Normal.log_kernel(pt.log(value), *hyperparameters) - pt.log(value)

    def log_mass(self, domain: Domain) -> float:
        return _log_normal_mass(_log(domain.low), _log(domain.high), self.mu, self.sigma)


@dataclass(frozen=True)
class Normal(Prior):
    """``normal(mu, sigma)``, truncated to the parameter's domain."""

    mu: float
    sigma: float
    _positive = ("sigma",)
    support = REAL

    @staticmethod
    def log_kernel(value: Tensor, *hyperparameters: Tensor) -> Tensor:
        mu, sigma = hyperparameters
        return -pt.sqr((value - mu) / sigma) / 2

    def log_mass(self, domain: Domain) -> float:
        return _log_normal_mass(domain.low, domain.high, self.mu, self.sigma)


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


@dataclass(frozen=True)
class HalfFlat(Flat):
    """``half-flat``: the improper constant density on the positive numbers."""

    support = POSITIVE


@dataclass(frozen=True)
class HalfNormal(Prior):
    """``half-normal(sigma)``."""

    sigma: float
    _positive = ("sigma",)

    @staticmethod
    def log_kernel(value: Tensor, *hyperparameters: Tensor) -> Tensor:
        return -pt.sqr(value / hyperparameters[0]) / 2

    def log_mass(self, domain: Domain) -> float:
        return _log_normal_mass(domain.low, domain.high, 0, self.sigma)


@dataclass(frozen=True)
class Exponential(Prior):
    """``exponential(rate)``."""

    rate: float
    _positive = ("rate",)

    @staticmethod
    def log_kernel(value: Tensor, *hyperparameters: Tensor) -> Tensor:
        return -hyperparameters[0] * value

    def log_mass(self, domain: Domain) -> float:
        return Gamma(1, self.rate).log_mass(domain)


@dataclass(frozen=True)
class InverseGamma(Prior):
    """``inverse-gamma(shape, scale)``: the parameter's reciprocal is gamma(shape, rate=scale)."""

    shape: float
    scale: float
    _positive = ("shape", "scale")

    @staticmethod
    def log_kernel(value: Tensor, *hyperparameters: Tensor) -> Tensor:
        shape, scale = hyperparameters
        return -(shape + 1) * pt.log(value) - scale * pt.exp(-pt.log(value))

    def log_mass(self, domain: Domain) -> float:
        mirrored = Domain(1 / domain.high, 1 / domain.low if domain.low else math.inf)
        return Gamma(self.shape, self.scale).log_mass(mirrored)


@dataclass(frozen=True)
class Beta(Prior):
    """``beta(alpha, beta)``, on (0, 1)."""

    alpha: float
    beta: float
    _positive = ("alpha", "beta")
    support = Domain(0.0, 1.0)

    @staticmethod
    def log_kernel(value: Tensor, *hyperparameters: Tensor) -> Tensor:
        alpha, beta = hyperparameters
        return (alpha - 1) * pt.log(value) + (beta - 1) * pt.log1p(-value)

    def log_mass(self, domain: Domain) -> float:
        low, high = special.betainc(self.alpha, self.beta, [domain.low, domain.high])
        return float(special.betaln(self.alpha, self.beta)) + _log(high - low)
