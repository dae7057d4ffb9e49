"""Distances between the failures that were seen and those that a model expects.

Put each unit on the scale h of its own fitted cumulative hazard. With N(h) the failures up to h,
and Y(h) the units at risk, the sum of the martingale residuals is

    M(h) = N(h) - ∫ Y(u) du,        over u ≤ h.

A failure in an interval gives its mean over the times at which it may have come. M(h) is the score
for a change in the hazard up to h, so it has mean 0 under any non-informative inspections and
entries. Unlike a product-limit estimate, it does not mind a thin or empty risk set. The statistics
are the largest |M|, and the integral of M² without and with Anderson and Darling's weight.

References
----------
Hjort (1990). Goodness of fit tests in models for life history data based on cumulative hazard
    rates. Annals of Statistics 18.
"""

import numpy as np

from censura.inference.classical.fits import Fits
from censura.models.arrays import Array
from censura.models.composed.composite import Composite
from censura.models.composed.simulation import clock_by_row
from censura.models.data.batch import Batch, Clock
from censura.models.errors import InputError
from censura.models.families.family import Family

# An interval counts as a point if it holds less than these shares of its own cumulative hazard, or
# of the sample's largest. Its rate would swamp the running sums.
_POINT_OF_OWN, _POINT_OF_LARGEST = 1e-7, 1e-12
# A failure in an interval with this much hazard was certain, and adds nothing. Along so long a
# piece, the rounding of the running sums would.
_CERTAIN = 40.0
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(4)


def _clock_and_groups(fits: Fits) -> tuple[Clock, list[Array]]:
    """Return the fitted law of each row, and a mask of the rows of each group.

    The terms of a likelihood do not give a unit's law, so only models built from families have one.
    A family's is the same in every row, and is evaluated once a sample.
    """
    model, batch, z = fits.model, fits.batch, np.nan_to_num(fits.z)
    if isinstance(model, Composite):
        return clock_by_row(model, batch, z), list(model.members(batch).values())
    if isinstance(model, Family):
        return model.functions.clock(z), [np.ones(batch.time.shape, dtype=bool)]
    raise InputError(f"a test of fit needs each unit's law, which {model.name} does not give")


@np.errstate(over="ignore", invalid="ignore")  # past the support a failure is certain, and adds 0
def _path(batch: Batch, hazards: list[Array], members: Array) -> tuple[Array, Array]:
    """Return the failures seen and expected on each straight piece of M.

    ``hazards`` are the cumulative hazards at each row's entry, lower end and time.
    """
    failed, removed = batch.failed * members, batch.removed * members
    entry, lower, upper = (np.where(failed + removed > 0, hazard, 0.0) for hazard in hazards)
    width = np.where(failed > 0, upper - lower, 0.0)
    point = width <= np.maximum(
        _POINT_OF_OWN * lower, _POINT_OF_LARGEST * lower.max(axis=1, keepdims=True)
    )
    rate = np.where(point, 0.0, failed / np.expm1(np.where(point, 1.0, width)))
    upper, none = np.where(width > _CERTAIN, lower, upper), np.zeros(rate.shape)
    places = np.hstack([entry, lower, upper])
    order = np.argsort(places, axis=1, kind="stable")

    def along(*changes: Array) -> Array:
        return np.take_along_axis(np.hstack(changes), order, axis=1)

    lengths = np.diff(np.take_along_axis(places, order, axis=1), axis=1)
    lengths = np.pad(lengths, ((0, 0), (0, 1)))
    alive = np.cumsum(along(failed + removed, -failed, -removed), axis=1)
    spread = np.maximum(np.cumsum(along(none, rate, -rate), axis=1), 0) * lengths
    jumps = along(none, none, failed * point)
    seen, expected = np.stack([jumps, spread], -1), np.stack([0 * jumps, alive * lengths], -1)
    return seen.reshape(len(batch), -1), expected.reshape(len(batch), -1)


def _summed(seen: Array, expected: Array) -> Array:
    """Return the largest |M|, and the plain and the weighted integral of M²."""
    total = np.maximum((seen + expected).sum(axis=1, keepdims=True), 1e-300)
    rise, step = seen - expected, (seen + expected) / total
    excess, share = np.cumsum(rise, axis=1), np.cumsum(step, axis=1)
    plain, weighted = np.zeros((2, len(seen)))
    for back, weight in zip((1 + _NODES) / 2, _WEIGHTS / 2, strict=True):
        height, place = excess - back * rise, share - back * step
        # Tied down at its end, the path has a finite weighted integral.
        bridge, variance = height - place * excess[:, -1:], place * (1 - place)
        plain += weight * np.vecdot(height**2, step)
        weighted += weight * np.vecdot(bridge**2 / np.maximum(variance, 1e-12), step)
    return np.column_stack(
        [np.abs(excess).max(axis=1), *(np.array([plain, weighted]) * 2 / total.T)]
    )


def residual_distances(fits: Fits) -> Array:
    """Return the three statistics of each fit, as (sample, statistic); NaN where there is none.

    The first is the largest difference between the failures seen and expected, as a share of all
    the failures. Groups have a path each: the largest difference counts, and the integrals add up.
    """
    batch, (clock, groups) = fits.batch, _clock_and_groups(fits)
    hazards = [clock.cumulative_hazard(time) for time in (batch.entry, batch.lower, batch.time)]
    parts = np.array([_summed(*_path(batch, hazards, members)) for members in groups])
    largest = parts[..., 0].max(axis=0) / np.maximum(batch.m, 1)
    found = np.column_stack([largest, parts[..., 1:].sum(axis=0)])
    return np.where(fits.statuses.defined[:, None], found, np.nan)
