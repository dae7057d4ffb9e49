import numpy as np
import pandas as pd
import pytest
from scipy import integrate, stats

import censura as cs
from censura.inference.checks.goodness_of_fit import p_values
from censura.inference.classical.estimators.registry import ESTIMATORS
from censura.models.data.batch import Batch
from censura.models.data.rows import stack
from support import ROOT, simulate_batch

load, censored = cs.datasets.load, cs.Sample.right_censored


def test_the_papers_figures():
    row = cs.fit(load("insulating-fluid"), "frechet").goodness_of_fit(seed=1).loc["ks"]
    assert (row.statistic, row.textbook_p_value) == pytest.approx((0.158, 0.6732), abs=5e-5)
    row = cs.fit(load("bladder-cancer"), "enh").goodness_of_fit(resamples=2, seed=1).loc["ks"]
    assert row.statistic == pytest.approx(0.0442, abs=5e-5)
    # The paper's 0.9639 is the limiting law at the rounded distance, which moves it by up to 4e-4.
    assert row.textbook_p_value == pytest.approx(0.9639, abs=4e-4)


@pytest.mark.parametrize("name", ["ks", "cvm", "ad"])
def test_a_complete_sample_against_scipy(name):
    sample = load("insulating-fluid")
    row = cs.fit(sample, "exponential").goodness_of_fit(resamples=4000, seed=1).loc[name]
    expected = stats.goodness_of_fit(
        stats.expon, sample.time, known_params={"loc": 0}, statistic=name, rng=2
    )
    assert row.statistic == pytest.approx(expected.statistic, rel=1e-8)
    assert row.p_value == pytest.approx(expected.pvalue, abs=4 * np.sqrt(expected.pvalue / 2800))


def test_the_published_endosulfan_figures():
    path = ROOT.parent / "shared" / "outside" / "endosulfan.csv"
    if not path.exists():
        pytest.skip("the outside data are absent")
    sample = censored(*pd.read_csv(path).to_numpy().T)
    tests = cs.fit(sample, "burr-xii").goodness_of_fit(resamples=5, seed=1)
    # The source's own fit stops slightly short of the optimum.
    assert tests.statistic.tolist() == pytest.approx([0.06155, 0.06803, 0.52393], rel=1e-3)
    assert round(cs.compare(sample, "burr-xii").aic.iloc[0]) == 1046


def test_censored_statistics_against_numerical_integration():
    time = np.array([0, 0.4, 1, 2, 2, 2.5, 3, 5, 6])
    event = np.array([0, 0, 1, 1, 1, 0, 1, 1, 0])
    fit = cs.fit(censored(time, event), "weibull")
    law = stats.weibull_min(fit.params["shape"], scale=fit.params["scale"])
    empirical = stats.ecdf(stats.CensoredData.right_censored(time, event == 0)).cdf.evaluate

    def integral(weight):
        def integrand(u):
            return (empirical(law.ppf(u)) - u) ** 2 * weight(u)

        return 8 * integrate.quad(integrand, 0, law.cdf(6), points=law.cdf([1, 2, 3, 5]))[0]

    corners = np.concatenate([time, time - 1e-12])
    expected = [
        np.abs(empirical(corners) - law.cdf(corners)).max(),
        integral(lambda u: 1),
        integral(lambda u: 1 / (u * (1 - u))),
    ]
    tests = fit.goodness_of_fit(resamples=50, seed=1)
    np.testing.assert_allclose(tests.statistic, expected, rtol=1e-8)
    assert list(tests.index) == ["ks", "cvm", "ad"]
    assert "textbook_p_value" not in tests
    assert "conditional on the censoring times" in tests.note["ks"]


def test_a_wrong_family_is_rejected():
    sample = cs.Weibull.at(3, 1).simulate("(2,0)*20", seed=1)
    assert (cs.fit(sample, "exponential").goodness_of_fit(seed=1).p_value < 0.01).all()


def test_coarse_rounding_is_flagged():
    sample = censored([3, 7, 12, 12], [1, 1, 1, 0], [1, 6, 9, 60])
    row = cs.fit(sample, "weibull").goodness_of_fit(resamples=50, seed=1).loc["ad"]
    assert row.status == "unreliable"
    assert "tied times" in row.note


def rejections(family, batch, resamples):
    _, shares, statuses = p_values(ESTIMATORS["mle"](family, batch), resamples, seed=2)
    return (shares[statuses.defined] <= 0.05).mean(axis=0)


def test_size_in_brief():
    batch = simulate_batch(cs.Weibull.at(1.5, 2), "(4*10)", 600, seed=1)
    assert rejections(cs.Weibull, batch, 19) == pytest.approx([0.05] * 3, abs=0.027)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("life", "scheme"),
    [
        (cs.Weibull.at(1.5, 2), "(0*14,60)"),
        (cs.Frechet.at(1.5, 1), "(4*15)"),
        (cs.family("ghl").at(2), "(40,0*9)"),
    ],
)
def test_size_under_heavy_censoring(life, scheme):
    rates = rejections(life.family, simulate_batch(life, scheme, 2000, seed=1), 99)
    print(life.family.name, scheme, rates)
    assert rates == pytest.approx([0.05] * 3, abs=0.02)


@pytest.mark.slow
@pytest.mark.parametrize(("window", "staying"), [(1, 0), (0.4, 15)])
def test_size_under_random_censoring(window, staying):
    rng = np.random.default_rng(1)
    life, leaving = rng.weibull(1.5, (2000, 60)), rng.uniform(0, window, (2000, 60))
    leaving[:, :staying] = np.inf
    parts = [censored(np.minimum(x, c), x < c).batch for x, c in zip(life, leaving, strict=True)]
    batch = stack(parts)
    rates = rejections(cs.Weibull, Batch(batch.time, batch.failed, batch.removed), 19)
    print("random censoring", batch.m.mean(), rates)
    assert rates == pytest.approx([0.05] * 3, abs=0.02)
