"""Restricted means, conditional survival, shapes of a law, contrasts and s-out-of-k systems."""

import json
from dataclasses import replace

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy import integrate, optimize, stats

import censura as cs
from support import REFERENCE, typical

CASES = json.loads((REFERENCE / "quantities.json").read_text())
DESIGNS = REFERENCE / "simulated" / "two-designs.csv"
LONGER = "ratio(median(group=A), median(group=B))"


def data_of(case):
    return DESIGNS if "two-designs" in case["file"] else "bladder-cancer-censored"


def value(life, spelling):
    return float(life.family.quantity(spelling).value(life.point))


@pytest.mark.parametrize("case", CASES, ids=lambda case: f"{case['issue']} {case['model']}")
def test_reference(case, tmp_path):
    fit = cs.fit(data_of(case), case["model"])
    for name, expected in case["quantities"].items():
        assert fit.estimate(name)[:2] == (pytest.approx(expected, rel=1e-6), "ok")
    for name, ends in case.get("profile_95", {}).items():
        assert fit.interval(name, "profile")[:3] == (*map(pytest.approx, ends), "ok")
    post = cs.posterior(data_of(case), case["model"], method="metropolis", seed=1, draws=200)
    post.save(tmp_path / "post.nc", compact=True)
    loaded = cs.load_posterior(tmp_path / "post.nc")
    for name, expected in case["quantities"].items():
        assert loaded.interval(name)[:2] == pytest.approx(post.interval(name)[:2])
        assert loaded.estimate(name, "balanced(absolute, 1)").value == pytest.approx(expected)


@pytest.mark.parametrize(
    ("name", "values", "law", "mode"),
    [
        ("weibull", (0.2, 3), stats.weibull_min(0.2, scale=3), 0),
        ("weibull", (1, 3e9), stats.expon(scale=3e9), 0),
        ("weibull", (1.001, 1), stats.weibull_min(1.001), (1 - 1 / 1.001) ** (1 / 1.001)),
        ("weibull", (40, 1e-6), stats.weibull_min(40, scale=1e-6), 1e-6 * 0.975**0.025),
        ("lognormal", (20, 4), stats.lognorm(4, scale=np.exp(20)), np.exp(4)),
        ("gamma", (300, 1), stats.gamma(300), 299),
        ("lomax", (4.1, 5), stats.lomax(4.1, scale=5), 0),
        ("pareto", (6, 2), stats.pareto(6, scale=2), 2),
        ("shifted(weibull)", (0.8, 2, 5), stats.weibull_min(0.8, 5, 2), 5),
        ("kumaraswamy", (1, 0.3), stats.beta(1, 0.3), 1),
    ],
)
@pytest.mark.parametrize("closed", [True, False])
def test_against_scipy(name, values, law, mode, closed):
    family = cs.family(name)
    life = (family if closed else replace(family, log_quantile=None)).at(*values)
    age, t = law.ppf([0.2, 0.9]).tolist()
    expected = {
        "skewness": law.stats("s"),
        "kurtosis": law.stats("k") + 3,
        "mode": mode,
        f"restricted-mean({t!r})": 0.1 * t + integrate.quad(law.ppf, 0, 0.9, epsabs=0)[0],
        f"survival({t!r}, given={age!r})": 0.125,
    }
    assert {key: value(life, key) for key in expected} == pytest.approx(expected, rel=1e-6, abs=0)


@pytest.mark.slow
@pytest.mark.parametrize("name", cs.families())
def test_every_family(name):
    life = typical(name)
    t, times = float(life.ppf(0.6)), life.ppf(np.linspace(1e-6, 1 - 1e-6, 4001))
    area = 0.4 * t + integrate.quad(life.ppf, 0, 0.6)[0]
    assert value(life, f"restricted-mean({t!r})") == pytest.approx(area, rel=1e-7)
    mode = np.clip(value(life, "mode"), times[0], times[-1])
    assert life.logpdf(mode) > life.logpdf(times).max() - 1e-9


def test_laws_with_kinks_gaps_and_no_moments():
    stepped = cs.family("step-stress(exponential, times=(2))").at(0.1, 5)
    assert value(stepped, "mode") == pytest.approx(2, rel=1e-10)
    area = 10 * -np.expm1(-0.2) + 2 * np.exp(-0.2) * -np.expm1(-2)
    assert value(stepped, "restricted-mean(6)") == pytest.approx(area, rel=1e-9)
    cured = cs.family("limited(exponential)").at(2, 0.3)
    assert value(cured, "restricted-mean(50)") == pytest.approx(35.15, rel=1e-9)
    assert value(cured, "skewness") == value(cs.Lomax.at(3.5, 1), "kurtosis") == np.inf
    mixed = cs.family("mixture(early=lognormal, late=lognormal)").at(0, 1, 5, 0.001, 0.9)
    assert value(mixed, "mode") == pytest.approx(np.exp(-1), rel=1e-8)
    assert value(mixed, "restricted-mean(1e6)") == pytest.approx(mixed.mean(), rel=1e-7)
    mixed = mixed.family.at(0, 1, 5, 0.001, 0.5)
    assert value(mixed, "mode") == pytest.approx(np.exp(5), rel=1e-5)


