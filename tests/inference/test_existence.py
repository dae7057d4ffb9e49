"""Posteriors and expectations that do not exist."""

import math

import numpy as np
import pytest
from scipy.special import logsumexp

import censura as cs
from censura.inference.bayes.decision.integrands import Exponential, Integrand
from censura.inference.bayes.existence.prior_bound import held_by_prior
from censura.inference.bayes.problem import Problem
from censura.inference.targets.lifetimes import LifetimeTarget

load = cs.datasets.load
FLUID = load("insulating-fluid-censored")
exact_methods = pytest.mark.parametrize("method", ["quadrature", "nuts"])


def check(estimate, status, value=None, digits=1e-4):
    assert estimate.status == status, estimate
    assert bool(estimate.note) == (status != "ok")
    if status == "undefined":
        assert math.isnan(estimate.value)
    elif value is not None:
        assert abs(estimate.value - value) < digits * value + 4 * np.nan_to_num(estimate.error)


def test_lindley_out_of_range_quotes_its_value():
    prior = {"alpha": "gamma(3, 2)", "beta": "gamma(3, 3)"}
    estimate = cs.posterior(FLUID, "frechet", prior, "lindley").estimate("beta")
    check(estimate, "undefined")
    assert "-5.313" in estimate.note
    check(cs.posterior(FLUID, "weibull", "gamma(3, 3)", "lindley").estimate("scale"), "undefined")


@exact_methods
def test_an_infinite_mean_beside_finite_ones(method):
    post = cs.posterior(FLUID, "frechet", "reciprocal", method, seed=1)
    check(post.estimate("beta"), "undefined")
    check(post.estimate("beta", "balanced(squared, 0.5)"), "undefined")
    check(post.estimate(lambda beta: beta), "undefined")
    assert "beta has no posterior mean" in post.estimate("beta").note
    check(post.estimate("alpha"), "ok", 0.45938)
    check(post.estimate("survival(2)"), "ok", 0.74015)
    check(post.estimate("beta", "absolute"), "ok", 4.0201)


def test_an_approximation_to_an_infinite_mean_is_unreliable():
    check(
        cs.posterior(FLUID, "frechet", "reciprocal", "lindley").estimate("beta"),
        "unreliable",
        4.7699,
    )


@exact_methods
def test_an_infinite_mean_beyond_a_deep_valley(method):
    post = cs.posterior(load("insulating-fluid"), "frechet", "reciprocal", method, seed=1)
    check(post.estimate("beta"), "unreliable", 2.98073)


@exact_methods
def test_an_improper_posterior_with_a_main_region(method):
    post = cs.posterior(load("bladder-cancer"), "enh", "reciprocal", method, seed=1)
    for name, value in (("alpha", 0.646), ("lam", 0.422), ("beta", 1.756)):
        check(post.estimate(name), "unreliable", value, digits=1.2e-3)
    assert "alpha → ∞" in post.note
    assert "28.4 below" in post.note
    assert (
        "19.2 below"
        in cs.posterior(load("bladder-cancer-censored"), "enh", "reciprocal", "lindley").note
    )


@pytest.mark.parametrize(
    ("sample", "prior", "c", "held"),
    [
        (FLUID, "gamma(2, 2)", -1, True),
        (FLUID, "gamma(2, 2)", -2, False),  # g × prior does not fall
        (FLUID, "reciprocal", -1, False),
        (cs.Sample([2.0] * 12), "gamma(2, 2)", -1, False),  # ties leave the likelihood unbounded
    ],
)
def test_the_prior_settles_an_expectation_only_under_a_bounded_likelihood(sample, prior, c, held):
    priors = {"shape": prior, "scale": "gamma(2, 2)"}
    problem = Problem(LifetimeTarget(cs.Weibull, sample.batch, priors))
    integrand = Integrand(problem.quantity("shape"), Exponential(c))
    assert held_by_prior(problem.density, integrand, problem.peaks.ladder).tolist() == [held]


