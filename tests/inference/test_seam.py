"""A model written outside the package, from the seam alone, gets every method."""

from dataclasses import replace

import arviz as az
import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats

import censura as cs
from censura.models.likelihood.model import Model
from censura.models.likelihood.observations import observed
from censura.models.parameter import Parameter

END = 12.0


class TwoGroups(Model):
    """Two Weibull groups with one shape, on a test that stops at END."""

    name = "two groups"
    parameters = (Parameter("shape"), Parameter("first", "time"), Parameter("second", "time"))

    def terms(self, batch):
        group = batch.covariate("group")
        return [
            *observed(cs.Weibull, batch, (0, 1), where=group == 0),
            *observed(cs.Weibull, batch, (0, 2), where=group == 1),
        ]

    def redraw(self, z, observed, size, rng):
        shape, *scales = self.constrain(z)
        units = observed.take(np.zeros(size, dtype=int))
        life = np.take(scales, units.covariate("group")) * rng.weibull(shape, units.time.shape)
        failed = (life < END).astype(int)
        return replace(units, time=np.minimum(life, END), failed=failed, removed=1 - failed)


GROUP = np.repeat([0, 1], 25)
LIFE = np.take([10.0, 6.0], GROUP) * np.random.default_rng(3).weibull(1.8, 50)
TIME, FAILED = np.minimum(LIFE, END), LIFE < END
SAMPLE = cs.Sample.right_censored(TIME, FAILED)
SAMPLE.covariates = pd.DataFrame({"group": GROUP})
MODEL = TwoGroups()
PRIOR = {"shape": "gamma(2, 1)", "first": "gamma(2, 0.2)", "second": "uniform(1, 30)"}


def by_unit(shape, first, second):
    shape, first, second = (np.asarray(v)[..., None] for v in (shape, first, second))
    law = stats.weibull_min(shape, scale=np.where(GROUP == 0, first, second))
    return np.where(FAILED, law.logpdf(TIME), law.logsf(TIME))


def maximum(function, start):
    found = optimize.minimize(
        lambda z: -function(*np.exp(z)).sum(),
        np.log(start),
        method="Nelder-Mead",
        options={"xatol": 1e-8, "fatol": 1e-11},
    )
    return np.exp(found.x), -found.fun


@pytest.fixture(scope="module")
def fit():
    return cs.fit(SAMPLE, MODEL)


@pytest.fixture(scope="module")
def grid():
    """The parameters, each unit's log-likelihood and the posterior weights, on a plain grid."""
    ends = [(0.7, 3.6), (5, 30), (3, 14)]
    values = np.meshgrid(*(np.geomspace(*end, 33) for end in ends), indexing="ij")
    values = np.reshape(values, (3, -1))
    terms = by_unit(*values)
    prior = stats.gamma.logpdf(values[0], 2) + stats.gamma.logpdf(values[1], 2, scale=5)
    return values, terms, special.softmax(terms.sum(axis=1) + prior + np.log(values).sum(axis=0))


def test_mle_and_wald_interval_agree_with_scipy(fit):
    values, loglik = maximum(by_unit, [1, 8, 8])
    assert list(fit.params.values()) == pytest.approx(values, rel=1e-6)
    assert (fit.loglik, fit.status) == (pytest.approx(loglik, abs=1e-8), "ok")
    steps = 1e-3 * np.eye(3)

    def bend(a, b):
        corners = [(1, a + b), (1, -a - b), (-1, a - b), (-1, b - a)]
        return sum(sign * by_unit(*(values + move)).sum() for sign, move in corners) / 4e-6

    covariance = np.linalg.inv([[-bend(a, b) for b in steps] for a in steps])
    np.testing.assert_allclose(fit.cov, covariance, rtol=1e-4)
    margin = 1.959964 * np.sqrt(covariance[2, 2])
    assert fit.interval("second")[:2] == pytest.approx(
        values[2] + np.array([-margin, margin]), 1e-5
    )


def test_profile_interval_ends_where_scipys_profile_has_fallen(fit):
    for end in fit.interval(lambda first, second: first / second, "profile")[:2]:
        height = maximum(
            lambda shape, second, end=end: by_unit(shape, end * second, second), [2, 6]
        )
        assert 2 * (fit.loglik - height[1]) == pytest.approx(stats.chi2.ppf(0.95, 1), abs=1e-4)


def test_bootstrap_agrees_with_refits_by_the_profile_equation(fit):
    shape, *scales = fit.params.values()
    life = np.take(scales, GROUP) * np.random.default_rng(9).weibull(shape, (4000, 50))
    time, failed = np.minimum(life, END), life < END
    low, high = np.full(4000, 0.1), np.full(4000, 20.0)
    for _ in range(40):
        k = (low + high) / 2
        score = failed.sum(axis=1) / k + (failed * np.log(time)).sum(axis=1)
        for rows in (GROUP == 0, GROUP == 1):
            power = time[:, rows] ** k[:, None]
            mean = (power * np.log(time[:, rows])).sum(axis=1) / power.sum(axis=1)
            score -= failed[:, rows].sum(axis=1) * mean
        low, high = np.where(score > 0, k, low), np.where(score > 0, high, k)
    ours = fit.interval("shape", "boot-p", resamples=4000, seed=1)
    assert ours[:2] == pytest.approx(np.quantile(low, [0.025, 0.975]), rel=0.03)
    units = fit.interval("shape", "boot-p", seed=1, resampling="nonparametric")
    assert units[:2] == pytest.approx(ours[:2], rel=0.15)


@pytest.mark.parametrize(
    ("method", "tolerance"),
    [
        ("quadrature", 1e-4),
        ("tierney-kadane", 3e-3),
        ("lindley", 1e-2),
        ("nuts", 0),
        ("metropolis", 0),
    ],
)
def test_posterior_means_agree_with_a_plain_grid(method, tolerance, grid):
    post = cs.posterior(SAMPLE, MODEL, PRIOR, method, seed=1)
    for name, exact in zip(MODEL.names, grid[0] @ grid[2], strict=True):
        found = post.estimate(name)
        assert found.status == "ok"
        assert abs(found.value - exact) < (tolerance * exact or 4 * found.error)


def test_loo_agrees_with_exact_leave_one_out_on_the_grid(grid):
    post = cs.posterior(SAMPLE, MODEL, PRIOR, "quadrature", seed=1)
    exact = -np.log(grid[2] @ np.exp(-np.maximum(grid[1], -700)))
    np.testing.assert_allclose(az.loo(post.idata, pointwise=True).elpd_i, exact, atol=0.03)


def test_the_pymc_model_has_the_same_likelihood():
    model = cs.build_model(SAMPLE, MODEL, "gamma(2, 0.5)")
    point = {"shape_log__": np.log(1.5), "first_log__": np.log(9), "second_log__": np.log(7)}
    logp = model.compile_fn(model.potentiallogp, inputs=model.value_vars, mode="FAST_COMPILE")(
        point
    )
    assert logp == pytest.approx(by_unit(1.5, 9, 7).sum(), rel=1e-12)


@pytest.mark.parametrize("method", ["lse", "mps", "amle"])
def test_a_method_that_needs_more_names_those_that_work(method):
    with pytest.raises(cs.InputError, match=r"needs .* work here: 'mle', 'bias-corrected'"):
        cs.fit(SAMPLE, MODEL, method)
