"""The alpha-power generator, F = (alpha^G - 1) / (alpha - 1), which is G at alpha = 1.

With c = log alpha and E(t) = (exp(t) - 1) / t, it is F = G E(cG) / E(c), in which nothing is 0/0.

Source: Mahdavi and Kundu (2017), A new method for generating distributions with an application to
exponential distribution, Communications in Statistics - Theory and Methods 46, 6543-6557.
"""

import numpy as np
import pytensor.tensor as pt

from censura.models.arrays import Tensor
from censura.models.families.builtin import Frechet, Weibull
from censura.models.parameter import Parameter
from censura.models.symbolic.logspace import log_add, log_exprel
from censura.models.wrappers.generators.odds import OddsMap, log_tails
from censura.models.wrappers.wrapper import NewParameter, Wrapper


def _forward(log_odds: Tensor, alpha: Tensor) -> tuple[Tensor, Tensor]:
    c = pt.log(alpha)
    below, above = (log_exprel(c * pt.exp(tail)) for tail in log_tails(log_odds))
    return log_odds - c * pt.sigmoid(log_odds) + below - above, log_exprel(c) - below - above


def _log_base(log_cdf: Tensor, log_sf: Tensor, c: Tensor) -> Tensor:
    """Return log G = log F + log E(c) - log E(cG), where cG = log(1 - F + F exp(c))."""
    return log_cdf + log_exprel(c) - log_exprel(log_add(log_sf, log_cdf + c))


def _inverse(log_odds: Tensor, alpha: Tensor) -> Tensor:
    log_cdf, log_sf = log_tails(log_odds)
    return _log_base(log_cdf, log_sf, pt.log(alpha)) - _log_base(log_sf, log_cdf, -pt.log(alpha))


_LIMITS = (0.0, Weibull), (np.inf, Frechet)
ALPHA_POWER = Wrapper(
    name="alpha-power",
    formula="F = (alpha^G - 1) / (alpha - 1)",
    adds=(NewParameter(Parameter("alpha"), identity=1.0, limits=_LIMITS),),
    rewrite=OddsMap(_forward, _inverse),
    acts_on="probability",
)
