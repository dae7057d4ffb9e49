"""The information criteria of a fit.

With k parameters, n units and the maximum log-likelihood l,

    AIC = 2k - 2l,        AICc = AIC + 2k (k + 1) / (n - k - 1),        BIC = k log n - 2l,

and HQIC = 2k log log n - 2l.

References
----------
Akaike (1974). A new look at the statistical model identification. IEEE Transactions on Automatic
    Control 19.
Hannan and Quinn (1979). The determination of the order of an autoregression. Journal of the Royal
    Statistical Society B 41.
Hurvich and Tsai (1989). Regression and time series model selection in small samples. Biometrika 76.
Schwarz (1978). Estimating the dimension of a model. Annals of Statistics 6.
"""

import math
from typing import NamedTuple

from censura.models.data.sample import Sample


class Criteria(NamedTuple):
    """Akaike's criterion, its correction for small samples, Schwarz's, and Hannan and Quinn's."""

    aic: float
    aicc: float
    bic: float
    hqic: float


def criteria(loglik: float, parameters: int, sample: Sample) -> Criteria:
    """Penalise a log-likelihood. A unit withdrawn at time 0 was never observed, and is left out."""
    units = sample.n - int(sample.removed[sample.time == 0].sum())
    aic, spare = 2 * parameters - 2 * loglik, units - parameters - 1
    aicc = aic + 2 * parameters * (parameters + 1) / spare if spare > 0 else math.inf
    # Below three units, log log n is no penalty.
    hqic = 2 * parameters * math.log(math.log(units)) - 2 * loglik if units > 2 else math.nan
    return Criteria(aic, aicc, parameters * math.log(units) - 2 * loglik, hqic)
