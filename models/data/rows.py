"""Bring the rows of a batch into the shapes that the estimators and checks need."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from censura.models.arrays import Array
from censura.models.data.batch import Batch


def informative_rows(batch: Batch, earliest: float) -> Batch:
    """Drop units that left before the ``earliest`` possible failure; give idle rows a used time."""
    removed = np.where(batch.time > earliest, batch.removed, 0)
    used = batch.failed + removed > 0
    first = np.take_along_axis(batch.time, used.argmax(axis=1)[:, None], axis=1)
    time = np.maximum.accumulate(np.where(used, batch.time, first), axis=1)
    return replace(batch, time=time, removed=removed)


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
