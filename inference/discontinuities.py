"""Doubt the answers about a quantity that is not continuous near the estimate.

A ratio has a pole where its denominator is 0. Its confidence set is then unbounded or in two pieces
(Fieller 1954), and it has no posterior mean. A contrast has no value where both parts are infinite,
and a mode jumps where another peak of the density becomes the highest. A method that follows slopes
from the estimate sees none of this. So each part is evaluated some standard errors to either side,
in the direction in which it changes fastest.

References
----------
Fieller, E. C. (1954). Some problems in interval estimation. Journal of the Royal Statistical
Society B, 16, 175-185.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from censura.inference.estimates import UNDEFINED, UNRELIABLE, Statuses
from censura.inference.notes import Note, Use
from censura.models.arrays import Array
from censura.models.quantities.contrasts import Contrast, Ratio
from censura.models.quantities.lifetime import Mode, PeakLead
from censura.models.quantities.quantity import Mapped, Quantity

# In standard errors. The first is a little past a 99% interval. At the second a normal log density
# has fallen by 15, the valley that sets a main region apart.
_NEAR, _MAIN_REGION = 2.6, 5.5

# Turns a quantity of an inner space into one of the whole.
type _Lift = Callable[[Quantity], Quantity]


def _within(quantity: Quantity, lift: _Lift = lambda own: own) -> Iterator[tuple[Quantity, _Lift]]:
    """Yield a quantity and all that it is made of."""
    yield quantity, lift
    if isinstance(quantity, Mapped):
        yield from _within(quantity.inner, lambda own: lift(replace(quantity, inner=own)))
    elif isinstance(quantity, Contrast):
        for part in quantity.parts:
            yield from _within(part, lift)


def has_contrast(quantity: Quantity) -> bool:
    """Whether a quantity is a contrast, or is made of one."""
    return any(isinstance(own, Contrast) for own, _ in _within(quantity))


@np.errstate(all="ignore")  # an infinite or constant quantity has no direction, and stays put
def _extremes(quantity: Quantity, z: Array, covariance: Array, reach: float) -> Array:
    """Return a quantity (side, sample) at ``reach`` standard errors below and above ``z``."""
    gradient = quantity.jet(z).gradient
    step = np.matvec(covariance, gradient)
    step = step / np.sqrt(np.vecdot(gradient, step))[:, None]
    step = reach * np.where(np.isfinite(step), step, 0.0)
    return quantity.value(np.stack([z - step, z + step]))


def _changes_sign(quantity: Quantity, z: Array, covariance: Array, reach: float) -> Array:
    return np.sign(_extremes(quantity, z, covariance, reach)).prod(axis=0) <= 0


def _denominators(quantity: Quantity) -> Iterator[tuple[str, Quantity]]:
    """Yield each denominator that can be negative, with its name."""
    for own, lift in _within(quantity):
        if isinstance(own, Ratio) and own.second.domain.low < 0:
            yield str(own.second), lift(own.second)


def of_fit(statuses: Statuses, quantity: Quantity, z: Array, covariance: Array) -> Statuses:
    """Flag the estimates that lie near a pole or a jump."""
    for name, below in _denominators(quantity):
        note = Note(
            f"the denominator, {name}, may be 0 for all that the data say, so the ratio may have "
            "any size and either sign",
            Use("a difference"),
        )
        statuses = statuses.flag(_changes_sign(below, z, covariance, _NEAR), UNRELIABLE, note)
    for own, lift in _within(quantity):
        if isinstance(own, Mode):
            close = _changes_sign(lift(PeakLead(own.space)), z, covariance, _NEAR)
            note = Note("the density has another peak, which may be the higher", Use("a posterior"))
            statuses = statuses.flag(close, UNRELIABLE, note)
    return statuses


def of_expectation(statuses: Statuses, quantity: Quantity, z: Array, covariance: Array) -> Statuses:
    """Flag the posterior expectations of an unbounded function of a quantity that has a pole."""
    for name, below in _denominators(quantity):
        reason = f"{quantity} has no posterior mean where its denominator, {name}, can be 0"
        remedy = Use("its median (loss `absolute`)")
        near = _changes_sign(below, z, covariance, _MAIN_REGION)
        statuses = statuses.flag(near, UNDEFINED, Note(reason, remedy))
        note = Note(f"{reason}. This value is that of the main region alone", remedy)
        statuses = statuses.flag(True, UNRELIABLE, note)
    return statuses


def of_quantile(statuses: Statuses, quantity: Quantity, z: Array, covariance: Array) -> Statuses:
    """Flag the posterior quantiles of a contrast whose parts may both be infinite, or both 0."""
    for own, lift in _within(quantity):
        if isinstance(own, Contrast):
            ends = np.array([_extremes(lift(part), z, covariance, _NEAR) for part in own.parts])
            for word, end in {"infinite": np.inf, "0": 0.0 if own.sign == "/" else np.nan}.items():
                note = f"both parts of {own} may be {word}, and then it has no value"
                statuses = statuses.flag((ends == end).any(axis=1).all(axis=0), UNRELIABLE, note)
    return statuses