@pytest.mark.slow
def test_the_errors_and_posterior_means_follow_closed_forms():
    def mode(shape, scale):
        return scale * np.maximum(1 - 1 / shape, 0) ** (1 / shape)

    def skewness(shape):
        return stats.weibull_min.stats(shape, moments="s")

    sample = cs.Weibull.at(2.5, 1e4).simulate("(0*24,10)", seed=1)
    fit, post = cs.fit(sample, "weibull"), cs.posterior(sample, "weibull", method="quadrature")
    for name, closed in {"mode": mode, "skewness": skewness}.items():
        assert fit.estimate(name).error == pytest.approx(fit.estimate(closed).error, rel=1e-5)
        assert fit.interval(name, "profile")[:2] == pytest.approx(
            fit.interval(closed, "profile")[:2], rel=1e-5
        )
        assert post.estimate(name).value == pytest.approx(post.estimate(closed).value, rel=1e-4)
    # The mode is 0 with positive probability, so its reciprocal has no mean.
    assert post.estimate("mode", "entropy(1)").status != "ok"


def test_contrasts_of_two_rates_have_known_laws():
    table = pd.read_csv(DESIGNS)
    sample, prior = cs.read(table), "gamma(1, 1)"
    post = cs.posterior(sample, "groups(exponential)", prior, "quadrature")
    inside = [(sample.covariates["group"] == group).to_numpy() for group in "AB"]
    a, b = (1 + sample.failed[own].sum() for own in inside)
    u, v = (1 + (sample.time * (sample.failed + sample.removed))[own].sum() for own in inside)
    law = stats.betaprime(b, a, scale=u / v)
    assert post.estimate(LONGER)[:2] == (pytest.approx(law.mean(), rel=1e-4), "ok")
    assert post.interval(LONGER, "equal-tail")[:2] == pytest.approx(law.interval(0.95), rel=2e-3)
    gap = "difference(A.rate, B.rate)"
    linex = (a * np.log1p(5 / u) + b * np.log1p(-5 / v)) / 5
    assert post.estimate(gap, "linex(5)")[:2] == (pytest.approx(linex, rel=1e-4), "ok")
    assert post.estimate(gap, "entropy(1)").status == "undefined"


def test_the_profile_of_a_difference_of_probabilities():
    fit = cs.fit(DESIGNS, "groups(exponential)")
    gap, model = "difference(survival(9, group=B), survival(9, group=A))", fit.family
    loglik = model.likelihood(fit.sample.batch)

    def fall(difference):
        def depth(alive):
            rates = -np.log([[alive, alive + difference]]) / 9
            return -loglik.value(np.log(rates), np.zeros(1, int))[0]

        bounds = max(0, -difference) + 1e-3, min(1, 1 - difference) - 1e-3
        return optimize.minimize_scalar(depth, bounds=bounds).fun + fit.loglik

    ends = fit.interval(gap, "profile")
    assert [*map(fall, ends[:2])] == pytest.approx([1.920729] * 2, rel=1e-5)
    for method in ("wald", "boot-p", "boot-t", "bca"):
        found = fit.interval(gap, method, resamples=400, seed=1)
        assert found[:2] == pytest.approx(ends[:2], abs=0.12)


def regression_data(name):
    rng = np.random.default_rng(3)
    x, noise = rng.uniform(0, 2, (2, 60))
    time = np.exp(x) * rng.weibull(2, 60)
    return pd.DataFrame({"time": time, name: x, "noise": noise, "group": ["A", "B"] * 30})


def test_conditions_reach_both_parts_and_predictions():
    fit = cs.fit(regression_data("x"), "groups(weibull(scale ~ x))")
    each = [fit.estimate(f"median(group={group}, x=3)").value for group in "AB"]
    assert fit.estimate(LONGER[:-1] + ", x=3)").value == pytest.approx(each[0] / each[1])
    rows = fit.predict({"x": [1, 3]}, LONGER)
    assert rows.value[1] == pytest.approx(each[0] / each[1])
    assert ["extrapolation" in note for note in rows.note] == [False, True]
    rows = fit.predict({"group": ["A"]}, "ratio(b10(x=1), b10(x=0.5))")
    assert rows.value[0] == pytest.approx(np.exp(fit.params["A.scale[x]"] / 2))


