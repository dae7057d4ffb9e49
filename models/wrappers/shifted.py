"""A family in which nothing fails before a threshold: S(x) = S₀(x - threshold).

The likelihood is irregular where the density starts steeply: Smith (1985), Maximum likelihood
estimation in a class of nonregular cases, Biometrika 72, 67-90.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import pytensor.tensor as pt

from censura.models.arrays import Array, Formula
from censura.models.data.batch import Batch
from censura.models.data.rows import at_midpoints
from censura.models.errors import InputError
from censura.models.families.family import Family
from censura.models.families.probing import can_start_infinite
from censura.models.likelihood.start import rough_threshold
from censura.models.parameter import Parameter
from censura.models.symbolic.logspace import log_add
from censura.models.wrappers.derived import everywhere, ignoring
from censura.models.wrappers.wrapper import NewParameter, Wrapper

_THRESHOLD = Parameter("threshold", "time", role="threshold")


def _rough_fit(family: Family, batch: Batch) -> Array:
    """Put the threshold short of the first failure by a part of the failures' spread."""
    rows = at_midpoints(batch)
    first, threshold = rough_threshold(batch)
    # A support with an upper end must still hold the last time.
    threshold = np.maximum(threshold, (first + rows.time.max(axis=1) - family.support[1]) / 2)
    time = rows.time - threshold[:, None]
    later = replace(rows, time=np.maximum(time, (first - threshold)[:, None]))
    later = replace(later, removed=rows.removed * (time > 0))
    return np.column_stack([family.start(later), np.log(threshold)])


def _rewrite(family: Family) -> dict[str, Any]:
    for parameter in family.parameters:
        if parameter.role == "threshold" and parameter.name != _THRESHOLD.name:
            raise InputError(f"{family.name} already has a threshold, its {parameter.name}")
    formulas, quantile, mean = everywhere(family, True), family.log_quantile, family.log_mean

    def later(formula: Formula) -> Formula:
        return lambda x, *parameters: formula(x - parameters[-1], *parameters[:-1])

    def delayed(kink: Formula) -> Formula:
        return lambda *parameters: kink(*parameters[:-1]) + parameters[-1]

    def plus_threshold(formula: Formula) -> Formula:
        return lambda *arguments: log_add(formula(*arguments[:-1]), pt.log(arguments[-1]))

    return {
        "parameters": (*family.parameters, replace(_THRESHOLD, spikes=can_start_infinite(family))),
        "logpdf": later(formulas.logpdf),
        "logcdf": later(formulas.logcdf),
        "logsf": later(formulas.logsf),
        "log_quantile": quantile and plus_threshold(quantile),
        "log_mean": mean and plus_threshold(mean),
        "log_never": ignoring(family.log_never),
        "support": (family.support[0], np.inf),
        "kinks": tuple(map(delayed, family.kinks)),
        "limits": family.limits,
    }


SHIFTED = Wrapper(
    name="shifted",
    formula="S(x) = S₀(x - threshold)",
    adds=(NewParameter(_THRESHOLD, identity=0.0),),
    rewrite=_rewrite,
    acts_on="time",
    start=_rough_fit,
)
