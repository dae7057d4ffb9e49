"""A sample as counts on its innermost intervals, the only places where an estimate can fall."""

from dataclasses import dataclass

import numpy as np

from censura.models.arrays import Array
from censura.models.data.batch import Batch


@dataclass(frozen=True)
class Cells:
    """The innermost intervals (``since``, ``time``] of one sample, in order.

    Each begins where a unit was last seen alive, and ends where one was found failed or entered
    (Turnbull 1976; Frydman 1994). An exact failure's cell is its time alone.

    Attributes
    ----------
    survivors : ndarray
        The units that were seen to live through each cell.
    rows, count, first, stop : ndarray
        For each row of failures: its place in the batch, its units, and its slice of the cells.
    """

    since: Array
    time: Array
    survivors: Array
    rows: Array
    count: Array
    first: Array
    stop: Array

    @property
    def are_known(self) -> bool:
        """Whether each failure is known to lie in one particular cell."""
        return bool((self.stop - self.first == 1).all())

    def total(self, values: Array) -> Array:
        """Add up, for each cell, a value of each row of failures that may lie in it."""
        size = self.time.size + 1
        if self.are_known:
            return np.bincount(self.first, values, size)[:-1]
        changes = np.bincount(self.first, values, size) - np.bincount(self.stop, values, size)
        return np.cumsum(changes)[:-1]


def count_by(times: Array, counts: Array, limits: Array) -> Array:
    """Add up the ``counts`` whose times have come by each of ``limits``."""
    order = np.argsort(times)
    return np.append(0, np.cumsum(counts[order]))[np.searchsorted(times[order], limits, "right")]


def last_alive(batch: Batch) -> Array:
    """Return a time that each row's failures are known to have outlived."""
    return np.minimum(batch.lower, np.nextafter(batch.time, 0))


def cells_of(batch: Batch) -> Cells:
    """Reduce a batch of one to its cells."""
    (time,), (failed,), (removed,), (entry,) = batch.time, batch.failed, batch.removed, batch.entry
    rows, left = np.flatnonzero(failed), np.flatnonzero((removed > 0) & (time > entry))
    lower, upper = last_alive(batch)[0, rows], time[rows]
    exits, units = np.append(lower, time[left]), np.append(failed[rows], removed[left])
    entries = np.minimum(np.append(entry[rows], entry[left]), exits)
    # At a tie an interval closes before the next one opens, which the stable sort keeps.
    ends = np.concatenate([upper, entries, exits])
    order = np.argsort(ends, kind="stable")
    opens = order >= upper.size + entries.size
    places = np.flatnonzero(opens[:-1] & ~opens[1:])
    since, until = ends[order[places]], ends[order[places + 1]]
    covered = np.searchsorted(np.sort(lower), since, "right") > np.searchsorted(
        np.sort(upper), since, "right"
    )
    since, until = since[covered], until[covered]
    survivors = count_by(entries, units, since) - count_by(exits, units, since)
    first, stop = np.searchsorted(since, lower), np.searchsorted(until, upper, "right")
    since = np.where(since == np.nextafter(until, 0), until, since)
    return Cells(since, until, survivors, rows, failed[rows], first, stop)
