"""The Topp-Leone generator, F = (1 - (1 - G)²)^alpha: the shorter of two lives, exponentiated.

Source: Al-Shomrani, Arif, Shawky, Hanif and Shahbaz (2016), Topp-Leone family of distributions:
some properties and application, Pakistan Journal of Statistics and Operation Research 12, 443-451.
"""

import numpy as np
import pytensor.tensor as pt

from censura.models.arrays import Tensor
from censura.models.families.builtin import Frechet
from censura.models.parameter import Parameter
from censura.models.symbolic.logspace import LOG_2
from censura.models.wrappers.generators.builtin.exponentiated import raised
from censura.models.wrappers.generators.odds import OddsMap
from censura.models.wrappers.wrapper import NewParameter, Wrapper


def _forward(log_odds: Tensor, alpha: Tensor) -> tuple[Tensor, Tensor]:
    survival, first_slope = raised(-log_odds, LOG_2)
    result, second_slope = raised(-survival, pt.log(alpha))
    return result, first_slope + second_slope


def _inverse(log_odds: Tensor, alpha: Tensor) -> Tensor:
    return -raised(-raised(log_odds, -pt.log(alpha))[0], -LOG_2)[0]


TOPP_LEONE_G = Wrapper(
    name="topp-leone-g",
    formula="F = (1 - (1 - G)²)^alpha",
    adds=(NewParameter(Parameter("alpha"), limits=((np.inf, Frechet),)),),
    rewrite=OddsMap(_forward, _inverse, flattens=True),
    acts_on="probability",
)
