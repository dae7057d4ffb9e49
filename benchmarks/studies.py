"""A study of a model with more parameters than quadrature takes."""

import time
from collections.abc import Iterator

import numpy as np
from measure import Row, duration

import censura as cs

REPLICATIONS, CORES = 1000, 2


def competing_risks(replications: int = REPLICATIONS, jobs: int = CORES) -> cs.Study:
    """Study two Weibull causes at n = 50 by three methods under three losses."""
    return cs.study(
        "competing(weibull)",
        {"surge.shape": 1.2, "surge.scale": 1.5, "wear.shape": 3, "wear.scale": 1.2},
        ["(0*39,10)"],
        methods=["mle", "lindley", "importance"],
        losses=["squared", "linex(0.5)", "entropy(0.5)"],
        replications=replications,
        seed=1,
        jobs=jobs,
    )


def rows() -> Iterator[Row]:
    """Time that study once, from a cold start of its workers."""
    start = time.perf_counter()
    estimates = competing_risks().estimates
    took = time.perf_counter() - start
    np.testing.assert_array_less(estimates["failed"], REPLICATIONS / 100)
    work = (
        f"{REPLICATIONS:,} replications of two competing Weibulls, n = 50, by MLE, Lindley and "
        f"importance sampling under three losses, {CORES} cores"
    )
    yield Row(work, duration(took), "", duration(took), "60 s")
