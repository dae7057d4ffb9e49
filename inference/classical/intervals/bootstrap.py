"""Bootstrap intervals: percentile, studentised, and bias-corrected and accelerated."""

from collections.abc import Callable

import numpy as np
from scipy.special import ndtr, ndtri

from censura.inference.classical.fits import Fits, standard_error
from censura.inference.classical.intervals.scales import from_working, working_jet
from censura.inference.classical.intervals.wald import before_failures, with_errors, within_range
from censura.inference.classical.refits import (
    RESAMPLES,
    Replicates,
    check_resamples,
    qualified,
    replicates,
    resampling_statuses,
)
from censura.inference.estimates import OK, UNDEFINED, UNRELIABLE, Intervals, Statuses
from censura.inference.sides import TWO_SIDED, Tails
from censura.models.arrays import Array, Seed
from censura.models.compiler.kernel import BLOCK
from censura.models.data.rows import blocks
from censura.models.quantities.quantity import ParameterValue, Quantity
from censura.models.spelling import choose

RESAMPLINGS = {"parametric": True, "nonparametric": False}


class _Bootstrap:
    """One quantity over the resamples of a batch."""

    def __init__(
        self, fits: Fits, quantity: Quantity, resamples: int, seed: Seed, resampling: str
    ) -> None:
        self.fits, self.quantity = fits, quantity
        self.parametric = choose("resampling", resampling, RESAMPLINGS)
        self.replicates: Replicates = replicates(
            fits, check_resamples(resamples), seed, self.parametric
        )

    def each(self, statistic: Callable[[Array, Array, Array], Array]) -> Array:
        """Apply a function of z, its covariance and its sample's index to each resample's fit."""
        z, spread = self.replicates.z, self.replicates.covariance
        values, found = np.full(z.shape[:2], np.nan), np.argwhere(~np.isnan(z[..., 0])).T
        for part in blocks(found.shape[1], 1, BLOCK):
            place = tuple(found[:, part])
            values[place] = statistic(z[place], spread[place], place[0])
        return values

    def values(self) -> Array:
        """Return the quantity's estimates, as (sample, resample)."""
        return self.each(lambda z, *_: self.quantity.value(z))

    @np.errstate(invalid="ignore")  # between two infinite values
    def quantiles(
        self, values: Array, shares: Array, tails: Tails, statuses: Statuses
    ) -> tuple[Array, Array, Statuses]:
        """Return the quantiles at two ``shares`` for each sample, and their status."""
        resamples, count = values.shape[1], (~np.isnan(values)).sum(axis=1)[:, None]
        rank = np.nan_to_num(shares) * (count + 1) - 1
        beyond = ((rank < -1e-9) | (rank > count - 1 + 1e-9)).any(axis=1)
        rank = np.clip(rank, 0, np.maximum(count - 1, 0))
        ordered = np.sort(values, axis=1)
        below, above = (
            np.take_along_axis(ordered, index.astype(int), axis=1)
            for index in (np.floor(rank), np.ceil(rank))
        )
        between = below + (rank % 1) * (above - below)
        ends = np.where((below == above) | np.isinf(below), below, between)

        # More missing resamples than one tail holds could put that end anywhere.
        missing = resamples - count[:, 0]
        own = resampling_statuses(self.fits, self.parametric, resamples, missing, tails.thinnest)
        own = own.flag(
            beyond, UNRELIABLE, own.note + ". An end is the most extreme resample; use more of them"
        )
        note = statuses.note + ", where the bootstrap fails; use a profile interval"
        statuses = statuses.flag(self.fits.pinned.any(axis=1), UNRELIABLE, note)
        return ends[:, 0], ends[:, 1], qualified(own, statuses)

    def intervals(self, lower: Array, upper: Array, statuses: Statuses, tails: Tails) -> Intervals:
        """Put the ends together, with the doubt of a threshold that passes the first failure."""
        end = lower if tails.side == "lower" else upper
        doubt = before_failures(self.fits, self.quantity, end, Statuses.of(len(end)))
        doubt = Statuses(np.where(statuses.defined, doubt.code, OK), doubt.note)
        return tails.intervals(lower, upper, qualified(statuses, doubt), self.quantity.domain)


