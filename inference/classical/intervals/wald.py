"""Intervals from the observed information and the delta method."""

import numpy as np
from scipy.special import ndtri

from censura.inference.classical.fits import Fits
from censura.inference.estimates import UNDEFINED, UNRELIABLE, Estimates, Intervals, Statuses
from censura.models.arrays import Array
from censura.models.likelihood.quantities import Quantity


def within_range(lower: Array, upper: Array, statuses: Statuses, quantity: Quantity) -> Intervals:
    """Doubt an interval that holds values which the quantity cannot take."""
    domain = quantity.domain
    note = (
        f"the interval leaves the range of {quantity}, {domain}, so the approximation "
        "behind it is poor here; use a profile or bca interval"
    )
    outside = (lower < domain.low) | (upper > domain.high)
    return Intervals(lower, upper, statuses.flag(outside, UNRELIABLE, note))


def with_errors(fits: Fits, quantity: Quantity) -> Estimates:
    """Return the estimates, undefined where they have no standard error."""
    estimates = fits.estimates(quantity)
    note = f"this estimate of {quantity} has no standard error; use a profile or boot-p interval"
    statuses = estimates.statuses.flag(~np.isfinite(estimates.error), UNDEFINED, note)
    return Estimates(estimates.value, estimates.error, statuses)


def wald(fits: Fits, quantity: Quantity, level: float) -> Intervals:
    """Return estimate ± z × standard error."""
    estimates = with_errors(fits, quantity)
    margin = ndtri((1 + level) / 2) * estimates.error
    lower, upper = estimates.value - margin, estimates.value + margin
    return within_range(lower, upper, estimates.statuses, quantity)


@np.errstate(over="ignore", invalid="ignore", divide="ignore")  # flagged below, or an infinite end
def log_wald(fits: Fits, quantity: Quantity, level: float) -> Intervals:
    """Return the Wald interval of the quantity's log, transformed back."""
    estimates = with_errors(fits, quantity)
    factor = np.exp(ndtri((1 + level) / 2) * estimates.error / estimates.value)
    note = f"a log interval needs a positive estimate of {quantity}; use a wald or profile interval"
    statuses = estimates.statuses.flag(estimates.value <= 0, UNDEFINED, note)
    return within_range(estimates.value / factor, estimates.value * factor, statuses, quantity)
