import itertools
import re

import numpy as np
import pytest
from scipy import stats

import censura as cs
from support import typical

WEIBULL = cs.family("weibull").at(shape=2, scale=1)
CRITERIA = ["d-optimal", "a-optimal", "quantile(0.1)", "quantile(0.9)"]


@pytest.mark.parametrize("search", ["auto", "exchange"])
@pytest.mark.parametrize(
    ("criterion", "scheme", "value"),
    [
        ("d-optimal", "6,0,0,0", 0.02624607),
        ("a-optimal", "6,0,0,0", 0.4824771),
        ("quantile(0.1)", "0,0,6,0", 0.1643652),
        ("B10", "0,0,6,0", 0.1643652),
        ("duration", "0,0,0,6", 0.6705368),
        ("cost(unit=3, failure=2, hour=10)", "0,0,0,6", 30 + 8 + 6.705368),
    ],
)
def test_reference_designs(criterion, scheme, value, search):
    found = cs.design(WEIBULL, n=10, m=4, criterion=criterion, search=search)
    assert (found.scheme, found.value) == (cs.Scheme(scheme), pytest.approx(value, rel=3e-7))
    assert search.replace("auto", "exhaustive") in str(found)
    assert found.table.efficiency.max() == pytest.approx(1)


def test_any_quantity_is_a_criterion():
    median, half = (cs.design(WEIBULL, 6, 3, spelt) for spelt in ("median", "quantile(0.5)"))
    assert (median.scheme, median.value) == (half.scheme, half.value)


def test_draws_and_a_limit_against_one_scheme_at_a_time():
    lives = [cs.family("frechet").at(*pair) for pair in [(2, 30), (3, 50)]]
    schemes = [r for r in itertools.product(range(4), repeat=3) if sum(r) == 3]
    covariance = np.linalg.inv([[life.information(s) for life in lives] for s in schemes])
    duration = np.mean([[life.expected_duration(s) for life in lives] for s in schemes], axis=1)
    values = {
        "d-optimal": stats.gmean(np.linalg.det(covariance), axis=1),
        "a-optimal": np.trace(covariance, axis1=2, axis2=3).mean(axis=1),
        "beta": (covariance[..., 1, 1] / [30**2, 50**2]).mean(axis=1),
    }
    draws, limit = cs.family("frechet").at([2, 3], [30, 50]), np.sort(duration)[5]
    for criterion, value in values.items():
        found = cs.design(draws, 6, 3, criterion, max_duration=limit)
        assert found.value == pytest.approx(value[duration <= limit].min())
        assert found.table.duration["best"] <= limit * (1 + 1e-10)


def exchange_misses(name, n, m, criterion, share, seed):
    life = typical(name, seed)
    ends = cs.design(life, n, m, criterion).table.duration
    limit = None
    if share:
        limit = ends["all last"] + share * (
            min(ends["best"], 5 * ends["all last"]) - ends["all last"]
        )
    best, found = (
        cs.design(life, n, m, criterion, max_duration=limit, search=search).value
        for search in ("exhaustive", "exchange")
    )
    return found > best * (1 + 1e-9)


@pytest.mark.parametrize("name", ["ell", "frechet", "enh"])
def test_exchange_finds_the_exhaustive_optimum(name):
    cases = itertools.product(CRITERIA[::2], [0, 0.5])
    assert not any(exchange_misses(name, 13, 5, *case, seed=0) for case in cases)


@pytest.mark.slow
def test_exchange_finds_the_exhaustive_optimum_widely():
    names = ["ell", "ghl", "topp-leone", "frechet", "enh", "weibull", "lognormal"]
    cases = itertools.product(names, [(12, 5), (15, 9), (30, 4)], CRITERIA, [0, 0.3, 0.7])
    missed = [
        (name, size, rest)
        for seed, (name, size, *rest) in enumerate(cases)
        if exchange_misses(name, *size, *rest, seed)
    ]
    assert missed == []


@pytest.mark.slow
def test_a_large_design_beats_every_one_step_scheme():
    life = cs.family("enh").at(2, 1, 2)
    found = cs.design(life, 100, 30)
    values = [1 / np.linalg.det(life.information(70 * row)) for row in np.eye(30, dtype=int)]
    assert (found.search, found.scheme.n, found.scheme.m) == ("exchange", 100, 30)
    assert found.value <= min(values) * (1 + 1e-8)


