"""Goodness of fit with intervals, late entry, covariates, groups and causes."""

import numpy as np
import pytest
from scipy import integrate, stats

import censura as cs
from censura.inference.checks.distances import distances
from censura.inference.checks.goodness_of_fit import p_values
from censura.inference.classical.estimators.registry import ESTIMATORS


def observe(kind, rng, size=60, shape=1.5):
    """Run one Weibull test unit by unit, with none of the product's simulators."""
    late = "entry" in kind
    entry = rng.uniform(0, 1, size) * late
    load = np.resize([0.0, 1.0, 2.0], size) if kind == "levels" else rng.normal(size=size)
    group = np.resize(["A", "B"], size)
    scale = np.exp(0.4 * load * (kind in ("levels", "covariate")))
    scale = scale * np.where((group == "B") & (kind == "groups"), 2, 1)
    life = scale * (entry**shape + rng.standard_exponential(size)) ** (1 / shape)
    end, cause = entry + rng.uniform(0.5, 3, size), None
    if kind == "causes":
        other = rng.weibull(3, size)
        life, cause = np.minimum(life, other), np.where(life < other, "a", "b")
    lower, upper = life, life
    if kind == "grid":
        end = np.full(size, 1.5)
        lower, upper = np.floor(life * 4) / 4, np.ceil(life * 4) / 4
    elif kind == "status":
        end = rng.uniform(0.1, 2, size)
        lower, upper = entry, end
    elif "visits" in kind:
        visits = entry[:, None] + np.cumsum(rng.uniform(0.15, 0.6, (size, 5)), axis=1)
        end, visits = visits[:, -1], np.column_stack([entry, visits])
        stage = np.minimum((visits < life[:, None]).sum(axis=1), 5)
        lower, upper = visits[np.arange(size), stage - 1], visits[np.arange(size), stage]
    elif kind == "limit":
        lower, upper = np.where(life < 0.4, 0, life), np.maximum(life, 0.4)
    lower, upper = np.where(life <= end, lower, end), np.where(life <= end, upper, np.inf)
    covariates = {"load": load, "group": group}
    return cs.Sample.interval_censored(lower, upper, None, entry, cause, covariates)


MODELS = {
    **dict.fromkeys(["grid", "status", "visits", "limit", "entry", "visits and entry"], "weibull"),
    "levels": "weibull(scale ~ load)",
    "covariate": "weibull(scale ~ load)",
    "groups": "groups(weibull, shared=shape)",
    "causes": "competing(weibull)",
}


def test_the_distance_is_the_largest_mean_martingale_residual():
    lower, upper = [0, 1, 2, 1.5, 3, 2.5, 4], [2, 3, 2, np.inf, 5, 2.5, np.inf]
    entry = [0, 0.5, 1, 0, 2.6, 0, 3]
    fit = cs.fit(cs.Sample.interval_censored(lower, upper, entry=entry), "weibull")
    law = stats.weibull_min(fit.params["shape"], scale=fit.params["scale"])

    def residual(time, low, high, start):
        def given(life, failed=True):
            exposure = law.logsf(start) - law.logsf(np.clip(time, start, life))
            return failed * (life <= time) - exposure

        if high in (low, np.inf):
            return given(low, high == low)
        mean = integrate.quad(lambda x: given(x) * law.pdf(x), low, high, points=[time])[0]
        return mean / (law.sf(low) - law.sf(high))

    times = [0.5, 1, 1.5, 2 - 1e-9, 2, 2.5 - 1e-9, 2.5, 2.6, 3, 4, 5]
    path = [
        sum(residual(t, *unit) for unit in zip(lower, upper, entry, strict=True)) for t in times
    ]
    assert distances(fit._fits)[0, 0] == pytest.approx(np.abs(path).max() / 5, rel=1e-6)


