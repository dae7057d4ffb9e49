"""Weibull maximum likelihood, beside R and four Python packages.

Each fit takes a table, and returns the shape and then the coefficients of the log scale.
"""

import sys
import tracemalloc
import warnings
from collections.abc import Callable, Iterator
from functools import partial

import lifelines
import numpy as np
import pandas as pd
import surpyval
from measure import Row, aim, duration, once, seconds, times
from r_peers import PACKAGES, fit_in_r, rscript
from reliability.Fitters import Fit_Weibull_2P
from scipy import stats

import censura as cs

LIFE = cs.Weibull.at(shape=1.5, scale=2)
COVARIATES = [f"x{i}" for i in range(10)]
type Estimates = list[float]
type Peers = dict[str, Callable[[pd.DataFrame], Estimates]]


def _progressive(m: int) -> tuple[cs.Sample, pd.DataFrame]:
    sample = LIFE.simulate(f"(1*{m})", seed=1)
    return sample, pd.DataFrame({"time": np.tile(sample.time, 2), "event": np.repeat([1, 0], m)})


def _inspected(rows: int) -> pd.DataFrame:
    """Inspect each unit at a period of its own, so that no two rows are alike."""
    rng = np.random.default_rng(1)
    life, period = 2 * rng.weibull(1.5, rows), rng.uniform(0.3, 0.8, rows)
    lower = np.minimum(life, 3.5) // period * period
    return pd.DataFrame({"lower": lower, "upper": np.where(life > 3.5, np.inf, lower + period)})


def _stressed(rows: int) -> pd.DataFrame:
    rng = np.random.default_rng(1)
    data = pd.DataFrame(rng.normal(size=(rows, len(COVARIATES))), columns=COVARIATES)
    life = np.exp(data @ np.linspace(-0.5, 0.5, len(COVARIATES))) * rng.weibull(1.5, rows)
    end = rng.exponential(3, rows)
    return data.assign(time=np.minimum(life, end), event=(life <= end).astype(int))


def _plain(fit: cs.Fit) -> Estimates:
    return [fit.params["shape"], np.log(fit.params["scale"])]


# The peers start from arrays or a table, so building the sample is timed too.
def _ours(sample: cs.Sample) -> Estimates:
    fit = cs.fit(cs.Sample(sample.time, sample.removed), "weibull")
    assert fit.cov.shape == (2, 2)
    return _plain(fit)


def _our_intervals(data: pd.DataFrame) -> Estimates:
    return _plain(cs.fit(cs.Sample.interval_censored(data["lower"], data["upper"]), "weibull"))


def _our_regression(data: pd.DataFrame) -> Estimates:
    sample = cs.Sample.right_censored(data["time"], data["event"], covariates=data[COVARIATES])
    return list(cs.fit(sample, f"weibull(scale ~ {' + '.join(COVARIATES)})").params.values())


def _split(data: pd.DataFrame) -> tuple[np.ndarray, np.ndarray]:
    time, failed = data["time"].to_numpy(), data["event"].to_numpy() == 1
    return time[failed], time[~failed]


def _surpyval(data: pd.DataFrame) -> Estimates:
    if "upper" in data:
        lower, upper = data.to_numpy().T
        kind = np.select([lower == 0, upper == np.inf], [-1, 1], 2)
        ends = np.c_[np.where(kind == -1, upper, lower), np.where(kind == 1, lower, upper)]
        scale, shape = surpyval.Weibull.fit(ends, c=kind).params
    else:
        scale, shape = surpyval.Weibull.fit(data["time"].to_numpy(), 1 - data["event"]).params
    return [shape, np.log(scale)]


def _reliability(data: pd.DataFrame) -> Estimates:
    fit = Fit_Weibull_2P(*_split(data), show_probability_plot=False, print_results=False)
    return [fit.beta, np.log(fit.alpha)]


def _scipy(data: pd.DataFrame) -> Estimates:
    if "upper" in data:
        sample = stats.CensoredData.interval_censored(data["lower"], data["upper"])
    else:
        failed, censored = _split(data)
        sample = stats.CensoredData(failed, right=censored)
    shape, _, scale = stats.weibull_min.fit(sample, floc=0)
    return [shape, np.log(scale)]


def _lifelines(data: pd.DataFrame) -> Estimates:
    if COVARIATES[0] in data:
        found = lifelines.WeibullAFTFitter().fit(data, "time", "event").params_
        return [np.exp(found["rho_"].item()), *found["lambda_"][["Intercept", *COVARIATES]]]
    fit = lifelines.WeibullFitter()
    if "upper" in data:
        fit.fit_interval_censoring(data["lower"], data["upper"])
    else:
        fit.fit(data["time"], data["event"])
    return [fit.rho_, np.log(fit.lambda_)]


INTERVAL_PEERS: Peers = {"SurPyval": _surpyval, "SciPy": _scipy, "lifelines": _lifelines}
PEERS: Peers = INTERVAL_PEERS | {"reliability": _reliability}


