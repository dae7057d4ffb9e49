"""R's survreg and flexsurvreg, timed warm inside R."""

import shutil
import subprocess
import tempfile
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

FOLDER = Path(__file__).parent
PACKAGES = {"survreg": "survival", "flexsurv": "flexsurv"}
# R's clock counts milliseconds, so a round of fits to a small sample takes this many.
_SMALL_FITS, _SMALL = 40, 1000


@cache
def rscript(peer: str) -> str | None:
    """Return an Rscript that has a peer's package: that of `make bench-r`, or the one on PATH."""
    for program in (shutil.which(FOLDER.parent / ".r-bench/bin/Rscript"), shutil.which("Rscript")):
        check = [str(program), "-e", f"library({PACKAGES[peer]})"]
        if program and subprocess.run(check, capture_output=True, check=False).returncode == 0:
            return str(program)
    return None


def fit_in_r(peer: str, data: pd.DataFrame) -> tuple[float, np.ndarray]:
    """Return the CPU seconds of a fit, and its shape and coefficients of the log scale."""
    if "upper" in data:  # R writes an open end as a missing value
        data = data.replace([0, np.inf], np.nan)
    rounds = (_SMALL_FITS, 3) if len(data) < _SMALL else (1, 3)
    with tempfile.TemporaryDirectory() as folder:
        data.to_csv(file := f"{folder}/data.csv", index=False)
        command = [rscript(peer), FOLDER / "weibull.R", file, peer, *map(str, rounds)]
        taken, *estimates = map(float, subprocess.check_output(command, text=True).split())
    return taken, np.array(estimates)
