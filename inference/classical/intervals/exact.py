"""Exact intervals from pivots, under a progressive type-II scheme with m failures.

Where S = S₀^θ, the ratio 2m θ / θ̂ is χ² with 2m degrees of freedom. Its quantiles give those of θ,
and so an interval for any quantity that rises or falls with θ.

Where log X = μ + σW, the pair σ* = σ̂ / σ and μ* = (μ̂ - μ) / σ has a law that depends on the scheme
alone. It is simulated once a scheme, by fitting tests at μ = 0 and σ = 1. The ends of an interval
are then the quantiles, over those fits, of

    σ̂ / σ*                           for σ, and so for a shape;
    μ̂ + σ̂ (w - μ*) / σ*              for the log quantile μ + σw, and so for a scale;
    μ* + σ* (log t - μ̂) / σ̂          for (log t - μ) / σ, and so for the survival past t.

References
----------
Thoman, Bain and Antle (1969). Inferences on the parameters of the Weibull distribution.
    Technometrics 11.
Balakrishnan and Aggarwala (2000). Progressive Censoring: Theory, Methods, and Applications.
"""

from contextvars import Context
from functools import lru_cache

import numpy as np
from scipy.special import gammaincinv

from censura.inference.classical.estimators.mle import maximum_likelihood
from censura.inference.classical.estimators.registry import MAXIMUM_LIKELIHOOD
from censura.inference.classical.fits import Fits
from censura.inference.estimates import UNDEFINED, UNRELIABLE, Intervals
from censura.inference.needs import as_family, location_scale
from censura.inference.sides import TWO_SIDED, Tails
from censura.models.arrays import Array
from censura.models.data.batch import Plan
from censura.models.data.rows import blocks
from censura.models.data.sample import Scheme
from censura.models.errors import InputError, shown
from censura.models.families.family import Family
from censura.models.likelihood.model import Model
from censura.models.plans.spelling import plain_scheme
from censura.models.progress import counted
from censura.models.quantities.lifetime import Cdf, CumulativeHazard, Quantile, Survival
from censura.models.quantities.quantity import ParameterValue, Quantity

MAX_FAILURES = 1000
# As many tests are simulated as hold this many failures, within these bounds. The standard error
# of the coverage of a 95% interval is then from 0.07% to 0.22%.
_ROWS, _FEWEST_TESTS, _MOST_TESTS = 1_000_000, 10_000, 100_000
# With fewer simulated tests beyond an end, the chance beyond it is not known to a fifth.
_LEAST_BEYOND = 25
# A quantity must rise or fall throughout these quantiles of the pivot.
_GRID = np.array([0.001, 0.01, 0.05, 0.2, 0.4, 0.6, 0.8, 0.95, 0.99, 0.999])
_AT_A_TIME = (Survival, Cdf, CumulativeHazard)


@np.errstate(all="ignore")  # a formula that overflows is no power
def _power(model: Model) -> float:
    """Return c if S = S₀^θ with log θ = c × the one working coordinate, or else 0."""
    if not isinstance(model, Family) or len(model.names) > 1 or model.parameters[0].role:
        return 0.0
    z = np.array([-1.0, -0.3, 0.0, 0.5, 1.0])[:, None]
    time = model.functions.clock(np.zeros(1)).time(np.array([0.01, 0.3, 1.0, 4.0]))
    slopes = np.diff(np.log(-model.functions.logsf(time, z[..., None])), axis=0) / np.diff(
        z, axis=0
    )
    return float(slopes[0, 0]) if np.allclose(slopes, slopes[0, 0], rtol=1e-7, atol=0) else 0.0


def check_exact(model: Model, plan: Plan | None, quantity: Quantity) -> Scheme:
    """Return the scheme of a test, or refuse a case that has no pivot."""
    if (scheme := plain_scheme(plan)) is None:
        found = "these data follow none" if plan is None else f"{shown(str(plan))} is not one"
        need = f"a progressive type-II scheme that was fixed beforehand, and {found}"
    elif _power(model):
        return scheme
    elif need := location_scale(model):
        need = f"a family of one parameter with S = S₀^θ, such as the exponential, or {need}"
    elif type(quantity) not in (ParameterValue, Quantile, *_AT_A_TIME):
        need = f"a parameter, a quantile, or the survival past a time; {quantity} has no pivot"
    elif scheme.m > MAX_FAILURES:
        need = f"a simulation, whose limit is {MAX_FAILURES:,} failures"
    else:
        return scheme
    raise InputError(f"an exact interval needs {need}; use a profile or boot-t interval")


