"""A family in which only a share can ever fail: S(x) = 1 - susceptible × F₀(x).

This is the mixture cure model of Boag (1949), JRSS B 11, 15-53, and the limited failure population
of Meeker (1987), Technometrics 29, 51-65.
"""

from dataclasses import replace
from typing import Any

import numpy as np
import pytensor.tensor as pt
from scipy.special import logit

from censura.models.arrays import Array, Formula, Tensor
from censura.models.data.batch import Batch
from censura.models.data.rows import at_midpoints
from censura.models.families.family import Family
from censura.models.laws.interval_probability import IntervalFormulas, interval_formulas
from censura.models.parameter import Domain, Parameter
from censura.models.symbolic.logspace import LOG_2, log1mexp, log_add
from censura.models.wrappers.derived import everywhere, ignoring
from censura.models.wrappers.wrapper import NewParameter, Wrapper

_SUSCEPTIBLE = Parameter("susceptible", domain=Domain(0.0, 1.0), role="share")


def _log_immune(*parameters: Tensor) -> Tensor:
    """Return log(1 - susceptible), with a derivative that stays finite where that is -inf."""
    some = parameters[-1] < 1
    return pt.switch(some, pt.log1p(-pt.switch(some, parameters[-1], 0.0)), -np.inf)


def _of_the_susceptible(formula: Formula) -> Formula:
    return lambda *arguments: pt.log(arguments[-1]) + formula(*arguments[:-1])


def _rough_fit(family: Family, batch: Batch) -> Array:
    """Fit the failures alone, and take their share from the end of the Kaplan-Meier curve."""
    rows = at_midpoints(batch)
    share = np.clip(rows.positions[:, -1], 1e-12, 0.9)
    alone = replace(rows, removed=rows.removed * (rows.m == 0)[:, None])
    return np.column_stack([family.start(alone), logit(share)])


def _rewrite(family: Family) -> dict[str, Any]:
    formulas, quantile = everywhere(family), family.log_quantile
    logcdf = _of_the_susceptible(formulas.logcdf)

    def logsf(x: Tensor, *parameters: Tensor) -> Tensor:
        failed = logcdf(x, *parameters)
        early, waiting = failed < -LOG_2, _of_the_susceptible(formulas.logsf)(x, *parameters)
        late = log_add(_log_immune(*parameters), waiting)
        return pt.switch(early, log1mexp(pt.switch(early, failed, -1.0)), late)

    def log_quantile(log_cdf: Tensor, log_sf: Tensor, *parameters: Tensor) -> Tensor:
        assert quantile is not None
        log_share = pt.log(parameters[-1])
        failed = log_cdf - log_share
        left = log_sf + log1mexp(_log_immune(*parameters) - log_sf) - log_share
        waiting = pt.switch(log_cdf < log_sf, log1mexp(failed), left)
        return pt.switch(waiting > -np.inf, quantile(failed, waiting, *parameters[:-1]), np.inf)

    intervals = family.own_intervals or interval_formulas(*formulas)
    return {
        "logpdf": _of_the_susceptible(formulas.logpdf),
        "logcdf": logcdf,
        "logsf": logsf,
        "log_quantile": quantile and log_quantile,
        "log_mean": ignoring(family.log_mean),
        "log_never": _log_immune,
        "own_intervals": IntervalFormulas(*map(_of_the_susceptible, intervals)),
        "support": (family.support[0], np.inf),
        "limits": family.limits,
    }


LIMITED = Wrapper(
    name="limited",
    formula="S(x) = 1 - susceptible × F₀(x)",
    adds=(NewParameter(_SUSCEPTIBLE, identity=1.0),),
    rewrite=_rewrite,
    acts_on="probability",
    start=_rough_fit,
)
