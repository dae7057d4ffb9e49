"""Prediction, planning and E-Bayes with intervals, entry, no failures and derived families."""

import numpy as np
import pytest
from scipy import integrate, special, stats

import censura as cs

LEVELS = (0.025, 0.5, 0.975)
NONE_FAILED = cs.Sample.right_censored([3, 5], [0, 0], [2, 1])
LATE = cs.Sample.right_censored([2, 4, 5, 6, 7], [1, 1, 0, 1, 0], entry=[1, 1, 2, 3, 4])
INSPECTED = cs.Sample.inspected([1, 2, 4], [3, 4, 2], [2, 0, 5])


def three(prediction):
    lower, upper, status, _ = prediction.interval(0.95)
    assert status == "ok"
    return np.array([lower, prediction.median, upper])


def exponential_likelihood(sample, rate):
    lower = sample.time if sample.lower is None else sample.lower
    law = stats.expon(scale=1 / rate)
    found = np.where(lower < sample.time, law.sf(lower) - law.sf(sample.time), law.pdf(lower))
    entered = law.sf(0 if sample.entry is None else sample.entry)
    alive = law.sf(sample.time) / entered
    return np.prod((found / entered) ** sample.failed * alive**sample.removed)


@pytest.mark.parametrize(
    ("sample", "start", "units"), [(NONE_FAILED, 3, 2), (LATE, 5, 1), (INSPECTED, 1, 2)]
)
def test_a_withdrawn_unit_is_predicted_from_any_data(sample, start, units):
    def mass(wait):
        def density(rate):
            return rate * np.exp(-rate * (3 + wait)) * exponential_likelihood(sample, rate)

        return integrate.quad(density, 0, 8, epsabs=0)[0]

    post = cs.posterior(sample, "exponential", "gamma(2, 3)", "quadrature")
    waits = units * (three(post.predict_withdrawn(1)) - start)
    np.testing.assert_allclose([1 - mass(wait) / mass(0) for wait in waits], LEVELS, atol=1e-6)


@pytest.mark.parametrize("method", ["quadrature", "metropolis"])
def test_a_failure_that_may_never_come(method):
    sample = cs.Sample.right_censored([0.2, 0.5, 0.9, 1.6, 2.1, 6], [1] * 5 + [0], [1] * 5 + [9])
    prior = {"rate": "gamma(3, 3)", "susceptible": "uniform(0, 1)"}
    post = cs.posterior(sample, "limited(exponential)", prior, method, seed=1)
    rate, share = np.meshgrid((np.arange(600) + 0.5) / 100, (np.arange(400) + 0.5) / 400)
    weight = rate**7 * np.exp(-8.3 * rate) * share**5 * (1 + share * np.expm1(-6 * rate)) ** 9
    new = post.predict_new()
    early = new.quantile(0.25)
    reached = np.average(-share * np.expm1(-rate * early.value), weights=weight)
    assert reached == pytest.approx(0.25, abs=1e-4 if method == "quadrature" else 0.01)
    assert (early.status, new.median, new.status) == ("ok", np.inf, "ok")
    never = float(new.note.split()[2])
    assert never == pytest.approx(1 - np.average(share, weights=weight), abs=0.01)
    assert new.interval(0.9).lower < new.interval(0.9).upper == np.inf
    assert "never comes" in str(post.predict_withdrawn(1))


def test_a_known_threshold_only_moves_predictions_and_plans():
    sample = cs.datasets.load("insulating-fluid-censored")
    later, name = cs.Sample(sample.time + 5, sample.removed), "shifted(exponential, threshold=5)"
    plain = cs.posterior(sample, "exponential", "gamma(2, 3)", "quadrature")
    moved = cs.posterior(later, name, "gamma(2, 3)", "quadrature")
    for predict in (lambda p: p.predict_new(), lambda p: p.predict_withdrawn(3, 2)):
        np.testing.assert_allclose(three(predict(moved)) - 5, three(predict(plain)), rtol=1e-6)
    assert cs.e_bayes(later, name).estimate("rate").value == pytest.approx(
        cs.e_bayes(sample, "exponential").estimate("rate").value
    )
    first, second = (
        cs.design(family, 10, 4, prior="gamma(20, 10)").table for family in ("exponential", name)
    )
    np.testing.assert_allclose(second.value, first.value, rtol=1e-5)
    np.testing.assert_allclose(second.duration["all last"], first.duration["all last"] + 5)


def test_prediction_with_an_unknown_threshold():
    """Given the threshold the rate's posterior is a gamma law, which leaves one integral."""
    sample = cs.Sample([2.3, 2.6, 3.1, 3.3, 4.4], [1, 0, 0, 0, 2])
    prior = {"rate": "gamma(2, 3)", "threshold": "uniform(0, 5)"}
    post = cs.posterior(sample, "shifted(exponential)", prior, "quadrature")

    def mass(time):
        def density(threshold):
            exposure = (sample.time - threshold) @ (1 + sample.removed) + max(time - threshold, 0)
            return (3 + exposure) ** -7.0

        return integrate.quad(density, 0, 2.3, epsabs=0, points=[min(time, 2.3)])[0]

    reached = [1 - mass(time) / mass(0) for time in three(post.predict_new())]
    np.testing.assert_allclose(reached, LEVELS, atol=2e-4)


