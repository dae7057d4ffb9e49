"""Run Python on this checkout, and on the released commit as git has it."""

import io
import os
import subprocess
import tarfile
import tempfile
from functools import cache
from pathlib import Path

from measure import Row, aim, duration, times

RELEASE = "43df34b"
ROOT = Path(__file__).resolve().parent.parent
# Nothing may become more than a tenth slower than the release.
NO_SLOWER = 0.91
_SCRATCH = tempfile.TemporaryDirectory(prefix="censura-bench-")


@cache
def _release() -> Path:
    """Unpack the release, whose links give its folders their installed names."""
    folder, packages = Path(_SCRATCH.name) / RELEASE, ["censura", "models", "inference"]
    archive = subprocess.check_output(["git", "archive", RELEASE, *packages], cwd=ROOT)
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder, filter="data")
    return folder


def launch_options(**variables: str) -> list[dict]:
    """Return the options of a process that imports this checkout, and of one with the release."""
    # An installed package has its bytecode, so a first run must be free to write it.
    variables |= {"PYTHONDONTWRITEBYTECODE": ""}
    return [
        {"cwd": _SCRATCH.name, "env": os.environ | variables | {"PYTHONPATH": str(folder)}}
        for folder in (ROOT, _release())
    ]


def against_release(work: str, ours: float, released: float, least: float = NO_SLOWER) -> Row:
    """Set a time against the release's."""
    ratio = released / ours
    return Row(
        work, duration(ours), f"release {duration(released)}", times(ratio), aim(ratio, least)
    )
