"""The families beyond those that `compare` fits by default."""

import csv
import json
import shutil

import mpmath as mp
import numpy as np
import pytensor.tensor as pt
import pytest
from scipy import integrate, stats
from textbook import TAILS

import censura as cs
from support import REFERENCE, ROOT, check_reference_fit

ROWS = list(csv.DictReader((REFERENCE / "zoo.csv").read_text().splitlines()))
CASES = json.loads((REFERENCE / "zoo.json").read_text())
PLAIN = [case for case in CASES if "(" not in case["model"]]
FIXTURES = ROOT / "tests" / "fixtures"
BLADDER, FLUID = map(cs.datasets.load, ("bladder-cancer-censored", "insulating-fluid-censored"))
PARETO = cs.Pareto.at(1.8, 5).simulate("(1,0*3)*8", seed=1)


@pytest.mark.parametrize("name", sorted({row["model"] for row in ROWS if "(" not in row["model"]}))
def test_reference_values(name):
    for row in (row for row in ROWS if row["model"] == name):
        life = cs.family(name).at(**dict(pair.split("=") for pair in row["params"].split()))
        for function in ("logpdf", "logcdf", "logsf"):
            x, expected = float(row["x"]), float(row[function])
            assert getattr(life, function)(x) == pytest.approx(expected, rel=1e-10, abs=0), row
            jet = getattr(life.family.functions, function).jet(x, life.point)
            assert np.isfinite(jet.hessian).all(), (function, row)


@pytest.mark.parametrize("case", PLAIN, ids=lambda case: case["model"])
def test_reference_fits(case):
    check_reference_fit(case)


@pytest.mark.parametrize("q", [0, 1e-9, -1e-3, 0.149, -0.151])
def test_the_generalized_gamma_and_its_derivatives_near_the_lognormal(q):
    """The reference is a polynomial through values at nearby q, none of which is close to 0."""
    functions, step = cs.GeneralizedGamma.functions, mp.mpf("0.0004")
    offsets = [k + 0.25 for k in range(-4, 4)]
    with mp.workdps(30):
        inverse = mp.matrix([[mp.mpf(k) ** n for n in range(8)] for k in offsets]) ** -1
        for w in (-7, 0.4, 5.5):
            tails = [TAILS["generalized-gamma"](mp.exp(w), 0, 1, q + step * k) for k in offsets]
            series = inverse * mp.matrix([pair[w > 0] for pair in tails])
            jet = (functions.logsf if w > 0 else functions.logcdf).jet(np.exp(w), [0, 0, q])
            assert jet.value == pytest.approx(float(series[0]), rel=1e-11)
            assert jet.gradient[2] == pytest.approx(float(series[1] / step), rel=1e-8)
            assert jet.hessian[2, 2] == pytest.approx(float(2 * series[2] / step**2), rel=1e-5)


@pytest.mark.parametrize("q", [0, 1e-7, -0.0029, 0.0031, -0.1, 4, -0.7])
def test_the_generalized_gammas_quantile_and_mean_at_any_q(q):
    life, p = cs.GeneralizedGamma.at(1, 0.5, q), np.array([1e-30, 0.01, 0.5])
    np.testing.assert_allclose(life.cdf(life.ppf(p)), p, rtol=1e-8)
    np.testing.assert_allclose(life.sf(life.isf(p)), p, rtol=1e-8)
    with mp.workdps(80):
        a, c = (mp.mpf(q or 1e-20) ** -power for power in (2, 1))
        log_mean = 1 + mp.loggamma(a + c / 2) - mp.loggamma(a) - mp.log(a) * c / 2
    assert life.mean() == pytest.approx(float(mp.exp(log_mean)), rel=1e-12)
    assert cs.GeneralizedGamma.at(1, 0.5, -2).mean() == np.inf


def test_the_generalized_gamma_is_tested_against_its_special_cases():
    for special in ("weibull", "gamma", "lognormal"):
        test = cs.likelihood_ratio(BLADDER, [special, "generalized-gamma"])
        gain = PLAIN[0]["loglik"] - cs.fit(BLADDER, special).loglik
        assert (test.statistic, test.df) == (pytest.approx(2 * gain, abs=1e-5), 1)
        assert test.p_value == pytest.approx(stats.chi2.sf(2 * gain, 1), rel=1e-4)


def test_the_betas_tails_where_the_incomplete_beta_function_underflows():
    for a, b, x in [(300, 2.5, 0.01), (2.5, 4000, 0.4), (0.3, 1e12, 1e-10), (5e3, 5e3, 0.7)]:
        with mp.workdps(60):
            tail = mp.betainc(a, b, 0, x) if x < a / (a + b) else mp.betainc(b, a, 0, 1 - mp.mpf(x))
            expected = float(mp.log(tail / mp.beta(a, b)))
        life = cs.Beta.at(a, b)
        assert min(life.logcdf(x), life.logsf(x)) == pytest.approx(expected, rel=1e-10)


