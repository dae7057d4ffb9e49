"""Reading a long file."""

import tempfile
import tracemalloc
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from measure import Row, duration, seconds

import censura as cs


def _write(path: Path, size: int) -> Path:
    random = np.random.default_rng(1)
    time = (1 + 1000 * random.weibull(1.5, size)).round(4)
    event = (random.random(size) < 0.7).astype(int)
    pd.DataFrame({"time": time, "event": event}).to_csv(path, index=False)
    if cs.read(path) != cs.Sample.right_censored(time, event):
        raise RuntimeError("the file was misread")
    return path


def _peak_memory(path: Path) -> int:
    tracemalloc.start()
    cs.read(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def rows() -> Iterator[Row]:
    """Measure a million rows, and a tenth of them."""
    with tempfile.TemporaryDirectory() as folder:
        short, long = (_write(Path(folder, f"{size}.csv"), size) for size in (100_000, 1_000_000))
        tenth, whole = (seconds(partial(cs.read, path), 3) for path in (short, long))
        memory = _peak_memory(long) / _peak_memory(short)
        peer = seconds(partial(pd.read_csv, long), 3)
    yield Row(
        "reading 1,000,000 rows of `time,event`",
        duration(whole),
        f"`pandas.read_csv`, which checks nothing, {duration(peer)}",
        f"{whole / tenth:.1f}× the time and {memory:.1f}× the memory of 100,000",
        "4 s; at most 12×",
    )
