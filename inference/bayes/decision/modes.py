"""Notice a posterior with separate modes, whose highest-density region is no interval."""

import numpy as np

from censura.inference.estimates import Statuses
from censura.inference.notes import Note
from censura.models.arrays import Array

# Modes are separate if the density between them is this many times lower than at both. Cells of
# `DRAWS_A_CELL` independent draws differ by a tenth, so chance makes no such trough.
_TROUGH = 2.5
DRAWS_A_CELL = 100
# A mode with less mass than one of this many cells goes unseen.
MOST_CELLS = 100
# Edges that differ by less than this share are equal but for rounding.
_ROUNDING = 1e-9


def cell_edges(count: int) -> Array:
    """Return the probabilities that bound ``count`` cells of equal mass."""
    return (np.arange(count + 1) + 0.5) / (count + 1)


@np.errstate(invalid="ignore")  # two infinite edges have no distance
def trough(edges: Array, lower: float, upper: float) -> float:
    """Return where the density dips below that at an interval's ends, between two modes; or NaN.

    ``edges`` are the quantiles at `cell_edges`, so that a wide cell has a low density.
    """
    width = np.nan_to_num(np.diff(edges), nan=np.inf, posinf=np.inf)
    # The cells just inside the interval's ends.
    ends = np.searchsorted(edges, lower), np.searchsorted(edges, upper, side="right") - 2
    at_ends = width[np.clip(ends, 0, len(width) - 1)].max()
    left, right = np.minimum.accumulate(width), np.minimum.accumulate(width[::-1])[::-1]
    lesser_mode = np.maximum(left, right)
    dips = (width > _TROUGH * lesser_mode) & (width > _ROUNDING * np.abs(edges[1:]))
    # An end that lies in the trough itself is as thin as it.
    dips &= (width >= at_ends) & (lesser_mode <= at_ends)
    if not dips.any():
        return np.nan
    cell = np.argmax(np.where(dips, width, 0))
    return float(edges[cell : cell + 2].mean())


def flag_troughs(statuses: Statuses, name: str, troughs: Array) -> Statuses:
    """Call an HPD interval unreliable where its posterior has a trough."""
    notes = np.full(len(troughs), "", dtype=object)
    for sample in np.flatnonzero(np.isfinite(troughs)).tolist():
        notes[sample] = Note(
            f"the posterior of {name} has separate modes, with a trough near "
            f"{troughs[sample]:.3g}, so its highest-density region is in pieces. This is the "
            "shortest single interval",
            "look at plots.prior_posterior",
        )
    return statuses.doubt(notes)
