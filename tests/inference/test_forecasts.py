"""Forecasts against convolutions, closed forms, SciPy's integrals and simulation."""

import json
import pickle
from functools import reduce

import numpy as np
import pandas as pd
import pytest
from accelerated import outside
from scipy import integrate, optimize, stats

import censura as cs
from censura.inference.prediction.forecasts.binomial_sums import BinomialSums
from support import ROOT

FLUID = cs.datasets.load("insulating-fluid-censored")
# Under the prior gamma(1, 1), its exponential rate has this gamma posterior.
RATE = stats.gamma(1 + FLUID.m, scale=1 / (1 + FLUID.time @ (1 + FLUID.removed)))
DEVICES = ROOT / "docs" / "files" / "devices.csv"


def exponential(method="quadrature"):
    return cs.posterior(FLUID, "exponential", "gamma(1, 1)", method, seed=1)


def field_data(rng, life, ages, counts):
    """Return the sample of units that have run to their ages, and the survivors' lives to come."""
    age = np.repeat(ages, counts)
    lives = life.rvs(age.size, random_state=rng)
    failed = lives <= age
    left = [np.sum(~failed & (age == own)) for own in ages]
    event = np.r_[np.ones(failed.sum()), np.zeros(len(ages))]
    units = np.r_[np.ones(failed.sum()), left]
    return cs.Sample.right_censored(np.r_[lives[failed], ages], event, units), (lives - age)[
        ~failed
    ]


@pytest.mark.parametrize(
    ("counts", "chances", "tolerance"),
    [
        ([3, 1, 2, 4], [0.5, 0.0, 1.0, 0.2], 1e-12),
        ([32], [0.5], 1e-12),
        ([60], [0.5], 1e-9),
        ([3000, 500, 40], [0.001, 0.4, 0.99], 1e-9),
        ([2] * 600, np.linspace(0, 1, 600) ** 3, 3e-5),
    ],
)
def test_a_sum_of_binomials_is_their_convolution(counts, chances, tolerance):
    each = (stats.binom.pmf(np.arange(n + 1), n, p) for n, p in zip(counts, chances, strict=True))
    exact = np.cumsum(reduce(np.convolve, each))
    law = BinomialSums.of(np.array(counts), np.array([chances]))
    assert law.cdf(np.arange(exact.size)) == pytest.approx(exact, abs=tolerance)


def test_a_billion_units():
    law, exact = BinomialSums.of(np.array([1e9]), np.array([[0.3]])), stats.binom(10**9, 0.3)
    counts = exact.ppf([1e-4, 0.05, 0.5, 0.975])
    assert law.cdf(counts) == pytest.approx(exact.cdf(counts), abs=1e-8)


@pytest.mark.parametrize("method", ["quadrature", "importance", "metropolis"])
def test_the_posterior_of_an_exponential_rate(method):
    forecast, rates = exponential(method).forecast(5), RATE.ppf((np.arange(4000) + 0.5) / 4000)
    mean = 11 * RATE.expect(lambda rate: -np.expm1(-5 * rate))
    assert forecast.mean == pytest.approx(mean, abs=max(4 * forecast.error, 1e-6))
    assert forecast.error < (1e-3 if method == "quadrature" else 0.05)
    cdf = stats.binom.cdf(np.arange(12)[:, None], 11, -np.expm1(-5 * rates)).mean(axis=1)
    for p in (0.01, 0.1, 0.5, 0.8, 0.99):
        assert forecast.quantile(p).value == np.argmax(cdf >= p)
    assert forecast.interval(0.8, side="upper") == (0, np.argmax(cdf >= 0.8), "ok", "")
    assert forecast.interval(0.9, side="lower")[:2] == (np.argmax(cdf >= 0.1), 11)


def test_in_a_large_fleet_only_the_parameters_are_uncertain():
    fleet = {"age": np.arange(100), "count": 10**6}
    ends = exponential().forecast(1, fleet).interval(0.9)
    assert ends[:2] == pytest.approx(-1e8 * np.expm1(-RATE.ppf([0.05, 0.95])), rel=2e-3)


def test_every_form_of_a_fleet_and_of_horizons():
    fit = cs.fit(FLUID, "weibull")
    ages, sf = np.repeat(FLUID.time, FLUID.removed), fit.distribution.sf
    expected = [np.sum(1 - sf(ages + h) / sf(ages)) for h in (4, 1)]
    table = pd.DataFrame({"Age": FLUID.time, "Count": FLUID.removed}, index=[3] * 8)
    for fleet in (None, ages, pd.Series(ages), table, {"time": list(ages)}, FLUID):
        assert fit.forecast([4, 1], fleet).mean == pytest.approx(expected)
    assert fit.forecast(4).mean == pytest.approx(expected[0])
    assert "not read: 'n'" in fit.forecast(4, {"age": [1, 2], "n": [30, 40]}).note


