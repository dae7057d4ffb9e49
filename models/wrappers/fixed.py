"""A family with some of its parameters known."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import pytensor.tensor as pt

from censura.models.arrays import Array, Formula, Tensor, real_number
from censura.models.data.batch import Batch
from censura.models.errors import InputError, shown
from censura.models.families.family import Family
from censura.models.families.probing import with_structure
from censura.models.laws.interval_probability import IntervalFormulas
from censura.models.likelihood.components import Components, Source
from censura.models.likelihood.start import sweep_axes
from censura.models.spelling import spell, with_arguments
from censura.models.wrappers.derived import Derived
from censura.models.wrappers.wrapper import Wrapped


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fixed(Derived):
    """The family that is left of ``base`` when the parameters in ``known`` have those values."""

    base: Family
    known: tuple[tuple[str, float], ...]

    def start(self, batch: Batch) -> Array:
        free = [self.base.index(name) for name in self.names]
        return sweep_axes(self.likelihood(batch), self.base.start(batch)[:, free])

    def starts(self, batch: Batch) -> Array:
        if not self.mixtures:
            return super().starts(batch)
        # A known value tells like components apart, so each is tried in every place.
        (mixture,), starts = self.base.mixtures, self.base.starts(batch)
        starts = np.hstack([mixture.relabelled(starts, order) for order in mixture.relabellings()])
        return starts[..., [self.base.index(name) for name in self.names]]

    @cached_property
    def mixtures(self) -> tuple[Components, ...]:  # type: ignore[override]
        known = dict(self.known)
        sources = [
            Source(known=float(domain.unconstrain(np.array(known[name]))))
            if name in known
            else Source.at(self.index(name))
            for name, domain in zip(self.base.names, self.base.domains, strict=True)
        ]
        return tuple(mixture.within(sources) for mixture in self.base.mixtures)

    def missing_failures(self, batch: Batch) -> str:
        return self.base.missing_failures(batch)

    def __reduce__(self) -> Any:
        return _fixed, (self.base, self.known)


def with_values(name: str, values: Mapping[str, float]) -> str:
    """Add known parameters to a model's spelling."""
    return with_arguments(name, *(f"{key}={spell('', v)[1:-1]}" for key, v in values.items()))


def fixed_family(family: Family, values: Mapping[str, float]) -> Family:
    """Return the family of the other parameters. A wrapper fixed at its identity drops out."""
    known = {}
    for key, value in values.items():
        parameter, known[key] = family.parameters[family.index(key)], real_number(key, value)
        if not parameter.admits(known[key]):
            raise InputError(
                f"{key} is fixed at {shown(value)}; for {family.name} it must lie in "
                f"{parameter.domain}"
            )
    if len(known) == len(family.names):
        raise InputError(f"every parameter of {family.name} is fixed; leave one to be estimated")
    if isinstance(family, Wrapped) and family.wrapper.identity is not None:
        added = zip(family.new_names, family.wrapper.adds, strict=True)
        if all(known.get(name) == new.identity for name, new in added):
            return fixed_family(family.base, {n: known[n] for n in family.base.names if n in known})
    pairs = tuple((name, known[name]) for name in family.names if name in known)
    return _fixed(family, pairs) if pairs else family


@lru_cache(maxsize=128)
def _fixed(family: Family, pairs: tuple[tuple[str, float], ...]) -> Family:
    values = dict(pairs)
    free = [index for index, name in enumerate(family.names) if name not in values]

    def bound(formula: Formula) -> Formula:
        def of_the_rest(*arguments: Tensor) -> Tensor:
            data, rest = arguments[: -len(free)], iter(arguments[-len(free) :])
            known = {name: pt.constant(value, dtype="float64") for name, value in values.items()}
            return formula(*data, *(known[n] if n in known else next(rest) for n in family.names))

        return of_the_rest

    delay = sum(values.get(p.name, 0.0) for p in family.parameters if p.role == "threshold")
    own = family.own_intervals
    result = Fixed(
        base=family,
        known=pairs,
        name=with_values(family.name, values),
        formula=family.formula,
        parameters=tuple(family.parameters[index] for index in free),
        logpdf=bound(family.logpdf),
        logcdf=bound(family.logcdf),
        logsf=bound(family.logsf),
        log_quantile=family.log_quantile and bound(family.log_quantile),
        log_mean=family.log_mean and bound(family.log_mean),
        log_never=family.log_never and bound(family.log_never),
        own_intervals=own and IntervalFormulas(*map(bound, own)),
        support=(family.support[0] + delay, family.support[1]),
        integration_step=family.integration_step,
        kinks=tuple(map(bound, family.kinks)),
        single_peak=family.single_peak and family.location_scale is not None,
        may_spike=family.may_spike,
        default_priors={n: prior for n, prior in family.default_priors.items() if n not in values},
    )
    for mixture in result.mixtures:  # the known weights must leave room, if all others are 0
        mixture.check(np.full(len(free), -np.inf))
    if len(free) == 1 and not result.parameters[0].role:
        return replace(result, conjugate=with_structure(result).conjugate)
    return result
