"""The information criteria of a fit."""

import math
from typing import NamedTuple

from censura.models.data.sample import Sample


class Criteria(NamedTuple):
    """Akaike's criterion, its correction for small samples, and Schwarz's. Lower is better."""

    aic: float
    aicc: float
    bic: float


def criteria(loglik: float, parameters: int, sample: Sample) -> Criteria:
    """Penalise a log-likelihood. A unit withdrawn at time 0 was never observed, and is left out."""
    units = sample.n - int(sample.removed[sample.time == 0].sum())
    aic, spare = 2 * parameters - 2 * loglik, units - parameters - 1
    aicc = aic + 2 * parameters * (parameters + 1) / spare if spare > 0 else math.inf
    return Criteria(aic, aicc, parameters * math.log(units) - 2 * loglik)
