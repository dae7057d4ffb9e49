"""The law of 1/X, which papers call inverse or inverted. It makes the Fréchet of the Weibull.

Source: for the generalized exponential law, Abouammoh and Alshingiti (2009), Reliability estimation
of generalized inverted exponential distribution, Journal of Statistical Computation and Simulation
79, 1301-1315.
"""

import math
from operator import neg

from censura.models.arrays import Tensor
from censura.models.families.family import Family
from censura.models.wrappers.generators.times import TimeMap
from censura.models.wrappers.wrapper import Wrapper


def _forward(log_x: Tensor) -> tuple[Tensor, Tensor]:
    return -log_x, -2 * log_x


def _support(base: Family) -> tuple[float, float]:
    low, high = base.support
    return 1 / high, 1 / low if low else math.inf


INVERSE = Wrapper(
    name="inverse",
    formula="F(x) = 1 - G(1/x)",
    rewrite=TimeMap(_forward, neg, _support, decreasing=True, reciprocal=True),
)
