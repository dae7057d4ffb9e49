"""What was seen of a unit picks its term. Each kind is written here, and nowhere else."""

import numpy as np

from censura.models.arrays import Array
from censura.models.data.batch import Batch
from censura.models.likelihood.intervals import NARROW
from censura.models.likelihood.law import Law
from censura.models.likelihood.term import Argument, Term

type Arguments = tuple[Argument, ...]


def failures(law: Law, time: Array, count: Array, arguments: Arguments) -> Term:
    """Units that failed at a known time: log f."""
    return Term(law.logpdf, (time,), count, arguments, "failed", is_density=True)


def survivors(law: Law, time: Array, count: Array, arguments: Arguments) -> Term:
    """Units last seen alive: log S. One withdrawn before anything can fail adds nothing."""
    exposed = np.where(time > law.support[0], count, 0)
    return Term(law.logsf, (time,), exposed, arguments, "removed")


def failures_within(
    law: Law, lower: Array, upper: Array, count: Array, arguments: Arguments
) -> list[Term]:
    """Units that failed after ``lower`` and by ``upper``: log(S(lower) - S(upper))."""
    open_below, open_above = lower <= law.support[0], upper >= law.support[1]
    closed = ~(open_below | open_above)
    narrow = upper - lower < NARROW * upper
    kinds = [
        (law.intervals.wide, (lower, upper), closed & ~narrow),
        (law.intervals.narrow, (lower, upper), closed & narrow),
        (law.logcdf, (upper,), open_below & ~open_above),
        (law.logsf, (lower,), open_above & ~open_below),
    ]
    terms = [Term(f, columns, count * rows, arguments, "failed") for f, columns, rows in kinds]
    return [term for term in terms if term.weight.any()]


def late_entries(law: Law, entry: Array, count: Array, arguments: Arguments) -> Term:
    """Units that are in the data only because they lived to their entry: -log S."""
    return Term(law.logsf, (entry,), np.where(entry > law.support[0], -count, 0), arguments, "all")


def observed(
    law: Law, batch: Batch, arguments: Arguments | None = None, where: Array | None = None
) -> list[Term]:
    """Return the terms of the units that follow ``law``, the exact failures' first.

    Parameters
    ----------
    law : Family
    batch : Batch
    arguments : tuple of int or Predictor, optional
        Where each of the law's parameters comes from. By default the model's are the law's own.
    where : ndarray of bool, optional
        The rows (sample, row) that follow it. By default, all.
    """
    if arguments is None:
        arguments = tuple(range(len(law.parameters)))
    failed, removed = batch.failed, batch.removed
    if where is not None:
        failed, removed = failed * where, removed * where
    exact = failed * (batch.lower == batch.time) if "lower" in batch.columns else failed
    terms = [
        failures(law, batch.time, exact, arguments),
        survivors(law, batch.time, removed, arguments),
    ]
    if "lower" in batch.columns:
        terms += failures_within(law, batch.lower, batch.time, failed - exact, arguments)
    if "entry" in batch.columns:
        terms.append(late_entries(law, batch.entry, failed + removed, arguments))
    return terms