def test_paretos_minimum_is_the_first_failure():
    fit, first = cs.fit(PARETO, "pareto"), PARETO.time.min()
    shape = PARETO.m / np.sum((1 + PARETO.removed) * np.log(PARETO.time / first))
    assert fit.params == pytest.approx({"shape": shape, "minimum": first}, rel=1e-9)
    assert fit.interval("minimum", "wald").status == "undefined"
    for spelling, cause in [
        ("shifted(pareto)", "has a threshold"),
        ("pareto(minimum=0)", "lie in"),
    ]:
        with pytest.raises(cs.InputError, match=cause):
            cs.model(spelling)


@pytest.mark.parametrize("method", ["quadrature", "importance", "nuts"])
def test_paretos_posterior_against_its_marginal(method):
    """Under a gamma prior the shape integrates out, which leaves one integral over the minimum."""
    prior = {"shape": "gamma(2, 1)", "minimum": "uniform(0, 10)"}
    post = cs.posterior(PARETO, "pareto", prior, method, seed=1)

    def moment(minimum, power):
        rate = 1 + np.sum((1 + PARETO.removed) * np.log(PARETO.time / minimum))
        return minimum**power * (rate / 25) ** -(2.0 + PARETO.m)

    total, first = (integrate.quad(moment, 1, PARETO.time.min(), (k,))[0] for k in (0, 1))
    found = post.estimate("minimum")
    assert found.status == "ok"
    assert found.value == pytest.approx(first / total, abs=max(4 * found.error, 1e-4))


def test_pareto_at_inspections_is_an_exponential_in_log_time():
    edges = np.array([1, 4, 6, 8, 12, 20, np.inf])
    place = np.searchsorted(edges, cs.Pareto.at(1.8, 5).rvs(60, seed=2))
    plain, logs = (
        cs.Sample.interval_censored(e[place - 1], e[place]) for e in (edges, np.log(edges))
    )
    rate, threshold = cs.fit(logs, "shifted(exponential)").params.values()
    expected = {"shape": rate, "minimum": np.exp(threshold)}
    assert cs.fit(plain, "pareto").params == pytest.approx(expected, rel=1e-6)


def test_the_modified_weibulls_default_prior_does_not_mind_the_unit_of_time():
    shapes = [
        cs.posterior(
            cs.Sample(FLUID.time * unit, FLUID.removed), "modified-weibull", method="quadrature"
        ).estimate("shape")
        for unit in (1, 1e4)
    ]
    assert [shape.status for shape in shapes] == ["ok", "ok"]
    # The posterior's standard deviation is a quarter.
    assert shapes[0].value == pytest.approx(shapes[1].value, abs=0.05)


def own_chen():
    return cs.define_family(
        "chen", ["lam", "beta"], logsf=lambda x, lam, beta: -lam * pt.expm1(x**beta)
    )


def test_all_is_every_family_that_covers_the_sample_and_a_users_own_wins():
    mine = cs.define_family("lindley", ["rate"], logsf=lambda x, rate: -rate * x)
    table = cs.compare(BLADDER, ["all", mine])
    assert set(table.index) == {n for n in cs.families() if cs.family(n).support[1] == np.inf}
    assert table.loglik["lindley"] == pytest.approx(table.loglik["exponential"])
    assert table.loglik["generalized-gamma"] == pytest.approx(PLAIN[0]["loglik"])
    assert cs.model("shifted(lindley)", [mine]).names == ("rate", "threshold")


def test_a_posterior_of_a_users_chen_opens_with_that_family_alone(tmp_path):
    chen, released = own_chen(), FIXTURES / "posterior-format-2-own-chen.nc"
    for model, name in ((chen, "plain.nc"), (cs.fixed(chen, lam=0.1), "fixed.nc")):
        cs.posterior(FLUID, model, method="quadrature", draws=100).save(tmp_path / name)
    for path in (released, tmp_path / "plain.nc", tmp_path / "fixed.nc"):
        with pytest.raises(cs.InputError, match="user-defined family"):
            cs.load_posterior(path)
    post = cs.load_posterior(released, family=chen)
    assert post.family is chen
    assert post.estimate("beta").value == pytest.approx(0.41286319, rel=1e-6)
    assert cs.load_posterior(tmp_path / "fixed.nc", family=chen).family.base is chen


def test_a_study_of_a_users_chen_goes_on_from_its_folder(tmp_path, caplog):
    folder = shutil.copytree(FIXTURES / "study-of-own-chen", tmp_path / "study")
    truth = {"lam": 0.5, "beta": 0.7}
    study = cs.study(
        own_chen(), truth=truth, schemes=["(1*10)"], methods=["mle"], replications=10, out=folder
    )
    assert study.estimates.bias.tolist() == [0.16745918018381803, 0.06820225767733365]
    assert "computed again" not in caplog.text