def _coordinates(family: Family, location: Array, scale: Array) -> Array:
    assert family.location_scale is not None
    parameters = family.location_scale(*np.broadcast_arrays(location, scale))
    return family.unconstrain(np.stack(parameters, axis=-1))


def _location_and_scale(family: Family, z: Array) -> tuple[Array, Array]:
    """Invert `_coordinates`, by two quantiles."""
    hazards, standard = np.array([0.1, 2.0]), _coordinates(family, np.zeros(1), np.ones(1))
    (a,), (b,) = family.functions.log_time(hazards[:, None], standard)
    first, second = family.functions.log_time(hazards[:, None], z)
    scale = (second - first) / (b - a)
    return first - scale * a, scale


@lru_cache(maxsize=32)
def _pivots(family: Family, scheme: Scheme) -> tuple[Array, Array, int]:
    """Return μ* and σ* of the simulated tests that have an estimate, and the number simulated."""
    tests = min(max(_ROWS // scheme.m, _FEWEST_TESTS), _MOST_TESTS)
    standard, rng = _coordinates(family, np.zeros(1), np.ones(1))[0], np.random.default_rng(0)
    found = []
    for part in counted("batches of tests", [*blocks(tests, scheme.m + 10, 100_000)]):
        batch = family.simulate(standard, scheme, part.stop - part.start, rng)
        # The size of a study that happens to ask first must not choose how these are fitted.
        fits = Context().run(maximum_likelihood, family, batch)
        found.append(fits.z[fits.statuses.defined])
    return *_location_and_scale(family, np.concatenate(found)), tests


@np.errstate(over="ignore", divide="ignore")  # with few failures an end may be 0 or inf
def _simulated_points(fits: Fits, scheme: Scheme, quantity: Quantity, chances: Array) -> Array:
    """Return the laws (sample, chance, d) at which the quantity's pivot has these quantiles."""
    family = as_family(fits.model, "a pivot")
    shift, ratio, _ = _pivots(family, scheme)
    location, scale = (part[:, None] for part in _location_and_scale(family, fits.z))
    if isinstance(quantity, _AT_A_TIME):
        log_time = np.log(quantity.t)
        w = [np.quantile(shift + ratio * u, chances) for u in (log_time - location) / scale]
        return _coordinates(family, log_time - scale * w, scale)
    if isinstance(quantity, ParameterValue) and not family.shifts[quantity.index]:
        return _coordinates(family, location, scale / np.quantile(ratio, chances))
    standard = _coordinates(family, np.zeros(1), np.ones(1))
    at = quantity.log_value(standard) if isinstance(quantity, Quantile) else 0.0
    return _coordinates(
        family, location + scale * (np.quantile((at - shift) / ratio, chances) - at), scale
    )


def exact(fits: Fits, quantity: Quantity, level: float, *, side: str = TWO_SIDED) -> Intervals:
    """Return the equal-tailed interval of a pivot. It rests on the MLE, whatever made the fit."""
    tails, model = Tails(level, side), fits.model
    scheme = check_exact(model, fits.batch.plan, quantity)
    if fits.method not in MAXIMUM_LIKELIHOOD:
        fits = maximum_likelihood(model, fits.batch)
    if not fits.statuses.defined.any():
        return Intervals(np.full(len(fits), np.nan), np.full(len(fits), np.nan), fits.statuses)
    chances, statuses = np.concatenate([tails.shares, 1 - tails.shares, _GRID]), fits.statuses
    if power := _power(model):
        steps = np.log(gammaincinv(scheme.m, chances) / scheme.m) / power
        values = quantity.value(fits.z[:, None] + steps[:, None])
    else:
        values = quantity.value(_simulated_points(fits, scheme, quantity, chances))
        shift, _, tests = _pivots(model, scheme)
        method = f"the pivot's law is from {shift.size:,} simulated tests"
        few = tests * tails.thinnest < max(_LEAST_BEYOND, 10 * (tests - shift.size))
        statuses = statuses.flag(few, UNRELIABLE, f"{method}, too few for this level")
    before, after = values[:, 4:-1], values[:, 5:]
    moves = ~np.isclose(before, after, rtol=1e-12, atol=0)
    rises, falls = (moves & (after > before)).any(axis=1), (moves & (after < before)).any(axis=1)
    note = f"{quantity} both rises and falls with the parameter; use a profile interval"
    lower, upper = np.where(falls[:, None], values[:, 2:4], values[:, :2]).T
    return tails.intervals(
        lower, upper, statuses.flag(rises & falls, UNDEFINED, note), quantity.domain
    )
