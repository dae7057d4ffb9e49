"""The quadratic transmutation, F = (1 + lam) G - lam G², for lam from -1 to 1.

Source: Shaw and Buckley (2009), The alchemy of probability distributions: beyond Gram-Charlier
expansions, and a skew-kurtotic-normal distribution from a rank transmutation map, arXiv:0901.0434.
"""

import pytensor.tensor as pt

from censura.models.arrays import Tensor
from censura.models.parameter import Domain, Parameter
from censura.models.symbolic.logspace import log_add, log_nonnegative
from censura.models.wrappers.generators.odds import OddsMap, log_tails
from censura.models.wrappers.wrapper import NewParameter, Wrapper


def _forward(log_odds: Tensor, lam: Tensor) -> tuple[Tensor, Tensor]:
    """Map the odds w to w (w + 1 + lam) / ((1 - lam) w + 1)."""
    above = log_add(log_odds, log_nonnegative(1 + lam))
    below = pt.softplus(log_odds + log_nonnegative(1 - lam))
    return log_odds + (above - below), log_add(log_odds - above, -below)


def _inverse(log_odds: Tensor, lam: Tensor) -> Tensor:
    """Take the root of the quadratic, whose discriminant is (1 + lam)² (1 - F) + (1 - lam)² F."""
    (log_cdf, log_sf), plus, minus = (
        log_tails(log_odds),
        log_nonnegative(1 + lam),
        log_nonnegative(1 - lam),
    )
    root = log_add(2 * plus + log_sf, 2 * minus + log_cdf) / 2
    return log_odds - log_add(plus, root) + log_add(minus, root)


TRANSMUTED = Wrapper(
    name="transmuted",
    formula="F = (1 + lam) G - lam G²",
    adds=(NewParameter(Parameter("lam", domain=Domain(-1, 1), closed=(True, True)), identity=0.0),),
    rewrite=OddsMap(_forward, _inverse),
    acts_on="probability",
)
