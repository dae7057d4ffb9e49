"""The interval that is shown where no method is named, and the checks of the others against it.

It is the profile interval, or the log-Wald interval where the two agree. Let r be the root of the
profile's deviance at an end of a Wald interval, and z the normal quantile that it should equal. The
two *agree* where r/z is within 5% of 1, and are *far* apart where it is below 0.7 or above 1.5.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import ndtri

from censura.inference.classical.fits import Fits
from censura.inference.classical.intervals.few_failures import with_few_failures
from censura.inference.classical.intervals.profile import profile, root_ratios
from censura.inference.classical.intervals.wald import log_wald, wald
from censura.inference.display import interval_text, rounded
from censura.inference.estimates import OK, UNRELIABLE, Intervals, Statuses
from censura.inference.notes import Note
from censura.inference.sides import LOWER, TWO_SIDED, Tails
from censura.models.arrays import Array
from censura.models.quantities.quantity import Quantity

_AGREE, _NOT_FAR = (0.95, 1.05), (0.7, 1.5)
# A ratio from the screen is too large by a little, so it must lie this close to 1 to settle each.
_SURELY_AGREE, _SURELY_NOT_FAR = 0.03, 0.15
_UNCHECKED = "there is no profile likelihood to check this interval against; use the bootstrap"

type Method = Callable[..., Intervals]


def _ratios(method: Method, fits: Fits, quantity: Quantity, tails: Tails, sure: float) -> Array:
    """Return r/z (end, sample) at the ends of a Wald interval that are in use; NaN if unknown."""
    scores = ndtri(tails.shares)
    if not scores[1]:  # a bound at the level 1/2 is the estimate
        return np.ones((1, len(fits)))
    both = method(fits, quantity, abs(2 * tails.shares[1] - 1))
    ratios = root_ratios(fits, quantity, np.array([both.lower, both.upper]), abs(scores[1]), sure)
    return ratios[np.unique(scores > 0).astype(int)]


def default_with_names(
    fits: Fits, quantity: Quantity, level: float, side: str = TWO_SIDED
) -> tuple[Intervals, Array]:
    """Return the default intervals, and the name of each one's method."""
    name, method = ("log", log_wald) if quantity.domain.low >= 0 else ("wald", wald)
    found, names = method(fits, quantity, level, side=side), np.full(len(fits), name, dtype=object)
    ratios = _ratios(method, fits, quantity, Tails(level, side), _SURELY_AGREE)
    agree = ((ratios >= _AGREE[0]) & (ratios <= _AGREE[1])).all(axis=0)
    agree &= found.statuses.code <= fits.statuses.code
    if not (agree | ~fits.statuses.defined).all():
        other = profile(fits, quantity, level, side=side, wanted=~agree)
        taken = ~agree & (other.statuses.defined | ~found.statuses.defined)
        own = found.statuses.flag(~agree, UNRELIABLE, _UNCHECKED)
        code = np.where(taken, other.statuses.code, own.code)
        statuses = Statuses(code, np.where(taken, other.statuses.note, own.note))
        lower = np.where(taken, other.lower, found.lower)
        found = Intervals(lower, np.where(taken, other.upper, found.upper), statuses)
        names[taken] = "profile"
    return with_few_failures(found, fits, quantity), names


def default(fits: Fits, quantity: Quantity, level: float, *, side: str = TWO_SIDED) -> Intervals:
    """Return the profile interval, or the log-Wald interval where the two agree."""
    return default_with_names(fits, quantity, level, side)[0]


def against_profile(
    method: Method, fits: Fits, quantity: Quantity, level: float, *, side: str = TWO_SIDED
) -> Intervals:
    """Return one sample's Wald or log interval, unreliable if it is far from the profile's."""
    found, tails = method(fits, quantity, level, side=side), Tails(level, side)
    if not found.statuses.defined[0] or fits.statuses.code[0] != OK:
        return found
    ratios = _ratios(method, fits, quantity, tails, _SURELY_NOT_FAR)
    if not ((ratios < _NOT_FAR[0]) | (ratios > _NOT_FAR[1])).any():
        return found
    lower, upper, status, _ = profile(fits, quantity, level, side=side)[0]
    if status == "undefined":
        return found
    bound = f"bound, {rounded(lower if tails.side == LOWER else upper)}"
    ends = f"interval, {interval_text(lower, upper)}" if tails.side == TWO_SIDED else bound
    note = f"the normal approximation is poor here: it is far from the profile {ends}; use that"
    # The profile's ends are the remedy for the interval's other faults too.
    others = Note.of(found.statuses.note[0]).changed(remedies=())
    return Intervals(
        found.lower, found.upper, Statuses.of(1, UNRELIABLE, Note(note).and_also(others))
    )
