"""The range of each variable over which a PyMC model's likelihood is maximised.

PyMC knows only the support of a variable's prior. The likelihood is probed at and beyond each end
of it. An end at 0, or at 1 from 0, belongs to the parameter, and is closed if the likelihood is
finite there. Any other end belongs to the prior, and is opened, unless the likelihood stops there,
as it does when a threshold meets the first failure.
"""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from censura.models.arrays import Array
from censura.models.likelihood.shape import LEAST_GAP
from censura.models.parameter import POSITIVE, Domain, Parameter

# A probe lies this share of an end's size beyond it.
_BEYOND = 1e-9
# A likelihood has a spike if it gains this much between these two gaps before a ceiling.
_SPIKE_GAIN, _GAPS = 1.0, (1e-6, 1e-12)

# The log-likelihood with one parameter set to a value: at the posterior's centre, then around it.
type Probe = Callable[[float], Array]


def likelihood_range(parameter: Parameter, probe: Probe) -> tuple[Parameter, float]:
    """Return a parameter with the domain that the likelihood gives it, and its ceiling or inf."""
    low, high = parameter.domain.low, parameter.domain.high

    def finite(value: float) -> bool:
        return math.isfinite(value) and bool(np.isfinite(probe(value)[0]))

    at_zero, is_share = low == 0 and finite(0.0), (low, high) == (0, 1)
    if low != 0 and finite(low - _BEYOND * abs(low)):
        low = -math.inf if finite(-abs(low)) else 0.0
    if not is_share and finite(high + _BEYOND * abs(high)):
        high = math.inf
    if at_zero and high < math.inf and not is_share:
        with np.errstate(invalid="ignore"):  # a probe may have no likelihood at either gap
            gain = probe(high * (1 - _GAPS[1])) - probe(high * (1 - _GAPS[0]))
        spikes = bool((gain > _SPIKE_GAIN).any())
        threshold = replace(parameter, domain=POSITIVE, role="threshold", spikes=spikes)
        return threshold, high * (1 - LEAST_GAP)
    if at_zero and finite(high):
        return replace(parameter, domain=POSITIVE, closed=(True, True)), high
    return replace(parameter, domain=Domain(low, high), closed=(at_zero, finite(high))), math.inf
