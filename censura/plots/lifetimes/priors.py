"""What a prior says of the lifetimes, against the data."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from censura import samples
from censura.inference.checks.nonparametric import survival_steps
from censura.inference.populations.levels import law_under, spelt
from censura.inference.populations.settings import Settings, settings, units_at
from censura.inference.results.posterior import Posterior
from censura.inference.targets.lifetimes import LifetimeTarget
from censura.models import arrays
from censura.models.arrays import Array, Seed
from censura.models.catalogue import ModelLike, model_of
from censura.models.data.sample import Sample
from censura.models.errors import InputError
from censura.models.priors.draws import prior_points
from censura.models.priors.joint import PriorLike, check_defaults
from censura.plots.drawing import canvas
from censura.plots.drawing.canvas import legend_entry, literal
from censura.plots.drawing.empirical import time_axis
from censura.plots.drawing.levels import styles
from censura.plots.drawing.steps import draw_steps, survival_axis, survival_label

# The median and the band come from this many draws.
_DRAWS = 2000
# The bands and the single curves of more settings than these would hide one another.
_MOST_BANDS = 2
# A median curve is followed until it has lost about a tenth, if the data end well before that.
_LEAST_HAZARD = 0.1
# In multiples of the last time: what is well before, and how far a curve is followed at most.
_WELL_BEFORE, _FARTHEST = 5.0, 1e6


def _target(source: Any, family: ModelLike | None, prior: Any) -> tuple[Sample, LifetimeTarget]:
    if isinstance(source, Posterior):
        if source.sample is None:
            raise InputError("for a PyMC model of your own, use pm.sample_prior_predictive")
        if family is not None or prior is not None:
            raise InputError("a posterior has its family and prior; to try others, give its sample")
        return source.sample, source._target
    if family is None:
        raise InputError("this plot takes a Posterior, or data with a family and a prior")
    sample, model = model_of(samples.as_sample(source, family), family, needs_failure=False)
    check_defaults(model, prior, sample.batch)
    return sample, LifetimeTarget(model, sample, prior)


def _times(ax: Axes, sample: Sample, log: bool | None, reach: float) -> Array:
    """Set up a time axis that holds the data, and the age ``reach`` if that is far beyond."""
    if not reach > _WELL_BEFORE * (last := sample.time.max()):
        return time_axis(ax, sample, log)
    time, reach = time_axis(ax, sample, log is None or log), min(reach, _FARTHEST * last)
    ax.set_xlim(right=reach)
    return np.append(time, np.geomspace(time[-1], reach, 100))


def prior(
    source: Any,
    family: ModelLike | None = None,
    prior: PriorLike = None,
    *,
    level: float = 0.95,
    curves: int = 30,
    seed: Seed = 0,
    log: bool | None = None,
    at: Any = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the survival curves that a prior implies, beside the sample's own.

    The prior's median curve comes with its pointwise band, and with the curves of single draws. A
    sample's curve that lies far outside the band conflicts with the prior.

    Parameters
    ----------
    source : Posterior or Sample
        A posterior gives its own prior. To see one before any posterior is computed, give the data
        with the next two arguments.
    family : Family, model or str, optional
        The law of the lifetimes, as in `censura.posterior`.
    prior : str or dict, optional
        As in `censura.posterior`. It must be proper.
    level : float
        The level of the band, between 0 and 1.
    curves : int
        How many single draws to show, up to 2,000.
    seed : int or Generator, optional
        Fixes the draws.
    log : bool, optional
        Whether time is on a log axis. By default it is if the times have a long tail, or if the
        prior expects no failures until long after them.
    at : dict, list of dict or DataFrame, optional
        The covariates of each curve, as in `survival`, such as the use stress ``{"temp": 130}``.
        With more than two settings, only the medians are drawn.
    ax : Axes, optional
        The axes to draw on. By default, a new figure is made.

    Returns
    -------
    Axes

    Examples
    --------
    >>> import censura as cs
    >>> known = {"shape": "between(0.5, 2)", "b10": "between(0.2, 3)"}
    >>> ax = cs.plots.prior("insulating-fluid", "weibull", known)
    """
    sample, target = _target(source, family, prior)
    model, level = target.model, arrays.probability("level", level)
    curves = arrays.whole_number("curves", curves, 0, _DRAWS)
    z = prior_points(target.prior, _DRAWS, arrays.generator(seed))
    plain = at is None and not model.covariates
    chosen, held = Settings([{}], {}) if plain else settings(model, sample, at)
    laws = [law_under(model, held | conditions) for conditions in chosen]
    clocks = [law.functions.clock(point(z)) for law, point in laws]
    reach = max(np.nanmedian(own.time(np.full((1, 1), _LEAST_HAZARD))) for own in clocks)
    ax = canvas.panel(ax)
    grid = _times(ax, sample, log, reach)
    for conditions, clock, (colour, _) in zip(chosen, clocks, styles(), strict=False):
        seen = sample if plain else units_at(model, sample, conditions)
        steps = None if seen is None else survival_steps(seen.batch)
        time = np.append(start := steps.start if steps else 0.0, grid[grid > start])
        hazard = np.minimum(clock.cumulative_hazard(time[None]), 1e300)
        time, survival = time[1:], np.exp(hazard[:, :1] - hazard[:, 1:])
        shares = [(1 - level) / 2, 0.5, (1 + level) / 2]
        lower, median, upper = np.nanquantile(survival, shares, axis=0)
        name = legend_entry(spelt(conditions)) if conditions else "prior median"
        ax.plot(time, median, color=colour, lw=2, label=name)
        if len(chosen) <= _MOST_BANDS:
            label = f"{canvas.percent(level)} prior band" * (len(chosen) == 1)
            ax.fill_between(time, lower, upper, color=colour, alpha=0.15, lw=0, label=label)
            for single in survival[:curves]:  # as artists, they leave the limits to the band
                ax.add_artist(Line2D(time, single, color=colour, lw=0.5, alpha=0.35))
        if seen is not None and steps and len(chosen) == 1:
            draw_steps(ax, seen, steps)
        elif steps:
            places = np.r_[time[0], steps.time[canvas.thinned(steps.time.size)], steps.end]
            ax.step(places, steps.at(places), where="post", color=colour, lw=1)
    survival_axis(ax)
    if not plain:
        more = f", at {literal(spelt(held))}" * bool(held)
        ax.set_title(f"Curves: prior median{more}", size="small", loc="left")
    return canvas.finish(ax, "time", survival_label(steps) if plain and steps else "survival")
