"""A family in which nothing fails before a threshold: S(x) = S₀(x - threshold)."""

from dataclasses import replace
from functools import lru_cache
from itertools import product

import numpy as np
import pytensor.tensor as pt

from censura.models.arrays import Array, Formula, Tensor
from censura.models.data.batch import Batch
from censura.models.data.rows import at_midpoints
from censura.models.families.family import Family
from censura.models.parameter import Parameter
from censura.models.symbolic.logspace import log_add
from censura.models.wrappers.derived import Derived, everywhere, extended, extended_limits, ignoring


@np.errstate(invalid="ignore")  # a density that is 0 at both times
def _can_start_infinite(family: Family) -> bool:
    """Whether the density grows without bound towards time 0, for some parameters."""
    if family.support[0] > 0:
        return False
    points = np.array(list(product((-6.0, -3.0, 0.0, 6.0), repeat=len(family.names))))
    near, nearer = (family.functions.logpdf(time, points) for time in (1e-100, 1e-200))
    return bool((nearer - near > 1).any())


def _rough_fit(family: Family, batch: Batch) -> Array:
    """Put the threshold short of the first failure by a part of the failures' spread."""
    rows = at_midpoints(batch)
    first = np.where(rows.failed > 0, rows.time, rows.time.max(axis=1, keepdims=True)).min(axis=1)
    spread = np.vecdot(rows.failed, rows.time) / np.maximum(rows.m, 1) - first
    threshold = first - np.where(spread > 0, np.minimum(first, spread), first) / 2
    # A support with an upper end must still hold the last time.
    threshold = np.maximum(threshold, (first + rows.time.max(axis=1) - family.support[1]) / 2)
    time = rows.time - threshold[:, None]
    later = replace(rows, time=np.maximum(time, (first - threshold)[:, None]))
    later = replace(later, removed=rows.removed * (time > 0))
    return np.column_stack([family.start(later), np.log(threshold)])


@lru_cache(maxsize=128)
def shifted_family(family: Family) -> Family:
    """Add the parameter ``threshold``."""
    formulas, quantile, mean = everywhere(family, True), family.log_quantile, family.log_mean

    def later(formula: Formula) -> Formula:
        return lambda x, *parameters: formula(x - parameters[-1], *parameters[:-1])

    def plus_threshold(formula: Formula) -> Formula:
        def total(*arguments: Tensor) -> Tensor:
            return log_add(formula(*arguments[:-1]), pt.log(arguments[-1]))

        return total

    threshold = Parameter("threshold", "time", role="threshold", spikes=_can_start_infinite(family))
    return Derived(
        name=f"shifted({family.name})",
        formula="S(x) = S₀(x - threshold)",
        parameters=extended(family, threshold),
        logpdf=later(formulas.logpdf),
        logcdf=later(formulas.logcdf),
        logsf=later(formulas.logsf),
        log_quantile=quantile and plus_threshold(quantile),
        log_mean=mean and plus_threshold(mean),
        log_never=ignoring(family.log_never),
        support=(family.support[0], np.inf),
        integration_step=family.integration_step,
        may_spike=family.may_spike,
        limits=family.limits,
        distant_limits=extended_limits(family, shifted_family),
        recipe=(shifted_family, (family,)),
        rough_fit=lambda batch: _rough_fit(family, batch),
        plain=(0.0, family),
    )
