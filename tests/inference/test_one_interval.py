"""The default interval, and the checks of Wald's against the profile, by closed forms and SciPy."""

import json

import numpy as np
import pytest
from scipy import optimize, stats
from typer.testing import CliRunner

import censura as cs
from censura.cli import app
from censura.inference.classical.intervals import default as module
from censura.inference.classical.intervals.profile import root_ratios

Z = stats.norm.ppf(0.975)


def exponential(m):
    return cs.fit(stats.expon.ppf((np.arange(m) + 0.5) / m), "exponential")


def ratio_at(factor, m):
    """The root of an exponential's deviance where the rate is ``factor`` times its MLE, over z."""
    return np.sqrt(2 * m * (factor - 1 - np.log(factor))) / Z


@pytest.mark.parametrize("m", [3, 8, 30, 40, 50, 70, 150, 2000])
def test_the_default_is_the_log_interval_only_where_it_agrees(m):
    fit, ratios = exponential(m), ratio_at(np.exp(np.array([-Z, Z]) / m**0.5), m)
    kind = "log" if np.abs(ratios - 1).max() < 0.05 else "profile"
    row = fit.summary().iloc[0]
    assert (row.interval, row.lower, row.upper) == (kind, *fit.interval("rate", kind)[:2])


@pytest.mark.parametrize("m", [5, 6, 10, 100])
def test_wald_is_unreliable_where_it_is_far(m):
    fit, ratios = exponential(m), ratio_at(1 + np.array([-Z, Z]) / m**0.5, m)
    found, far = fit.interval("rate"), ratios.max() > 1.5 or ratios.min() < 0.7
    assert found.status == ("unreliable" if far else "ok")
    assert (f"{fit.interval('rate', 'profile').lower:.3f}" in found.note) == far
    assert fit.interval("rate", side="upper").status == "ok"


def heavily_censored():
    time, count = [230, 334, 423, 990, 1009, 1510, 300, 900, 1600], [1] * 6 + [700, 800, 150]
    return cs.Sample.right_censored(time, [1] * 6 + [0] * 3, count=count)


def test_the_ratios_are_those_of_a_plain_profile():
    sample = heavily_censored()
    fit, units = cs.fit(sample, "weibull"), sample.failed + sample.removed

    def root(b10):
        def fall(shape):
            hazard = -np.log(0.9) * (sample.time / b10) ** shape
            return (
                fit.loglik - sample.failed @ np.log(hazard * shape / sample.time) + units @ hazard
            )

        return np.sqrt(2 * optimize.minimize_scalar(fall, bounds=(0.1, 20)).fun)

    for level in (0.5, 0.7):  # further out the lower ratio is past any limit that matters
        ends = np.array(fit.interval("b10", "log", level)[:2])
        found = root_ratios(fit._fits, fit.family.quantity("b10"), ends[:, None], 1, 0.03)[:, 0]
        np.testing.assert_allclose(found, [root(end) for end in ends], rtol=0.005)
    bound = fit.interval("b10", side="lower")
    exact = optimize.brentq(
        lambda b10: root(b10) - stats.norm.ppf(0.95), 1000, fit.estimate("b10").value
    )
    assert (bound.status, f"{exact:.5g}"[:4] in bound.note) == ("unreliable", True)


def test_every_door_shows_the_same_interval(tmp_path):
    sample = heavily_censored()
    sample.to_frame().to_csv(path := tmp_path / "cages.csv", index=False)
    fit = cs.fit(sample, "weibull")
    ends = fit.interval("b10", "profile")[:2]
    for table in (fit.summary("b10"), fit.predict({"unit": [1]}, "b10")):
        assert tuple(table[["lower", "upper"]].iloc[0]) == ends
    assert f"{fit.summary().lower['shape']:.3f}" in repr(fit)
    command = ["fit", str(path), "--family", "weibull", "--quantity", "b10", "--json"]
    (shown,) = json.loads(CliRunner().invoke(app, command).stdout)["intervals"]
    assert (shown["interval"], shown["lower"]) == ("profile", pytest.approx(ends[0]))
    result = cs.analyze(sample, "weibull", methods="mle", quantities="b10")
    assert tuple(result.intervals[["lower", "upper"]].iloc[-1]) == pytest.approx(ends)
    assert fit.summary("b10", "log").interval.item() == "log"


