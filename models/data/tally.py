"""Count up the units of inspected tests, whose rows are few once like ones are merged."""

from dataclasses import replace

import numpy as np

from censura.models.arrays import Array
from censura.models.data.batch import Batch

# A longer sample's like neighbours are merged first, since a sort copies every column.
_LONG = 10_000


def _runs(rows: Batch) -> tuple[Array, Array, Array]:
    """Find the flat index at which each run of like rows starts, and its failed and removed."""
    repeats = np.zeros(rows.time.shape, dtype=bool)
    repeats[:, 1:] = ((rows.lower < rows.time) | (rows.failed == 0))[:, 1:]
    for values in (rows.time, rows.failed == 0, *rows.columns.values()):
        repeats[:, 1:] &= values[:, 1:] == values[:, :-1]
    firsts = np.flatnonzero(~repeats)
    failed, removed = (np.add.reduceat(c.ravel(), firsts) for c in (rows.failed, rows.removed))
    return firsts, failed, removed


def tallied(batch: Batch) -> Batch:
    """Merge the rows of each sample that hold the same interval, or the same survivors."""
    if not batch.has_intervals:
        return batch
    if len(batch) == 1 and batch.time.size > _LONG:
        firsts, failed, removed = _runs(batch)
        batch = batch.select(lambda values: values[:, firsts])
        batch = replace(batch, failed=failed[None], removed=removed[None])
    if len(batch) == 1 and (batch.failed + batch.removed).all():
        order = np.argsort(batch.time[0])
        if np.diff(batch.time[0, order]).all():  # no tie, so nothing to merge
            return batch.select(lambda values: values.take(order, axis=1))
    order = np.lexsort((*batch.columns.values(), batch.failed == 0, batch.time), axis=1)
    rows = batch.select(lambda values: np.take_along_axis(values, order, axis=1))
    firsts, *counts = _runs(rows)
    failed, removed = np.zeros((2, *rows.time.shape), dtype=np.int64)
    failed.flat[firsts], removed.flat[firsts] = counts
    return replace(rows, failed=failed, removed=removed).in_order()


def with_shared_settings(batch: Batch) -> Batch:
    """Point the rows whose covariates are equal at one row of the table."""
    if (table := batch.covariates) is None or table.columns.empty:
        return batch
    kinds = table.groupby(list(table), observed=True, dropna=False, sort=False).ngroup().to_numpy()
    firsts = np.unique(kinds, return_index=True)[1]
    return batch.with_columns(setting=firsts[kinds[batch.columns["setting"]]])
