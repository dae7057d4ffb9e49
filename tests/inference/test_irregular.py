"""Spikes, boundaries, parts with no failure, and data that fix no estimate; against SciPy."""

import numpy as np
import pandas as pd
import pytensor.tensor as pt
import pytest
from scipy import integrate, optimize, stats

import censura as cs
from support import REFERENCE


def weibull_profile(time, threshold):
    """The log-likelihood of complete data, at the best shape and scale."""
    x = (time - threshold) / (unit := (time - threshold).max())

    def loss(log_shape):
        k = np.exp(log_shape)
        return -(x.size * (np.log(k / np.mean(x**k) / unit) - 1) + (k - 1) * np.log(x).sum())

    return -optimize.minimize_scalar(loss, bounds=(-5, 8), options={"xatol": 1e-9}).fun


def shifted_weibull(time):
    """Return the highest interior maximum and the valley after it, from a dense grid."""
    thresholds = time.min() * (1 - np.geomspace(1, 1e-12, 280))
    height = np.array([weibull_profile(time, threshold) for threshold in thresholds])
    peaks = np.flatnonzero((np.diff(height, prepend=-np.inf)[:-1] > 0) & (np.diff(height) < 0))
    if not peaks.size:
        return None
    best = peaks[height[peaks].argmax()]
    return height[best], height[best] - height[best:].min()


def test_a_threshold_beside_its_spike():
    rng, seen = np.random.default_rng(1), set()
    for shape in np.tile([0.8, 1.5, 2, 3.5], 3):
        time = np.sort(4 + rng.weibull(shape, 20))
        if (expected := shifted_weibull(time)) is None:
            with pytest.raises(cs.NoEstimateError, match=r"no interior maximum.*'mps'") as missing:
                cs.fit(time, "shifted(weibull)")
            assert missing.value.loglik == np.inf
            assert cs.fit(time, "shifted(weibull)", "mps").params["threshold"] < time[0]
            seen.add("undefined")
            continue
        fit = cs.fit(time, "shifted(weibull)")
        assert expected[0] - 1e-9 <= fit.loglik <= expected[0] + 0.01
        assert (fit.status, "spike" in fit.note) == (
            "ok" if expected[1] > 1.92 else "unreliable",
            True,
        )
        seen.add(fit.status)
    assert seen == {"ok", "unreliable", "undefined"}


def test_a_mixture_beside_its_spike():
    def logsf(x, w, k1, s1, k2, s2):
        return pt.log(w * pt.exp(-((x / s1) ** k1)) + (1 - w) * pt.exp(-((x / s2) ** k2)))

    names, rng = ["w", "k1", "s1", "k2", "s2"], np.random.default_rng(0)
    mixture = cs.define_family("mixture", names, logsf=logsf, domains={"w": (0, 1)})
    time = np.r_[rng.weibull(2, 50), 6 * rng.weibull(4, 50)]

    def loss(p):
        parts = (stats.weibull_min.pdf(time, k, scale=s) for k, s in (p[1:3], p[3:]))
        return -np.log(np.dot([p[0], 1 - p[0]], list(parts))).sum()

    fit = cs.fit(time, mixture)
    best = optimize.minimize(loss, [0.5, 2, 1, 4, 6], bounds=[(0.1, 0.9), *[(0.5, 10)] * 4])
    assert (fit.status, "spike" in fit.note) == ("ok", True)
    assert fit.loglik == pytest.approx(-best.fun, abs=1e-5)
    # One population, in which any second component is an accident.
    lone = cs.fit(rng.weibull(2, 25), mixture)
    assert (lone.status, "spike" in lone.note) == ("unreliable", True)


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
def test_a_threshold_at_the_first_failure(unit):
    time = unit * (5 + np.random.default_rng(1).exponential(2, 20))
    fit, first = cs.fit(time, "shifted(exponential)"), time.min()
    assert fit.status == "ok"
    assert fit.params == pytest.approx({"rate": 1 / (time.mean() - first), "threshold": first})
    for name in fit.params:
        assert fit.interval(name, "wald").status == fit.interval(name, "log").status == "undefined"
    lindley = cs.posterior(time, "shifted(exponential)", method="lindley")
    assert lindley.estimate("rate").status == "undefined"
    # The profile is -n log(mean - threshold); twice its fall is χ² on 2 degrees, not 1.
    lower = time.mean() - (time.mean() - first) * np.exp(stats.chi2.ppf(0.95, 1) / 40)
    found = fit.interval("threshold", "profile")
    assert found[:3] == (pytest.approx(lower), pytest.approx(first), "unreliable")
    assert fit.interval("threshold", "boot-p", resamples=50, seed=1).status == "unreliable"