def test_narrow_intervals_and_the_unit_of_time_change_nothing():
    sample = observe("entry", np.random.default_rng(1))
    expected = distances(cs.fit(sample, "weibull")._fits)
    for width, unit in ((1e-5, 1e6), (1e-10, 1e-6)):
        upper = np.where(sample.failed, sample.time * (1 + width), np.inf)
        near = cs.Sample.interval_censored(
            sample.time * unit, upper * unit, entry=sample.entry * unit
        )
        np.testing.assert_allclose(distances(cs.fit(near, "weibull")._fits), expected, rtol=1e-3)


@pytest.mark.parametrize("kind", MODELS)
def test_a_wrong_family_is_rejected_and_the_right_one_is_not(kind):
    sample = observe(kind, np.random.default_rng(1), 200, shape=2.5)
    wrong = MODELS[kind].replace("weibull", "exponential").replace("scale", "rate")
    wrong = cs.fit(sample, wrong.replace(", shared=shape", ""))
    tests = wrong.goodness_of_fit(resamples=49, seed=1)
    assert (tests.p_value == 0.02).all()
    assert (tests.status == "ok").all()
    assert "textbook_p_value" not in tests
    assert (cs.fit(sample, MODELS[kind]).goodness_of_fit(resamples=49, seed=1).p_value > 0.02).all()


def test_an_interval_in_which_failure_was_certain_is_as_an_open_one():
    for seed in range(8):
        rng = np.random.default_rng(seed)
        lower, width = rng.uniform(0.5, 1, 30), rng.uniform(0.05, 0.3, 30)
        found = []
        for far in (1e9, None):
            sample = cs.Sample.interval_censored([*lower, 0.9], [*(lower + width), far])
            fit = cs.fit(sample, "weibull")
            found.append(distances(fit._fits)[0, 1:])
        np.testing.assert_allclose(*found, rtol=1e-5)


def test_rare_failures_are_compared_as_poisson_counts():
    sample = cs.Sample.inspected([1, 2, 4], [10, 20, 10], [0, 0, 10**11])
    assert distances(cs.fit(sample, "exponential")._fits)[0, 0] == pytest.approx((30 - 20) / 40)


def test_a_saturated_model_cannot_be_tested():
    sample = cs.Sample.inspected([10, 20], [12, 20], [0, 18])
    tests = cs.fit(sample, "weibull").goodness_of_fit(resamples=50, seed=1)
    assert (tests.status == "undefined").all()
    assert tests.p_value.isna().all()
    assert "more inspection times" in tests.note["ks"]
    assert cs.fit(sample, "exponential").goodness_of_fit(resamples=50, seed=1).status["ks"] == "ok"


def test_rounded_times_with_entry_are_flagged():
    sample = observe("entry", np.random.default_rng(1), 200)
    coarse = cs.Sample.right_censored(np.ceil(sample.time), sample.failed, entry=sample.entry)
    assert "tied times" in cs.fit(coarse, "weibull").goodness_of_fit(resamples=20).note["ks"]


@pytest.mark.slow
@pytest.mark.parametrize("kind", MODELS)
def test_size(kind):
    rng, shares = np.random.default_rng(1), []
    for _ in range(1000):
        sample = observe(kind, rng)
        fits = ESTIMATORS["mle"](cs.model(MODELS[kind]).for_sample(sample), sample.batch)
        shares.append(p_values(fits, 19, rng)[1][0])
    rates = (np.array(shares) <= 0.05).mean(axis=0)
    print(kind, rates, np.isnan(shares).mean())
    assert rates == pytest.approx([0.05] * 3, abs=0.021)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "truth", "plan"),
    [
        ("limited(weibull)", (2, 1, 0.5), "type-i(n=60, times=2.5)"),
        ("shifted(exponential)", (1, 2), "(1*30)"),
    ],
)
def test_size_of_derived_families(name, truth, plan):
    life = cs.family(name).at(*truth)
    batch = life.family.simulate(life.point, cs.plan(plan), 1000, np.random.default_rng(1))
    shares = p_values(ESTIMATORS["mle"](life.family, batch), 19, seed=2)[1]
    print(name, rates := (shares <= 0.05).mean(axis=0), np.isnan(shares).mean())
    assert rates == pytest.approx([0.05] * 3, abs=0.021)
