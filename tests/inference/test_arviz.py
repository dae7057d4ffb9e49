"""Pointwise log-likelihoods, predictive draws and the PSRF."""

import arviz as az
import numpy as np
import pymc as pm
import pytest
from scipy import linalg, stats

import censura as cs
from censura.models.likelihood.pointwise import pointwise

FLUID = cs.datasets.load("insulating-fluid-censored")


def test_pointwise_terms_sum_to_the_log_likelihood():
    at_mle = cs.fit(FLUID, "weibull").distribution.point
    terms = pointwise(cs.Weibull, FLUID, at_mle)
    assert (terms.shape, terms.sum()) == ((19,), pytest.approx(-25.650320, abs=1e-6))

    idata = cs.posterior(FLUID, "weibull", method="quadrature", seed=1).idata
    shape, scale = (idata.posterior[name].values[..., None] for name in ("shape", "scale"))
    law = stats.weibull_min(shape, scale=scale)
    expected = (law.logpdf(FLUID.time) + FLUID.removed * law.logsf(FLUID.time)).sum(axis=-1)
    np.testing.assert_allclose(idata.log_likelihood["life"].sum("unit"), expected)


def test_loo_agrees_with_exact_leave_one_out():
    idata = cs.posterior(FLUID, "exponential", "gamma(2, 3)", "quadrature", seed=1).idata
    x, rate = FLUID.time, 3 + FLUID.time @ (FLUID.removed + 1)
    failed = stats.lomax(9, scale=rate - x).logpdf(x)
    withdrawn = stats.lomax(10, scale=rate - x).logsf(x)
    loo = az.loo(idata)
    assert loo.n_data_points == 19
    assert loo.elpd == pytest.approx(failed.sum() + FLUID.removed @ withdrawn, abs=0.05)


def test_predictive_draws_follow_the_scheme():
    post = cs.posterior(FLUID, "exponential", "gamma(2, 3)", "quadrature", seed=1)
    times = post.idata.posterior_predictive["life"].values
    spacings = np.diff(times, prepend=0) * FLUID.scheme.at_risk * post.draws("rate")[..., None]
    assert stats.kstest(spacings.ravel(), "expon").pvalue > 1e-3
    assert {repeat.scheme for repeat in post.predictive(5, seed=1)} == {FLUID.scheme}


def test_one_call_adds_the_withdrawn_units_to_an_own_model():
    time, event, stress = np.array([5.0, 1, 3, 2]), np.array([0, 1, 1, 0]), np.array([0, 1, 2, 3])
    with pm.Model() as model:
        slope = pm.Normal("slope")
        sample = cs.Sample.right_censored(time, event, count=[2, 1, 1, 1])
        cs.Exponential("life", rate=pm.math.exp(slope * stress), observed=sample)
        pm.Normal("gauge", slope, 1, observed=[0.3])
    slopes = np.random.default_rng(1).normal(0, 0.3, (2, 5, 1))
    idata = cs.add_log_likelihood(az.from_dict({"posterior": {"slope": slopes[..., 0]}}), model)
    terms = event * slopes * stress - np.exp(slopes * stress) * time
    np.testing.assert_allclose(idata.log_likelihood["life"], terms[..., [0, 0, 1, 2, 3]])
    np.testing.assert_allclose(idata.log_likelihood["gauge"], stats.norm(slopes).logpdf(0.3))


def test_pymcs_metropolis_samples_the_built_model():
    with cs.build_model(FLUID, "exponential", "gamma(2, 3)"):
        idata = pm.sample(
            2000, step=pm.Metropolis(), chains=2, cores=1, random_seed=1, progressbar=False
        )
        cs.add_log_likelihood(idata)
    exact = 10 / (3 + FLUID.time @ (FLUID.removed + 1))
    assert abs(idata.posterior["rate"].mean() - exact) < 4 * az.mcse(idata)["rate"]
    assert idata.log_likelihood["life"].shape == (2, 2000, 19)


def test_mpsrf_is_the_brooks_gelman_formula():
    rng = np.random.default_rng(1)
    draws = (rng.normal(size=(3, 200, 2)) + rng.normal(0, 0.4, (3, 1, 2))) @ [[1, 0.9], [0, 0.2]]
    within = np.mean([np.cov(chain.T) for chain in draws], axis=0)
    between = np.cov(draws.mean(axis=1).T)
    largest = linalg.eigh(between, within, eigvals_only=True)[-1]
    assert cs.mpsrf(draws) == pytest.approx(np.sqrt(199 / 200 + 4 / 3 * largest))
    np.testing.assert_allclose(
        cs.psrf(draws), np.sqrt(199 / 200 + 4 / 3 * np.diag(between / within))
    )

    idata = az.from_dict({"posterior": {"v": draws * [1e9, 1e-9], "total": draws.sum(axis=-1)}})
    sequence = cs.psrf_sequence(idata, points=4)
    assert list(sequence.columns) == ["v[0]", "v[1]", "total", "mpsrf"]
    np.testing.assert_allclose(sequence["mpsrf"], [cs.mpsrf(draws[:, :n]) for n in sequence.index])
    with pytest.raises(cs.InputError, match="at least 2 chains"):
        cs.mpsrf(draws[:1])


def test_the_groups_are_aligned_when_arviz_counts_from_1():
    with az.rc_context({"data.index_origin": 1}):
        idata = cs.posterior(FLUID, "exponential", method="quadrature", seed=1).idata
    for group, axis in [("posterior_predictive", "failure"), ("log_likelihood", "unit")]:
        np.testing.assert_array_equal(idata[group][axis], idata.observed_data[axis])

    with pm.Model() as model:
        model.add_coord("row", length=3)
        cs.Exponential("life", pm.Flat("rate"), observed=cs.Sample([1, 2, 3]), dims="row")
    groups = {"posterior": {"rate": np.ones((1, 2))}, "observed_data": {"life": np.arange(1, 4)}}
    own = cs.add_log_likelihood(az.from_dict(groups, dims={"life": ["row"]}, index_origin=1), model)
    np.testing.assert_array_equal(
        own.log_likelihood["life"][0, 0] + own.observed_data["life"], [0] * 3
    )