def test_a_thresholds_posterior_and_evidence():
    time = 5 + np.random.default_rng(1).exponential(2, 20)
    prior = {"rate": "gamma(2, 3)", "threshold": "uniform(0, 10)"}
    post = cs.posterior(time, "shifted(exponential)", prior, "quadrature")

    def marginal(threshold, power=0):
        kernel = (3 + (time - threshold).sum()) ** -22.0
        return threshold**power * kernel * 9 * np.prod(np.arange(1.0, 22)) / 10

    mass, moment = (integrate.quad(marginal, 0, time.min(), (k,), epsabs=0)[0] for k in (0, 1))
    assert post.estimate("threshold")[:2] == (pytest.approx(moment / mass, rel=1e-5), "ok")
    assert post.log_evidence == pytest.approx(np.log(mass), abs=1e-4)
    with pytest.raises(cs.InputError, match="before the first failure"):
        cs.posterior(time, "shifted(exponential)", {"threshold": "uniform(6, 7)"})


def test_tied_first_failures_put_a_posterior_in_doubt():
    time = np.r_[5.0, 5.0, 5 + np.random.default_rng(1).weibull(2, 30)]
    assert cs.posterior(time, "shifted(weibull)", method="quadrature").status == "unreliable"
    early = {"threshold": "uniform(0, 4.99)"}
    assert cs.posterior(time, "shifted(weibull)", early, "quadrature").status == "ok"


def test_a_threshold_at_an_inspection():
    sample = cs.Sample.inspected([1, 2, 3, 4], [0, 12, 3, 1], [0, 0, 0, 4])
    fit = cs.fit(sample, "shifted(exponential)")
    # From the first inspection on, each step is a trial with 16 failures and 17 escapes in all.
    assert fit.params == pytest.approx({"rate": np.log(33 / 17), "threshold": 1})
    assert cs.posterior(sample, "shifted(exponential)", method="quadrature").status == "ok"


@pytest.mark.parametrize(
    ("model", "name", "value"),
    [("shifted(weibull)", "threshold", 0), ("limited(weibull)", "susceptible", 1)],
)
def test_a_maximum_at_the_end_of_a_range(model, name, value):
    time = stats.weibull_min.ppf(np.linspace(0.02, 0.98, 40), 8, loc=-0.3)
    fit, plain = cs.fit(time, model), cs.fit(time, "weibull")
    assert (fit.status, fit.params[name], "boundary" in fit.note) == ("ok", value, True)
    assert fit.loglik == pytest.approx(plain.loglik)
    assert fit.interval(name, "wald").status == "undefined"
    assert np.isnan(fit.cov.loc[name, name])
    found, fall = fit.interval(name, "profile"), stats.chi2.ppf(0.95, 1) / 2
    assert (found[value], found.status) == (value, "ok")
    other = found[1 - value]
    height = weibull_profile(time, other) if value == 0 else plain.loglik + 40 * np.log(other)
    assert height == pytest.approx(plain.loglik - fall, abs=1e-6)


def without_failures(file, column, level):
    table = pd.read_csv(REFERENCE / "simulated" / file)
    lost = table[column] == level
    failed = table.drop(columns="removed").assign(event=1 - lost, count=1)
    return pd.concat([failed, failed.assign(event=0, count=table.removed)]).query("count > 0")


@pytest.mark.parametrize(
    ("data", "model", "named"),
    [
        (("two-designs.csv", "group", "B"), "groups(weibull, shared=shape)", "group 'B'"),
        (("two-designs.csv", "group", "A"), "weibull(scale ~ group)", "level 'A' of group"),
        (("three-loads.csv", "load", 1), "lognormal(mu ~ C(load))", "level '1' of load"),
        (
            {"time": [1, 2, 3, 4, 6], "cause": ["a"] * 4 + [None]},
            "competing(a=weibull, b=exponential)",
            "cause 'b'",
        ),
        (
            {"time": [1, 2, 3, 4, 9], "event": [1, 1, 1, 1, 0]},
            "step-stress(weibull, times=(5))",
            "step 2",
        ),
    ],
)
def test_a_part_with_no_failure_is_named(data, model, named):
    data = without_failures(*data) if isinstance(data, tuple) else data
    with pytest.raises(cs.NoEstimateError, match=f"no failure in {named}"):
        cs.fit(data, model)
    assert cs.posterior(data, model, method="tierney-kadane").status == "ok"


