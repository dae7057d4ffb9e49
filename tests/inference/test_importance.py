"""Importance sampling against reference values, closed forms, quadrature and NUTS."""

import arviz as az
import numpy as np
import pytest
from scipy import special, stats

import censura as cs
from censura.inference.bayes.decision.losses import Absolute, Entropy, Squared
from censura.inference.bayes.importance.points import degrees_of_freedom, standard_points
from censura.inference.bayes.problem import Problem
from censura.inference.bayes.registry import solve
from censura.inference.targets.lifetimes import LifetimeTarget
from support import CASES, case_name, case_sample, simulate_batch

FLUID = cs.datasets.load("insulating-fluid-censored")


def exponential_groups(count, seed=0):
    """Return groups of exponential lives, and their rates' exact posteriors under gamma(2, 1)."""
    time = np.random.default_rng(seed).exponential(size=(count, 6))
    group = np.repeat([f"g{i:02d}" for i in range(count)], 6)
    sample = cs.Sample.right_censored(time.ravel(), np.ones(time.size), covariates={"group": group})
    return sample, stats.gamma(8, scale=1 / (1 + time.sum(axis=1)))


def agree(found, exact, error=0.0):
    return found.status == "ok" and abs(found.value - exact) < 4 * np.hypot(found.error, error)


@pytest.mark.parametrize("size", [1, 3, 40])
def test_the_points_follow_a_spherical_t(size):
    z, _ = standard_points(4, 1024, size, np.random.default_rng(1))
    freedom = degrees_of_freedom(size)
    assert stats.kstest((z**2).mean(axis=1), stats.f(size, freedom).cdf).statistic < 0.002
    assert stats.kstest(z[:, -1], stats.t(freedom).cdf).pvalue > 0.01


@pytest.mark.parametrize("case", CASES, ids=case_name)
def test_it_gives_the_reference_values(case):
    post = cs.posterior(case_sample(case), case["family"], case["prior"], "importance", seed=1)
    for row in case["estimates"]:
        found = post.estimate(row["quantity"], row["loss"])
        assert agree(found, row["exact"]), (row, found)
        assert found.error < 0.005 * abs(found.value)
    for name, exact in case["posterior_95"].items():
        assert agree(post.estimate(name, "absolute"), exact["median"])
        for kind in ("hpd", "equal_tail"):
            interval, width = post.interval(name, kind), np.diff(exact[kind])[0]
            assert interval[:3] == (
                *[pytest.approx(e, abs=0.02 * width) for e in exact[kind]],
                "ok",
            )
    error = post.diagnostics()["log_evidence_error"].iloc[0]
    exact = case.get("log_evidence", np.nan)
    assert post.log_evidence == pytest.approx(exact, abs=4 * np.nan_to_num(error), nan_ok=True)


def test_it_follows_a_curved_ridge_with_a_long_tail():
    post, exact = (
        cs.posterior(FLUID, "ell", None, m, seed=1) for m in ("importance", "quadrature")
    )
    for name in post.family.names:
        for loss in ("squared", "absolute", "entropy(0.5)"):
            value, _, _, error = exact.estimate(name, loss)
            assert agree(post.estimate(name, loss), value, error), (name, loss)


def test_thirty_parameters_agree_with_their_closed_form():
    sample, exact = exponential_groups(30)
    post = cs.posterior(sample, "groups(exponential)", "gamma(2, 1)", "importance", seed=1)
    for name, mean, median in zip(post.family.names, exact.mean(), exact.median(), strict=True):
        assert agree(post.estimate(name), mean)
        assert agree(post.estimate(name, "absolute"), median)
    evidence = (special.gammaln(8) + 8 * np.log(exact.mean() / 8)).sum()
    assert abs(post.log_evidence - evidence) < 4 * post.diagnostics()["log_evidence_error"].iloc[0]


def test_the_error_is_honest_over_a_batch():
    batch = simulate_batch(cs.family("exponential").at(rate=1), "(0*4,5)", 200, seed=1)
    problem = Problem(LifetimeTarget(cs.family("exponential"), batch, "gamma(2, 1)"))
    method, exact = solve("importance", problem, 1, points=1024), solve("quadrature", problem)
    for loss in (Squared(), Absolute(), Entropy(1)):
        found, truth = (m.estimates(problem.quantity("rate"), loss) for m in (method, exact))
        assert np.abs((found.value - truth.value) / found.error).max() < 4
        assert np.median(found.error / found.value) < 0.01