def percentile(
    fits: Fits,
    quantity: Quantity,
    level: float,
    *,
    resamples: int = RESAMPLES,
    seed: Seed = None,
    resampling: str = "parametric",
    side: str = TWO_SIDED,
) -> Intervals:
    """Return the central quantiles of the resamples' estimates."""
    tails = Tails(level, side)
    bootstrap = _Bootstrap(fits, quantity, resamples, seed, resampling)
    statuses = fits.estimates(quantity).statuses
    ends = bootstrap.quantiles(bootstrap.values(), tails.shares, tails, statuses)
    return bootstrap.intervals(*ends, tails)


@np.errstate(all="ignore")  # a resample without a standard error has no statistic
def studentised(
    fits: Fits,
    quantity: Quantity,
    level: float,
    *,
    resamples: int = RESAMPLES,
    seed: Seed = None,
    resampling: str = "parametric",
    side: str = TWO_SIDED,
) -> Intervals:
    """Return estimate - t × standard error, at the quantiles of the resamples' t statistics.

    A parameter is studentised as it stands, as in the papers. Other quantities are taken to their
    working scale, since their own standard errors vanish at the ends of their range.
    """
    tails = Tails(level, side)
    bootstrap = _Bootstrap(fits, quantity, resamples, seed, resampling)
    plain = isinstance(quantity, ParameterValue)

    def estimate(z: Array, covariance: Array) -> tuple[Array, Array]:
        value, gradient, _ = quantity.jet(z) if plain else working_jet(quantity, z)
        return value, standard_error(gradient, covariance)

    def statistic(z: Array, covariance: Array, samples: Array) -> Array:
        value, spread = estimate(z, covariance)
        return (value - centre[samples]) / spread

    centre, error = estimate(fits.z, fits.covariance)
    low, high, statuses = bootstrap.quantiles(
        bootstrap.each(statistic),
        1 - tails.shares[::-1],
        tails,
        with_errors(fits, quantity).statuses,
    )
    ends = centre - np.stack([high, low]) * error
    lower, upper = ends if plain else from_working(quantity, ends)
    doubt = within_range(lower, upper, Statuses.of(len(fits)), quantity)
    doubt = Statuses(np.where(statuses.defined, doubt.code, OK), doubt.note)
    return bootstrap.intervals(lower, upper, qualified(statuses, doubt), tails)


def _acceleration(fits: Fits, quantity: Quantity, score: Array) -> Array:
    """Return a sixth of the score's skewness in the least favourable direction (Efron 1987)."""
    direction = (fits.covariance @ quantity.jet(fits.z).gradient[..., None])[..., 0]
    along = np.vecdot(score, (direction / np.abs(direction).max(axis=1, keepdims=True))[:, None])
    along -= along.mean(axis=1, keepdims=True)
    return (along**3).mean(axis=1) / (along**2).mean(axis=1) ** 1.5 / 6


@np.errstate(invalid="ignore", divide="ignore", over="ignore")  # flagged as having no correction
def accelerated(
    fits: Fits,
    quantity: Quantity,
    level: float,
    *,
    resamples: int = RESAMPLES,
    seed: Seed = None,
    resampling: str = "parametric",
    side: str = TWO_SIDED,
) -> Intervals:
    """Return the BCa interval: quantiles of the estimates, moved for their bias and skewness."""
    tails = Tails(level, side)
    bootstrap = _Bootstrap(fits, quantity, resamples, seed, resampling)
    estimates, values = fits.estimates(quantity), bootstrap.values()
    centre = estimates.value[:, None]
    below = (values < centre).sum(axis=1) + (values == centre).sum(axis=1) / 2
    bias = ndtri(below / (~np.isnan(values)).sum(axis=1))[:, None]
    acceleration = _acceleration(fits, quantity, bootstrap.replicates.score)[:, None]
    shifted = bias + ndtri(tails.shares)
    # Past the pole of the correction an end lies beyond every resample.
    shares = ndtr(bias + shifted / np.maximum(1 - acceleration * shifted, 0))
    note = (
        "the BCa correction does not exist: the resamples all lie on one side of the estimate, "
        "or their skewness cannot be computed; use a profile or boot-p interval"
    )
    statuses = estimates.statuses.flag(np.isnan(shares).any(axis=1), UNDEFINED, note)
    return bootstrap.intervals(*bootstrap.quantiles(values, shares, tails, statuses), tails)
