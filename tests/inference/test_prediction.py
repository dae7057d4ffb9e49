import numpy as np
import pytest
from scipy import stats

import censura as cs

FLUID = cs.datasets.load("insulating-fluid-censored")
SHAPE, RATE = 2 + FLUID.m, 3 + FLUID.time @ (FLUID.removed + 1)
LEVELS = (0.025, 0.5, 0.975)


@pytest.fixture(scope="module")
def conjugate():
    return cs.posterior(FLUID, "exponential", "gamma(2, 3)", "quadrature")


def three(prediction):
    lower, upper, status, _ = prediction.interval(0.95)
    assert status == "ok"
    return np.array([lower, prediction.median, upper])


def closed_form(wait, at_risk):
    """The gamma mixture of a sum of exponentials with these multiples of the rate."""
    shares = [np.prod([b / (b - a) for b in at_risk if b != a]) for a in at_risk]
    return 1 - (1 + np.outer(wait, at_risk) / RATE) ** -SHAPE @ shares


@pytest.mark.parametrize(("stage", "order"), [(3, 1), (5, 2), (8, 5)])
def test_withdrawn_units_match_the_exponential_gamma_form(conjugate, stage, order):
    wait = three(conjugate.predict_withdrawn(stage=stage, order=order)) - FLUID.time[stage - 1]
    at_risk = FLUID.removed[stage - 1] - np.arange(order)
    np.testing.assert_allclose(closed_form(wait, at_risk), LEVELS, atol=1e-7)


def test_new_units_match_the_exponential_gamma_form(conjugate):
    for prediction, at_risk in [
        (conjugate.predict_new(), [1]),
        (conjugate.predict_future(7, order=3), [7, 6, 5]),
        (conjugate.predict_future("(1,2,0,3)"), [10, 8, 5, 4]),
        (conjugate.predict_future("(1,2,0,3)", order=2), [10, 8]),
        (conjugate.predict_future("first-failure((1,0), k=2)"), [6, 2]),
    ]:
        np.testing.assert_allclose(closed_form(three(prediction), at_risk), LEVELS, atol=1e-7)


def test_chains_agree_within_their_error(conjugate):
    chains = cs.posterior(FLUID, "exponential", "gamma(2, 3)", "metropolis", seed=1)
    for p in LEVELS:
        exact, found = (post.predict_withdrawn(8, 3).quantile(p) for post in (conjugate, chains))
        assert abs(found.value - exact.value) < 4 * found.error < 0.1 * exact.value


@pytest.mark.parametrize(
    ("data", "name", "prior"),
    [
        ("insulating-fluid-censored", "frechet", None),
        ("insulating-fluid-censored", "weibull", {"shape": "uniform(0.5, 1)"}),
        ("capacity-factors-2", "topp-leone", None),
    ],
)
def test_withdrawn_units_against_simulated_ones(data, name, prior):
    sample = cs.datasets.load(data)
    post = cs.posterior(sample, name, prior, "quadrature", seed=1, draws=5000)
    row = int(sample.removed.argmax())
    life = post.family.at(*(post.draws(key).reshape(-1, 1) for key in post.family.names))
    shares = np.random.default_rng(2).random((20000, sample.removed[row]))
    second = np.sort(life.isf(shares * life.sf(sample.time[row])), axis=1)[:, 1]
    below = (second[:, None] < three(post.predict_withdrawn(row + 1, 2))).sum(axis=0)
    assert (
        min(stats.binomtest(k, 20000, p).pvalue for k, p in zip(below, LEVELS, strict=True)) > 1e-3
    )


@pytest.mark.parametrize(
    ("sample", "stage", "time", "units"),
    [
        (cs.plan("type-i(n=9, times=(1,2,3), removed=(0,2))").sample([0.5, 1.5]), 2, 2, 2),
        (cs.plan("hybrid-i((1,0,4), time=2)").sample([0.5, 1.5]), 3, 2, 5),
        (cs.Sample.right_censored([1, 4, 2, 4, 3], [1, 0, 0, 0, 1]), 2, 4, 2),
        (cs.Sample([1, 1, 2], "(3,0,1)"), 1, 1, 3),
    ],
)
def test_the_stages_of_other_tests(sample, stage, time, units):
    post = cs.posterior(sample, "exponential", "gamma(2, 3)", "quadrature")
    rate = 3 + sample.time @ (sample.failed + sample.removed)
    wait = rate * (2 ** (1 / (2 + sample.m)) - 1) / units
    assert post.predict_withdrawn(stage).median == pytest.approx(time + wait)


def test_an_impossible_prediction_names_the_nearest(conjugate):
    for call, message in [
        (lambda: conjugate.predict_withdrawn(2), "nearest stage with withdrawals is 3"),
        (lambda: conjugate.predict_withdrawn(99), "nearest stage with withdrawals is 8"),
        (lambda: conjugate.predict_withdrawn(0), "1 or more"),
        (lambda: conjugate.predict_withdrawn(3, 4), "nearest possible order is 3"),
        (lambda: conjugate.predict_future("(1,1)", 3), "nearest possible order is 2"),
        (lambda: conjugate.predict_future("adaptive((1,1), 2)"), "assumes plain progressive"),
    ]:
        with pytest.raises(cs.InputError, match=message):
            call()


def test_a_prediction_has_the_standing_of_its_posterior():
    approximate = cs.posterior(FLUID, "weibull", method="lindley").predict_new()
    assert np.isnan(approximate.median)
    assert (approximate.status, approximate.interval().status) == ("undefined", "undefined")
    short = cs.posterior(FLUID, "weibull", method="metropolis", seed=1, draws=30, tune=30)
    assert short.predict_new().interval().status == "unreliable"


@pytest.mark.slow
@pytest.mark.parametrize("name", ["weibull", "frechet"])
def test_intervals_cover(name):
    life, scheme = cs.family(name).at(1.5, 2), cs.Scheme("(5,0*6,5,0*6,5)")
    rng, covered = np.random.default_rng(1), []
    for _ in range(1000):
        sample = life.simulate(scheme, rng)
        post = cs.posterior(sample, name, method="quadrature", tolerance=0.01)

        def withdrawn(stage, order, sample=sample):
            return np.sort(life.isf(rng.random(5) * life.sf(sample.time[stage - 1])))[order - 1]

        cases = [
            (post.predict_withdrawn(1, 1), withdrawn(1, 1)),
            (post.predict_withdrawn(8, 3), withdrawn(8, 3)),
            (post.predict_withdrawn(15, 5), withdrawn(15, 5)),
            (post.predict_new(), life.rvs(seed=rng)),
            (post.predict_future(scheme, 10), life.simulate(scheme, rng).time[9]),
        ]
        covered.append([p.interval().lower < truth < p.interval().upper for p, truth in cases])
    coverage = np.mean(covered, axis=0)
    print(name, coverage)
    assert ((coverage >= 0.93) & (coverage <= 0.97)).all()
