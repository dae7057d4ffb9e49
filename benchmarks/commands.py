"""Whole commands, each in a new process."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress
from importlib.resources import files

import psutil
from measure import Row, duration

TURNS = 7


def _run(*arguments: str, environment: dict[str, str] | None = None) -> float:
    start = time.perf_counter()
    subprocess.run([sys.executable, *arguments], env=environment, capture_output=True, check=True)
    return time.perf_counter() - start


def _study() -> Row:
    spec = files("censura.papers") / "exponentiated-log-logistic.toml"
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "censura", "study", str(spec), "--out", f"{folder}/study"]
        start, peak = time.perf_counter(), 0
        process = psutil.Popen(command, stdout=subprocess.DEVNULL)
        while process.poll() is None:
            with suppress(psutil.NoSuchProcess):
                peak = max(peak, *(p.memory_info().rss for p in [process, *process.children()]))
            time.sleep(0.25)
    if process.returncode:
        raise RuntimeError("the study failed")
    taken = f"{time.perf_counter() - start:.0f} s"
    return Row(
        "the ELL paper's whole study",
        taken,
        "",
        f"{taken}, {peak / 1e9:.2f} GB a worker",
        "120 s, 1 GB",
    )


def rows() -> Iterator[Row]:
    """Measure the ELL study, and `fit` and `analyze` with empty and with filled caches."""
    yield _study()
    _run("-c", "import pymc")
    for name, aim in (("fit", ""), ("analyze", "at most 3×")):
        with tempfile.TemporaryDirectory() as cache:
            environment = os.environ | {"NUMBA_CACHE_DIR": cache, "XDG_CACHE_HOME": cache}
            environment["PYTENSOR_FLAGS"] = f"base_compiledir={cache}"
            command = ("-m", "censura", name, "insulating-fluid-censored", "--family", "frechet")
            first = _run(*command, environment=environment)
            # Taking turns lets a slow spell of the machine weigh on both alike.
            turns = [
                (_run(*command, environment=environment), _run("-c", "import pymc"))
                for _ in range(TURNS)
            ]
        second, baseline = map(statistics.median, zip(*turns, strict=True))
        yield Row(
            f"`censura {name}`, Fréchet: first run, second",
            f"{duration(first)}, {duration(second)}",
            f"`import pymc` {duration(baseline)}",
            f"{second / baseline:.1f}× the import",
            aim,
        )
