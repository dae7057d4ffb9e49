"""Parameters, and the working coordinates in which they are free of bounds."""

import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
import pytensor.tensor as pt
from scipy.special import expit, log_expit

from censura.models.arrays import Array, Tensor


@dataclass(frozen=True)
class Domain:
    """An open interval. Its working coordinate is a log, a logit or the value itself."""

    low: float = 0.0
    high: float = math.inf

    @property
    def bounded(self) -> tuple[bool, bool]:
        """Whether the lower and the upper end are finite."""
        return math.isfinite(self.low), math.isfinite(self.high)

    def overlap(self, other: "Domain") -> "Domain":
        """Return the part that lies in another domain too; ``low >= high`` if there is none."""
        return Domain(max(self.low, other.low), min(self.high, other.high))

    def contains(self, value: Array | float) -> Array:
        """Test each value."""
        return (np.asarray(value) > self.low) & (np.asarray(value) < self.high)

    @np.errstate(over="ignore")  # the far end of a coordinate is the infinite end of the domain
    def constrain(self, z: Array) -> Array:
        """Map working coordinates to values."""
        match self.bounded:
            case True, True:
                return self.low + (self.high - self.low) * expit(z)
            case True, False:
                return self.low + np.exp(z)
            case False, True:
                return self.high - np.exp(-z)
        return z

    @np.errstate(divide="ignore", invalid="ignore")  # a value outside has no coordinate: NaN
    def unconstrain(self, value: Array) -> Array:
        """Map values to working coordinates."""
        below, above = self.bounded
        if not (below or above):
            return value
        z = np.log(value - self.low) if below else np.zeros_like(value)
        return z - np.log(self.high - value) if above else z

    def log_slope(self, z: Array) -> Array:
        """Return the log of d value / d z."""
        below, above = self.bounded
        if below and above:
            return math.log(self.high - self.low) + log_expit(z) + log_expit(-z)
        return (below - above) * z

    def bend(self, z: Array) -> Array:
        """Return the derivative of `log_slope`."""
        below, above = self.bounded
        return -np.tanh(z / 2) if below and above else np.full_like(z, below - above)

    def expression(self, z: Tensor, ends: Tensor | None = None) -> tuple[Tensor, Tensor]:
        """Return `constrain` and `log_slope` as graphs; ``ends`` makes two finite ends data."""
        match self.bounded:
            case True, True:
                low, high = np.array([self.low, self.high]) if ends is None else (ends[0], ends[1])
                log_slope = pt.log(high - low) - pt.softplus(z) - pt.softplus(-z)
                return low + (high - low) * pt.sigmoid(z), log_slope
            case True, False:
                return (self.low + pt.exp(z) if self.low else pt.exp(z)), z
            case False, True:
                return self.high - pt.exp(-z), -z
        return z, pt.zeros_like(z)

    def __str__(self) -> str:
        return f"({self.low:g}, {self.high:g})"


POSITIVE = Domain()
REAL = Domain(-math.inf, math.inf)
_CLOSED_BY_ROLE = {"threshold": (True, True), "share": (False, True)}


@dataclass(frozen=True)
class Parameter:
    """A parameter of a family.

    ``unit`` says how it follows the unit of time, which sets its starting value and its default
    prior: a scale is a ``time``, a rate is ``1/time``, and a mean log lifetime is ``log time``.

    ``closed`` says whether a maximum may lie on the lower and on the upper end of its range. With
    both closed and no upper end to the domain, the range ends at a ceiling that the data may set.

    ``role`` says what it is in a lifetime model. A ``threshold`` may be 0, and cannot pass the
    first failure; a ``share`` may be 1. A ``coefficient`` is a regression's, an ``acceleration``
    a step's, and a ``weight`` a mixture's. With ``spikes``, the density at a threshold can be
    infinite. A ``nonzero`` threshold is also the scale, as Pareto's is, so there is no law where it
    is 0. An ``effect`` is a random effect, and a ``spread`` the standard deviation of some.

    A real parameter is ``standardised`` if its usual values are of the order of 1, as the log of a
    shape's are. Its default prior is then as wide as a shape's.
    """

    name: str
    unit: Literal["none", "time", "1/time", "log time", "log 1/time"] = "none"
    domain: Domain = POSITIVE
    role: Literal[
        "", "threshold", "share", "coefficient", "acceleration", "weight", "effect", "spread"
    ] = ""
    spikes: bool = False
    closed: tuple[bool, bool] = (False, False)
    nonzero: bool = False
    standardised: bool = False

    def __post_init__(self) -> None:
        if self.role in _CLOSED_BY_ROLE:
            object.__setattr__(self, "closed", _CLOSED_BY_ROLE[self.role])

    def admits(self, value: Array | float) -> Array:
        """Test each value against the domain, with its closed ends."""
        inside = self.domain.contains(value)
        for end, closed in zip((self.domain.low, self.domain.high), self.closed, strict=True):
            if closed and math.isfinite(end) and not self.nonzero:
                inside = inside | (np.asarray(value) == end)
        return inside

    @property
    def has_ceiling(self) -> bool:
        """Whether its range runs from a closed 0 to a closed end that the domain does not give."""
        return all(self.closed) and not all(self.domain.bounded)

    @property
    def shift(self) -> int:
        """How far the working coordinate moves when every time is multiplied by e."""
        return {"none": 0, "time": 1, "1/time": -1, "log time": 1, "log 1/time": -1}[self.unit]