def test_covariates_and_groups():
    rng = np.random.default_rng(1)
    data = pd.DataFrame({"age": rng.uniform(40, 70, 80), "arm": ["A", "B"] * 40})
    life = rng.weibull(1.5, 80) * np.exp(3 - data.age / 50)
    data = data.assign(time=np.minimum(life, 8), event=life < 8)
    fleet = pd.DataFrame({"time": [0, 3, 3], "age": [50, 90, 50], "arm": [*"ABB"], "count": 7})
    for model in ("weibull(scale ~ age + arm)", "groups(weibull(scale ~ age), by=arm)"):
        fit = cs.fit(data, model, time="time", event="event")

        def expected(rows, fit=fit):
            def sf(t, row):
                return fit.estimate(f"survival({t + 1e-12}, age={row.age}, arm={row.arm})").value

            return sum(1 - sf(row.time + 2, row) / sf(row.time, row) for row in rows.itertuples())

        assert fit.forecast(2).mean == pytest.approx(expected(data[~data.event]))
        assert fit.forecast(2, fleet).mean == pytest.approx(7 * expected(fleet))
        assert "age = 90 lies outside" in fit.forecast(2, fleet).note
    with pytest.raises(cs.InputError, match="in a column time"):
        fit.forecast(2, fleet.drop(columns="time"))
    with pytest.raises(cs.InputError, match="needs the covariate 'a"):
        fit.forecast(2, [0, 3])


def test_causes_against_their_integrals():
    fit, ages, horizons = cs.fit(DEVICES, "competing(weibull)"), [0, 150, 700], [20, 300, 1e7]
    laws = {
        cause: stats.weibull_min(fit.params[f"{cause}.shape"], scale=fit.params[f"{cause}.scale"])
        for cause in ("surge", "wear")
    }
    forecast = fit.forecast(horizons, ages, resamples=100, seed=1)
    for cause, other in ("surge", "wear"), ("wear", "surge"):
        own, rest = laws[cause], laws[other]

        def chance(age, horizon, own=own, rest=rest):
            x = np.linspace(age, age + min(horizon, 1500), 20001)
            return integrate.simpson(own.pdf(x) * rest.sf(x), x=x) / own.sf(age) / rest.sf(age)

        expected = [sum(chance(age, horizon) for age in ages) for horizon in horizons]
        assert forecast.causes[cause].mean == pytest.approx(expected, rel=1e-4)
    table = forecast.summary(0.9)
    assert table.cause.tolist() == ["all causes", "surge", "wear"] * 3
    assert table.iloc[6][["mean", "lower", "upper"]].tolist() == [3, 3, 3]
    assert forecast.plot().lines[2].get_ydata()[1:] == pytest.approx(expected, rel=1e-4)


def test_the_calibrated_interval_is_near_the_exact_one_of_a_pivot():
    # Under a scheme the fitted rate over the true one is m / gamma(m).
    sample = cs.Exponential.at(1.0).simulate("(0*39,60)", seed=1)
    fit = cs.fit(sample, "exponential")
    forecast = fit.forecast(0.001, {"age": 0, "count": 10**10}, resamples=4000, seed=1)
    exact = forecast.mean * stats.gamma(40).ppf([0.05, 0.95]) / 40
    lower, upper, status, _ = forecast.interval(0.9)
    assert status == "ok"
    assert 0.9 * exact[0] < lower < 1.01 * exact[0]
    assert 0.99 * exact[1] < upper < 1.1 * exact[1]


def test_statuses():
    few = cs.fit(cs.Sample([1, 2, 4], n=50), "weibull").forecast(3, resamples=100, seed=1)
    assert (few.status, few.interval(0.9).status) == ("ok", "unreliable")
    assert "too few failures" in few.interval(0.9).note
    approximate = exponential("lindley").forecast(5)
    assert np.isnan([approximate.mean, *approximate.interval(side="upper")[:2]]).all()
    assert "lindley cannot forecast" in str(approximate)
    assert exponential().forecast(5).quantile(1 - 1e-7).status == "unreliable"


def test_a_forecast_is_a_value():
    fit, ages, rng = cs.fit(FLUID, "weibull"), np.arange(500.0), np.random.default_rng(1)
    first, second = (fit.forecast(1, ages, resamples=100, seed=seed) for seed in (rng, 1))
    ages[:], _ = 0, rng.random()
    assert first.interval() == second.interval() == pickle.loads(pickle.dumps(first)).interval()


@pytest.mark.parametrize("method", ["quadrature", "importance", "metropolis"])
def test_a_loaded_posterior_forecasts_the_same(method, tmp_path):
    post = exponential(method)
    post.save(tmp_path / "post.nc", compact=True)
    before, after = (
        p.forecast(5, [0] * 500) for p in (post, cs.load_posterior(tmp_path / "post.nc"))
    )
    assert (after.mean, after.interval()) == (pytest.approx(before.mean), before.interval())