def test_an_empty_first_step_is_never_ok():
    time = 1 + stats.expon.ppf(np.linspace(0.05, 0.95, 12))
    fit = cs.fit(time, "step-stress(frechet, times=(1))")
    assert (fit.status, "no failure in step 1" in fit.note) == ("unreliable", True)


@pytest.mark.parametrize(("unknown", "status"), [(1, "unreliable"), (6, "ok")])
def test_a_failure_of_unknown_cause_before_a_threshold(unknown, status):
    cause = list("aaababbb")
    cause[unknown] = None
    sample = cs.Sample(np.arange(1.0, 9), cause=cause)
    assert cs.fit(sample, "competing(a=exponential, b=shifted(exponential))").status == status


def test_a_level_with_no_failure_is_no_obstacle_to_a_slope():
    fit = cs.fit(without_failures("three-loads.csv", "load", 1), "weibull(scale ~ load)")
    assert fit.status == "ok"


@pytest.mark.parametrize(
    ("sample", "supremum"),
    [
        (cs.Sample.inspected([5], [4], [6]), 4 * np.log(0.4) + 6 * np.log(0.6)),
        (cs.Sample.interval_censored([1, 2, 3], [5, 6, 4]), 0),
        (cs.Sample.inspected([2, 5], [0, 4], [0, 0]), 0),
    ],
)
@pytest.mark.parametrize("family", ["weibull", "lognormal", "gamma"])
def test_intervals_that_share_a_point_fix_no_estimate(sample, supremum, family):
    with pytest.raises(cs.NoEstimateError, match="no unique") as missing:
        cs.fit(sample, family)
    assert missing.value.loglik == pytest.approx(supremum, abs=1e-5)


def test_one_inspection_fixes_one_parameter():
    fit = cs.fit(cs.Sample.inspected([5], [4], [6]), "weibull(shape=2)")
    assert fit.estimate("cdf(5)")[:2] == (pytest.approx(0.4), "ok")


def test_no_failure():
    time = np.array([500.0, 800, 1000])
    sample = cs.Sample.right_censored(time, [0, 0, 0], [2, 3, 10])
    with pytest.raises(cs.NoEstimateError, match="zero_failure_bound"):
        cs.fit(sample, "weibull(shape=1.5)")
    scale = (time**1.5 @ [2, 3, 10] / -np.log(0.1)) ** (1 / 1.5)
    law = stats.weibull_min(1.5, scale=scale)
    for quantity, ends in {
        "scale": (scale, np.inf),
        "b10": (law.ppf(0.1), np.inf),
        "survival(300)": (law.sf(300), 1),
        "hazard(300)": (0, law.pdf(300) / law.sf(300)),
    }.items():
        found = cs.zero_failure_bound(sample, "weibull(shape=1.5)", quantity, level=0.9)
        assert (found[:2], found.status) == (pytest.approx(ends), "ok")
    mu = cs.zero_failure_bound(sample, "lognormal(sigma=1)", "mu", level=0.9)
    assert stats.norm.logsf(np.log(time) - mu.lower) @ [2, 3, 10] == pytest.approx(np.log(0.1))
    assert mu.upper == np.inf
    with pytest.raises(cs.InputError, match="Fix the others"):
        cs.zero_failure_bound(sample, "weibull", "b10")
    with pytest.raises(cs.InputError, match="has 3"):
        cs.zero_failure_bound(cs.Sample(time), "exponential", "b10")

    post = cs.posterior(sample, "exponential", "gamma(2, 1000)", "quadrature")
    assert post.estimate("rate")[:2] == (pytest.approx(2 / (1000 + time @ [2, 3, 10])), "ok")
    assert cs.posterior(sample, "exponential", "reciprocal", "quadrature").status == "undefined"
    for compute in (cs.posterior, cs.build_model):
        with pytest.raises(cs.InputError, match="default prior of scale needs a failure"):
            compute(sample, "weibull", {"shape": "gamma(2, 1)"})


@pytest.mark.parametrize("family", ["lomax", "nadarajah-haghighi"])
def test_a_scale_that_shrinks_onto_the_first_failure_is_a_spike(family):
    sample = cs.Sample([1391.1, 1434.3, 1624.9, 1737.0], [0, 0, 0, 5])
    with pytest.raises(cs.NoEstimateError, match="has a spike"):
        cs.fit(sample, f"shifted({family})")
