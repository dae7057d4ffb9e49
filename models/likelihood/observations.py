"""What was seen of a unit picks its term. Each kind is written here, and nowhere else."""

import numpy as np

from censura.models.arrays import Array
from censura.models.data.batch import Batch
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
    return [
        failures(law, batch.time, failed, arguments),
        survivors(law, batch.time, removed, arguments),
    ]
