"""The exponentiated generator, F = G^power: for a whole power, the longest of that many lives.

Source: Lehmann (1953), The power of rank tests, Annals of Mathematical Statistics 24, 23-43.
"""

import numpy as np
import pytensor.tensor as pt

from censura.models.arrays import Tensor
from censura.models.families.builtin import Frechet
from censura.models.parameter import Parameter
from censura.models.symbolic.logspace import log1mexp_exp, log_expm1_exp, log_softplus
from censura.models.wrappers.generators.odds import OddsMap
from censura.models.wrappers.wrapper import NewParameter, Wrapper


def raised(log_odds: Tensor, log_power: Tensor | float) -> tuple[Tensor, Tensor]:
    """Return the log odds of G^power, and the log of their slope in those of G."""
    before = log_softplus(-log_odds)  # log(-log G)
    after = before + log_power
    log_slope = (log1mexp_exp(before) - before) - (log1mexp_exp(after) - after)
    return -log_expm1_exp(after), log_slope


def _forward(log_odds: Tensor, power: Tensor) -> tuple[Tensor, Tensor]:
    return raised(log_odds, pt.log(power))


def _inverse(log_odds: Tensor, power: Tensor) -> Tensor:
    return raised(log_odds, -pt.log(power))[0]


EXPONENTIATED = Wrapper(
    name="exponentiated",
    formula="F = G^power",
    adds=(NewParameter(Parameter("power"), identity=1.0, limits=((np.inf, Frechet),)),),
    rewrite=OddsMap(_forward, _inverse, flattens=True),
    acts_on="probability",
)