def test_a_known_shape_plans_as_the_exponential():
    life = cs.family("weibull(shape=2)").at(scale=3)
    assert cs.design(life, 10, 4, "quantile(0.1)").value == pytest.approx(1 / (4 * 2**2))
    needed = (stats.norm.ppf(0.975) / 2 / np.log(1.2)) ** 2
    assert cs.sample_size(life, "scale", 0.2).m == np.ceil(needed)


@pytest.mark.parametrize(
    ("name", "last", "reason"),
    [("limited(weibull)", 0.5, "may never end"), ("shifted(weibull)", 1, "fix the threshold")],
)
def test_planning_refuses_what_the_information_does_not_describe(name, last, reason):
    life = cs.family(name).at(1.5, 2, last)
    for ask in (
        lambda: cs.design(life, 10, 4),
        lambda: cs.sample_size(life, "shape", 0.3),
        lambda: life.information("(0*3,6)"),
    ):
        with pytest.raises(cs.InputError, match=f"{reason}.*study"):
            ask()


@pytest.mark.parametrize(("sample", "exposure"), [(NONE_FAILED, 11), (LATE, 13)])
def test_e_bayes_with_no_failure_or_late_entry(sample, exposure):
    def survival_linex(shape, rate, c=2.0):
        k = np.arange(40)
        terms = np.cumprod(np.append(1, -c / k[1:])) * (1 + 4 * k / rate) ** -shape
        return -np.log(terms.sum()) / c

    rules = {
        ("rate", "squared"): lambda shape, rate: shape / rate,
        ("rate", "precautionary"): lambda shape, rate: np.sqrt(shape * (shape + 1)) / rate,
        ("rate", "absolute"): lambda shape, rate: special.gammaincinv(shape, 0.5) / rate,
        ("survival(4)", "linex(2)"): survival_linex,
        ("survival(4)", "linex(-3)"): lambda shape, rate: survival_linex(shape, rate, -3.0),
    }
    found = cs.e_bayes(sample, "exponential", "uniform", bound=4)
    for asked, rule in rules.items():
        area = integrate.dblquad(
            lambda b, a, rule=rule: rule(sample.m + a, exposure + b), 0, 1, 0, 4, epsabs=1e-11
        )[0]
        assert found.estimate(*asked)[:2] == (pytest.approx(area / 4, rel=1e-7), "ok")
    assert (found.estimate("rate", "entropy(1)").status == "undefined") == (sample.m == 0)


def test_e_bayes_names_the_methods_that_work():
    for sample, family in ((INSPECTED, "exponential"), (LATE, "limited(exponential)")):
        with pytest.raises(cs.InputError, match="quadrature"):
            cs.e_bayes(sample, family)


def test_em_agrees_with_scipy_on_intervals():
    data = stats.CensoredData(
        right=[1] * 2 + [4] * 5, left=[1] * 3, interval=[[1, 2]] * 4 + [[2, 4]] * 2
    )
    shape, _, scale = stats.weibull_min.fit(data, floc=0)
    found = cs.fit(INSPECTED, "weibull", "em").params
    assert found == pytest.approx({"shape": shape, "scale": scale}, rel=1e-3)
    assert cs.fit(LATE, "exponential", "em").params["rate"] == pytest.approx(3 / 13)


def test_the_bias_correction_of_one_inspection_and_of_a_known_shape():
    once = cs.fit(cs.Sample.inspected([2], [12], [18]), "exponential", "bias-corrected")
    assert -np.log(0.6) / 2 - once.params["rate"] == pytest.approx(0.4 / 0.6 / 30 / 4, rel=0.1)
    sample = cs.datasets.load("insulating-fluid-censored")
    scale = np.sqrt(sample.time**2 @ (1 + sample.removed) / 8)
    corrected = cs.fit(sample, "weibull(shape=2)", "bias-corrected").params["scale"]
    assert corrected - scale == pytest.approx(scale / 64, rel=0.02)


@pytest.mark.parametrize("method", ["amle", "lse", "mps"])
@pytest.mark.parametrize("sample", [INSPECTED, LATE])
def test_an_estimator_of_ranks_names_those_that_work(sample, method):
    with pytest.raises(cs.InputError, match="work here: 'mle', 'em'"):
        cs.fit(sample, "weibull", method)


def test_a_bootstrap_interval_cannot_put_the_threshold_past_a_failure():
    sample = cs.Sample(50 + 30 * stats.weibull_min(2).ppf((np.arange(60) + 0.5) / 60))
    fit = cs.fit(sample, "shifted(weibull)")
    both = fit.interval("threshold", "boot-p", 0.9, resamples=100, seed=1)
    assert (both.upper > sample.time[0], both.status) == (True, "unreliable")
    assert "first failure" in both.note
    assert "first failure; use a profile" in fit.interval("threshold").note
    assert fit.interval("threshold", "boot-p", 0.9, resamples=100, seed=1, side="lower")[2] == "ok"
