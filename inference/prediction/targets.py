"""The failures that can be predicted, each described without reference to a family.

On the scale of the cumulative hazard H, every lifetime is standard exponential, also given survival
so far. So the k-th failure among R units that were alive at the time t has

    P(Y ≤ y) = I(1 - exp(-(H(y) - H(t))); k, R - k + 1),

where I is the regularised incomplete beta function. That covers withdrawn units, a new unit and a
complete test. A failure under a progressive scheme is a mixture of such order statistics.

References
----------
David and Nagaraja (2003). Order Statistics, third edition, chapter 2.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from scipy.special import betainc

from censura.models.arrays import Array, whole_number
from censura.models.data.sample import Sample, Scheme
from censura.models.data.schemes.inspections import Inspections
from censura.models.data.schemes.ranks import RankGrid, rank_chances
from censura.models.data.schemes.strata import Stratified
from censura.models.errors import InputError, shown
from censura.models.plans.general import GeneralProgressive
from censura.models.plans.spelling import fixed_scheme
from censura.models.plans.stopping import TimedScheme
from censura.models.plans.type_one import TypeOne


class Target(NamedTuple):
    """A failure after ``start``. ``cdf`` takes the cumulative hazard since then."""

    title: str
    start: float
    cdf: Callable[[Array], Array]


def _order_statistic(order: int, units: int) -> Callable[[Array], Array]:
    return lambda hazard: betainc(order, units - order + 1, -np.expm1(-hazard))


def _order(order: Any, most: int, reason: str) -> int:
    if (order := whole_number("order", order)) > most:
        raise InputError(
            f"order is {shown(order)}, but {reason}; the nearest possible order is {most}"
        )
    return order


def stages(sample: Sample) -> tuple[Array, Array]:
    """Return the time of each stage of a test, and the number of units withdrawn there.

    Users number the stages as their plan does, so this depends on the kind of plan. Under a scheme
    the stages are the failures, and then a stop by the clock. Otherwise they are the times set for
    withdrawals.
    """
    plan = sample.plan
    if isinstance(plan, GeneralProgressive):  # its stages are the failures that were seen
        return np.sort(sample.time[sample.failed])[plan.unseen :], plan.scheme.removed
    at_failures = isinstance(plan, TimedScheme) or sample.scheme is not None
    if not at_failures or isinstance(plan, TypeOne | Inspections | Stratified):
        leaving = sample.removed > 0
        times = np.unique(sample.time[leaving])
        if isinstance(plan, TypeOne | Inspections):
            times = plan.times
        place = np.searchsorted(times, sample.time[leaving])
        return times, np.bincount(place, sample.removed[leaving], times.size).astype(np.int64)
    if sample.failed.all() or isinstance(plan, TimedScheme):
        # Tied failures keep the order in which they were given.
        rows = np.lexsort((~sample.failed, sample.time))
        return sample.time[rows], sample.removed[rows]
    assert sample.scheme is not None
    return np.sort(sample.time[sample.failed]), sample.scheme.removed


def withdrawn_unit(sample: Sample, stage: Any, order: Any) -> Target:
    """Describe a failure among the units withdrawn at one stage."""
    stage, (times, removed) = whole_number("stage", stage), stages(sample)
    possible = np.flatnonzero(removed) + 1
    if not possible.size:
        raise InputError("no unit was withdrawn from this test; predict a new unit instead")
    if stage > times.size or not removed[stage - 1]:
        nearest = possible[np.abs(possible - min(stage, times.size)).argmin()]
        reason = f"the test has {times.size} stages" if stage > times.size else "no unit left then"
        listed = ", ".join(map(str, possible[:12])) + ", ..." * (possible.size > 12)
        raise InputError(
            f"stage is {shown(stage)}, but {reason}; the nearest stage with withdrawals is "
            f"{nearest} (all of them: {listed})"
        )
    time, units = float(times[stage - 1]), int(removed[stage - 1])
    order = _order(order, units, f"stage {stage} withdrew only {units}")
    title = f"failure {order} of the {units} withdrawn at stage {stage} (time {time:.6g})"
    return Target(title, time, _order_statistic(order, units))


def new_unit() -> Target:
    """Describe the life of a unit that was never tested."""
    return Target("the life of a new unit", 0.0, _order_statistic(1, 1))


def _progressive(scheme: Scheme, order: int) -> Callable[[Array], Array]:
    """Tabulate the law of the cumulative hazard at one failure of a scheme."""
    from scipy.interpolate import make_interp_spline

    grid = RankGrid(scheme.n)
    chances = rank_chances(scheme.at_risk[None, :order], scheme.n)[1][0]
    area = make_interp_spline(grid.t, np.exp(grid.log_mixture(chances)), k=7).antiderivative()
    total = area(grid.t[-1])

    @np.errstate(divide="ignore")  # a hazard of 0 has log odds -inf
    def cdf(hazard: Array) -> Array:
        t = np.arcsinh((hazard + np.log(-np.expm1(-hazard))) / 2)
        return np.clip(area(np.clip(t, grid.t[0], grid.t[-1])) / total, 0, 1)

    return cdf


def future_failure(scheme: Any, order: Any) -> Target:
    """Describe a failure in a test that is yet to run; by default the last."""
    if isinstance(scheme, int | np.integer):
        n = m = whole_number("the number of units", scheme, most=10**12)
        fixed, test = None, f"of {n} units"
    else:
        fixed = fixed_scheme(scheme, "the prediction of a future test")
        n, m, test = fixed.n, fixed.m, f"under {shown(fixed)}"
    order = m if order is None else _order(order, m, f"the test ends at failure {m}")
    title = f"failure {order} of a future test {test}"
    if fixed is None or not fixed.removed[: order - 1].any():
        return Target(title, 0.0, _order_statistic(order, n))
    return Target(title, 0.0, _progressive(fixed, order))
