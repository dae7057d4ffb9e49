"""Intervals from the observed information and the delta method.

A quantity with the estimate u and the gradient g has the standard error s = √(gᵀ V g), where V is
the covariance of the fit. With z a normal quantile, the Wald interval is u ± z s. The log interval
is u × exp(± z s / u), which stays positive.

References
----------
Meeker and Escobar (1998). Statistical Methods for Reliability Data, chapter 8.
"""

import numpy as np
from scipy.special import ndtri

from censura.inference.classical.fits import Fits
from censura.inference.classical.irregular import at_failure
from censura.inference.estimates import UNDEFINED, UNRELIABLE, Estimates, Intervals, Statuses
from censura.inference.notes import Note, Use
from censura.inference.sides import TWO_SIDED, Tails
from censura.models.arrays import Array
from censura.models.quantities.quantity import Quantity


def within_range(lower: Array, upper: Array, statuses: Statuses, quantity: Quantity) -> Statuses:
    """Mark as unreliable each interval that holds values which the quantity cannot take."""
    domain = quantity.domain
    note = Note(
        f"the interval leaves the range of {quantity}, {domain}, so the approximation "
        "behind it is poor here",
        Use("a profile or bca interval"),
    )
    outside = (lower < domain.low) | (upper > domain.high)
    return statuses.flag(outside, UNRELIABLE, note)


def before_failures(fits: Fits, quantity: Quantity, end: Array, statuses: Statuses) -> Statuses:
    """Mark as unreliable each interval for a threshold whose ``end`` passes the first failure."""
    if str(quantity) not in fits.model.names:
        return statuses
    first = fits.model.ceilings(fits.batch)[:, fits.model.index(str(quantity))]
    note = (
        f"the interval leaves the range of {quantity}, which ends at the first failure; "
        "use a profile interval"
    )
    return statuses.flag(end > first, UNRELIABLE, note)


def with_errors(fits: Fits, quantity: Quantity) -> Estimates:
    """Return the estimates, undefined where they have no standard error."""
    estimates = fits.estimates(quantity)
    statuses, missing = estimates.statuses, ~np.isfinite(estimates.error)
    if (pinned := fits.pinned).any():
        notes = statuses.note + ", where the normal approximation fails; use a profile interval"
        statuses = statuses.flag(pinned.any(axis=1) & missing, UNDEFINED, notes)
        statuses = statuses.flag(at_failure(fits.z, pinned).any(axis=1), UNDEFINED, notes)
        statuses = statuses.flag(pinned.any(axis=1), UNRELIABLE, notes)
    note = f"this estimate of {quantity} has no standard error; use a profile or boot-p interval"
    statuses = statuses.flag(missing, UNDEFINED, note)
    return Estimates(estimates.value, estimates.error, statuses)


def _symmetric(ends: Array, statuses: Statuses, quantity: Quantity, tails: Tails) -> Intervals:
    """Make intervals of ends that lie symmetrically about the estimate.

    A one-sided bound is unreliable also if the end that it drops leaves the quantity's range, since
    both rest on the same normal approximation.
    """
    statuses = within_range(ends.min(axis=0), ends.max(axis=0), statuses, quantity)
    return tails.intervals(ends[0], ends[1], statuses, quantity.domain)


def _scores(tails: Tails) -> Array:
    """Return the lower and the upper end's normal scores, as a column."""
    return np.array([[-1], [1]]) * ndtri(
        tails.shares[1] if tails.side == TWO_SIDED else tails.level
    )


def wald(fits: Fits, quantity: Quantity, level: float, *, side: str = TWO_SIDED) -> Intervals:
    """Return estimate ± z × standard error."""
    estimates, tails = with_errors(fits, quantity), Tails(level, side)
    ends = estimates.value + _scores(tails) * estimates.error
    statuses = before_failures(fits, quantity, ends.max(axis=0), estimates.statuses)
    return _symmetric(ends, statuses, quantity, tails)


@np.errstate(over="ignore", invalid="ignore", divide="ignore")  # flagged below, or an infinite end
def log_wald(fits: Fits, quantity: Quantity, level: float, *, side: str = TWO_SIDED) -> Intervals:
    """Return the Wald interval of the quantity's log, transformed back."""
    estimates, tails = with_errors(fits, quantity), Tails(level, side)
    ends = estimates.value * np.exp(_scores(tails) * estimates.error / estimates.value)
    note = f"a log interval needs a positive estimate of {quantity}; use a wald or profile interval"
    statuses = estimates.statuses.flag(estimates.value <= 0, UNDEFINED, note)
    statuses = before_failures(fits, quantity, ends.max(axis=0), statuses)
    return _symmetric(ends, statuses, quantity, tails)
