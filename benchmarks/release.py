"""The workloads in this checkout and in the release, which take turns."""

import json
import statistics
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack
from typing import NamedTuple

import numpy as np
from measure import Row
from versions import NO_SLOWER, ROOT, against_release, launch_options


class Case(NamedTuple):
    """A workload with its arguments, and the ``count`` of things that it does in each turn."""

    work: str
    request: list
    count: int = 1
    turns: int = 1
    least: float = NO_SLOWER
    tolerance: float = 1e-6


THREE_PARAMETERS = {
    "ELL": "ell",
    "Burr XII": "burr-xii",
    "exponentiated Weibull": "exponentiated-weibull",
    "a user's family": "own",
}
CASES = [
    Case("one Weibull MLE, m = 25", ["weibull_fit", 25, 50], 50, 5),
    Case("the same in a study, per fit", ["weibull_study", 10_000], 10_000, 3),
    Case("100,000 failures", ["weibull_fit", 100_000], turns=5),
    Case("1,000,000 failures", ["weibull_fit", 1_000_000], turns=3),
    Case("one ENH fit, m = 88", ["enh_fit", 5], 5, 5),
    Case("1,000 boot-t resamples of it", ["enh_bootstrap", 1000]),
    Case("an ENH study by MLE, m = 15, per fit", ["enh_study", 1000], 1000, 5),
    *(
        Case(
            f"{work}, {label}, m = 25, per fit",
            [workload, name, 1000],
            1000,
            turns=3,
            least=4,
            tolerance=0.02,
        )
        for label, name in THREE_PARAMETERS.items()
        for work, workload in (
            ("a study", "three_parameter_study"),
            ("the bootstrap", "three_parameter_bootstrap"),
        )
    ),
    Case(
        "a replication by quadrature, ENH, m = 88", ["quadrature_study", 100], 100, tolerance=1e-3
    ),
    # Two chains agree only to their Monte Carlo errors.
    Case("NUTS, ENH", ["chains", "nuts"], turns=3, tolerance=0.03),
    Case("Metropolis, ENH, to convergence", ["chains", "metropolis"], tolerance=0.03),
    Case("`analyze`, Weibull, 100,000 rows", ["analysis", 100_000], tolerance=1e-3),
]


def _turn(worker: subprocess.Popen, case: Case) -> tuple[float, list[float]]:
    print(json.dumps(case.request), file=worker.stdin, flush=True)
    taken, figures = json.loads(worker.stdout.readline())
    return taken / case.count, figures


def rows() -> Iterator[Row]:
    """Measure each case in both versions, and check that their figures agree."""
    command = [sys.executable, ROOT / "benchmarks" / "workloads.py"]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with ExitStack() as stack:
        workers = [
            stack.enter_context(subprocess.Popen(command, **pipes, **options))
            for options in launch_options()
        ]
        for case in CASES:
            turns = [[_turn(worker, case) for worker in workers] for _ in range(case.turns)]
            (_, ours), (_, released) = turns[0]
            np.testing.assert_allclose(ours, released, rtol=case.tolerance, err_msg=case.work)
            medians = [statistics.median(t for t, _ in own) for own in zip(*turns, strict=True)]
            yield against_release(case.work, *medians, case.least)
