"""The points and the ticks of probability paper."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from scipy.special import expit, logit

from censura.inference.checks.incidence import cumulative_incidence
from censura.inference.checks.nonparametric import Steps, survival_steps
from censura.models.arrays import Array
from censura.models.data.batch import Batch
from censura.models.data.sample import Sample
from censura.models.errors import InputError
from censura.plots.drawing.canvas import log_scale
from censura.plots.drawing.empirical import plotting_positions
from censura.plots.drawing.steps import left_out

NO_POINT = "the data give no share failed between 0 and 100%, so no point"
# In order of preference: one is left out if it would crowd a tick that is already there.
_PERCENT_TICKS = (50, 10, 90, 1, 99, 0.1, 99.9, 0.01, 30, 70, 5, 20, 2, 0.5, 0.2, 0.05, 0.02)


def rule_paper(ax: Axes, times: tuple[float, float], log_odds: Array, height: Array) -> None:
    """Set up the axes of probability paper, with round percentages and a grid.

    The time axis is logarithmic, between the two ``times``. The paper puts each of the ``log_odds``
    of failure at the matching ``height``.
    """
    ax.set(xlim=times, ylim=(height[0], height[-1]))
    log_scale(ax.xaxis)
    ax.grid(alpha=0.25, lw=0.6)
    tiny = [10.0**-power for power in range(3, 14)]
    shares = np.array([*_PERCENT_TICKS, *tiny]) / 100
    shares = np.append(shares, [float(f"{p:.1g}") for p in expit(log_odds[::4])])
    shares = shares[(shares >= expit(log_odds[0])) & (shares <= expit(log_odds[-1]))]
    ticks: dict[float, str] = {}
    for share, place in zip(shares, np.interp(logit(shares), log_odds, height), strict=True):
        if all(abs(place - other) > 0.075 * np.ptp(height) for other in ticks):
            ticks[float(place)] = f"{100 * share:g}"
    ax.set_yticks(list(ticks), list(ticks.values()))


class Points(NamedTuple):
    """The points of probability paper.

    The data show each of the ``shares`` as failed from its ``time`` to its ``until``. The two
    differ only where failures lie in intervals.
    """

    time: Array
    until: Array
    shares: Array
    label: str


def _of_one_cause(batch: Batch, cause: str) -> Steps:
    """Return the survival curve that a cause would give if it acted alone.

    Each step of the cumulative hazard is shared out as Aalen and Johansen's estimate shares it, so
    failures of unknown cause count too. With exact times and known causes, that is Kaplan-Meier's
    curve with the other causes taken as withdrawals.
    """
    try:
        steps, incidences = cumulative_incidence(batch)
    except InputError:  # the intervals overlap, or no cause is known
        steps, incidences = survival_steps(batch), {}
    rises = np.diff(incidences.get(cause, 0 * steps.time), prepend=0.0)
    alone = np.cumprod((steps.survival / steps.before) ** (rises / (steps.before - steps.survival)))
    names = ("since", "time", "at_risk", "variance")
    own = {name: getattr(steps, name)[rises > 0] for name in names}
    return replace(steps, survival=alone[rises > 0], **own)


def shares_failed(
    sample: Sample, cumulative_hazard: Callable[[Array], Array], cause: str | None = None
) -> Points:
    """Return the points of a sample, or of one cause.

    The fitted ``cumulative_hazard`` serves before the first entry.
    """
    batch = sample.batch
    if batch.is_right_censored and cause is None:
        failures = np.flatnonzero(batch.failed[0])
        time = batch.time[0, failures]
        return Points(time, time, batch.positions[0, failures], "failures")
    steps = survival_steps(batch) if cause is None else _of_one_cause(batch, cause)
    survival, label = plotting_positions(steps), "failures" if sample.lower is None else steps.name
    if steps.start and (before := cumulative_hazard(np.array([[steps.start]])).item()):
        # The data say nothing of the ages before the first entry (Meeker and Escobar's adjustment).
        survival = survival * np.exp(-before)
        label += ", adjusted for entry"
    until = steps.time if sample.lower is None else np.append(steps.since, steps.end)[1:]
    shown = (survival > 0) & (survival < 1)
    return Points(steps.time[shown], until[shown], 1 - survival[shown], label + left_out(steps))
