"""The information and the duration of any plan, and the ranking of plans."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import censura as cs

WEIBULL, EXPONENTIAL = cs.Weibull.at(shape=2, scale=1), cs.Exponential.at(rate=2)
FEW = {"replications": 8000}


def assert_information(life, plan, expected):
    found = life.information(plan, **FEW)
    error = pd.DataFrame(found.attrs["error"]).to_numpy()
    assert (np.abs(found.to_numpy() - expected) <= 4 * error + 1e-9).all()
    assert (np.diag(error) < 0.03 * np.diag(found)).all()


@pytest.mark.parametrize(
    ("plan", "scheme"),
    [
        ("hybrid-i((1,2,0,3), time=50)", "(1,2,0,3)"),
        ("adaptive((1,2,0,3), time=0)", "(0*3,6)"),
        ("balanced-joint((1,0,2))", "(3,1,5)"),
        ("first-failure(random-removals(n=6, m=3, p=1), k=2)", "(7,1,1)"),
    ],
)
def test_a_simulation_agrees_with_the_integral_of_the_same_test(plan, scheme):
    assert_information(WEIBULL, plan, WEIBULL.information(scheme).to_numpy())
    for moment in (WEIBULL.expected_duration, WEIBULL.duration_sd):
        found = moment(plan, **FEW)
        assert abs(found - moment(scheme)) < 4 * found.error < 0.02
        assert moment(scheme).error == 0


def test_information_in_closed_form():
    p = -np.expm1(-1)
    assert_information(EXPONENTIAL, "type-i(n=10, times=0.5)", 10 * p / 4)
    assert_information(EXPONENTIAL, "late-entry(type-i(n=10, times=1.5), age=1)", 10 * p / 4)
    assert_information(EXPONENTIAL, "type-i-interval(n=10, times=0.5)", 10 * 0.25 * (1 - p) / p)

    def unseen(x):  # minus the second derivative of 3 log F, over the law of the fourth of eight
        density = stats.beta.pdf(-np.expm1(-2 * x), 4, 5) * 2 * np.exp(-2 * x)
        return density * 3 * (x / 2 / np.sinh(x)) ** 2

    expected = 3 / 4 + integrate.quad(unseen, 0, 10)[0]
    assert_information(EXPONENTIAL, "general-progressive((1,0,1), unseen=3)", expected)


def test_the_stated_error_is_the_spread_over_seeds():
    plan = "hybrid-i((0*3,6), time=0.6)"
    found = [WEIBULL.expected_duration(plan, replications=400, seed=s) for s in range(60)]
    exact = integrate.quad(lambda t: stats.binom.cdf(3, 10, -np.expm1(-t * t)), 0, 0.6)[0]
    assert np.std([(x - exact) / x.error for x in found]) == pytest.approx(1, abs=0.3)
    assert pickle.loads(pickle.dumps(found[0])).error == found[0].error


def test_a_simulation_does_not_hide_an_infinite_duration():
    heavy = cs.Frechet.at(0.8, 1)
    assert heavy.expected_duration("adaptive((6,0,0), time=0.1)", **FEW) == np.inf
    assert heavy.expected_duration("generalized-hybrid((6,0,0), k=3, time=1)", **FEW) == np.inf
    assert (
        heavy.expected_duration("generalized-hybrid((6,0,0), k=2, time=1)", **FEW).error == np.inf
    )
    assert heavy.expected_duration("hybrid-i((6,0,0), time=9)", **FEW) < 9
    cured = cs.family("limited(weibull)").at(2, 1, 0.5)
    assert cured.expected_duration("adaptive((0,9), time=1)", **FEW) == np.inf
    assert cured.expected_duration("type-i(n=60, times=3)", **FEW) == pytest.approx(3)


PLANS = ["(0*3,6)", "(6,0*3)", "hybrid-i((0*3,6), time=0.5)", "hybrid-ii((0*3,6), time=1)"]


def test_plans_are_ranked_by_their_own_information():
    ranked = cs.design(WEIBULL, PLANS, **FEW)
    expected = [1 / np.linalg.det(WEIBULL.information(plan, **FEW)) for plan in PLANS]
    assert ranked.table.sort_index().value.tolist() == pytest.approx(expected)
    assert ranked.table.index.tolist() == [4, 2, 1, 3]
    assert ranked.table.value[2] == pytest.approx(0.02624607, rel=1e-6)
    assert (ranked.table.error > 0).tolist() == [True, False, False, True]
    assert ranked.scheme == cs.plan(PLANS[3])
    assert ranked.frontier.scheme.tolist() == [PLANS[2], PLANS[0], PLANS[3]]
    assert len(cs.plots.precision_duration(ranked).get_legend().get_texts()) == 6


def test_a_limit_a_cost_and_a_close_race():
    ranked = cs.design(
        WEIBULL, plans=dict(zip("abcd", PLANS, strict=True)), max_duration=0.9, **FEW
    )
    assert ranked.table.index.tolist() == ["a", "c", "d", "b"]
    assert "Past the limit on the duration: d, b." in str(ranked)
    cost = cs.design(WEIBULL, ["type-i(n=10, times=1)"], criterion="cost(1, 2, 0)", **FEW)
    assert abs(cost.value - 10 + 20 * np.expm1(-1)) < 4 * cost.table.error.iloc[0]
    same = ["hybrid-i((0*3,6), time=50)", "hybrid-i((0*3,6), time=60)"]
    assert "Too close to the best" in str(cs.design(WEIBULL, same, **FEW))


def test_plans_are_averaged_over_planning_values():
    lives = cs.Weibull.at(shape=[1, 2, 4], scale=[1, 2, 1])
    table = cs.design(lives, ["(1,2,0,3)", "adaptive((1,2,0,3), time=1e9)"], criterion="b10").table
    assert np.ptp(table.value) < 4 * table.error.max() < 0.03 * table.value.min()
    assert np.ptp(table.duration) < 4 * table.duration_error.max()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "needs n and m, or a list of plans"),
        ({"plans": []}, "there are 0 plans"),
        ({"plans": [0, 0, 2]}, "holds a number"),
        ({"plans": PLANS, "m": 4}, "not with plans"),
        ({"plans": PLANS, "max_duration": 0.1}, "the quickest of these plans"),
        ({"plans": ["type-i-interval(n=9, times=1)"]}, "cannot tell the parameters apart"),
        ({"plans": ["type-i(n=100000, times=1)"]}, "limit for planning is 20,000"),
    ],
)
def test_refusals(arguments, message):
    with pytest.raises(cs.InputError, match=message):
        cs.design(WEIBULL, **arguments, replications=400)
