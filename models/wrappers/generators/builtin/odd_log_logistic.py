"""The odd log-logistic generator, which raises the odds of failure to the power ``gamma``.

Source: Gleaton and Lynch (2006), Properties of generalized log-logistic families of lifetime
distributions, Journal of Probability and Statistical Science 4, 51-64.
"""

import numpy as np
import pytensor.tensor as pt

from censura.models.arrays import Tensor
from censura.models.families.builtin import LogLogistic
from censura.models.parameter import Parameter
from censura.models.symbolic.logspace import over
from censura.models.wrappers.generators.odds import OddsMap
from censura.models.wrappers.wrapper import NewParameter, Wrapper

# A larger power magnifies the rounding of G, which a search would take for a better fit.
_LARGEST = 1e8


def _forward(log_odds: Tensor, gamma: Tensor) -> tuple[Tensor, Tensor]:
    return pt.switch(gamma < _LARGEST, gamma * log_odds, np.nan), pt.log(gamma)


ODD_LOG_LOGISTIC = Wrapper(
    name="odd-log-logistic",
    formula="F = G^gamma / (G^gamma + (1 - G)^gamma)",
    adds=(NewParameter(Parameter("gamma"), identity=1.0, limits=((np.inf, LogLogistic),)),),
    rewrite=OddsMap(_forward, over, flattens=True, may_spike=True),
    acts_on="probability",
)
