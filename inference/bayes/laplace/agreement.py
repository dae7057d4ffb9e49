"""Check an approximation against an exact method."""

from dataclasses import replace

import numpy as np

from censura.inference.bayes.decision.losses import Absolute, Loss, Precautionary, Squared
from censura.inference.bayes.laplace.approximation import Approximation
from censura.inference.bayes.method import Method
from censura.inference.estimates import OK, UNRELIABLE, Estimates
from censura.inference.notes import Note, Use
from censura.models.arrays import Array
from censura.models.quantities.quantity import Quantity

# In posterior standard deviations.
MOST_OFF = 0.2
_ONE_SIGMA = 0.6827
# An exponential posterior's standard deviation is 1.9 times the nearer half, and a gamma(3)'s 1.3.
_CAP = 1.5


def _spread(exact: Method, quantity: Quantity) -> Array:
    """Return the posterior standard deviation, capped so that a long tail cannot inflate it.

    The cap is a multiple of the distance from the median to the nearer end of the central 68%
    interval. For a normal posterior that distance is the standard deviation.
    """
    mean, root, median = (
        exact.estimates(quantity, loss).value for loss in (Squared(), Precautionary(), Absolute())
    )
    usable = root > np.abs(mean) * (1 + 1e-9)
    deviation = np.sqrt(np.where(usable, (root - mean) * (root + mean), np.nan))
    central = exact.intervals(quantity, "equal-tail", _ONE_SIGMA)
    cap = _CAP * np.minimum(central.upper - median, median - central.lower)
    return np.fmin(np.where(usable, deviation, (central.upper - central.lower) / 2), cap)


def needs_check(method: Method, quantity: Quantity, estimates: Estimates) -> bool:
    """Whether an approximation that stands alone is worth the cost of an exact method.

    That is slow only in a large problem. There, an estimate close to the value at the mode has so
    small a first correction that the later ones, which it leaves out, cannot matter.
    """
    if not (isinstance(method, Approximation) and (estimates.statuses.code == OK).any()):
        return False
    problem, own = method.problem, method.problem.quantity(quantity)
    if not problem.large:
        return True
    correction = np.abs(estimates.value - own.value(problem.peaks.z))
    return not (correction < MOST_OFF * problem.spread(own)).all()


@np.errstate(all="ignore")  # a constant quantity has no spread, and a wild value is infinitely off
def against_exact(
    method: Method, exact: Method, quantity: Quantity, loss: Loss
) -> tuple[Estimates, Array]:
    """Return a method's estimates, flagged if they are far off, and how far off they are."""
    estimates = method.estimates(quantity, loss)
    if not (isinstance(method, Approximation) and estimates.statuses.defined.any()):
        return estimates, np.full_like(estimates.value, np.nan)
    gap = np.abs(estimates.value - exact.estimates(quantity, loss).value)
    off = gap / _spread(exact, quantity)
    note = Note(
        "this approximation is more than a fifth of a posterior standard deviation from the exact "
        "value",
        Use(exact.name),
    )
    statuses = estimates.statuses.flag(off > MOST_OFF, UNRELIABLE, note)
    return replace(estimates, statuses=statuses), off
