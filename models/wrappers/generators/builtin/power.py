"""The power transformation, F(x) = G(x^exponent), which makes the Weibull of the exponential.

Source: for Lindley's law, Ghitany, Al-Mutairi, Balakrishnan and Al-Enezi (2013), Power Lindley
distribution and associated inference, Computational Statistics & Data Analysis 64, 20-33.
"""

import math

import pytensor.tensor as pt

from censura.models.arrays import Tensor
from censura.models.errors import InputError
from censura.models.families.family import Family
from censura.models.parameter import Domain, Parameter
from censura.models.symbolic.logspace import over
from censura.models.wrappers.generators.times import TimeMap
from censura.models.wrappers.wrapper import NewParameter, Wrapper


def _forward(log_x: Tensor, exponent: Tensor) -> tuple[Tensor, Tensor]:
    return exponent * log_x, pt.log(exponent) + (exponent - 1) * log_x


def _support(base: Family) -> tuple[float, float]:
    if not set(base.support) <= {0, 1, math.inf}:
        raise InputError(f"power would move the support {Domain(*base.support)} of {base.name}")
    return base.support


POWER = Wrapper(
    name="power",
    formula="F(x) = G(x^exponent)",
    adds=(NewParameter(Parameter("exponent"), identity=1.0),),
    rewrite=TimeMap(_forward, over, _support),
    acts_on="time",
)
