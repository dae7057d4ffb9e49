"""Timing, and the rows of the benchmark's table."""

import statistics
import time
from collections.abc import Callable
from typing import NamedTuple


class Row(NamedTuple):
    """One piece of work: what censura and its peers took, and how that compares with the aim."""

    work: str
    ours: str
    peers: str
    result: str
    aim: str

    def __str__(self) -> str:
        return f"| {' | '.join(self)} |"


def once[T](work: Callable[[], T]) -> tuple[float, T]:
    """Return the CPU time of one call, and its result."""
    start = time.process_time()
    result = work()
    return time.process_time() - start, result


def seconds(work: Callable[[], object], repeats: int) -> float:
    """Return the median CPU time of ``work``, after a call to warm it up."""
    work()
    return statistics.median(once(work)[0] for _ in range(repeats))


def duration(value: float) -> str:
    """Write seconds in a suitable unit."""
    if value < 1e-3:
        return f"{value * 1e6:.3g} µs"
    return f"{value * 1e3:.3g} ms" if value < 1 else f"{value:.3g} s"


def times(ratio: float) -> str:
    """Write a ratio to about the digits that a rerun would keep."""
    return f"{ratio:.{2 if ratio < 2 else 1 if ratio < 20 else 0}f}×"


def aim(ratio: float, least: float) -> str:
    """Write the least ratio that is aimed at, and whether it was missed."""
    return f"{least:g}×" + (", missed" if ratio < least else "")
