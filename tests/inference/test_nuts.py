import arviz as az
import numpy as np
import pytest
from scipy import stats

import censura as cs
from censura.inference.bayes.mcmc import nuts_nutpie
from censura.inference.bayes.problem import Problem
from censura.inference.targets.lifetimes import LifetimeTarget
from support import CASES, case_name, case_sample

FLUID = cs.datasets.load("insulating-fluid-censored")


@pytest.mark.parametrize("case", CASES, ids=case_name)
def test_agrees_with_the_exact_posterior(case):
    post = cs.posterior(case_sample(case), case["family"], case["prior"], seed=1)
    for row in case["estimates"]:
        estimate = post.estimate(row["quantity"], row["loss"])
        assert estimate.status == "ok", (row, estimate)
        assert abs(estimate.value - row["exact"]) < 4 * estimate.error, (row, estimate)
    for name, exact in case["posterior_95"].items():
        median = post.estimate(name, "absolute")
        assert abs(median.value - exact["median"]) < 4 * median.error


def test_idata_goes_into_arviz():
    post = cs.posterior(FLUID, "frechet", "gamma(3, 2)", seed=1)
    summary = az.summary(post.idata, round_to="none")
    assert list(summary.index) == ["alpha", "beta"]
    np.testing.assert_allclose(post.diagnostics()["ess_bulk"], summary["ess_bulk"])
    np.testing.assert_allclose(post.diagnostics()["r_hat"], summary["r_hat"])
    hdi = az.hdi(post.idata, prob=0.9)["beta"].values
    np.testing.assert_allclose(post.interval("beta", level=0.9)[:2], hdi)
    eti = np.quantile(post.idata.posterior["beta"], [0.05, 0.95])
    np.testing.assert_allclose(post.interval("beta", "equal-tail", 0.9)[:2], eti)
    assert post.idata.sample_stats["diverging"].shape == (4, 2000)


def test_compiles_once_for_each_family_and_form_of_prior():
    def run(data, prior):
        return cs.posterior(cs.datasets.load(data), "exponential", prior, seed=1, draws=100)

    before = nuts_nutpie._log_density.cache_info().misses
    run("insulating-fluid", "uniform(0, 3)")
    narrow = run("bladder-cancer-censored", "uniform(0.2, 0.3)").draws("rate")
    assert nuts_nutpie._log_density.cache_info().misses == before + 1
    assert 0.2 < narrow.min() < narrow.max() < 0.3


def test_the_seed_fixes_the_draws():
    first, again, other = (cs.posterior(FLUID, "frechet", "gamma(3, 2)", seed=s) for s in (1, 1, 2))
    np.testing.assert_array_equal(first.draws("beta"), again.draws("beta"))
    assert not np.array_equal(first.draws("beta"), other.draws("beta"))


def test_pymcs_own_sampler_gives_the_conjugate_posterior():
    post = cs.posterior(FLUID, "exponential", "gamma(2, 3)", seed=1, nuts_sampler="pymc", draws=500)
    exact = stats.gamma(10, scale=1 / (3 + FLUID.time @ (FLUID.removed + 1)))
    estimate = post.estimate("rate")
    assert abs(estimate.value - exact.mean()) < 4 * estimate.error


def test_short_chains_and_extreme_losses_are_unreliable():
    short = cs.posterior(FLUID, "frechet", "gamma(3, 2)", seed=1, draws=30).estimate("alpha")
    assert (short.status, "not converged" in short.note) == ("unreliable", True)
    extreme = cs.posterior(FLUID, "frechet", "gamma(3, 2)", seed=1).estimate("alpha", "linex(-40)")
    assert extreme.status != "ok"


def test_an_unknown_option_is_refused():
    with pytest.raises(cs.InputError, match="Did you mean 'draws'"):
        cs.posterior(FLUID, "frechet", draw=10)


def test_compiled_code_is_read_back_from_disk():
    problem = Problem(LifetimeTarget(cs.family("frechet"), FLUID.batch, "gamma(3, 2)"))
    form = problem.sampling_form.form
    first = cs.posterior(FLUID, "frechet", "gamma(3, 2)", seed=1, draws=100).draws("beta")
    nuts_nutpie._log_density.cache_clear()
    again = cs.posterior(FLUID, "frechet", "gamma(3, 2)", seed=1, draws=100).draws("beta")
    assert nuts_nutpie._log_density(form).cache_hits == 1
    np.testing.assert_array_equal(first, again)


@pytest.mark.parametrize("method", ["nuts", "metropolis"])
def test_families_that_differ_only_in_a_constant_do_not_share_stored_code(method):
    for factor in (2.5, 7.0):
        scaled = cs.define_family(
            "scaled", ["rate"], logsf=lambda x, rate, factor=factor: -factor * rate * x
        )
        estimate = cs.posterior(FLUID, scaled, "gamma(2, 3)", method, seed=1).estimate("rate")
        exact = 10 / (3 + factor * FLUID.time @ (FLUID.removed + 1))
        assert abs(estimate.value - exact) < 4 * estimate.error
