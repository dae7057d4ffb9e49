"""The law of exp(-X), which lies in (0, 1): for shares, yields and capacity factors.

Source: for the Weibull, Mazucheli, Menezes and Ghitany (2018), The unit-Weibull distribution and
associated inference, Journal of Applied Probability and Statistics 13, 1-22.
"""

import math

import pytensor.tensor as pt

from censura.models.arrays import Tensor
from censura.models.families.family import Family
from censura.models.wrappers.generators.times import TimeMap
from censura.models.wrappers.wrapper import Wrapper


def _forward(log_x: Tensor) -> tuple[Tensor, Tensor]:
    return pt.log(-log_x), -log_x


def _inverse(log_y: Tensor) -> Tensor:
    return -pt.exp(log_y)


def _support(base: Family) -> tuple[float, float]:
    return math.exp(-base.support[1]), math.exp(-base.support[0])


UNIT = Wrapper(
    name="unit",
    formula="F(x) = 1 - G(-log x)",
    rewrite=TimeMap(_forward, _inverse, _support, decreasing=True),
)
