"""Marshall and Olkin's generator, which multiplies the odds of survival by ``tilt``.

Source: Marshall and Olkin (1997), A new method for adding a parameter to a family of distributions
with application to the exponential and Weibull families, Biometrika 84, 641-652.
"""

import pytensor.tensor as pt

from censura.models.arrays import Tensor
from censura.models.families.builtin import LogLogistic
from censura.models.parameter import Parameter
from censura.models.wrappers.generators.odds import OddsMap
from censura.models.wrappers.wrapper import NewParameter, Wrapper


def _forward(log_odds: Tensor, tilt: Tensor) -> tuple[Tensor, Tensor]:
    return log_odds - pt.log(tilt), pt.zeros(())


def _inverse(log_odds: Tensor, tilt: Tensor) -> Tensor:
    return log_odds + pt.log(tilt)


MARSHALL_OLKIN = Wrapper(
    name="marshall-olkin",
    formula="S = tilt (1 - G) / (1 - (1 - tilt)(1 - G))",
    adds=(NewParameter(Parameter("tilt"), identity=1.0, limits=((0.0, LogLogistic),)),),
    rewrite=OddsMap(_forward, _inverse),
    acts_on="probability",
)