def test_many_failures_and_studies_need_no_profile(monkeypatch):
    monkeypatch.setattr("censura.inference.classical.intervals.profile_path.maximize", None)
    sample = cs.Weibull.at(2, 5).simulate("(1*2000)", seed=1)
    assert set(cs.fit(sample, "weibull").summary(["shape", "b10"]).interval) == {"log"}
    monkeypatch.setattr(module, "root_ratios", None)
    study = cs.study(
        "weibull", {"shape": 2, "scale": 5}, ["(1*5)"], intervals="wald", replications=20
    )
    assert study.intervals.failed.sum() == 0


def test_too_few_failures_are_counted_by_group():
    parts = {"A": cs.Weibull.at(2, 5).simulate("(0*3)", seed=1)}
    parts["B"] = cs.Weibull.at(2, 5).simulate("(0*40)", seed=2)
    table = cs.fit(cs.Sample.join(parts, by="group"), "groups(weibull)").summary()
    assert table.status.tolist() == ["unreliable", "unreliable", "ok", "ok"]
    assert "too few failures" in table.note["A.shape"]


@pytest.mark.parametrize("m", range(3, 9))
def test_the_count_that_is_too_few_is_where_coverage_fails(m):
    """The profile interval of a lognormal's sigma has its coverage from the chi-square law."""
    fit = cs.fit(np.exp(np.linspace(-1, 1, m)), "lognormal")
    found = fit.interval("sigma", "profile")
    squares = m * (fit.params["sigma"] / np.array(found[:2])) ** 2
    coverage = -np.diff(stats.chi2.cdf(squares, m - 1))[0]
    assert (found.status == "ok") == (coverage > 0.9)


@pytest.mark.parametrize(("m", "status"), [(6, "unreliable"), (60, "ok")])
def test_a_percentile_interval_of_a_biased_estimate(m, status):
    """The percentile interval of a lognormal's sigma has its coverage from the chi-square law."""
    squares = stats.chi2(m - 1)
    coverage = -np.diff(squares.cdf(m**2 / squares.ppf([0.025, 0.975])))[0]
    fit = cs.fit(np.exp(np.linspace(-1, 1, m)), "lognormal")
    assert (coverage > 0.9) == (status == "ok")
    assert fit.interval("sigma", "boot-p", seed=1).status == status


def test_a_profile_holds_every_point_of_the_likelihood_region():
    # A plateau lies inside the region, away from the profile of b10 that starts at the MLE.
    def log_likelihood(alpha, lam, beta):
        cdf = (1 - np.exp(1 - (1 + lam * times) ** alpha)) ** beta
        return failed @ np.log(np.diff(cdf, prepend=0)) + withdrawn @ np.log1p(-cdf)

    times, failed = np.array([0.48, 0.715, 0.905]), np.array([55, 63, 49])
    withdrawn, inside = np.array([3195, 3195, 57352]), {"alpha": 0.76, "lam": 0.055, "beta": 1.76}
    sample = cs.Sample.interval_censored(
        [0, *times[:2], *times], [*times, None, None, None], count=[*failed, *withdrawn]
    )
    fit, life = cs.fit(sample, "enh"), cs.family("enh").at(**inside)
    assert 2 * (log_likelihood(**fit.params) - log_likelihood(**inside)) < Z**2
    for quantity, value in (("b10", life.ppf(0.1)), ("alpha", inside["alpha"])):
        lower, upper, status, _ = fit.interval(quantity, "profile")
        assert (lower < value < upper, status) == (True, "ok")


def test_few_failures_are_doubted_whatever_the_fitted_shape():
    for shape in (0.7, 3, 30):
        fit = cs.fit(stats.gamma.ppf(np.arange(0.1, 1, 0.2), shape), "gamma")
        assert "too few failures" in fit.summary(["b10"]).note.iloc[0]


def test_a_small_fitted_spread_does_not_clear_few_failures_in_a_regression():
    model = "step-stress(lognormal(mu ~ log(v)), times=(880.614), v=(1, 2))"
    fits = []
    for seed in range(12):
        slow = cs.family("lognormal").at(8.37, 0.54).simulate("(2822,0*11)", seed=seed)
        time = np.minimum(slow.time, 880.614 + (slow.time - 880.614) / 2**1.25)
        fits.append(cs.fit(cs.Sample(time, slow.removed), model))
    narrowest = min(fits, key=lambda fit: fit.params["sigma"])
    assert narrowest.params["sigma"] < 0.54 / 2
    assert "too few failures" in narrowest.summary(["b10(v=1)"]).note.iloc[0]
