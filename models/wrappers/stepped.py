"""A family whose clock runs at another pace after each change of stress."""

from functools import lru_cache, partial

import numpy as np
import pytensor.tensor as pt

from censura.models.arrays import Array, Formula, Tensor
from censura.models.data.batch import Batch
from censura.models.errors import InputError, shown
from censura.models.families.family import Family
from censura.models.parameter import Parameter
from censura.models.spelling import spell
from censura.models.wrappers.derived import Derived, everywhere, extended, ignoring

# The time has a kink at each change, where the rule for the mean errs by the square of its step.
_FINE_STEP = 0.0125


def _empty_steps(times: tuple[float, ...], batch: Batch) -> str:
    failed, ends = batch.failed[0] > 0, np.array([0.0, *times, np.inf])
    lower, upper = batch.lower[0, failed, None], batch.time[0, failed, None]
    seen = ((upper > ends[:-1]) & ((lower < ends[1:]) | (upper == ends[1:]))).any(axis=0)
    steps = [f"step {j + 1} (from time {shown(ends[j])})" for j in np.flatnonzero(~seen)]
    return " or ".join(steps)


@lru_cache(maxsize=128)
def stepped_family(family: Family, times: tuple[float, ...]) -> Family:
    """Add an acceleration over the first step's pace for each step after it."""
    if any(parameter.role == "threshold" for parameter in family.parameters):
        raise InputError(
            f"step-stress cannot take the threshold of {family.name}; "
            "write shifted(step-stress(...)) for a threshold in clock time"
        )
    count, formulas, quantile = len(times), everywhere(family), family.log_quantile
    steps = [
        (np.float64(a), np.float64(b - a)) for a, b in zip(times, [*times[1:], np.inf], strict=True)
    ]

    def at_exposure(formula: Formula) -> Formula:
        def stepped(x: Tensor, *parameters: Tensor) -> Tensor:
            exposure = pt.minimum(x, steps[0][0])
            for (start, length), pace in zip(steps, parameters[-count:], strict=True):
                exposure += pace * pt.clip(x - start, 0.0, length)
            return formula(exposure, *parameters[:-count])

        return stepped

    def logpdf(x: Tensor, *parameters: Tensor) -> Tensor:
        log_pace = pt.constant(0.0, dtype="float64")
        for (start, _), pace in zip(steps, parameters[-count:], strict=True):
            log_pace = pt.switch(x > start, pt.log(pace), log_pace)
        return at_exposure(formulas.logpdf)(x, *parameters) + log_pace

    def log_quantile(*arguments: Tensor) -> Tensor:
        assert quantile is not None
        log_exposure = quantile(*arguments[:-count])
        left, time = pt.exp(log_exposure) - steps[0][0], steps[0][0]
        for (_, length), pace in zip(steps, arguments[-count:], strict=True):
            time, left = time + pt.clip(left / pace, 0.0, length), left - pace * length
        return pt.switch(log_exposure < np.log(times[0]), log_exposure, pt.log(time))

    def rough_fit(batch: Batch) -> Array:
        return np.column_stack([family.start(batch), np.zeros((len(batch), count))])

    names = ["acceleration"] if count == 1 else [f"acceleration{j + 2}" for j in range(count)]
    return Derived(
        name=f"step-stress({family.name}, times={spell('', *times)})",
        formula="S(x) = S₀(τ + acceleration × (x - τ)) past τ",
        parameters=extended(family, *(Parameter(name, role="acceleration") for name in names)),
        logpdf=logpdf,
        logcdf=at_exposure(formulas.logcdf),
        logsf=at_exposure(formulas.logsf),
        log_quantile=quantile and log_quantile,
        log_never=ignoring(family.log_never, count),
        integration_step=_FINE_STEP,
        may_spike=family.may_spike,
        recipe=(stepped_family, (family, times)),
        rough_fit=rough_fit,
        empty_parts=partial(_empty_steps, times),
        plain=(1.0, family) if count == 1 else None,
    )
