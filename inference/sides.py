"""Where an interval puts the probability that it leaves out: on both sides, or on one."""

from dataclasses import dataclass

import numpy as np

from censura.inference.estimates import Intervals, Statuses
from censura.models.arrays import Array, probability
from censura.models.parameter import Domain
from censura.models.spelling import choose

TWO_SIDED, LOWER, UPPER = "two-sided", "lower", "upper"
SIDES = {TWO_SIDED: TWO_SIDED, "both": TWO_SIDED, LOWER: LOWER, UPPER: UPPER}


@dataclass(frozen=True)
class Tails:
    """A level and a side. ``lower`` asks for a lower bound, above which the interval is open."""

    level: float
    side: str = TWO_SIDED

    def __post_init__(self) -> None:
        object.__setattr__(self, "level", probability("level", self.level))
        object.__setattr__(self, "side", choose("side", self.side, SIDES))

    @property
    def shares(self) -> Array:
        """The probability below each end. A bound is both ends, so only it can set the status."""
        if self.side == TWO_SIDED:
            return np.array([1 - self.level, 1 + self.level]) / 2
        return np.full(2, 1 - self.level if self.side == LOWER else self.level)

    @property
    def thinnest(self) -> float:
        """The least probability beyond an end."""
        return float(min(self.shares[0], 1 - self.shares[1]))

    def intervals(
        self, lower: Array, upper: Array, statuses: Statuses, domain: Domain
    ) -> Intervals:
        """Return the intervals with these ends, the open side running to the end of ``domain``."""
        if self.side == LOWER:
            upper = np.maximum(lower, domain.high)
        elif self.side == UPPER:
            lower = np.minimum(upper, domain.low)
        return Intervals(lower, upper, statuses)