@pytest.mark.parametrize(
    ("horizon", "fleet", "message"),
    [
        (0, None, "horizon is 0; it must be a time above 0"),
        ([1, np.nan], None, "finite number"),
        ("a year", None, "finite number"),
        ([], None, "give 1 to 200"),
        (1, 500, "fleet is 500; it must be a sequence"),
        (1, [], "the fleet has no units"),
        (1, [1, -2], "age in row 2 is -2"),
        (1, {"hours": [1]}, "in a column age, but its columns are: 'hours'"),
        (1, {"age": [1, 2], "count": [1, 0.5]}, "count in row 2 is 0.5"),
        (1, np.arange(100_001), "the limit is 100,000"),
    ],
)
def test_bad_input(horizon, fleet, message):
    with pytest.raises(cs.InputError, match=message):
        cs.fit(FLUID, "weibull").forecast(horizon, fleet)


def test_no_survivors_and_impossible_ages():
    fit = cs.fit("capacity-factors", "topp-leone")
    with pytest.raises(cs.InputError, match="the sample has no survivors"):
        fit.forecast(0.1)
    with pytest.raises(cs.InputError, match="age in row 2 is 1"):
        fit.forecast(0.1, [0.5, 1.5])
    assert fit.forecast(0.6, [0.5, 0.7]).mean == 2


def test_the_command(cli, tmp_path):
    fleet = tmp_path / "fleet.csv"
    fleet.write_text("age;count\n0,5;60\n10;40\n")
    command = "predict", "insulating-fluid-censored", "-f", "exponential", "--horizon", 5
    code, out, _ = cli(*command, "--fleet", fleet, "--prior", "gamma(1,1)", "--json")
    (row,) = json.loads(out)["forecasts"]
    assert row["mean"] == pytest.approx(100 * RATE.expect(lambda rate: -np.expm1(-5 * rate)))
    code, out, _ = cli(*command, "--horizon", 9, "--method", "mle", "--seed", 1)
    assert (code, "among 11 survivors" in out, "1000 resamples" in out) == (0, True, True)
    for wrong in (["--new"], ["--fleet", tmp_path / "none.csv"], ["--horizon", -1]):
        assert cli(*command, *wrong)[0] == 2


def test_the_report():
    sample, _ = field_data(np.random.default_rng(1), stats.expon(scale=50), [2.0, 6.0], [50, 50])
    post = cs.posterior(sample, "exponential", method="quadrature")
    for forecast, horizon in (None, 4), (post.forecast(7, [0] * 900), 7):
        page = post.to_html(losses="squared", baselines=False, unit="days", forecast=forecast)
        section = page.partition('<section id="forecast">')[2].partition("</section>")[0]
        assert f"{horizon} days" in section
        assert f">{(forecast or post.forecast(horizon)).interval().upper}<" in section


def test_the_bearing_cages(tmp_path):
    sample = cs.read(outside("bearing-cage"))
    assert cs.fit(sample, "weibull").forecast(300).mean == pytest.approx(5.05820885)
    prior = {"shape": "between(1.5, 3)", "b10": "between(2000, 20000)"}
    post = cs.posterior(sample, "weibull", prior, "quadrature")
    post.save(tmp_path / "post.nc", compact=True)
    for own in (post, cs.load_posterior(tmp_path / "post.nc")):
        assert own.forecast(300).mean == pytest.approx(4.59298608, rel=1e-4)
        assert own.forecast(300).interval(0.9) == (1, 10, "ok", "")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("family", "failures", "horizon", "copies", "samples"),
    [
        ("weibull", 6, 300, 1, 300),
        ("weibull", 6, 1500, 1, 300),
        ("weibull", 12, 600, 100, 300),
        ("lognormal", 30, 600, 100, 3000),
    ],
)
def test_coverage_from_five_failures_on(family, failures, horizon, copies, samples):
    """With ``copies`` above 1, the fleet has that many units for each of the survivors."""
    ages, counts = np.array([200.0, 600.0, 1000.0, 1500.0]), [700, 500, 350, 150]
    law = {"weibull": stats.weibull_min(2), "lognormal": stats.lognorm(1)}[family]
    scale = optimize.brentq(lambda scale: law.cdf(ages / scale) @ counts - failures, 1e3, 1e6)
    life, rng, covered = law.dist(*law.args, scale=scale), np.random.default_rng(1), []
    while len(covered) < samples:
        sample, to_come = field_data(rng, life, ages, counts)
        if sample.m < 5:
            continue
        fleet = {"age": ages, "count": copies * sample.removed[-ages.size :]}
        others = rng.binomial(
            fleet["count"] - sample.removed[-ages.size :],
            1 - life.sf(ages + horizon) / life.sf(ages),
        )
        count = np.sum(to_come <= horizon) + others.sum()
        forecasts = (
            cs.posterior(sample, family, method="quadrature").forecast(horizon, fleet),
            cs.fit(sample, family).forecast(horizon, fleet, seed=rng),
        )
        ends = [forecast.interval(0.9) for forecast in forecasts]
        covered.append([own.lower <= count <= own.upper for own in ends])
    print(f"\n{family}, {failures}, {horizon}, {copies}: posterior, fit", np.mean(covered, axis=0))
    assert (np.mean(covered, axis=0) >= 0.88).all()
