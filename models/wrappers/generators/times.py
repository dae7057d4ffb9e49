"""A generator that transforms the lifetime: X is such that y(X) follows the base."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import pytensor.tensor as pt

from censura.models.arrays import Formula, Tensor
from censura.models.compiler.kernel import cancel_logs
from censura.models.errors import InputError
from censura.models.families.family import Family

_RECIPROCAL_UNITS: Mapping[str, Any] = {
    "time": "1/time",
    "1/time": "time",
    "log time": "log 1/time",
    "log 1/time": "log time",
}


@dataclass(frozen=True)
class TimeMap:
    """The `Wrapper.rewrite` of a generator that transforms the lifetime.

    Attributes
    ----------
    forward : callable
        Takes log x and the new parameters, and returns log y and log |dy/dx|.
    inverse : callable
        Takes log y and the new parameters, and returns log x.
    support : callable
        Takes the base, and returns the range of x.
    decreasing : bool
        Whether y falls as x rises, so that the base's tails change places.
    reciprocal : bool
        Whether y has the unit 1/time. Otherwise the base's parameters lose their units.
    """

    forward: Callable[..., tuple[Tensor, Tensor]]
    inverse: Formula
    support: Callable[[Family], tuple[float, float]]
    decreasing: bool = False
    reciprocal: bool = False

    def __call__(self, base: Family) -> dict[str, Any]:
        """Return the formulas of the generated family."""
        for parameter in base.parameters:
            if parameter.role:
                raise InputError(
                    f"the time of {base.name} cannot be transformed, since its {parameter.name} "
                    "is tied to the times of the test; apply shifted, limited or step-stress last"
                )
        count, quantile, step = len(base.names), base.log_quantile, -1 if self.decreasing else 1
        units = _RECIPROCAL_UNITS if self.reciprocal else {}

        def of_time(formula: Formula, density: bool = False) -> Formula:
            def transformed(x: Tensor, *parameters: Tensor) -> Tensor:
                log_y, log_slope = self.forward(pt.log(x), *parameters[count:])
                # A formula that only needs log y goes on where y itself overflows.
                value = cancel_logs(formula(y := pt.exp(log_y), *parameters[:count]), {y: log_y})
                return value + log_slope if density else value

            return transformed

        def log_quantile(log_cdf: Tensor, log_sf: Tensor, *parameters: Tensor) -> Tensor:
            assert quantile is not None
            log_y = quantile(*(log_cdf, log_sf)[::step], *parameters[:count])
            return self.inverse(log_y, *parameters[count:])

        def moved(kink: Formula) -> Formula:
            return lambda *p: pt.exp(self.inverse(pt.log(kink(*p[:count])), *p[count:]))

        logcdf, logsf = (base.logcdf, base.logsf)[::step]
        return {
            "logpdf": of_time(base.logpdf, density=True),
            "logcdf": of_time(logcdf),
            "logsf": of_time(logsf),
            "log_quantile": quantile and log_quantile,
            "kinks": tuple(map(moved, base.kinks)),
            "support": self.support(base),
            "parameters": tuple(
                replace(p, unit=units.get(p.unit, "none")) for p in base.parameters
            ),
        }
