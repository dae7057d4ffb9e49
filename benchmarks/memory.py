"""The peak memory of large jobs, each in a process of its own."""

import resource
import subprocess
import sys
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from measure import Row, duration, once

import censura as cs

_MOST_MB = 500


def _inspected(failures: int) -> cs.Sample:
    found = (failures * np.array([0.2, 0.3, 0.3, 0.2])).astype(int)
    return cs.Sample.inspected([1, 2, 3, 4], found, [0, 10, 0, failures // 4])


def _units(x: np.ndarray, effect: np.ndarray) -> pd.DataFrame:
    life = np.random.default_rng(1).weibull(1.5, x.size) * np.exp(effect)
    return pd.DataFrame({"time": np.minimum(life, 1.5), "event": 1 * (life < 1.5), "x": x})


def _regression(rows: int) -> cs.Posterior:
    x = np.linspace(-1, 1, rows)
    return cs.posterior(_units(x, x / 2), "weibull(scale ~ x)", method="importance", seed=1)


def _bootstrap() -> None:
    fit = cs.fit(_inspected(100_000), "weibull")
    fit.interval("shape", "boot-p", resampling="nonparametric", seed=1)


def _predict(rows: int) -> None:
    _regression(64).predict({"x": np.linspace(-1, 1, rows)})


def _plot_inspected(failures: int) -> None:
    cs.plots.predictive(cs.posterior(_inspected(failures), "weibull", method="quadrature"), seed=1)


def _report(units: int) -> None:
    lot = np.repeat(np.arange(50), units)
    data = _units(np.char.add("lot ", lot.astype(str)), np.sin(lot) / 2)
    cs.analyze(data, "weibull(scale ~ x)", seed=1).to_html()


def _simulate() -> None:
    life = cs.family("weibull").at(shape=2, scale=2)
    life.simulate("type-i-interval(n=1000000000, times=(1,2,3))", seed=1)


def _forecast(by_posterior: bool) -> None:
    data = _units(np.zeros(200), np.zeros(200)).drop(columns="x")
    source = cs.posterior(data, "weibull", seed=1) if by_posterior else cs.fit(data, "weibull")
    source.forecast(0.5, np.repeat(np.linspace(0, 1.5, 100), 10_000)).summary()


JOBS: dict[str, Callable[[], object]] = {
    "nonparametric bootstrap of 100,000 inspected failures": _bootstrap,
    "`post.predict` by importance sampling, 10,000 rows": lambda: _predict(10_000),
    "the same, 100,000 different rows": lambda: _predict(100_000),
    "a regression of 640 rows, and its predictive plot": lambda: cs.plots.predictive(
        _regression(640), seed=1
    ),
    "1,000,000 inspected failures, and their predictive plot": lambda: _plot_inspected(10**6),
    "the same, 10,000,000": lambda: _plot_inspected(10**7),
    "`analyze` and its report, 50 groups of 20": lambda: _report(20),
    "the same, 50 groups of 200": lambda: _report(200),
    "simulating `type-i-interval` with 10⁹ units": _simulate,
    "NUTS, and a forecast for 1,000,000 units at 100 ages": lambda: _forecast(True),
    "the same at the MLE, with its bootstrap": lambda: _forecast(False),
}


def _outcome(work: str) -> str:
    try:
        JOBS[work]()
    except cs.InputError:
        return "refused"
    return "done"


def _peak_megabytes() -> float:
    if sys.platform == "darwin":
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    # On Linux that figure starts at the peak of the parent process.
    return int(Path("/proc/self/status").read_text().partition("VmHWM:")[2].split()[0]) / 1e3


def _row(work: str) -> Row:
    outcome, *figures = subprocess.check_output([sys.executable, __file__, work], text=True).split()
    seconds, peak = map(float, figures)
    aim = f"{_MOST_MB} MB" + ", missed" * (peak > _MOST_MB)
    return Row(work, f"{peak:.0f} MB", "", f"{outcome} in {duration(seconds)}", aim)


def rows() -> Iterator[Row]:
    """Measure each job, with the libraries that it loads."""
    return map(_row, JOBS)


if __name__ == "__main__":
    seconds, outcome = once(lambda: _outcome(sys.argv[1]))
    print(outcome, seconds, _peak_megabytes())
