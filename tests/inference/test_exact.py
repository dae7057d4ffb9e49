"""Exact intervals, against closed forms and by their coverage."""

import numpy as np
import pytest
from scipy import stats

import censura as cs

TIME, REMOVED = np.array([0.3, 0.7, 1.1, 2.0]), np.array([1, 2, 0, 3])
SAMPLE = cs.Sample(TIME, REMOVED)


def test_the_chi_square_pivot():
    halves = stats.chi2.ppf([0.025, 0.975], 8) / 2
    rate = halves / (TIME @ (REMOVED + 1))
    fit = cs.fit(SAMPLE, "exponential")
    assert fit.interval("rate", "exact")[:3] == (*map(pytest.approx, rate), "ok")
    assert fit.interval("mean", "exact")[:2] == pytest.approx(1 / rate[::-1])
    assert fit.interval("mean", "exact", 0.975, side="lower")[:2] == pytest.approx(
        (1 / rate[1], np.inf)
    )
    assert cs.fit(SAMPLE, "exponential", "mps").interval("rate", "exact")[:2] == pytest.approx(rate)
    scale = (TIME**2 @ (REMOVED + 1) / halves[::-1]) ** 0.5
    assert cs.fit(SAMPLE, "weibull(shape=2)").interval("scale", "exact")[:2] == pytest.approx(scale)
    assert fit.interval(lambda rate: (rate - 0.3) ** 2, "exact").status == "undefined"


def test_a_complete_lognormal_sample_has_the_normal_theory_intervals():
    fit, logs = cs.fit(cs.Sample(TIME), "lognormal"), np.log(TIME)
    spread, ends = logs.std(ddof=1), np.array([0.025, 0.975])
    mu = logs.mean() + stats.t.ppf(ends, 3) * spread / 2
    sigma = spread * np.sqrt(3 / stats.chi2.ppf(ends[::-1], 3))
    b10 = logs.mean() + stats.nct.ppf(ends, 3, 2 * stats.norm.ppf(0.1)) * spread / 2
    assert fit.interval("mu", "exact")[:2] == pytest.approx(mu, rel=0.03)
    assert fit.interval("sigma", "exact")[:2] == pytest.approx(sigma, rel=0.03)
    assert np.log(fit.interval("b10", "exact")[:2]) == pytest.approx(b10, abs=0.07)


def test_a_bound_on_survival_is_a_bound_on_a_quantile():
    fit = cs.fit(SAMPLE, "weibull")
    time = fit.interval("b10", "exact", side="lower").lower
    assert fit.interval(f"survival({time})", "exact", side="lower").lower == pytest.approx(
        0.9, 1e-4
    )
    assert fit.interval("shape", "exact", 0.99999).status == "unreliable"


def coverage(family, truth, schemes, quantities, replications):
    options = {"methods": "mle", "intervals": "exact", "quantities": quantities, "seed": 1}
    table = cs.study(family, truth, schemes, replications=replications, jobs=1, **options).intervals
    assert not (table.failed + table.unreliable).any()
    return table.coverage


def test_coverage_with_four_failures():
    found = coverage("weibull", {"shape": 2.5, "scale": 40}, "(1,2,0,3)", ["shape", "b10"], 10_000)
    assert found.between(0.94, 0.96).all()


@pytest.mark.slow
@pytest.mark.parametrize("family", ["weibull", "frechet", "log-logistic", "lognormal"])
def test_coverage_in_every_family(family):
    names = cs.family(family).names
    schemes = ["(0*3,96)", "first-failure((6,0*3), k=2)", "(3,1)"]
    found = coverage(family, dict.fromkeys(names, 2), schemes, [*names, "b10"], 10_000)
    assert found.between(0.94, 0.96).all()


@pytest.mark.parametrize(
    ("sample", "family", "quantity", "message"),
    [
        (SAMPLE, "gamma", "b10", "log-location-scale"),
        (SAMPLE, "lindley", "theta", "log-location-scale"),
        (SAMPLE, "weibull", "mean", "mean has no pivot"),
        (cs.plan("adaptive((1,2,0,3), time=1)").sample(TIME), "weibull", "shape", "is not one"),
        (cs.Sample(TIME, event=[1, 0, 1, 1]), "exponential", "rate", "these data follow none"),
    ],
)
def test_without_a_pivot_it_is_refused(sample, family, quantity, message):
    with pytest.raises(cs.InputError, match=f"an exact interval needs .*{message}"):
        cs.fit(sample, family).interval(quantity, "exact")


def test_a_study_is_refused_before_it_starts():
    with pytest.raises(cs.InputError, match="an exact interval needs"):
        coverage("exponential", {"rate": 1}, ["(0,1)", "type-i(n=5, times=1)"], None, 10**6)
