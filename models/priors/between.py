"""A prior that is stated as a range and the probability that it holds.

``between(low, high, mass)`` is normal in the parameter's working coordinate w, which is the log of
a positive number, the log odds of a share, and a real number itself. Its mean is halfway from
w(low) to w(high), and its central ``mass`` lies between them.

References
----------
Tian, Lewis-Beck, Niemi and Meeker (2024). Specifying prior distributions in reliability
applications. Applied Stochastic Models in Business and Industry 40.
"""

import copy
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pytensor.tensor as pt
from scipy.special import ndtri

from censura.models.arrays import Tensor, probability
from censura.models.errors import InputError
from censura.models.parameter import POSITIVE, REAL, Domain
from censura.models.priors.marginal import LogNormal, Normal, Prior
from censura.models.priors.table import Table
from censura.models.spelling import spell

_USUAL_MASS = 0.95
_PLAIN = {POSITIVE: LogNormal, REAL: Normal}


@dataclass(frozen=True)
class _NormalCoordinate:
    """The kernel of a parameter whose working coordinate in ``domain`` is normal."""

    domain: Domain

    def log_kernel(self, value: Tensor, *numbers: Tensor) -> Tensor:
        (below, above), domain = self.domain.bounded, self.domain
        left = pt.log(value - domain.low) if below else 0.0
        right = pt.log(domain.high - value) if above else 0.0
        width = np.log(domain.high - domain.low) if below and above else 0.0
        return Normal.log_kernel(left - right, *numbers) + width - left - right


@dataclass(frozen=True)
class Between(Prior):
    """``between(low, high, mass=0.95)``. `on` gives it the domain of a parameter."""

    low: float
    high: float
    mass: float = _USUAL_MASS
    _domain: ClassVar[Domain] = REAL

    def __post_init__(self) -> None:
        super().__post_init__()
        probability("mass of the between prior", self.mass)
        if not 0 < self.high - self.low < np.inf:
            raise InputError(f"prior {self} is an impossible range: low must be below high")

    def on(self, domain: Domain) -> Prior:
        placed = copy.copy(self)
        vars(placed)["_domain"] = domain
        return placed

    @property
    def support(self) -> Domain:
        return self._domain

    @property
    def kind(self) -> Any:
        return _PLAIN.get(self._domain) or _NormalCoordinate(self._domain)

    @property
    def numbers(self) -> tuple[float, ...]:
        """The mean and the standard deviation of the working coordinate."""
        low, high = self._domain.unconstrain(np.array([self.low, self.high], float)).tolist()
        return low / 2 + high / 2, (low - high) / 2 / float(ndtri((1 - self.mass) / 2))

    def log_kernel(self, value: Tensor, *hyperparameters: Tensor) -> Tensor:  # type: ignore[override]
        return self.kind.log_kernel(value, *hyperparameters)

    def log_mass(self, domain: Domain) -> float:
        ends = self._domain.unconstrain(np.array([domain.low, domain.high], float))
        return Normal(*self.numbers).log_mass(Domain(*ends))

    def distribution(self, pm: Any) -> tuple[Any, dict[str, Any]]:
        from censura.models.priors.pymc_prior import custom_distribution

        named = {POSITIVE: pm.LogNormal, REAL: pm.Normal, Domain(0, 1): pm.LogitNormal}
        if self._domain in named:
            return named[self._domain], dict(zip(("mu", "sigma"), self.numbers, strict=True))
        return custom_distribution(self, Table(self, self._domain), pm)

    def __str__(self) -> str:
        mass = [] if self.mass == _USUAL_MASS else [f"mass={float(self.mass)!r}"]
        return spell(self.name, self.low, self.high, *mass)
