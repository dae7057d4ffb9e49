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


def seconds(work: Callable[[], object], repeats: int) -> float:
    """Return the median wall time of ``work``, after a call to warm it up."""
    work()
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def duration(value: float) -> str:
    """Write seconds in a suitable unit."""
    if value < 1e-3:
        return f"{value * 1e6:.0f} µs"
    return f"{value * 1e3:.3g} ms" if value < 1 else f"{value:.3g} s"