@exact_methods
def test_linex_past_the_gamma_posteriors_rate(method):
    rate = 2 + (FLUID.removed + 1) @ np.log((1 + np.exp(FLUID.time)) / 2)
    post = cs.posterior(FLUID, "ghl", "gamma(1, 2)", method, seed=1)
    for quantity in ("beta", lambda beta: beta):
        for c in (-rate - 1e-6, -2 * rate):
            check(post.estimate(quantity, f"linex({c})"), "undefined")
        check(post.estimate(quantity, "linex(-5)"), "ok", 9 * np.log1p(-5 / rate) / -5)


@pytest.mark.parametrize("seed", range(8))
@pytest.mark.parametrize(
    ("quantity", "share", "loss"), [("hazard", 0.5, "linex(-{})"), ("survival", 0.9, "entropy({})")]
)
def test_an_integral_that_diverges_only_for_some_shapes(quantity, share, loss, seed):
    # Given a, the posterior of b is gamma with rate W(a), and log g is c × b × h(a). So E[g] is
    # finite exactly if c < W(a) / h(a) for every a.
    sample = cs.Kumaraswamy.at(2, 3).simulate("(0*2,3,0,3,0*2,5)", seed=seed)
    a, t = np.geomspace(1e-3, 100, 4001), float(np.quantile(sample.time, share))
    rate = -np.log1p(-(sample.time ** a[:, None])) @ (sample.removed + 1)
    h = a * t ** (a - 1) / (1 - t**a) if quantity == "hazard" else -np.log1p(-(t**a))
    limit = np.min(rate / h)
    post = cs.posterior(sample, "kumaraswamy", "reciprocal", "quadrature")
    assert post.estimate(f"{quantity}({t})", loss.format(1.05 * limit)).status != "ok"
    assert post.estimate(f"{quantity}({t})", loss.format(0.7 * limit)).status == "ok"


def weibull_hazard_profile(sample, t):
    """Return the least c for which E[exp(c hazard(t))] is infinite, and the valley at a given c.

    Given the shape k, scale^-k has a gamma posterior with rate W(k). The hazard is h(k) times it.
    """
    k, logs = np.geomspace(1e-2, 1e6, 40001), np.log(sample.time)
    log_w = logsumexp(k[:, None] * logs, b=sample.removed + 1, axis=1)
    share = np.exp(np.log(k) + (k - 1) * np.log(t) - log_w)

    def valley(c):
        finite = slice(np.argmax(c * share >= 1))
        height = k * logs.sum() + sample.m * (np.log(k) - log_w)
        height = height[finite] - sample.m * np.log1p(-c * share[finite])
        return (np.maximum.accumulate(height) - height).max()

    return 1 / share.max(), valley


@pytest.mark.parametrize("share", [0.95, 0.99, 0.999])
@pytest.mark.parametrize("scheme", ["(0*2,3,0,3,0*2,5)", "(0*25,4)"])
def test_linex_on_the_hazard_just_before_the_last_failure(scheme, share):
    sample = cs.Weibull.at(2, 3).simulate(scheme, seed=1)
    t = share * sample.time.max()
    limit, valley = weibull_hazard_profile(sample, t)
    post = cs.posterior(sample, "weibull", "reciprocal", "quadrature")
    assert "infinite" not in post.estimate(f"hazard({t})", f"linex({-0.95 * limit})").note
    for c in (1.05 * limit, 2 * limit):
        estimate = post.estimate(f"hazard({t})", f"linex({-c})")
        assert "infinite" in estimate.note
        check(estimate, "unreliable" if valley(c) >= 15 else "undefined")