def test_a_loss_that_moves_the_mass_gets_points_of_its_own():
    post = cs.posterior(FLUID, "exponential", "gamma(30, 3)", "importance", seed=1)
    rate = 3 + FLUID.time @ (FLUID.removed + 1)
    exact = np.exp((special.gammaln(38) - special.gammaln(8)) / 30) / rate
    assert agree(post.estimate("rate", "entropy(30)"), exact)


def test_what_does_not_exist_is_not_ok():
    post = cs.posterior(FLUID, "frechet", "reciprocal", "importance", seed=1)
    assert post.estimate("beta").status == "undefined"
    assert post.estimate("alpha")[:2] == (pytest.approx(0.45938, rel=2e-3), "ok")
    whole = cs.datasets.load("insulating-fluid")
    found = cs.posterior(whole, "frechet", "reciprocal", "importance", seed=1).estimate("beta")
    assert found[:2] == (pytest.approx(2.98073, rel=5e-3), "unreliable")


def test_too_few_points_for_the_posterior_are_unreliable():
    time = np.random.default_rng(0).exponential(size=50)
    sample = cs.Sample.right_censored(time, np.ones(50), covariates={"group": np.arange(50)})
    post = cs.posterior(sample, "groups(exponential)", "reciprocal", "importance", 1, points=1024)
    assert post.status == post.estimate("0.rate", "absolute").status == "unreliable"
    assert "use nuts" in post.note


def test_draws_loo_prediction_and_saving(tmp_path):
    post, exact = (cs.posterior(FLUID, "weibull", None, m, 1) for m in ("importance", "quadrature"))
    draws = post.draws("shape")
    assert draws.shape == (4, 1000)
    assert len(np.unique(draws)) == draws.size
    assert stats.ks_2samp(draws.ravel(), exact.draws("shape").ravel()).pvalue > 0.01
    assert az.loo(post.idata).elpd == pytest.approx(az.loo(exact.idata).elpd, abs=0.3)
    assert agree(post.predict_new().quantile(0.5), exact.predict_new().median)
    post.save(tmp_path / "post.nc")
    found = cs.load_posterior(tmp_path / "post.nc").estimate("hazard(2)", "entropy(0.2)")
    assert found.value == pytest.approx(post.estimate("hazard(2)", "entropy(0.2)").value, rel=1e-9)


def test_the_seed_fixes_every_answer_in_any_order():
    first, second, other = (
        cs.posterior(FLUID, "weibull", None, "importance", s) for s in (1, 1, 2)
    )
    first.draws("shape"), first.estimate("shape", "entropy(8)")
    assert first.estimate("shape") == second.estimate("shape") != other.estimate("shape")


def test_it_takes_the_place_of_quadrature_past_three_parameters():
    sample, _ = exponential_groups(4)
    with pytest.raises(cs.InputError, match="'importance' takes its place"):
        cs.posterior(sample, "groups(exponential)", method="quadrature")
    note = cs.posterior(sample, "groups(exponential)", method="lindley").interval("g00.rate").note
    assert "use importance" in note


def test_five_parameters_agree_with_nuts():
    rng = np.random.default_rng(3)
    load, make = np.repeat([1.0, 2.0, 4.0], 12), np.tile(["a", "b"], 18)
    time = 5 / load * rng.weibull(1.5, 36)
    covariates = {"load": load, "make": make}
    sample = cs.Sample.right_censored(np.minimum(time, 4), time < 4, covariates=covariates)
    model = "weibull(scale ~ log(load) + make, shape ~ load)"
    post, chains = (cs.posterior(sample, model, None, m, seed=1) for m in ("importance", "nuts"))
    for name in (*post.family.names, "survival(3, load=0.8, make=a)"):
        for loss in ("squared", "absolute", "linex(0.5)"):
            value, status, _, error = chains.estimate(name, loss)
            assert status == "ok"
            assert agree(post.estimate(name, loss), value, error), (name, loss)


def test_a_nearly_constant_quantity_is_not_a_ratio_of_two_integrals():
    # Nine failures among 4,849 units leave weights with a heavy tail, but fix this survival.
    times = [2.37011, 4.33554, 6.17253, 7.93079, 9.63274]
    sample = cs.Sample.inspected(times, [0, 0, 4, 4, 1], [242] * 4 + [3872])
    model = "step-stress(exponentiated-weibull, times=(4.33573))"
    found = cs.posterior(sample, model, method="importance", seed=1).estimate("survival(6.17253)")
    assert found.value == pytest.approx(1 - 4 / 4365, abs=1e-4)
    assert found.error < 2e-5
