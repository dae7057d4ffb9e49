import math

import numpy as np
import pytest

import censura as cs
from censura.inference.classical.mle import maximum_likelihood
from support import CASES, case_name, case_sample, simulate_batch, typical

load = cs.datasets.load


@pytest.mark.parametrize("case", CASES, ids=case_name)
def test_reference_fits(case):
    fit = cs.fit(case_sample(case), case["family"])
    assert fit.status == "ok"
    assert fit.params == pytest.approx(case["mle"], rel=1e-6)
    assert fit.loglik == pytest.approx(case["loglik"], rel=1e-6)
    np.testing.assert_allclose(fit.cov, case["cov"], rtol=1e-5)


@pytest.mark.parametrize(
    ("data", "family", "printed"),
    [
        ("insulating-fluid", "frechet", [0.6434, 2.7729]),
        ("bladder-cancer", "enh", [0.6372, 0.3444, 1.6884]),
        ("bladder-cancer-censored", "enh", [0.7997, 0.1834, 1.4573]),
        ("capacity-factors-1", "topp-leone", [0.5511]),
        ("capacity-factors-2", "topp-leone", [0.6723]),
        ("capacity-factors-3", "topp-leone", [0.8709]),
    ],
)
def test_the_papers_estimates(data, family, printed):
    assert list(cs.fit(load(data), family).params.values()) == pytest.approx(printed, abs=5e-5)


@pytest.mark.parametrize(
    ("data", "method", "printed"),
    [
        ("bladder-cancer", "wald", [(0.4072, 0.8672), (0.0009, 0.6880), (0.9736, 2.4032)]),
        ("bladder-cancer", "log", [(0.4442, 0.9142), (0.1270, 0.9338), (1.1057, 2.5783)]),
        ("bladder-cancer-censored", "wald", [(0.4446, 1.1547), (0.0018, 0.3649), (0.9168, 1.9979)]),
        ("bladder-cancer-censored", "log", [(0.5129, 1.2467), (0.0681, 0.4936), (1.0057, 2.1118)]),
    ],
)
def test_the_enh_papers_intervals(data, method, printed):
    fit = cs.fit(load(data), "enh")
    ends = [fit.interval(name, method)[:2] for name in fit.params]
    np.testing.assert_allclose(ends, printed, atol=1e-4)


@pytest.mark.parametrize("factor", [1e-9, 1e9])
@pytest.mark.parametrize(
    "name", [n for n in cs.families() if any(p.shift for p in cs.family(n).parameters)]
)
def test_the_unit_of_time_only_rescales_the_fit(name, factor):
    sample = typical(name).simulate("(1,0*3)*100", seed=1)
    fit, scaled = (
        cs.fit(sample, name),
        cs.fit(cs.Sample(sample.time * factor, sample.removed), name),
    )
    assert scaled.loglik == pytest.approx(fit.loglik - sample.m * np.log(factor), rel=1e-10)
    for quantity in ("quantile(0.1)", "quantile(0.9)"):
        expected, found = fit.estimate(quantity), scaled.estimate(quantity)
        assert found.value == pytest.approx(expected.value * factor, rel=1e-6, abs=0)
        assert found.error == pytest.approx(expected.error * factor, rel=1e-5, abs=0)


def test_delta_method_against_the_exponential_closed_forms():
    fit = cs.fit(cs.Sample([1, 2, 4, 5], [0, 2, 0, 1]), "exponential")
    rate = 4 / 21
    for quantity, value, slope in [
        ("survival(3)", np.exp(-3 * rate), 3 * np.exp(-3 * rate)),
        ("hazard(3)", rate, 1),
        ("quantile(0.5)", np.log(2) / rate, np.log(2) / rate**2),
        ("mean", 1 / rate, 1 / rate**2),
        (lambda rate: math.log(rate), np.log(rate), 1 / rate),
        (lambda p: 1e-12 * p["rate"] ** 2, 1e-12 * rate**2, 2e-12 * rate),
    ]:
        estimate = fit.estimate(quantity)
        assert (estimate.value, estimate.error) == pytest.approx(
            (value, slope * rate / 2), rel=1e-6, abs=0
        )


def test_a_batch_gives_what_its_samples_give_alone():
    batch = simulate_batch(cs.Frechet.at(1.5, 2), "(0*5,6)", 20, seed=1)
    together = cs.Frechet.constrain(maximum_likelihood(cs.Frechet, batch).z)
    alone = [
        list(cs.fit(cs.Sample.from_batch(batch, i), "frechet").params.values()) for i in range(20)
    ]
    np.testing.assert_allclose(together, alone, rtol=1e-9)


@pytest.mark.parametrize(
    ("sample", "family", "supremum", "words"),
    [
        (load("insulating-fluid-censored"), "ell", -25.479055, "beta → ∞.*power-function"),
        (load("capacity-factors-1"), "ell", 11.964056, "alpha → ∞.*Fréchet"),
        (load("insulating-fluid-censored"), "enh", -25.558876, "alpha → ∞.*Gompertz"),
        (cs.Sample.right_censored([40, 55, 70, 90], [0, 0, 0, 1]), "weibull", np.inf, "shape → ∞"),
    ],
)
def test_no_finite_maximum(sample, family, supremum, words):
    with pytest.raises(cs.NoEstimateError, match=words) as error:
        cs.fit(sample, family)
    assert error.value.loglik == pytest.approx(supremum, abs=1e-6)


def test_a_wald_interval_that_leaves_the_range_says_so():
    fit = cs.fit(load("insulating-fluid-censored"), "frechet")
    assert fit.interval("beta").status == "unreliable"
    assert fit.interval("beta", "log").status == "ok"
    assert fit.estimate("mean").status == "undefined"
