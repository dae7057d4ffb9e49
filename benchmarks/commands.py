"""Whole commands, each in a new process, in this checkout and in the release."""

import os
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import suppress

import psutil
from measure import Row
from versions import ROOT, against_release, launch_options


def _children_seconds() -> float:
    spent = os.times()
    return spent.children_user + spent.children_system


def _run(arguments: list[str], options: dict) -> tuple[float, float]:
    """Return a command's CPU seconds, its workers' included, and the most bytes in one process."""
    start, peak = _children_seconds(), 0
    command = [sys.executable, "-m", "censura", *arguments]
    process = psutil.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, **options)
    while process.poll() is None:
        with suppress(psutil.NoSuchProcess):
            peak = max(peak, *(p.memory_info().rss for p in [process, *process.children()]))
        time.sleep(0.1)
    if process.returncode:
        raise subprocess.CalledProcessError(process.returncode, command)
    return _children_seconds() - start, peak


def _study() -> Row:
    spec, found = ROOT / "censura" / "papers" / "exponentiated-log-logistic.toml", []
    for options in launch_options():
        with tempfile.TemporaryDirectory() as folder:
            found.append(_run(["study", str(spec), "--out", f"{folder}/study"], options))
    (ours, peak), (released, _) = found
    row = against_release("the ELL paper's main study", ours, released, 2)
    return row._replace(ours=f"{row.ours}, {peak / 1e9:.2f} GB a worker")


def _first_and_second(arguments: list[str], version: int) -> list[float]:
    with tempfile.TemporaryDirectory() as cache:
        flags = f"base_compiledir={cache}"
        options = launch_options(NUMBA_CACHE_DIR=cache, XDG_CACHE_HOME=cache, PYTENSOR_FLAGS=flags)
        return [_run(arguments, options[version])[0] for _ in range(2)]


def rows() -> Iterator[Row]:
    """Measure `fit` and `analyze` with empty and with filled caches, and the ELL study."""
    for name, count in (("fit", 3), ("analyze", 1)):
        arguments = [name, "insulating-fluid-censored", "--family", "frechet"]
        for options in launch_options():  # this writes the bytecode
            _run(arguments, options)
        # Taking turns lets a slow spell of the machine weigh on both alike.
        turns = [
            [_first_and_second(arguments, version) for version in (0, 1)] for _ in range(count)
        ]
        for run, caches in enumerate(("empty", "filled")):
            medians = [
                statistics.median(turn[version][run] for turn in turns) for version in (0, 1)
            ]
            yield against_release(f"`censura {name}`, Fréchet, {caches} caches", *medians)
    yield _study()
