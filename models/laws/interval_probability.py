"""The log probability of failing in an interval, in forms that do not cancel.

The probability is S(lower) - S(upper) = F(upper) - F(lower). One tail T is used, as log T(near) +
log(1 - T(far) / T(near)): F for an early interval, where S is close to 1, and S for any other.
Across a very narrow interval even that ratio loses its digits, so the density is integrated by a
three-point Gauss-Legendre rule instead.
"""

from typing import NamedTuple

import numpy as np
import pytensor.tensor as pt

from censura.models.arrays import Formula, Tensor
from censura.models.symbolic.logspace import LOG_2, log1mexp

# Below this relative width, a difference of two tails would lose more than four digits.
NARROW = 1e-4
# Unless a tail's log changes by this much across a narrow interval, its density is all but flat.
_STEEP = 0.02
# Once F has passed this, log S has lost two digits of it at most. Most samples then need S alone.
_EARLY = 0.01
# exp() of anything lower is 0, and the floor keeps infinities out of the derivatives.
_UNDERFLOW = -745.0
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(3)


class IntervalFormulas(NamedTuple):
    """log(S(lower) - S(upper)) as expressions of ``(lower, upper, *parameters)``."""

    wide: Formula
    narrow: Formula


def interval_formulas(logpdf: Formula, logcdf: Formula, logsf: Formula) -> IntervalFormulas:
    """Derive a law's interval probabilities from its density and its tails."""

    def tail(early: Tensor, lower: Tensor, upper: Tensor, *parameters: Tensor) -> Tensor:
        """Return the log of F if ``early``, or else of S, and its fall across the interval."""
        whole = pt.switch(early, logcdf(upper, *parameters), logsf(lower, *parameters))
        rest = pt.switch(early, logcdf(lower, *parameters), logsf(upper, *parameters))
        vanished = rest < whole + _UNDERFLOW
        return whole, pt.switch(vanished, _UNDERFLOW, rest - whole)

    def wide(lower: Tensor, upper: Tensor, *parameters: Tensor) -> Tensor:
        whole, fall = tail(logsf(upper, *parameters) > -_EARLY, lower, upper, *parameters)
        return pt.switch(pt.eq(whole, -np.inf), -np.inf, whole + log1mexp(fall))

    def narrow(lower: Tensor, upper: Tensor, *parameters: Tensor) -> Tensor:
        whole, fall = tail(logcdf(upper, *parameters) < -LOG_2, lower, upper, *parameters)
        steep, half = fall < -_STEEP, (upper - lower) / 2
        logs = [logpdf(lower + half * (1 + node), *parameters) for node in _NODES]
        ratios = (pt.exp(pt.switch(steep, 0.0, log - logs[1])) for log in logs)
        gauss = logs[1] + pt.log(half * sum(w * r for w, r in zip(_WEIGHTS, ratios, strict=True)))
        return pt.switch(steep, whole + log1mexp(pt.switch(steep, fall, -1.0)), gauss)

    return IntervalFormulas(wide, narrow)