def test_a_covariate_keeps_its_keyword():
    plain = cs.fit(regression_data("x"), "groups(weibull(scale ~ x))")
    for name, spelling in {"given": "survival(3, group=A, {})", "s": "exceeds(A, B, {})"}.items():
        fit = cs.fit(regression_data(name), f"groups(weibull(scale ~ {name}))")
        expected = plain.estimate(spelling.format("x=1")).value
        assert fit.estimate(spelling.format(f"{name}=1")).value == pytest.approx(expected)
    with pytest.raises(cs.InputError, match="s is a covariate, so write S="):
        fit.estimate("exceeds(A, B, s=2, k=4)")
    expected = plain.estimate("exceeds(A, B, x=1, s=2, k=4)").value
    assert fit.estimate("exceeds(A, B, s=1, S=2, k=4)").value == pytest.approx(expected)


def test_a_denominator_that_may_vanish():
    data, model = regression_data("x"), "exponential(rate ~ x + noise)"
    fit, post = cs.fit(data, model), cs.posterior(data, model, method="quadrature")
    wild, tame = "ratio(rate[x], rate[noise])", "ratio(rate[noise], rate[x])"
    assert "may be 0" in fit.interval(wild, "profile").note
    expected = fit.estimate(lambda p: p["rate[noise]"] / p["rate[x]"])
    assert fit.estimate(tame)[1::2] == ("ok", pytest.approx(expected.error))
    assert [post.estimate(wild).status, post.interval(tame).status] == ["undefined", "ok"]


def test_parts_that_may_both_be_infinite_and_peaks_that_may_change_places():
    life = cs.LogLogistic.at(1.2, 1)
    sample = cs.Sample.join({g: life.simulate("(0*15)", seed=i) for i, g in enumerate("AB")})
    post = cs.posterior(sample, "groups(log-logistic, shared=shape)", method="importance", seed=1)
    found = post.estimate("ratio(mean(group=A), mean(group=B))", "absolute")
    assert found.status != "ok"
    model = cs.family("mixture(early=lognormal, late=lognormal)")
    for sigma, status in {0.04: "unreliable", 0.3: "ok"}.items():
        sample = model.at(0, 0.3, 2, sigma, 0.5).simulate("(0*100)", seed=1)
        assert cs.fit(sample, model).interval("mode").status == status


@pytest.mark.parametrize(("s", "k"), [(1, 1), (1, 5), (2, 4), (5, 5), (90, 100)])
@pytest.mark.parametrize("rate", [1e-9, 0.3, 1, 1e4])
def test_s_out_of_k_has_a_closed_form_for_two_exponentials(s, k, rate):
    model = cs.model("groups(exponential)").for_sample(cs.read(DESIGNS))
    found = model.quantity(f"exceeds(A, B, s={s}, k={k})").log_value(np.log([rate, 1]))
    # The stress must come before one of the first k - s + 1 failures.
    expected = np.log(-np.expm1(-np.log1p(1 / (rate * np.arange(s, k + 1))).sum()))
    assert found == pytest.approx(expected, rel=2e-5, abs=1e-15)


def test_contrasts_of_a_pymc_model():
    with pm.Model() as model:
        rate = pm.Gamma("rate", 2, 1, shape=2)
        pm.Poisson("count", rate, observed=[9, 4])
    post = cs.from_pymc(None, model, "quadrature", seed=1)
    assert post.estimate("ratio(rate[0], rate[1])").value == pytest.approx(11 / 5, rel=1e-3)
    assert post.draws("difference(rate[0], rate[1])").mean() == pytest.approx(2.5, abs=0.15)


@pytest.mark.parametrize(
    ("spelling", "message"),
    [
        ("ratio(median(group=A))", "needs two quantities"),
        ("difference(median(group=A), 3)", "needs two quantities"),
        ("ratio(median, median(group=B))", "depends on the covariate 'group'"),
        ("survival(5, given=8, group=A)", "Both are ages"),
        ("survival(5, 2, group=A)", r"written survival\(t\), and may have given="),
        ("hazard(5, given=2, group=A)", "condition"),
        ("exceeds(A, B, s=5, k=4)", "the limit is 4"),
        ("exceeds(A, B, s=1.5, k=4)", "whole number"),
        ("exceeds(A, B, k=4)", "both s and k"),
    ],
)
def test_refusals(spelling, message):
    with pytest.raises(cs.InputError, match=message):
        cs.model("groups(weibull)").for_sample(cs.read(DESIGNS)).quantity(spelling)


@pytest.mark.parametrize(
    "method", [pytest.param("quadrature", marks=pytest.mark.slow), "importance"]
)
def test_a_mode_that_is_most_probably_zero(method):
    post = cs.posterior("insulating-fluid", "weibull", method=method, seed=1, draws=20_000)
    shape, scale = post.draws("shape"), post.draws("scale")
    modes = scale * np.maximum(1 - 1 / shape, 0) ** (1 / shape)
    assert post.estimate("mode").value == pytest.approx(modes.mean(), rel=0.1)
    ends = post.interval("mode", "equal-tail", 0.98)
    assert ends[:2] == (0, pytest.approx(np.quantile(modes, 0.99), rel=0.1))
