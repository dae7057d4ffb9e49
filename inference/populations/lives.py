"""Tables of what a fit implies: lives, acceleration factors, who outlives whom, and incidences."""

from collections.abc import Mapping, Sequence
from itertools import combinations, islice, product
from typing import Any

import numpy as np
import pandas as pd

from censura.inference.checks.incidence import cumulative_incidence
from censura.inference.estimates import Estimate, Interval
from censura.inference.populations.levels import (
    Conditions,
    Level,
    distinct,
    risk_layout,
    spelt,
    under,
)
from censura.inference.results.fit import Fit
from censura.inference.results.new_data import joint_status, with_extrapolation
from censura.models.errors import InputError
from censura.models.quantities.contrasts import Ratio
from censura.models.quantities.quantity import Quantity
from censura.models.spelling import normal_name, quoted

# An acceleration factor is the ratio of the first of these that is finite at both stresses.
_LIVES = ("median", "b10", "b1", "b0.1")
# More of these is worse, so their cautious bound is the upper one.
_HARMS = ("cdf", "hazard", "cumulative-hazard", "incidence")
_MOST_PAIRS = 10
_ENDS = ["value", "lower", "upper"]


def _with_interval(fit: Fit, quantity: Quantity, level: float) -> tuple[Estimate, Interval]:
    return with_extrapolation(fit.estimate(quantity), quantity), fit.interval(
        quantity, "default", level
    )


def _table(rows: dict[str, Any], index: str, *more: str) -> pd.DataFrame:
    columns = [*_ENDS, *more, "status", "note"]
    return pd.DataFrame(list(rows.values()), pd.Index(list(rows), name=index), columns)


def life_table(fit: Fit, quantities: Mapping[str, Quantity], level: float) -> pd.DataFrame:
    """Give each quantity with its interval and a one-sided bound.

    The bound is the cautious one: the lower for a life or a survival, and the upper for a share
    failed or a hazard.
    """
    rows = {}
    for label, quantity in quantities.items():
        side = "upper" if normal_name(str(quantity).partition("(")[0]) in _HARMS else "lower"
        estimate, ends = _with_interval(fit, quantity, level)
        bound = fit.interval(quantity, "default", level, side=side)
        bounds = (bound.lower, np.nan) if side == "lower" else (np.nan, bound.upper)
        rows[label] = estimate.value, *ends[:2], *bounds, *joint_status(estimate, ends, bound)
    return _table(rows, "quantity", "lower_bound", "upper_bound")


def acceleration_table(
    fit: Fit, pairs: Sequence[tuple[Conditions, Conditions]], level: float
) -> pd.DataFrame:
    """Give the life under the first conditions of each pair over that under the second."""
    rows, model, z = {}, fit.family, fit._fits.z
    for use, tested in pairs:
        ratios = [Ratio(model, under(model, n, use), under(model, n, tested)) for n in _LIVES]
        ratio = next((own for own in ratios if np.isfinite(own.log_value(z)).all()), ratios[0])
        estimate, ends = _with_interval(fit, ratio, level)
        remarks = [model.extrapolation(use)]
        if ratio is not ratios[0]:
            remarks.append(f"the median is infinite, so this is {ratio}")
        verdict = joint_status(estimate, ends, remark="; ".join(filter(None, remarks)))
        rows[spelt(tested)] = estimate.value, *ends[:2], str(ratio), *verdict
    return _table(rows, "level", "quantity")


def exceeds_table(fit: Fit, settings: Sequence[Conditions], level: float) -> pd.DataFrame:
    """Give the chance that a unit of one group outlives one of another, for the first pairs."""
    rows, layout = {}, risk_layout(fit.family)
    ungrouped = [{k: v for k, v in each.items() if k != layout.structure.by} for each in settings]
    pairs = product(distinct(ungrouped), combinations(layout.groups, 2))
    for conditions, (first, second) in islice(pairs, _MOST_PAIRS):
        quantity = under(fit.family, f"exceeds({quoted(first)}, {quoted(second)})", conditions)
        estimate, ends = _with_interval(fit, quantity, level)
        rows[str(quantity)] = estimate.value, *ends[:2], *joint_status(estimate, ends)
    return _table(rows, "quantity")


def _observed(level: Level, cause: str, time: float) -> float:
    """Return Aalen and Johansen's estimate, or NaN where the data give none from time 0."""
    try:
        steps, by_cause = cumulative_incidence(level.sample.batch)
    except InputError:
        return np.nan
    risen = np.append(0.0, by_cause.get(cause, 0 * steps.time))
    return np.nan if steps.start else risen[np.searchsorted(steps.time, time, "right")]


def incidence_table(fit: Fit, levels: Sequence[Level], level: float) -> pd.DataFrame:
    """Give each cause's incidence by each level's last failure, beside what the data show."""
    rows = {}
    for own in levels:
        if not own.sample.m or len(own.risks) < 2:
            continue
        time = float(own.sample.time[own.sample.failed].max())
        for risk in own.risks:
            spelling = f"incidence({time:.6g}, cause={quoted(risk.cause)})"
            quantity = under(fit.family, spelling, own.conditions)
            estimate, ends = _with_interval(fit, quantity, level)
            seen = _observed(own, risk.cause, time)
            rows[str(quantity)] = estimate.value, *ends[:2], seen, *joint_status(estimate, ends)
    return _table(rows, "quantity", "nonparametric")