def _in_python(peers: Peers, data: pd.DataFrame, expected: Estimates) -> dict[str, float]:
    """Check each peer's answer, and return its time. A large sample's one fit is warm by then."""
    taken = {}
    with warnings.catch_warnings(action="ignore"):  # the peers' own deprecation notices
        for name, peer in peers.items():
            warm = seconds(
                partial(peer, data[:: max(len(data) // 500, 1)]), 5 if len(data) < 500 else 1
            )
            whole, found = once(partial(peer, data))
            np.testing.assert_allclose(found, expected, atol=1e-3, err_msg=name)
            taken[name] = warm if len(data) < 500 else whole
    return taken


def _in_r(peers: list[str], data: pd.DataFrame, expected: Estimates) -> dict[str, float]:
    taken = {}
    for name in filter(rscript, peers):
        taken[name], found = fit_in_r(name, data)
        np.testing.assert_allclose(found, expected, atol=1e-3, err_msg=name)
    return taken


def _in_turns(
    ours: Callable[[], Estimates], data: pd.DataFrame, r: list[str], python: Peers
) -> tuple[float, dict[str, float], dict[str, float]]:
    """Time a small fit here, in R and in Python; of three turns, each one's best counts."""
    turns = [
        {"": seconds(ours, 100)} | _in_r(r, data, ours()) | _in_python(python, data, ours())
        for _ in range(3)
    ]
    best = {name: min(turn[name] for turn in turns) for name in turns[0]}
    return best[""], {n: best[n] for n in r if n in best}, {n: best[n] for n in python}


def _against(work: str, ours: float, peers: dict[str, float], least: float = 0) -> Iterator[Row]:
    """Set a time against the fastest of some peers, if there is any."""
    if peers:
        ranked = sorted(peers, key=peers.get)
        listed = ", ".join(f"{name} {duration(peers[name])}" for name in ranked)
        ratio = peers[ranked[0]] / ours
        yield Row(work, duration(ours), listed, times(ratio), aim(ratio, least) if least else "")


def _peak_memory(work: Callable[[], object]) -> int:
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def _growth(work: str, large: Callable[[], object], larger: Callable[[], object]) -> Row:
    one, ten = seconds(large, 5), seconds(larger, 2)
    memory = _peak_memory(larger) / _peak_memory(large)
    result = f"{ten / one:.1f}× the time, {memory:.1f}× the memory"
    return Row(work, duration(ten), "", result, "at most 12×" + ", missed" * (ten > 12 * one))


def _right_censored() -> Iterator[Row]:
    small, data = _progressive(25)
    one, in_r, in_python = _in_turns(partial(_ours, small), data, list(PACKAGES), PEERS)
    yield from _against("one Weibull MLE, m = 25, against R", one, in_r, 2)
    yield from _against("one Weibull MLE, m = 25, against Python", one, in_python, 10)
    settings = {"replications": 20_000, "seed": 1, "jobs": 1}
    study = partial(cs.study, "weibull", LIFE.params, [small.scheme], **settings)
    each = seconds(study, 3) / settings["replications"]
    yield from _against("the same in a study, per fit, against R", each, in_r, 300)
    yield from _against("the same in a study, per fit, against Python", each, in_python, 500)

    (large, data), (larger, _) = _progressive(100_000), _progressive(1_000_000)
    work, one, found = "100,000 failures", seconds(partial(_ours, large), 7), _ours(large)
    yield from _against(f"{work}, against R", one, _in_r(["survreg"], data, found), 25)
    yield from _against(f"{work}, against Python", one, _in_python(PEERS, data, found), 5)
    yield _growth("ten times the failures", partial(_ours, large), partial(_ours, larger))


def _interval_censored() -> Iterator[Row]:
    data = _inspected(50)
    one, in_r, in_python = _in_turns(
        partial(_our_intervals, data), data, ["survreg"], INTERVAL_PEERS
    )
    yield from _against("50 intervals, against R", one, in_r)
    yield from _against("50 intervals, against Python", one, in_python, 10)

    data, work = _inspected(100_000), "100,000 intervals"
    one, found = seconds(partial(_our_intervals, data), 3), _our_intervals(data)
    yield from _against(f"{work}, against R", one, _in_r(["survreg"], data, found))
    yield from _against(f"{work}, against Python", one, _in_python(INTERVAL_PEERS, data, found), 5)


def _regression() -> Iterator[Row]:
    data, work = _stressed(100_000), "regression, 100,000 rows, ten covariates"
    fit = partial(_our_regression, data)
    one, found = seconds(fit, 5), fit()
    yield from _against(f"{work}, against R", one, _in_r(["survreg"], data, found), 3)
    in_python = _in_python({"lifelines": _lifelines}, data, found)
    yield from _against(f"{work}, against Python", one, in_python, 10)
    yield _growth(
        "ten times the regression's rows", fit, partial(_our_regression, _stressed(10**6))
    )


def rows() -> Iterator[Row]:
    """Measure right-censored and interval-censored fits, and a regression."""
    for peer, package in PACKAGES.items():
        if rscript(peer) is None:
            print(f"{peer} is skipped: no Rscript has {package}; see make bench-r", file=sys.stderr)
    yield from _right_censored()
    yield from _interval_censored()
    yield from _regression()
