"""A family whose units age at another pace after each change of stress.

With changes at τ₁ < τ₂ < …, a unit's exposure by time x is min(x, τ₁) plus each later step's
acceleration times the time spent in that step, and S(x) = S₀(exposure). For one change this is the
tampered random variable of DeGroot and Goel (1979), Naval Research Logistics Quarterly 26, 223-235.
"""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
import pytensor.tensor as pt

from censura.models.arrays import Formula, Tensor, column, require
from censura.models.data.batch import Batch
from censura.models.errors import InputError, shown
from censura.models.families.family import Family
from censura.models.laws.formulas import fixed_time
from censura.models.parameter import Parameter
from censura.models.wrappers.derived import everywhere, ignoring
from censura.models.wrappers.wrapper import NewParameter, Wrapper

MAX_CHANGES = 20


def _empty_steps(times: tuple[float, ...], batch: Batch) -> str:
    """Name the steps in which no failure can have fallen, for a batch of one."""
    failed, ends = batch.failed[0] > 0, np.array([0.0, *times, np.inf])
    lower, upper = batch.lower[0, failed, None], batch.time[0, failed, None]
    seen = ((upper > ends[:-1]) & ((lower < ends[1:]) | (upper == ends[1:]))).any(axis=0)
    steps = [f"step {j + 1} (from time {shown(ends[j])})" for j in np.flatnonzero(~seen)]
    return " or ".join(steps)


def _rewrite(family: Family, *times: float) -> dict[str, Any]:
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
        def of_time(x: Tensor, *parameters: Tensor) -> Tensor:
            exposure = pt.minimum(x, steps[0][0])
            for (start, length), pace in zip(steps, parameters[-count:], strict=True):
                exposure += pace * pt.clip(x - start, 0.0, length)
            return formula(exposure, *parameters[:-count])

        return of_time

    def logpdf(x: Tensor, *parameters: Tensor) -> Tensor:
        log_pace = pt.constant(0.0, dtype="float64")
        for (start, _), pace in zip(steps, parameters[-count:], strict=True):
            log_pace = pt.switch(x > start, pt.log(pace), log_pace)
        return at_exposure(formulas.logpdf)(x, *parameters) + log_pace

    def time_of(exposure: Tensor, paces: Sequence[Tensor]) -> Tensor:
        left, time = exposure - steps[0][0], steps[0][0]
        for (_, length), pace in zip(steps, paces, strict=True):
            time, left = time + pt.clip(left / pace, 0.0, length), left - pace * length
        return time

    def log_quantile(*arguments: Tensor) -> Tensor:
        assert quantile is not None
        log_exposure = quantile(*arguments[:-count])
        time = time_of(pt.exp(log_exposure), arguments[-count:])
        return pt.switch(log_exposure < np.log(times[0]), log_exposure, pt.log(time))

    def in_clock_time(kink: Formula) -> Formula:
        def moved(*parameters: Tensor) -> Tensor:
            at = kink(*parameters[:-count])
            return pt.switch(at < times[0], at, time_of(at, parameters[-count:]))

        return moved

    return {
        "logpdf": logpdf,
        "logcdf": at_exposure(formulas.logcdf),
        "logsf": at_exposure(formulas.logsf),
        "log_quantile": quantile and log_quantile,
        "log_never": ignoring(family.log_never, count),
        "support": (0.0, np.inf),
        "kinks": (*map(fixed_time, times), *map(in_clock_time, family.kinks)),
        "distant_limits": {},
        "empty_parts": partial(_empty_steps, times),
    }


def stepped(times: Any) -> Wrapper:
    """Return the wrapper for changes of stress at ``times``, with an acceleration after each."""
    changes = column("times", [times] if np.isscalar(times) else times)
    if not 0 < changes.size <= MAX_CHANGES:
        raise InputError(f"step-stress has {changes.size} times; it takes 1 to {MAX_CHANGES}")
    rising = np.isfinite(changes) & (changes > np.append(0.0, changes[:-1]))
    require("times", changes, rising, "each must be finite, positive, and above the one before")
    steps = [""] if changes.size == 1 else [str(j + 2) for j in range(changes.size)]
    paces = (Parameter(f"acceleration{step}", role="acceleration") for step in steps)
    return Wrapper(
        name="step-stress",
        formula="S(x) = S₀(τ + acceleration × (x - τ)) past τ",
        adds=tuple(NewParameter(pace, identity=1.0) for pace in paces),
        rewrite=_rewrite,
        acts_on="time",
        times=tuple(changes.tolist()),
    )