@pytest.mark.parametrize("search", ["exhaustive", "exchange"])
@pytest.mark.parametrize(("n", "m", "scheme"), [(1, 1, "0"), (5, 1, "4"), (4, 4, "0*4")])
def test_a_single_possible_scheme(n, m, scheme, search):
    assert cs.design(WEIBULL, n, m, search=search).scheme == cs.Scheme(scheme)


def test_of_equally_precise_schemes_the_quickest_wins():
    for n, m in [(10, 4), (40, 8)]:
        found = cs.design(cs.family("exponential").at(2), n, m)
        assert (found.scheme.removed[-1], found.value) == (n - m, pytest.approx(4 / m))


def test_a_prior_and_a_posterior_as_planning_values():
    # The variance of the rate is rate² / m, and E[rate²] = a (a + 1) / b² under gamma(a, b).
    found = cs.design("exponential", 8, 4, "a-optimal", prior="gamma(6, 3)")
    assert found.value == pytest.approx(6 * 7 / 9 / 4, rel=0.01)
    post = cs.posterior(cs.Sample([1, 2]), "exponential", "gamma(6, 3)", "quadrature", seed=1)
    found = cs.design(post, 8, 4, "a-optimal", draws=1000)
    assert found.value == pytest.approx(8 * 9 / 36 / 4, rel=0.05)


def test_the_frontier_runs_from_the_quickest_scheme_to_the_most_precise():
    frontier = cs.design(WEIBULL, 10, 4).frontier
    assert frontier.scheme.iloc[[0, -1]].tolist() == ["(0*3,6)", "(6,0*3)"]
    assert frontier.duration.is_monotonic_increasing
    assert frontier.variance.is_monotonic_decreasing


def test_an_impossible_limit_names_one_that_works():
    with pytest.raises(cs.InputError, match=r"nearest is \(0\*3,6\)") as refusal:
        cs.design(WEIBULL, 10, 4, max_duration=0.5)
    nearest = float(re.search(r"duration of ([\d.]+)", str(refusal.value))[1])
    assert cs.design(WEIBULL, 10, 4, max_duration=nearest).scheme == cs.Scheme("0,0,0,6")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"m": 11}, "m = 10, or n = 11"),
        ({"n": 10**9}, "limit is 1,000"),
        ({"criterion": "d-optimum"}, "Did you mean 'd-optimal'"),
        ({"criterion": "cost(-1, 0, 1)"}, "unit in cost is -1"),
        ({"n": 1000, "m": 500, "search": "exhaustive"}, "use the search 'exchange'"),
        ({"life": "weibull"}, "shape has no prior"),
        ({"life": "weibull", "prior": "reciprocal"}, "improper"),
        ({"life": 3}, "planning values are"),
        ({"life": cs.family("frechet").at(0.1, 1), "criterion": "duration"}, "no scheme"),
    ],
)
def test_an_impossible_design_is_refused(change, message):
    with pytest.raises(cs.InputError, match=message):
        cs.design(**{"life": WEIBULL, "n": 10, "m": 4} | change)


def test_the_sample_size_of_an_exponential_rate():
    failures = np.ceil((stats.norm.ppf(0.95) / np.log(1.2)) ** 2)
    found = cs.sample_size(cs.family("exponential").at(3), "rate", 0.2, failed=0.25, level=0.9)
    assert (found.m, found.n) == (failures, 4 * (failures - 1) + 1)
    assert found.scheme.removed[-1] == found.n - found.m


def test_the_sample_size_is_the_least_that_suffices():
    found = cs.sample_size(WEIBULL, "shape", 0.25, failed=0.5).table.loc["all last"]

    def factor(n):
        m = -(-n // 2)
        variance = np.linalg.inv(WEIBULL.information([0] * (m - 1) + [n - m]))[0, 0]
        return np.exp(stats.norm.ppf(0.975) * np.sqrt(variance) / 2)

    assert factor(found.n) <= 1.25 < factor(found.n - 1)
    assert found.precision == pytest.approx(factor(found.n) - 1)
