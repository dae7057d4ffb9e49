"""The law of the first of several independent lifetimes, as in a series system.

S = Π S_c over the causes c, and the density of a failure from cause c is f_c Π S_k over the others.
See Meeker and Escobar (1998), Statistical Methods for Reliability Data, chapter 15.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache, reduce
from itertools import islice
from typing import Any

from censura.models.arrays import Formula, Tensor
from censura.models.families.family import Family
from censura.models.likelihood.cause_shares import Densities, Share
from censura.models.symbolic.logspace import log_add
from censura.models.wrappers.derived import Derived, everywhere
from censura.models.wrappers.series_mean import SeriesFunctions

# The quantile bends sharply where one cause overtakes another.
_FINE_STEP = 0.05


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
        laws=laws,
    )


@lru_cache(maxsize=128)
def _densities(laws: tuple[Family, ...]) -> Densities:
    return lambda x, *parameters: _by_cause(laws, x, parameters)


def log_share_within(laws: tuple[Family, ...], cause: int) -> Formula:
    """Return the log of a cause's share of the failures between two times."""
    return Share(_densities(laws), cause)
