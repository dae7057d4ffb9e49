import math

import numpy as np
import pytest

import censura as cs
from censura.inference.classical.estimators.mle import maximum_likelihood
from support import CASES, ROOT, case_name, case_sample, simulate_batch, typical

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


def censored(failures, survivors):
    events = [1] * len(failures) + [0] * len(survivors)
    return cs.Sample.right_censored(failures + survivors, events)


TIGHT = censored([1000.1, 1000.3, 1000.35, 1000.6], [1000.6])
WIDE = censored([1e-6, 0.003, 0.2, 40, 9e4], [9e4])
LAST = censored([90], [40, 55, 70])
FALLING = cs.Sample([0.5, 1, 4, 30, 900])


@pytest.mark.parametrize(
    ("sample", "family", "expected"),
    [
        (censored([2, 3, 5, 7], [8] * 250), "weibull", {"shape": 1.352530, "scale": 171.0666}),
        (
            censored([3] + [7] * 6 + [12] * 9, [12] * 60),
            "weibull",
            {"shape": 3.548749, "scale": 18.18090},
        ),
        (TIGHT, "weibull", {"shape": 5122.234, "scale": 1000.514}),
        (TIGHT, "lognormal", {"sigma": 0.0002286041}),
        (WIDE, "lognormal", {"sigma": 10.55386, "loglik": -13.784021}),
        (cs.Sample([0.1, 0.2, 0.4]), "lognormal", {"mu": math.log(0.2)}),
        (LAST, "exponential", {"rate": 1 / 255}),
        (censored([2, 3], [0]), "exponential", {"rate": 2 / 5}),
    ],
)
def test_inputs_that_trip_other_packages(sample, family, expected):
    fit = cs.fit(sample, family)
    found = fit.params | {"loglik": fit.loglik}
    assert fit.status == "ok"
    assert {key: found[key] for key in expected} == pytest.approx(expected, rel=1e-6)


def test_gompertz_with_a_falling_hazard_tends_to_the_exponential():
    with pytest.raises(cs.NoEstimateError, match=r"shape → 0.*exponential") as error:
        cs.fit(FALLING, "gompertz")
    assert error.value.loglik == pytest.approx(5 * math.log(5 / 935.5) - 5, abs=1e-6)


def test_a_distant_limit_gives_the_supremum():
    with pytest.raises(cs.NoEstimateError, match=r"power → ∞.*Fréchet") as error:
        cs.fit(FALLING, "exponentiated-weibull")
    assert error.value.loglik == pytest.approx(cs.fit(FALLING, "frechet").loglik, abs=1e-6)


def test_only_a_likelihood_that_is_unbounded_is_called_so():
    for sample, unbounded in ((LAST, True), (TIGHT, False)):
        with pytest.raises(cs.NoEstimateError) as error:
            cs.fit(sample, "gompertz")
        assert (error.value.loglik == np.inf) == unbounded


@pytest.mark.parametrize(
    ("file", "family", "optimum", "loglik"),
    [
        ("fan", "weibull", [1.058446, 26296.84], -135.152720),
        ("gamma8", "gamma", [1.447623, 8.360199], -24.425427),
        ("shock", "weibull", [3.160470, 27718.72], -123.995361),
        ("automotive31", "weibull", [1.154427, 134651.0], -128.973832),
        ("endosulfan", "burr-xii", [1.539748, 0.2061745, 0.6682983], -519.865455),
    ],
)
def test_other_peoples_fits(file, family, optimum, loglik):
    path = ROOT.parent / "shared" / "outside" / f"{file}.csv"
    if not path.exists():
        pytest.skip("the outside data are not distributed with the project")
    fit = cs.fit(cs.read(path), family)
    assert fit.status == "ok"
    assert list(fit.params.values()) == pytest.approx(optimum, rel=1e-6)
    assert fit.loglik == pytest.approx(loglik, abs=1e-6)
    if family == "gamma":
        assert np.sqrt(np.diag(fit.cov)) == pytest.approx([0.7053086, 5.1016531], rel=1e-4)
    if family == "burr-xii":
        assert fit.family.at(**fit.params).mean() == np.inf
