"""Bootstrap intervals: percentile, studentised, and bias-corrected and accelerated.

Let u be the estimate of a quantity, s its standard error, and u*, s* those of a resample. With Q(p)
the p-quantile of u*, the end that has the probability p below it is

    boot-p    Q(p)
    boot-t    u - s × the (1 - p)-quantile of (u* - u) / s*
    bca       Q(Φ(z₀ + w / (1 - a w))),        where w = z₀ + Φ⁻¹(p).

The bias correction z₀ is Φ⁻¹ of the share of the u* below u, and a is the acceleration. Among B
resamples the p-quantile has the rank p (B + 1). Those without an estimate are left out, and counted
in the note. `refits` draws and fits them.

References
----------
Efron and Tibshirani (1993). An Introduction to the Bootstrap, chapters 12 to 14.
Efron (1987). Better bootstrap confidence intervals. JASA 82.
"""

from collections.abc import Callable
from dataclasses import dataclass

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

# Where the shares of the resamples on the two sides of the estimate differ by this much, the bias
# is a third of a standard error, and a 95% percentile interval covers 90%.
_MOST_LEAN = 0.26
RESAMPLINGS = {"parametric": True, "nonparametric": False}


@dataclass(frozen=True)
class Bootstrap:
    """The fits to a batch's resamples, and the quantity and the level that are asked of them."""

    fits: Fits
    quantity: Quantity
    tails: Tails
    parametric: bool
    replicates: Replicates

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
        self, values: Array, shares: Array, statuses: Statuses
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
        missing, tails = resamples - count[:, 0], self.tails
        own = resampling_statuses(self.fits, self.parametric, resamples, missing, tails.thinnest)
        own = own.flag(
            beyond, UNRELIABLE, own.note + ". An end is the most extreme resample; use more of them"
        )
        note = statuses.note + ", where the bootstrap fails; use a profile interval"
        statuses = statuses.flag(self.fits.pinned.any(axis=1), UNRELIABLE, note)
        return ends[:, 0], ends[:, 1], qualified(own, statuses)

    def intervals(self, lower: Array, upper: Array, statuses: Statuses) -> Intervals:
        """Make intervals of the ends. One for a threshold is unreliable past the first failure."""
        end = lower if self.tails.side == "lower" else upper
        doubt = before_failures(self.fits, self.quantity, end, Statuses.of(len(end)))
        doubt = Statuses(np.where(statuses.defined, doubt.code, OK), doubt.note)
        return self.tails.intervals(lower, upper, qualified(statuses, doubt), self.quantity.domain)


def percentile(bootstrap: Bootstrap) -> Intervals:
    """Return the central quantiles of the resamples' estimates.

    They are biased twice over: by the estimate's own bias, and by that of the resamples about it.
    """
    estimates, values = bootstrap.fits.estimates(bootstrap.quantity), bootstrap.values()
    count = np.maximum((~np.isnan(values)).sum(axis=1), 1)
    lean = np.nansum(np.sign(values - estimates.value[:, None]), axis=1) / count
    biased = np.abs(lean) > _MOST_LEAN + 2 / np.sqrt(count)
    note = "the estimate is biased, which a percentile interval doubles; use bca or boot-t"
    statuses = estimates.statuses.flag(biased, UNRELIABLE, note)
    return bootstrap.intervals(*bootstrap.quantiles(values, bootstrap.tails.shares, statuses))


@np.errstate(all="ignore")  # a resample without a standard error has no statistic
def studentised(bootstrap: Bootstrap) -> Intervals:
    """Return estimate - t × standard error, at the quantiles of the resamples' t statistics.

    A parameter is studentised as it stands, as in the papers. Other quantities are taken to their
    working scale, since their own standard errors vanish at the ends of their range.
    """
    fits, quantity, tails = bootstrap.fits, bootstrap.quantity, bootstrap.tails
    plain = isinstance(quantity, ParameterValue)

    def estimate(z: Array, covariance: Array) -> tuple[Array, Array]:
        value, gradient, _ = quantity.jet(z) if plain else working_jet(quantity, z)
        return value, standard_error(gradient, covariance)

    def statistic(z: Array, covariance: Array, samples: Array) -> Array:
        value, spread = estimate(z, covariance)
        return (value - centre[samples]) / spread

    centre, error = estimate(fits.z, fits.covariance)
    low, high, statuses = bootstrap.quantiles(
        bootstrap.each(statistic), 1 - tails.shares[::-1], with_errors(fits, quantity).statuses
    )
    ends = centre - np.stack([high, low]) * error
    lower, upper = ends if plain else from_working(quantity, ends)
    doubt = within_range(lower, upper, Statuses.of(len(fits)), quantity)
    doubt = Statuses(np.where(statuses.defined, doubt.code, OK), doubt.note)
    return bootstrap.intervals(lower, upper, qualified(statuses, doubt))


def _acceleration(fits: Fits, quantity: Quantity, score: Array) -> Array:
    """Return BCa's a, a sixth of the score's skewness in the least favourable direction.

    That direction is the covariance times the quantity's gradient (Efron 1987).
    """
    direction = (fits.covariance @ quantity.jet(fits.z).gradient[..., None])[..., 0]
    along = np.vecdot(score, (direction / np.abs(direction).max(axis=1, keepdims=True))[:, None])
    along -= along.mean(axis=1, keepdims=True)
    return (along**3).mean(axis=1) / (along**2).mean(axis=1) ** 1.5 / 6


@np.errstate(invalid="ignore", divide="ignore", over="ignore")  # flagged as having no correction
def accelerated(bootstrap: Bootstrap) -> Intervals:
    """Return the BCa interval: quantiles of the estimates, moved for their bias and skewness."""
    fits, quantity, tails = bootstrap.fits, bootstrap.quantity, bootstrap.tails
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
    return bootstrap.intervals(*bootstrap.quantiles(values, shares, statuses))


def bootstrap_interval(
    kind: Callable[[Bootstrap], Intervals],
    fits: Fits,
    quantity: Quantity,
    level: float,
    *,
    resamples: int = RESAMPLES,
    seed: Seed = None,
    resampling: str = "parametric",
    side: str = TWO_SIDED,
) -> Intervals:
    """Refit the resamples of each sample, and return the intervals that ``kind`` makes of them."""
    tails, parametric = Tails(level, side), choose("resampling", resampling, RESAMPLINGS)
    found = replicates(fits, check_resamples(resamples), seed, parametric)
    return kind(Bootstrap(fits, quantity, tails, parametric, found))
