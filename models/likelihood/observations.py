"""What was seen of a unit picks its term. Each kind is written here, and nowhere else.

With density f and survival function S, a unit adds to the log-likelihood

    log f(t)              if it failed at t,
    log S(t)              if it was last seen alive at t,
    log(S(a) - S(b))      if it failed after a and by b,

and also -log S(e) if it is in the data only because it lived to its entry at e.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from censura.models.arrays import Array, Formula
from censura.models.data.batch import UNKNOWN_CAUSE, Batch
from censura.models.laws.interval_probability import NARROW
from censura.models.laws.law import Law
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


def competing(
    first: Law,
    risks: Sequence[tuple[Law, Arguments, Formula]],
    batch: Batch,
    cause: Array,
    where: Array,
) -> list[Term]:
    """Return the terms of units that fail from the ``first`` of several independent risks.

    Each risk comes with its arguments, and with the formula of its share of the failures in an
    interval. ``cause`` holds each row's place among them. A failure from a known cause at a known
    time is one that the other risks have survived, which keeps the terms of the risks apart.
    """
    failed, exact = batch.failed * where, batch.lower == batch.time
    plain = exact & (cause != UNKNOWN_CAUSE)
    every, terms = tuple(a for _, arguments, _ in risks for a in arguments), []
    for place, (law, arguments, log_share) in enumerate(risks):
        own = cause == place
        outlived = survivors(law, batch.time, failed * (plain & ~own), arguments)
        terms += [
            failures(law, batch.time, failed * (plain & own), arguments),
            replace(outlived, units="failed"),
            survivors(law, batch.time, batch.removed * where, arguments),
            Term(log_share, (batch.lower, batch.time), failed * (own & ~exact), every, "failed"),
        ]
        if "entry" in batch.columns:
            terms.append(late_entries(law, batch.entry, failed + batch.removed * where, arguments))
    terms.append(failures(first, batch.time, failed * (exact & ~plain), every))
    terms += failures_within(first, batch.lower, batch.time, failed * ~exact, every)
    return [term for term in terms if term.weight.any()] or terms[:1]
