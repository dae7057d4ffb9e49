"""A generator F = g(G) of the base's distribution function G, written in the log odds.

The log odds, u = log(G / (1 - G)), keep the digits of both tails in one number. A generator is an
increasing map from u to v, the log odds of F, and the density follows by the chain rule:

    log f = log F + log(1 - F) + log(dv/du) + log(du/dx),    du/dx = g / (G (1 - G)).
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np
import pytensor.tensor as pt

from censura.models.arrays import Formula, Tensor
from censura.models.families.family import Family
from censura.models.symbolic.translate import Graph

# Past these log odds, log g - log G - log(1 - G) has lost four digits.
_FAR = 1e4


def log_tails(log_odds: Tensor) -> tuple[Tensor, Tensor]:
    """Return log p and log(1 - p), from the log odds of p."""
    return -pt.softplus(-log_odds), -pt.softplus(log_odds)


@lru_cache(maxsize=128)
def _derivative_of_log_odds(base: Family) -> Formula:
    x, *parameters = inputs = [pt.dscalar(name) for name in ("x", *base.names)]
    return Graph(inputs, pt.grad(base.logcdf(x, *parameters) - base.logsf(x, *parameters), x))


@dataclass(frozen=True)
class OddsMap:
    """The `Wrapper.rewrite` of a generator F = g(G).

    Attributes
    ----------
    forward : callable
        Takes u and the new parameters, and returns v and log(dv/du).
    inverse : callable, optional
        Takes v and the new parameters, and returns u. Without it, quantiles are found by bisection.
    flattens : bool
        Whether dv/du can be near 0 in a tail, as it is where G is raised to a small power. The
        base's far tail then matters, and the density can be infinite at a threshold.
    may_spike : bool
        Whether a base that closes in on one time can leave mass elsewhere, as in a mixture.
    """

    forward: Callable[..., tuple[Tensor, Tensor]]
    inverse: Formula | None = None
    flattens: bool = False
    may_spike: bool = False

    def __call__(self, base: Family) -> dict[str, Any]:
        """Return the formulas of the generated family."""
        count, quantile, inverse = len(base.names), base.log_quantile, self.inverse

        def mapped(x: Tensor, *parameters: Tensor) -> tuple[Tensor, Tensor]:
            """Return v and log(dv/dx). Where G is 0 or 1 so is F, and the second has no use."""
            own, new = parameters[:count], parameters[count:]
            logcdf, logsf = base.logcdf(x, *own), base.logsf(x, *own)
            log_odds, log_rate = logcdf - logsf, base.logpdf(x, *own) - logcdf - logsf
            inside = pt.abs(log_odds) < np.inf
            if self.flattens:
                far = inside & (pt.abs(log_odds) > _FAR)
                rate = _derivative_of_log_odds(base)(x, *own)
                log_rate = pt.switch(far, pt.log(pt.switch(far, rate, 1.0)), log_rate)
            result, log_slope = self.forward(pt.switch(inside, log_odds, 0.0), *new)
            return pt.switch(inside, result, log_odds), log_slope + log_rate

        def logpdf(x: Tensor, *parameters: Tensor) -> Tensor:
            log_odds, log_rate = mapped(x, *parameters)
            outside = pt.eq(pt.abs(log_odds), np.inf)
            return pt.switch(outside, -np.inf, pt.add(*log_tails(log_odds), log_rate))

        def log_quantile(log_cdf: Tensor, log_sf: Tensor, *parameters: Tensor) -> Tensor:
            assert quantile is not None and inverse is not None  # noqa: PT018
            inside = pt.abs(log_odds := log_cdf - log_sf) < np.inf
            found = inverse(pt.switch(inside, log_odds, 0.0), *parameters[count:])
            return quantile(*log_tails(pt.switch(inside, found, log_odds)), *parameters[:count])

        return {
            "logpdf": logpdf,
            "logcdf": lambda *arguments: log_tails(mapped(*arguments)[0])[0],
            "logsf": lambda *arguments: log_tails(mapped(*arguments)[0])[1],
            "log_quantile": quantile and inverse and log_quantile,
            "may_spike": base.may_spike or (self.may_spike and count > 1),
            "parameters": tuple(
                replace(p, spikes=True) if self.flattens and p.role == "threshold" else p
                for p in base.parameters
            ),
        }
