import math
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import censura as cs
from censura.models.families.builtin import COMPARED_BY_DEFAULT

load, censored = cs.datasets.load, cs.Sample.right_censored
AWKWARD = {
    "heavy": censored([2, 3, 5, 7, 8], [1, 1, 1, 1, 0], [1, 1, 1, 1, 250]),
    "ties": censored([3, 7, 12, 12], [1, 1, 1, 0], [1, 6, 9, 60]),
    "tight": censored([1000.1, 1000.3, 1000.35, 1000.6, 1000.6], [1, 1, 1, 1, 0]),
    "wide": censored([1e-6, 0.003, 0.2, 40, 9e4, 9e4], [1, 1, 1, 1, 1, 0]),
    "small": cs.Sample([0.01, 0.05, 0.1, 0.3, 0.7]),
    "last only": censored([40, 55, 70, 90], [0, 0, 0, 1]),
    "falling": cs.Sample([0.5, 1, 4, 30, 900]),
    "zero": censored([0, 1, 2, 2.5, 3, 5, 6], [0, 1, 1, 0, 1, 1, 0]),
}


def test_criteria_against_the_exponential_closed_form():
    sample = load("insulating-fluid")
    row = cs.compare(sample, ["weibull", "exponential"]).loc["exponential"]
    mean = sample.time.mean()
    deviance = 2 * 19 * (math.log(mean) + 1)
    distance = stats.kstest(sample.time, stats.expon(scale=mean).cdf).statistic
    assert row[["aic", "aicc", "bic", "ks"]].tolist() == pytest.approx(
        [deviance + 2, deviance + 2 + 4 / 17, deviance + math.log(19), distance]
    )


@pytest.mark.parametrize(
    "name", [n if n == "ties" else pytest.param(n, marks=pytest.mark.slow) for n in AWKWARD]
)
def test_every_family_gets_a_fit_or_a_reason(name):
    table = cs.compare(AWKWARD[name])
    bounded = {"topp-leone", "kumaraswamy"}
    assert set(table.index) == {f.name for f in COMPARED_BY_DEFAULT} - (
        set() if name == "small" else bounded
    )
    missing = table.status == "undefined"
    assert missing.is_monotonic_increasing
    assert table.aic[~missing].is_monotonic_increasing
    assert np.isfinite(table.loc[~missing, ["aic", "bic", "ks"]]).all(axis=None)
    assert table.aic[missing].isna().all()
    assert table.note[missing].str.contains("no finite maximum").all()
    assert table.delta_aic.iloc[0] == 0


def test_one_familys_failure_is_a_row():
    broken = replace(cs.Weibull, name="broken", logpdf=lambda x, shape, scale: 1 / 0)
    table = cs.compare(load("insulating-fluid"), [broken, "topp-leone", "weibull"])
    assert table.status.to_dict() == {
        "weibull": "ok",
        "broken": "undefined",
        "topp-leone": "undefined",
    }
    assert "ZeroDivisionError" in table.note["broken"]
    assert "outside the support" in table.note["topp-leone"]


@pytest.mark.parametrize(
    ("families", "words"),
    [([], "empty"), (["weibul"], "Did you mean"), ([replace(cs.Weibull), "weibull"], "two famil")],
)
def test_bad_families(families, words):
    with pytest.raises(cs.InputError, match=words):
        cs.compare(load("insulating-fluid"), families)


def test_loo_against_exact_leave_one_out():
    fluid = load("insulating-fluid-censored")
    sample = cs.Sample.from_rows([0, *fluid.time], [0, *fluid.failed], [1, *fluid.removed])
    row = cs.compare(sample, "exponential", loo=True, seed=1).iloc[0]

    rate = np.geomspace(1e-4, 10, 4000)
    prior = cs.posterior(sample, "exponential", method="quadrature").prior["rate"]
    time = np.concatenate([fluid.time, np.repeat(fluid.time, fluid.removed)])
    terms = np.exp(-np.outer(time, rate)) * np.where(np.arange(19)[:, None] < 8, rate, 1)
    weight = terms.prod(axis=0) * stats.norm.pdf(np.log(rate), prior.mu, prior.sigma)
    exact = np.log(weight.sum() / (weight / terms).sum(axis=1)).sum()
    assert row.loo_status == "ok"
    assert row.elpd_loo == pytest.approx(exact, abs=0.1)
