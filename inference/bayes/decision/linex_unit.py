"""Notice a LINEX constant that does not suit its quantity's unit.

c has the inverse unit of the quantity. One that suits a probability carries the estimate of a life
in kilometres into the posterior's far tail: a right answer to a question that nobody meant.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from censura.inference.estimates import UNRELIABLE, Estimates
from censura.inference.notes import Note, Use
from censura.models.arrays import Array

# An estimate is outlying if less than this share of the posterior lies beyond it.
TAIL = 0.0005
TAIL_SCORE = float(-ndtri(TAIL))
# The quantiles that bound the central 99.9%, and between them those that measure the spread.
LANDMARKS = (TAIL, float(ndtr(-1)), float(ndtr(1)), 1 - TAIL)
# c × spread. The first moves a normal posterior's estimate by a quarter of a standard deviation.
# Past the second, g × posterior peaks outside the central 99.9%.
_SUITABLE, _STRONG = 0.5, TAIL_SCORE
# Values that differ by less than this share are equal but for rounding.
_ROUNDING = 1e-9


class Outlying(NamedTuple):
    """Which estimates lie outside the central 99.9%, and each posterior's spread, or NaN."""

    outside: Array
    spread: Array

    @classmethod
    @np.errstate(invalid="ignore")  # two infinite quantiles have no distance
    def among(cls, value: Array, landmarks: Array) -> "Outlying":
        """Compare estimates with their posteriors' quantiles at `LANDMARKS`, on the first axis."""
        low, below, above, high = landmarks
        slack = _ROUNDING * np.abs(value)
        return cls((value < low - slack) | (value > high + slack), (above - below) / 2)


def _note(name: str, c: float, outside: bool, spread: float) -> str:
    place = "outside the central 99.9%" if outside else "at the mercy of the far tail"
    fact = f"linex({c:g}) puts {name} {place} of its posterior"
    if not 0 < spread < np.inf:
        return Note(fact, Use("its median (loss `absolute`)"))
    suitable = f"linex({float(f'{np.copysign(_SUITABLE / spread, c):.1g}'):g})"
    if abs(c) * spread < 1:
        return Note(
            f"{fact}, though c is not too large (the right size here is {suitable}): a heavy tail "
            "or an approximation has carried it there",
            Use("its median by an exact method"),
        )
    return f"{fact}. c has the inverse unit of the quantity, and the right size here is {suitable}"


def flag_outlying(
    found: Estimates, name: str, c: float, rows: Array, outlying: Outlying
) -> Estimates:
    """Call the outlying estimates among ``rows`` unreliable, and name a c of the right size.

    An estimate that is in doubt anyway gets the same advice if c is far too large: a method that
    cannot reach the tail may have left it inside.
    """
    too_large = (found.statuses.code[rows] == UNRELIABLE) & (abs(c) * outlying.spread > _STRONG)
    notes = np.full(len(found.value), "", dtype=object)
    for k in np.flatnonzero(outlying.outside | too_large).tolist():
        notes[rows[k]] = _note(name, c, bool(outlying.outside[k]), float(outlying.spread[k]))
    return replace(found, statuses=found.statuses.doubt(notes))
