"""Draw each unit's lifetime anew: from a model's laws, or by inverting its terms."""

from dataclasses import replace
from itertools import product
from operator import itemgetter

import numpy as np

from censura.models.arrays import Array
from censura.models.data.batch import Batch
from censura.models.data.rows import blocks
from censura.models.data.sample import Sample
from censura.models.likelihood.exposure import Exposure
from censura.models.likelihood.model import Model

# Lifetimes that are solved for at once, which bounds the memory of their design matrices.
_BLOCK = 100_000
# The log of the largest time that is told from infinity.
_LONGEST = 690.0
# Of the log cumulative hazard: far below the Monte Carlo error of anything made of the draws.
_TOLERANCE = 1e-6
# Bisection alone would reach the last digit of a log time in about 60 steps.
_MOST_STEPS = 100


def _alive_at(units: Batch, time: Array) -> Batch:
    """Turn samples of one row into single units that were last seen alive at ``time``."""
    one = np.ones((len(time), 1), dtype=np.int64)
    return replace(units, time=time[:, None], failed=0 * one, removed=one, plan=None)


@np.errstate(divide="ignore", invalid="ignore", over="ignore")  # such steps become bisections
def _solve(model: Model, units: Batch, z: Array, hazard: Array, start: float) -> Array:
    """Find when each unit's cumulative hazard reaches ``hazard``, by a bracketed secant method.

    The log hazard is close to linear in log time, so a few steps do.
    """
    result, active = np.empty(len(z)), np.arange(len(z))
    low, high = np.full(len(z), -_LONGEST), np.full(len(z), np.inf)
    now, slope = np.full(len(z), start), np.ones(len(z))
    before = gap_before = np.full(len(z), np.nan)
    for step in range(_MOST_STEPS):
        likelihood = model.likelihood(_alive_at(units.take(active), np.exp(now)))
        reached = -likelihood.value(z[active], np.arange(active.size))
        # Before a unit's entry the hazard is negative, and past the support it is NaN.
        gap = np.log(np.maximum(reached, 0) / hazard[active])
        low, high = np.where(gap < 0, now, low), np.where(gap < 0, high, now)
        result[active] = np.where(low < _LONGEST, np.exp(now), np.inf)
        slope = (gap - gap_before) / (now - before) if step else slope
        secant = now - gap / slope
        farther = np.minimum(low + 4.0**step, _LONGEST)
        nearer = np.maximum((low + high) / 2, high - 4.0**step)
        # Every fourth step halves the bracket, which ends the search where the hazard has a kink.
        trusted = (
            (secant > low) & (secant < np.minimum(high, _LONGEST)) & (step < 8 or step % 4 > 0)
        )
        following = np.where(trusted, secant, np.where(np.isinf(high), farther, nearer))
        going = ~(np.abs(gap) < _TOLERANCE) & (low < _LONGEST) & (high - low > 1e-12)
        state = active, low, high, now, gap, following, slope
        active, low, high, before, gap_before, now, slope = (part[going] for part in state)
        if not active.size:
            break
    return result


def _latent(
    exposure: Exposure, model: Model, units: Batch, z: Array, rng: np.random.Generator
) -> Array:
    """Draw one law's lifetimes (point, unit) for the units that are exposed to it."""
    (own,), values = exposure.rows, model.constrain(z)
    slots = [
        z[:, a, None] if isinstance(a, int) else values[:, a.coefficients] @ a.design[0, own].T
        for a in exposure.arguments
    ]
    for slot, a in enumerate(exposure.arguments):
        if not isinstance(a, int) and a.effects is not None:
            slots[slot] += z[:, a.effects[0, own]].sum(axis=-1)
    clock = exposure.law.functions.clock(np.stack(np.broadcast_arrays(*slots), axis=-1))
    hazard = rng.standard_exponential((len(z), own.sum(), 1))
    if "entry" in units.columns:
        hazard += clock.cumulative_hazard(units.entry[:, own, None])
    return clock.time(hazard)[..., 0]


def lifetimes(
    model: Model, sample: Sample, rows: Array, z: Array, rng: np.random.Generator
) -> Array:
    """Draw an uncensored lifetime (point, unit) for each of ``rows``, at points (k, d).

    A unit that entered late is one that lived to its entry. One that never fails gets inf.
    """
    units = sample.rows.select(itemgetter((slice(None), rows)))
    if exposures := model.exposures(units):
        drawn = np.full((len(z), len(rows)), np.inf)
        for block, exposure in product(blocks(len(z), len(rows), _BLOCK), exposures):
            place = block, exposure.rows[0]
            drawn[place] = np.minimum(drawn[place], _latent(exposure, model, units, z[block], rng))
        return np.where(drawn < np.exp(_LONGEST), drawn, np.inf)
    hazard = rng.standard_exponential((len(z), len(rows)))
    result, start = np.empty(hazard.size), float(sample.batch.log_typical_time[0])
    for block in blocks(hazard.size, 1, _BLOCK):
        points, unit = np.divmod(np.arange(block.start, block.stop), len(rows))
        alone = units.select(itemgetter((0, unit, None)))
        result[block] = _solve(model, alone, z[points], hazard.ravel()[block], start)
    return result.reshape(hazard.shape)
