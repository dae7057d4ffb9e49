"""The Kumaraswamy family: S = (1 - x^a)^b on (0, 1).

Source: Kumaraswamy (1980), A generalized probability density function for double-bounded random
processes, Journal of Hydrology 46, 79-88.
"""

import numpy as np
import pytensor.tensor as pt

from censura.models.arrays import Tensor
from censura.models.families.builtin import exponentiated
from censura.models.families.family import Family
from censura.models.parameter import Parameter
from censura.models.symbolic.special import log_gamma_ratio


def _base(x: Tensor, a: Tensor) -> Tensor:
    # -log X is generalized exponential, with the two tails exchanged.
    return pt.log(a) + pt.log(-pt.log(x))


Kumaraswamy = Family(
    name="kumaraswamy",
    formula="S = (1 - x^a)^b on (0, 1)",
    parameters=(Parameter("a"), Parameter("b")),
    support=(0.0, 1.0),
    logpdf=lambda x, a, b: exponentiated.log_slope(_base(x, a), b) - pt.log(-pt.log(x)) - pt.log(x),
    logcdf=lambda x, a, b: exponentiated.logsf(_base(x, a), b),
    logsf=lambda x, a, b: exponentiated.logcdf(_base(x, a), b),
    log_quantile=lambda log_cdf, log_sf, a, b: (
        -pt.exp(exponentiated.invert(log_sf, log_cdf, b) - pt.log(a))
    ),
    log_mean=lambda a, b: pt.gammaln(1 + 1 / a) - log_gamma_ratio(1 + b, 1 / a),
    limits={("b", np.inf): "a point mass"},
)
