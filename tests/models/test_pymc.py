"""The families inside an analyst's own PyMC model."""

import numpy as np
import pymc as pm
import pytest
from scipy import stats

import censura as cs

pytestmark = pytest.mark.filterwarnings("ignore:The effect of Potentials")


def test_vector_parameters_follow_the_rows_as_given():
    time, event = np.array([5.0, 1, 3, 2, 4]), np.array([1, 0, 1, 1, 0], dtype=bool)
    scale = np.array([9.0, 1, 4, 2, 7])
    with pm.Model() as model:
        cs.Weibull("life", shape=1.5, scale=scale, observed=cs.Sample.right_censored(time, event))
    law = stats.weibull_min(1.5, scale=scale)
    expected = np.where(event, law.logpdf(time), law.logsf(time)).sum()
    assert model.logp().eval(mode="FAST_COMPILE") == pytest.approx(expected)
    with pm.Model(), pytest.raises(cs.InputError, match="each of the 3 rows"):
        cs.Weibull("life", shape=1.5, scale=scale, observed=cs.Sample([1, 2, 3]))


def test_regression_model_samples_and_predicts():
    rng = np.random.default_rng(1)
    group = rng.integers(2, size=80)
    life = cs.Frechet.at(alpha=3, beta=np.array([1.0, 20.0])[group]).rvs(seed=rng)
    sample = cs.Sample.right_censored(np.minimum(life, 30), life < 30)
    with pm.Model():
        level = pm.Normal("level", 0, 3, shape=2)
        cs.Frechet(
            "life", alpha=pm.Gamma("alpha", 2, 1), beta=pm.math.exp(level)[group], observed=sample
        )
        idata = pm.sample(300, tune=300, chains=2, random_seed=1, progressbar=False)
        predicted = pm.sample_posterior_predictive(idata, random_seed=1, progressbar=False)
        prior = pm.sample_prior_predictive(20, random_seed=1)
    np.testing.assert_allclose(idata.posterior["level"].mean(("chain", "draw")), [0, 3], atol=0.2)
    medians = predicted.posterior_predictive["life"].median(("chain", "draw")).values
    np.testing.assert_array_equal(medians > 5, group[sample.failed] == 1)
    assert prior.prior_predictive["life"].shape == (1, 20, sample.m)


def test_draws_repeat_the_test_under_its_scheme():
    with pm.Model():
        life = cs.Exponential("life", rate=2, observed=cs.Sample([3, 1, 2], [4, 3, 0]))
    draws = pm.draw(life, 3000, random_seed=1, mode="FAST_COMPILE")
    means = np.cumsum(1 / np.array([10, 6, 5])) / 2
    np.testing.assert_allclose(draws.mean(axis=0), means[[2, 0, 1]], rtol=0.07)


def test_unnamed_variable_has_a_density_a_cdf_and_draws():
    variable, peer = cs.Frechet.dist(alpha=2, beta=3), stats.invweibull(2, scale=3)
    x = np.array([-1.0, 0.5, 40])
    np.testing.assert_allclose(pm.logp(variable, x).eval(mode="FAST_COMPILE"), peer.logpdf(x))
    np.testing.assert_allclose(pm.logcdf(variable, x).eval(mode="FAST_COMPILE"), peer.logcdf(x))
    draws = pm.draw(cs.Frechet.dist(2, 3, size=2000), random_seed=1, mode="FAST_COMPILE")
    assert stats.kstest(draws, peer.cdf).pvalue > 1e-3


def test_gradient_is_finite_at_a_start_far_from_the_data():
    with pm.Model() as model:
        values = [pm.Gamma(name, 1, 0.1) for name in ("alpha", "lam", "beta")]
        cs.family("enh")("life", *values, observed=cs.datasets.load("bladder-cancer-censored"))
    point = {value.name: np.log(10.0) for value in model.value_vars}
    assert np.isfinite(model.compile_dlogp()(point)).all()


@pytest.mark.parametrize(
    ("prior", "log_density"),
    [
        ("reciprocal", lambda rate: -np.log(rate)),
        ("uniform(-1, 4)", stats.uniform(0, 4).logpdf),
        ("normal(1, 2)", stats.truncnorm(-0.5, np.inf, 1, 2).logpdf),
        ("lognormal(1, 2)", stats.lognorm(2, scale=np.e).logpdf),
    ],
)
def test_build_model_takes_every_prior(prior, log_density):
    model = cs.build_model(cs.Sample([1, 2], [0, 1]), "exponential", prior)
    value = model.value_vars[0]
    outputs = [model.logp(jacobian=False), *model.replace_rvs_by_values([model["rate"]])]
    logp, rate = model.compile_fn(outputs, inputs=[value], mode="FAST_COMPILE")({value.name: 0.3})
    assert logp == pytest.approx(2 * np.log(rate) - 5 * rate + log_density(rate))
