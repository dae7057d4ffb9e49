"""Bootstrap intervals: percentile, studentised, and bias-corrected and accelerated."""

import numpy as np
from scipy.special import ndtr, ndtri

from censura.inference.classical.fits import Fits, standard_error
from censura.inference.classical.refits import (
    RESAMPLES,
    Replicates,
    check_resamples,
    qualified,
    replicates,
    resampled_standing,
)
from censura.inference.classical.rows import blocks
from censura.inference.classical.wald import with_errors, within_range
from censura.inference.results import OK, UNDEFINED, UNRELIABLE, Intervals, Standing
from censura.models.arrays import Array, Seed
from censura.models.kernel import BLOCK
from censura.models.quantities import Quantity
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

    def values(self, centre: Array | None = None) -> Array:
        """Return the quantity (sample, resample), or its t statistic about ``centre``."""
        z, spread = self.replicates.z, self.replicates.covariance
        values, found = np.full(z.shape[:2], np.nan), np.argwhere(~np.isnan(z[..., 0])).T
        for part in blocks(found.shape[1], 1, BLOCK):
            place = tuple(found[:, part])
            if centre is None:
                values[place] = self.quantity.value(z[place])
                continue
            value, gradient, _ = self.quantity.jet(z[place])
            with np.errstate(all="ignore"):  # without a standard error there is no statistic
                values[place] = (value - centre[place[0]]) / standard_error(gradient, spread[place])
        return values

    @np.errstate(invalid="ignore")  # between two infinite values
    def quantiles(
        self, values: Array, shares: Array, level: float, standing: Standing
    ) -> tuple[Array, Array, Standing]:
        """Return the quantiles at two ``shares`` for each sample, and their standing."""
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
        missing, tail = resamples - count[:, 0], (1 - level) / 2
        own = resampled_standing(self.fits, self.parametric, resamples, missing, tail)
        own = own.flag(
            beyond, UNRELIABLE, own.note + ". An end is the most extreme resample; use more of them"
        )
        return ends[:, 0], ends[:, 1], qualified(own, standing)


def _tails(level: float) -> Array:
    return np.array([1 - level, 1 + level]) / 2


def percentile(
    fits: Fits,
    quantity: Quantity,
    level: float,
    *,
    resamples: int = RESAMPLES,
    seed: Seed = None,
    resampling: str = "parametric",
) -> Intervals:
    """Return the central quantiles of the resamples' estimates."""
    bootstrap = _Bootstrap(fits, quantity, resamples, seed, resampling)
    standing = fits.estimates(quantity).standing
    return Intervals(*bootstrap.quantiles(bootstrap.values(), _tails(level), level, standing))


@np.errstate(invalid="ignore", over="ignore")  # an infinite statistic gives an infinite end
def studentised(
    fits: Fits,
    quantity: Quantity,
    level: float,
    *,
    resamples: int = RESAMPLES,
    seed: Seed = None,
    resampling: str = "parametric",
) -> Intervals:
    """Return estimate - t × standard error, at the quantiles of the resamples' t statistics."""
    bootstrap = _Bootstrap(fits, quantity, resamples, seed, resampling)
    estimates = with_errors(fits, quantity)
    statistics = bootstrap.values(estimates.value)
    low, high, standing = bootstrap.quantiles(statistics, _tails(level), level, estimates.standing)
    lower, upper = (estimates.value - t * estimates.error for t in (high, low))
    doubt = within_range(lower, upper, Standing.of(len(fits)), quantity).standing
    doubt = Standing(np.where(standing.defined, doubt.status, OK), doubt.note)
    return Intervals(lower, upper, qualified(standing, doubt))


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
) -> Intervals:
    """Return the BCa interval: quantiles of the estimates, moved for their bias and skewness."""
    bootstrap = _Bootstrap(fits, quantity, resamples, seed, resampling)
    estimates, values = fits.estimates(quantity), bootstrap.values()
    centre = estimates.value[:, None]
    below = (values < centre).sum(axis=1) + (values == centre).sum(axis=1) / 2
    bias = ndtri(below / (~np.isnan(values)).sum(axis=1))[:, None]
    acceleration = _acceleration(fits, quantity, bootstrap.replicates.score)[:, None]
    shifted = bias + ndtri(_tails(level))
    # Past the pole of the correction an end lies beyond every resample.
    shares = ndtr(bias + shifted / np.maximum(1 - acceleration * shifted, 0))
    note = (
        "the BCa correction does not exist: the resamples all lie on one side of the estimate, "
        "or their skewness cannot be computed; use a profile or boot-p interval"
    )
    standing = estimates.standing.flag(np.isnan(shares).any(axis=1), UNDEFINED, note)
    return Intervals(*bootstrap.quantiles(values, shares, level, standing))