@pytest.mark.parametrize("share", [0.9999, 0.99999])
@pytest.mark.parametrize(
    ("family", "prior"), [("kumaraswamy", "reciprocal"), ("gompertz", "gamma(2, 1)")]
)
def test_a_narrow_sector_at_the_end_of_a_bent_ridge(family, prior, share):
    # Given the shape k, the other parameter has a gamma posterior with rate W(k), and the hazard
    # is h(k) times it. The least W / h lies where that parameter's log is in the thousands.
    sample = cs.Kumaraswamy.at(2, 3).simulate("(0*2,3,0,3,0*2,5)", seed=2)
    t, k = share * sample.time.max(), np.geomspace(1e3, 1e8, 20001)
    # For such k, h = k exp(k y(t)) y'(t) and W = Σ exp(k y(x)), but for a common factor.
    y, slope = (np.log, 1 / t) if family == "kumaraswamy" else (np.positive, 1)
    log_w = logsumexp(k[:, None] * y(sample.time), b=sample.removed + 1, axis=1)
    limit = np.exp(np.min(log_w - np.log(k * slope) - k * y(t)))
    post = cs.posterior(sample, family, prior, "quadrature")
    assert "infinite" not in post.estimate(f"hazard({t})", f"linex({-0.95 * limit})").note
    estimate = post.estimate(f"hazard({t})", f"linex({-1.05 * limit})")
    assert (estimate.status, "infinite" in estimate.note) == ("unreliable", True)


@exact_methods
def test_the_same_kinds_in_other_families(method):
    def post(sample, family, prior="reciprocal"):
        return cs.posterior(sample, family, prior, method, seed=1)

    # Under Gamma(1, W), E[1/rate] is infinite.
    single = post(cs.Sample([3.0], [4]), "exponential")
    check(single.estimate("mean"), "undefined")
    check(single.estimate("rate", "entropy(1)"), "undefined")
    check(single.estimate("rate"), "ok", 1 / 15)
    # The Weibull scale has the Fréchet scale's polynomial tail, nearer or further with m.
    check(post(cs.Sample([1, 3, 9], [0, 0, 5]), "weibull").estimate("scale"), "undefined")
    check(post(load("bladder-cancer"), "weibull").estimate("scale"), "unreliable")
    # The likelihood levels off towards the Gompertz law: far below its peak, or at its very top.
    check(
        post(cs.NadarajahHaghighi.at(0.4, 1).simulate("(0*200)", 1), "nadarajah-haghighi").estimate(
            "alpha"
        ),
        "unreliable",
    )
    improper = post(cs.Sample.right_censored([40, 55, 70, 90], [0, 0, 0, 1]), "weibull")
    check(improper.estimate("survival(50)"), "undefined")
    assert improper.interval("shape").status == "undefined"
    with pytest.raises(cs.NoEstimateError, match="improper"):
        _ = improper.idata


def test_a_proper_prior_gives_a_posterior_where_there_is_no_mle():
    sample = cs.Sample.right_censored([40, 55, 70, 90], [0, 0, 0, 1])
    post = cs.posterior(sample, "weibull", {"shape": "gamma(2, 1)"}, "quadrature")
    check(post.estimate("shape"), "ok")
    check(post.estimate("shape", "balanced(squared, 0.5)"), "undefined")


def test_a_mean_lifetime_that_is_infinite_for_some_parameters():
    def estimate(alpha, m):
        sample = cs.Frechet.at(alpha, 1).simulate(f"(0*{m})", seed=1)
        return cs.posterior(sample, "frechet", method="quadrature").estimate("mean")

    check(estimate(1.5, 15), "undefined")
    check(estimate(5, 100), "unreliable")


def test_chains_do_not_vouch_for_a_tail_that_they_never_visit():
    exact, sampled = (cs.posterior(FLUID, "enh", method=m, seed=1) for m in ("quadrature", "nuts"))
    check(exact.estimate("lam"), "ok")
    check(sampled.estimate("lam"), "unreliable")


@pytest.mark.parametrize("family", cs.families())
def test_no_false_alarms_under_the_default_prior(family):
    sample = load("capacity-factors" if cs.family(family).support[1] == 1 else "bladder-cancer")
    post = cs.posterior(sample, family, method="quadrature", tolerance=0.01)
    for quantity in (*post.family.names, "survival(0.5)"):
        for loss in ("squared", "linex(0.5)", "absolute"):
            check(post.estimate(quantity, loss), "ok")
