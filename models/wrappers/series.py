"""The law of the first of several independent lifetimes, as in a series system.

S = Π S_c over the causes c, and the density of a failure from cause c is f_c Π S_k over the others.
See Meeker and Escobar (1998), Statistical Methods for Reliability Data, chapter 15.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, partial, reduce
from itertools import islice
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import disconnected_grad

from censura.models.arrays import Formula, Tensor
from censura.models.families.family import Family
from censura.models.laws.formulas import fixed_time
from censura.models.likelihood.cause_shares import Integrand, Share
from censura.models.symbolic.logspace import log_add
from censura.models.wrappers.derived import Derived, everywhere
from censura.models.wrappers.series_mean import SeriesFunctions

# The quantile bends sharply where one cause overtakes another.
_FINE_STEP = 0.05
# Between these cumulative hazards a cause's density is smooth, however steep it is in time.
_PANEL_ENDS = (1e-8, 0.02, 1.5, 20.0)
# A panel's end needs few digits. Its log is rounded to this grain, and kept from overflowing.
_BISECTIONS, _GRAIN, _LARGEST_LOG = 10, 2.0**-30, 700.0


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class _Series(Derived):
    laws: tuple[Family, ...]

    @cached_property
    def functions(self) -> SeriesFunctions:
        return SeriesFunctions(self, self.laws)

    def __reduce__(self) -> Any:
        return series, (self.laws,)


def _split(laws: Sequence[Family], parameters: Sequence[Tensor]) -> list[list[Tensor]]:
    rest = iter(parameters)
    return [list(islice(rest, len(law.names))) for law in laws]


def _each(
    laws: Sequence[Family], name: str, x: Tensor, parameters: Sequence[Tensor]
) -> list[Tensor]:
    """Return each law's formula ``name`` at time x, from all the laws' parameters in a row."""
    parts = zip(laws, _split(laws, parameters), strict=True)
    return [getattr(everywhere(law), name)(x, *own) for law, own in parts]


def _by_cause(laws: Sequence[Family], x: Tensor, parameters: Sequence[Tensor]) -> list[Tensor]:
    """Return log(h_c S) for each cause."""
    alive = _each(laws, "logsf", x, parameters)
    densities = _each(laws, "logpdf", x, parameters)
    return [sum(alive[:c] + alive[c + 1 :], density) for c, density in enumerate(densities)]


@lru_cache(maxsize=128)
def series(laws: tuple[Family, ...]) -> Family:
    """Return the law of the first failure. Its parameters are the laws' own, one after another."""
    if len(laws) == 1:
        return laws[0]

    def logcdf(x: Tensor, *parameters: Tensor) -> Tensor:
        # F = F₁ + S₁F₂ + S₁S₂F₃ + … has no difference in it.
        alive, failed = (_each(laws, name, x, parameters) for name in ("logsf", "logcdf"))
        return reduce(log_add, (sum(alive[:c], own) for c, own in enumerate(failed)))

    def log_never(*parameters: Tensor) -> Tensor:
        parts = zip(laws, _split(laws, parameters), strict=True)
        return sum(law.log_never(*own) for law, own in parts if law.log_never)

    return _Series(
        name=" or ".join(law.name for law in laws),
        parameters=tuple(
            replace(parameter, name=f"{c + 1}.{parameter.name}")
            for c, law in enumerate(laws)
            for parameter in law.parameters
        ),
        logpdf=lambda x, *parameters: reduce(log_add, _by_cause(laws, x, parameters)),
        logcdf=logcdf,
        logsf=lambda x, *parameters: sum(_each(laws, "logsf", x, parameters)),
        log_never=log_never if all(law.log_never for law in laws) else None,
        support=(min(law.support[0] for law in laws), min(law.support[1] for law in laws)),
        integration_step=min(_FINE_STEP, *(law.integration_step for law in laws)),
        kinks=tuple(_of_cause(laws, c, at) for c, law in enumerate(laws) for at in _breaks(law)),
        laws=laws,
    )


def _breaks(law: Family) -> list[Formula]:
    """Return the times at which a cause makes the hazard of the series jump or bend."""
    ends = [end for end in law.support if 0 < end < np.inf]
    thresholds = [i for i, parameter in enumerate(law.parameters) if parameter.role == "threshold"]
    return [*law.kinks, *map(fixed_time, ends), *(lambda *own, i=i: own[i] for i in thresholds)]


def _of_cause(laws: Sequence[Family], cause: int, formula: Formula, data: int = 0) -> Formula:
    """Let a formula of ``data`` numbers and one law's parameters take those of all the laws."""
    return lambda *values: formula(*values[:data], *_split(laws, values[data:])[cause])


def _time_at(law: Family, hazard: float, lower: Tensor, upper: Tensor, *own: Tensor) -> Tensor:
    """Return roughly when a law reaches a cumulative hazard, if that is between two times.

    An integral does not depend on where its panels end, so the result has no derivative.
    """
    if law.log_quantile is not None:
        tails = (pt.constant(np.float64(log)) for log in (np.log(-np.expm1(-hazard)), -hazard))
        log_time = law.log_quantile(*tails, *own)
    else:
        time, step = (lower + upper) / 2, (upper - lower) / 2
        for _ in range(_BISECTIONS):
            step = step / 2
            time = time + pt.switch(everywhere(law).logsf(time, *own) > -hazard, step, -step)
        log_time = pt.log(time)
    log_time = pt.switch(log_time < _LARGEST_LOG, log_time, _LARGEST_LOG)
    return pt.exp(pt.floor(disconnected_grad(log_time) / _GRAIN) * _GRAIN)


@lru_cache(maxsize=128)
def _integrand(laws: tuple[Family, ...]) -> Integrand:
    quantiles = (
        _of_cause(laws, cause, partial(_time_at, law, hazard), 2)
        for cause, law in enumerate(laws)
        for hazard in _PANEL_ENDS
    )
    kinks = (lambda lower, upper, *values, kink=kink: kink(*values) for kink in series(laws).kinks)
    return Integrand(lambda x, *values: _by_cause(laws, x, values), (*quantiles, *kinks))


def log_share_within(laws: tuple[Family, ...], cause: int) -> Formula:
    """Return the log of a cause's share of the failures between two times."""
    return Share(_integrand(laws), cause)
