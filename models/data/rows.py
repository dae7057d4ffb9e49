"""Bring the rows of a batch into the shapes that the estimators and checks need."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from censura.models.arrays import Array
from censura.models.data.batch import Batch
from censura.models.errors import InputError

# A sample holds a row for each failure.
MAX_FAILURES = 5_000_000


def informative_rows(batch: Batch, earliest: float) -> Batch:
    """Drop the units that left before the ``earliest`` possible failure, which say nothing.

    In right-censored data, a row that is then empty takes the time of a row in use, so that every
    time lies within the family's support.
    """
    removed = np.where(batch.time > earliest, batch.removed, 0)
    used = batch.failed + removed > 0
    if not batch.is_right_censored:
        return replace(batch, removed=removed)
    first = np.take_along_axis(batch.time, used.argmax(axis=1)[:, None], axis=1)
    time = np.maximum.accumulate(np.where(used, batch.time, first), axis=1)
    return replace(batch, time=time, removed=removed)


def time_order(time: Array, failed: Array, removed: Array, lower: Array | None = None) -> Array:
    """Order one sample's rows by time. At a tie the failures come first: a survivor outlived it."""
    order = np.argsort(time)
    if np.diff(time[order]).all():
        return order
    return np.lexsort((removed, *(() if lower is None else (lower,)), failed == 0, time))


def removals_at_failures(time: Array, failed: Array, removed: Array) -> Array | None:
    """Return the scheme behind one sample's ordered rows, or None if a unit left in between."""
    if failed.all():
        return removed
    time, failed, removed = (values[time > 0] for values in (time, failed > 0, removed))
    latest, leaving = np.cumsum(failed) - 1, removed > 0
    if not failed.any() or np.any(leaving & ((latest < 0) | (time[failed][latest] != time))):
        return None
    return np.bincount(latest[leaving], removed[leaving], failed.sum()).astype(np.int64)


def spread_out(counts: Array) -> tuple[Array, Array]:
    """Repeat each row's index by its count (sample, row), padding the samples to one length.

    Return the indices, and a mask of those that are not padding.
    """
    totals = counts.sum(axis=1)
    real = np.arange(max(totals.max(), 1)) < totals[:, None]
    index = np.zeros(real.shape, dtype=np.int64)
    index[real] = np.repeat(np.tile(np.arange(counts.shape[1]), len(counts)), counts.ravel())
    return index, real


def check_simulated(failures: Array) -> None:
    """Refuse simulated tests with too many ``failures`` to give each a row, as a `Sample` does."""
    if (most := failures.max()) > MAX_FAILURES:
        raise InputError(
            f"a simulated test has {most:,} failures, past the limit of {MAX_FAILURES:,}; "
            "put fewer units on test, or end it sooner"
        )


def single_failures(batch: Batch) -> Batch:
    """Repeat each row of several failures. Its withdrawals stay with the last."""
    if batch.failed.max(initial=0) <= 1:
        return batch
    check_simulated(batch.m)
    index, real = spread_out(np.maximum(batch.failed, batch.removed > 0))
    rows = batch.select(lambda values: np.take_along_axis(values, index, axis=1))
    last = real & (np.diff(np.where(real, index, -1), axis=1, append=-1) != 0)
    return replace(rows, failed=np.minimum(rows.failed, real), removed=rows.removed * last)


def at_midpoints(batch: Batch) -> Batch:
    """Put each failure in the middle of its interval and forget late entry, for a rough fit."""
    if batch.is_right_censored:
        return batch
    time = np.where(batch.failed > 0, (batch.lower + batch.time) / 2, batch.time)
    return Batch(time, batch.failed, batch.removed).in_order()


def side_by_side(parts: Sequence[Batch]) -> Batch:
    """Join the rows of parts of the same tests, in order of time."""
    defaults = {"lower": [p.lower for p in parts], "entry": [p.entry for p in parts]}
    names = dict.fromkeys(name for part in parts for name in part.columns)
    return replace(
        parts[0],
        time=np.hstack([part.time for part in parts]),
        failed=np.hstack([part.failed for part in parts]),
        removed=np.hstack([part.removed for part in parts]),
        columns={n: np.hstack(defaults.get(n) or [p.columns[n] for p in parts]) for n in names},
    ).in_order()


def failure_rows(batch: Batch) -> tuple[Array, Array]:
    """Index each sample's failures, the last one repeated as padding, and mark the real ones."""
    order = np.argsort(batch.failed == 0, axis=1, kind="stable")
    rank, m = np.arange(batch.m.max()), batch.m[:, None]
    return np.take_along_axis(order, np.clip(rank, 0, np.maximum(m - 1, 0)), axis=1), rank < m


def latest_failure(batch: Batch) -> Array:
    """Return the time of the latest failure up to each row, and 0 before the first."""
    return np.maximum.accumulate(np.where(batch.failed > 0, batch.time, 0.0), axis=1)


def distinct_failures(batch: Batch) -> Array:
    """Count the different failure times of each sample."""
    return (np.diff(latest_failure(batch), axis=1, prepend=0.0) > 0).sum(axis=1)


def stack(batches: Sequence[Batch]) -> Batch:
    """Join batches of one plan, padding the short ones."""
    if len(batches) == 1:
        return batches[0]
    width = max(batch.time.shape[1] for batch in batches)

    def joined(parts: list[Array], padding: Any = "edge") -> Array:
        return np.vstack([np.pad(p, ((0, 0), (0, width - p.shape[1])), padding) for p in parts])

    return replace(
        batches[0],
        time=joined([batch.time for batch in batches]),
        failed=joined([batch.failed for batch in batches], "constant"),
        removed=joined([batch.removed for batch in batches], "constant"),
        columns={name: joined([b.columns[name] for b in batches]) for name in batches[0].columns},
    )


def blocks(count: int, width: int, budget: int) -> Iterator[slice]:
    """Split ``count`` items of ``width`` numbers each into runs of about ``budget`` numbers."""
    height = max(budget // max(width, 1), 1)
    for start in range(0, count, height):
        yield slice(start, min(start + height, count))
