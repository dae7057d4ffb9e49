"""The Kumaraswamy generator, S = (1 - G^a)^b, which raises each tail to a power in turn.

Source: Cordeiro and de Castro (2011), A new family of generalized distributions, Journal of
Statistical Computation and Simulation 81, 883-898.
"""

import numpy as np
import pytensor.tensor as pt

from censura.models.arrays import Tensor
from censura.models.families.builtin import Weibull
from censura.models.parameter import Parameter
from censura.models.wrappers.generators.builtin.exponentiated import raised
from censura.models.wrappers.generators.odds import OddsMap
from censura.models.wrappers.wrapper import NewParameter, Wrapper


def _forward(log_odds: Tensor, a: Tensor, b: Tensor) -> tuple[Tensor, Tensor]:
    inner, first_slope = raised(log_odds, pt.log(a))
    survival, second_slope = raised(-inner, pt.log(b))
    return -survival, first_slope + second_slope


def _inverse(log_odds: Tensor, a: Tensor, b: Tensor) -> Tensor:
    return raised(-raised(-log_odds, -pt.log(b))[0], -pt.log(a))[0]


KUMARASWAMY_G = Wrapper(
    name="kumaraswamy-g",
    formula="S = (1 - G^a)^b",
    adds=(
        NewParameter(Parameter("a"), identity=1.0),
        NewParameter(Parameter("b"), identity=1.0, limits=((np.inf, Weibull),)),
    ),
    rewrite=OddsMap(_forward, _inverse, flattens=True, may_spike=True),
    acts_on="probability",
)
