"""Weibull maximum likelihood, beside four peers."""

import tracemalloc
import warnings
from collections.abc import Iterator
from functools import partial

import lifelines
import numpy as np
import surpyval
from measure import Row, duration, seconds
from reliability.Fitters import Fit_Weibull_2P
from scipy import stats

import censura as cs

LIFE = cs.Weibull.at(shape=1.5, scale=2)
type Data = np.ndarray


def _surpyval(failed: Data, censored: Data) -> tuple[float, float]:
    flags = np.r_[np.zeros(failed.size, int), np.ones(censored.size, int)]
    scale, shape = surpyval.Weibull.fit(np.r_[failed, censored], c=flags).params
    return shape, scale


def _reliability(failed: Data, censored: Data) -> tuple[float, float]:
    fit = Fit_Weibull_2P(failed, censored, show_probability_plot=False, print_results=False)
    return fit.beta, fit.alpha


def _scipy(failed: Data, censored: Data) -> tuple[float, float]:
    shape, _, scale = stats.weibull_min.fit(stats.CensoredData(failed, right=censored), floc=0)
    return shape, scale


def _lifelines(failed: Data, censored: Data) -> tuple[float, float]:
    events = np.r_[np.ones(failed.size), np.zeros(censored.size)]
    fit = lifelines.WeibullFitter().fit(np.r_[failed, censored], events)
    return fit.rho_, fit.lambda_


PEERS = {
    "SurPyval": _surpyval,
    "reliability": _reliability,
    "SciPy": _scipy,
    "lifelines": _lifelines,
}


def _fit(sample: cs.Sample) -> cs.Fit:
    # The peers start from arrays, so building the sample is timed too.
    return cs.fit(cs.Sample(sample.time, sample.removed), "weibull")


def _peers(sample: cs.Sample, repeats: int) -> tuple[float, str]:
    """Check the peers' answers; return the fastest time, and all times as text."""
    data = sample.time, np.repeat(sample.time, sample.removed)
    times = {}
    with warnings.catch_warnings(action="ignore"):  # the peers' own deprecation notices
        for name, peer in PEERS.items():
            np.testing.assert_allclose(peer(*data), list(_fit(sample).params.values()), rtol=1e-3)
            times[name] = seconds(partial(peer, *data), repeats)
    ranked = sorted(times, key=times.get)
    return times[ranked[0]], ", ".join(f"{name} {duration(times[name])}" for name in ranked)


def _peak_memory(sample: cs.Sample) -> int:
    tracemalloc.start()
    _fit(sample)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def rows() -> Iterator[Row]:
    """Measure one fit, many fits, and a long sample."""
    small = LIFE.simulate("(1*25)", seed=1)
    fastest, peers = _peers(small, 15)
    one = seconds(partial(_fit, small), 200)
    yield Row("one Weibull MLE, (1\\*25)", duration(one), peers, f"{fastest / one:.1f}×", "10×")

    study = partial(
        cs.study, "weibull", LIFE.params, ["(1*25)"], replications=10_000, seed=1, jobs=1
    )
    each = seconds(study, 3) / 10_000
    yield Row(
        "the same in a study, per fit, one core",
        duration(each),
        "the same",
        f"{fastest / each:.0f}×",
        "500×",
    )

    large, larger = (LIFE.simulate(f"(1*{m})", seed=1) for m in (100_000, 1_000_000))
    fastest, peers = _peers(large, 1)
    one, ten = (seconds(partial(_fit, sample), 5) for sample in (large, larger))
    yield Row("one MLE, 100,000 failures", duration(one), peers, f"{fastest / one:.1f}×", "5×")
    growth = (
        f"{ten / one:.1f}× the time, {_peak_memory(larger) / _peak_memory(large):.1f}× the memory"
    )
    yield Row("ten times the rows", duration(ten), "", growth, "at most 12×")
