"""Integrals of composed models that are known in closed form to be finite, or infinite.

Under a flat prior on its log, an exponential rate with r failures in a time T is Gamma(r, T). So
E[rate^-q] is infinite from q = r on, and E[exp(c rate)] from c = T on.
"""

import re

import numpy as np
import pytest

import censura as cs


def levels(failures, units=8, key="level"):
    """Return a sample with so many failures at each level, and the same units at each."""
    rng, count = np.random.default_rng(0), len(failures)
    time = 0.05 + rng.exponential(size=count * units)
    event = (np.arange(units) < np.array(failures)[:, None]).ravel()
    covariates = {key: np.repeat([f"L{i}" for i in range(count)], units)}
    return cs.Sample.right_censored(time, event, covariates=covariates)


def check(post, finite, infinite):
    for quantity, loss in finite:
        assert post.estimate(quantity, loss).status == "ok", (quantity, loss)
    for quantity, loss in infinite:
        found = post.estimate(quantity, loss)
        assert found.status != "ok", (quantity, loss)
        assert re.search("infinite|no posterior mean|no interior mode", found.note), found


# The last is large enough for its normal ridges to be left out.
SIZES = pytest.mark.parametrize(("count", "units"), [(6, 8), (24, 64)])


@SIZES
def test_a_level_with_few_failures_has_few_moments(count, units):
    sample = levels([units, 2, 1] + [units] * (count - 3), units)
    post = cs.posterior(sample, "exponential(rate ~ level)", "flat", "importance", 1, points=4096)
    one, two, exposure = "rate[level[T.L2]]", "rate[level[T.L1]]", 3 * units
    check(
        post,
        [(one, "squared"), (one, "linex(0.3)"), (two, "linex(1)"), ("b10(level=L1)", "squared")],
        [
            (one, "linex(1)"),
            (two, "linex(2)"),
            ("mean(level=L2)", "squared"),
            ("b10(level=L1)", "precautionary"),
            ("cdf(1, level=L1)", "entropy(2)"),
            ("hazard(1, level=L1)", f"linex(-{exposure})"),
            ("survival(1, level=L1)", f"entropy({exposure})"),
        ],
    )
    assert "can be negative" in post.estimate(two, "entropy(1)").note


@SIZES
def test_a_level_without_a_failure_has_its_prior_for_a_tail(count, units):
    sample, model = levels([units, 0] + [units] * (count - 2), units), "weibull(scale ~ level)"
    slope = "scale[level[T.L1]]"
    names = cs.model(model).for_sample(sample).names
    others = {name: "normal(0, 3)" for name in names if "[" in name}
    for prior in ("reciprocal", others | {slope: "flat"}):
        post = cs.posterior(sample, model, prior, "importance")
        assert (post.status, "improper" in post.note) == ("undefined", True)
    post = cs.posterior(sample, model, others | {slope: "pm.Cauchy(0, 1)"}, "tierney-kadane")
    check(post, [("shape", "squared")], [(slope, "squared"), ("median(level=L1)", "squared")])


@pytest.mark.parametrize("method", ["importance", "tierney-kadane", "lindley"])
def test_moments_of_a_quantile_at_use_level(method):
    plan = "by(volts, 20=(0*14,5), 30=(0*14,5), 45=(0*14,5))"
    sample = cs.Weibull.at(shape=2, scale=1).simulate(plan, seed=1)
    model, life = "weibull(scale ~ log(volts))", "b10(volts=15)"
    # As the shape falls, log b10 = log scale - 2.25 / shape, and the scale's tail is a power's.
    check(cs.posterior(sample, model, None, method), [(life, "squared")], [(life, "entropy(1)")])
    check(cs.posterior(sample, model, "reciprocal", method), [], [(life, "squared")])


def test_the_chance_of_a_race_under_entropy_loss():
    sample = levels([3, 2, 5, 5, 5], key="group")
    post = cs.posterior(sample, "groups(exponential)", "reciprocal", "importance", 1, points=2048)
    race, reverse = "exceeds(L0, L1)", "exceeds(L1, L0)"
    check(post, [(race, "entropy(1)"), (reverse, "entropy(2)")], [(race, "entropy(2.5)")])
    # The chance is near exp(-shape × gap), and each of L1's failures costs as much.
    model = "groups(weibull, shared=shape)"
    for failures, finite in ((2, True), (0, False)):
        sample = levels([3, failures], key="group")
        post = cs.posterior(sample, model, None, "importance", 1, points=2048)
        assert (post.estimate(race, "entropy(0.5)").status == "ok") == finite


def test_a_cause_with_few_failures_or_none():
    time = np.random.default_rng(0).exponential(size=12)
    sample = cs.Sample.right_censored(time, np.ones(12), cause=["a"] * 10 + ["b"] * 2)
    post = cs.posterior(sample, "competing(exponential)", "reciprocal", "importance", points=2048)
    share = "incidence(1, cause=b)"
    infinite = [(share, "entropy(2)"), ("mean(without=a)", "precautionary")]
    check(post, [(share, "entropy(1)")], infinite)
    model = "competing(a=exponential, b=exponential, c=exponential)"
    assert cs.posterior(sample, model, "reciprocal", "importance").status == "undefined"


@pytest.mark.parametrize("method", ["importance", "quadrature", "lindley", "tierney-kadane"])
def test_a_limited_population_has_no_mean_life(method):
    sample = cs.Sample.right_censored([*np.linspace(0.1, 2, 12), *[6] * 8], np.arange(20) < 12)
    post = cs.posterior(sample, "limited(weibull)", None, method, seed=1)
    for quantity, loss in (("mean", "squared"), ("mean", "absolute"), ("mean", "linex(1)")):
        assert post.estimate(quantity, loss).status == "undefined"
    # A share below a tenth has some posterior probability, and b10 is infinite there.
    assert post.estimate("b10").status != "ok"


def test_a_race_among_many_groups_has_the_derivatives_of_its_closed_form():
    sample = levels([5] * 6, key="group")
    race = cs.model("groups(exponential)").for_sample(sample).quantity("exceeds(L1, L4)")
    z = np.linspace(-1, 1, 6)[None]
    chance, way = 1 / (1 + np.exp(z[0, 1] - z[0, 4])), np.eye(6)[4] - np.eye(6)[1]
    _, gradient, hessian = race.log_jet(z)
    assert gradient[0] == pytest.approx((1 - chance) * way, abs=1e-5)
    assert hessian[0] == pytest.approx(-chance * (1 - chance) * np.outer(way, way), abs=1e-3)
