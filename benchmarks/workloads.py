"""Work that the release can do too. As a program, this times each workload named on its input.

A workload prepares and warms up, and returns the call to time. That call returns figures on which
the two versions must agree.
"""

import json
import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache, partial
from typing import Any

import numpy as np
import pytensor.tensor as pt
from measure import once

import censura as cs

BLADDER = cs.datasets.load("bladder-cancer-censored")
GAMMAS = {"alpha": (2, 2), "lam": (2, 4), "beta": (2, 1)}
PRIOR = {name: f"gamma{numbers}" for name, numbers in GAMMAS.items()}
LIFE = cs.Weibull.at(shape=1.5, scale=2)
# So many fits are made by machine code, which a warm-up must load.
WARM_UP = 400
type Work = Callable[[], list[float]]


def _warm(work: Work) -> Work:
    work()
    return work


def weibull_fit(m: int, count: int = 1) -> Work:
    """Fit ``m`` failures and as many withdrawals, ``count`` times."""
    sample = LIFE.simulate(f"(1*{m})", seed=1)

    def fit() -> list[float]:
        return list(cs.fit(cs.Sample(sample.time, sample.removed), "weibull").params.values())

    return _warm(lambda: [value for _ in range(count) for value in fit()])


def enh_fit(count: int) -> Work:
    """Fit ENH to the censored bladder cancer data, ``count`` times."""
    return _warm(lambda: [v for _ in range(count) for v in cs.fit(BLADDER, "enh").params.values()])


def enh_bootstrap(resamples: int) -> Work:
    """Find a boot-t interval on those data."""
    cs.fit(BLADDER, "enh").interval("alpha", "boot-t", resamples=WARM_UP, seed=1)
    options = {"resamples": resamples, "seed": 1}
    return lambda: list(cs.fit(BLADDER, "enh").interval("alpha", "boot-t", **options)[:2])


def _study(replications: int, column: str, *arguments: object) -> Work:
    cs.study(*arguments, replications=WARM_UP if replications >= WARM_UP else 2, seed=1, jobs=1)
    options = {"replications": replications, "seed": 1, "jobs": 1}
    return lambda: cs.study(*arguments, **options).estimates[column].tolist()


def weibull_study(replications: int) -> Work:
    """Study the Weibull MLE."""
    return _study(replications, "mean", "weibull", LIFE.params, ["(1*25)"])


def enh_study(replications: int) -> Work:
    """Study the MLE under the ENH paper's first scheme; the figure is how often there is none."""
    return _study(replications, "failed", "enh", {"alpha": 2, "lam": 1, "beta": 2}, ["(5,0*14)"])


def _family(name: str) -> cs.Family:
    """Return a built-in family, or as a user would write it, Marshall and Olkin's Weibull."""
    if name != "own":
        return cs.family(name)

    def cdf(x: Any, tilt: Any, shape: Any, scale: Any) -> Any:
        survival = pt.exp(-((x / scale) ** shape))
        return (1 - survival) / (1 - (1 - tilt) * survival)

    return cs.define_family("tilted-weibull", ["tilt", "shape", "scale"], cdf=cdf)


def three_parameter_study(name: str, replications: int) -> Work:
    """Study an MLE of three parameters; the figure is how often there is none."""
    family = _family(name)
    arguments = family, dict(zip(family.names, (1.5, 1.5, 1), strict=True)), ["(1*25)"]
    return _study(replications, "failed", *arguments)


def three_parameter_bootstrap(name: str, resamples: int) -> Work:
    """Find a percentile interval for the median, from 25 failures."""
    family = _family(name)
    for seed in range(1, 100):  # the first sample that has an MLE
        sample = family.at(1.5, 1.5, 1).simulate("(1*25)", seed=seed)
        with suppress(cs.NoEstimateError):
            if cs.fit(sample, family).status == "ok":
                break
    interval = partial(cs.fit(sample, family).interval, "median", "boot-p")
    interval(resamples=WARM_UP, seed=1)
    # A fit would keep the resamples of a whole-number seed.
    return lambda: list(interval(resamples=resamples, seed=np.random.default_rng(1))[:2])


def quadrature_study(replications: int) -> Work:
    """Study the ENH posterior under three losses."""
    # The samples' seed is made from the truth's digits, so these are the fit's, rounded.
    truth = {"alpha": 0.7997, "lam": 0.1834, "beta": 1.4573}
    losses = ["squared", "linex(0.5)", "entropy(0.5)"]
    arguments = "enh", truth, [BLADDER.scheme], PRIOR, ["quadrature"], losses
    return _study(replications, "mean", *arguments)


def chains(method: str) -> Work:
    """Run a sampler at its defaults on those data, and check that it has converged."""
    short = {"draws": 500, "tune": 100} | ({"thin": 1} if method == "metropolis" else {})
    cs.posterior(BLADDER, "enh", None, method, seed=1, **short).estimate("alpha")

    def work() -> list[float]:
        estimate = cs.posterior(BLADDER, "enh", None, method, seed=1).estimate("alpha")
        assert estimate.status == "ok", estimate
        return [estimate.value]

    return work


def analysis(rows: int) -> Work:
    """Analyse Weibull lifetimes, of which a quarter are censored, by the default methods."""
    rng = np.random.default_rng(1)
    life, end = 2 * rng.weibull(1.5, rows), rng.exponential(6, rows)
    sample = cs.Sample.right_censored(np.minimum(life, end), life <= end)
    cs.analyze(LIFE.simulate("(1*25)", seed=1), "weibull", seed=1)
    return lambda: cs.analyze(sample, "weibull", seed=1).estimates["value"].tolist()


@cache
def _prepared(request: str) -> Work:
    name, *arguments = json.loads(request)
    return globals()[name](*arguments)


if __name__ == "__main__":
    for line in sys.stdin:
        print(json.dumps(once(_prepared(line))), flush=True)
