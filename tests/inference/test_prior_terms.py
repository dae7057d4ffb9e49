"""A prior term that couples two parameters, in every method, against a dense grid."""

import pickle
from functools import cache

import numpy as np
import pymc as pm
import pytensor
import pytensor.tensor as pt
import pytest
from scipy import stats

import censura as cs
from censura.inference.bayes import registry
from censura.inference.bayes.decision.losses import as_loss
from censura.inference.bayes.problem import Problem
from censura.inference.targets.lifetimes import LifetimeTarget
from censura.models.backends.pymc_model import pymc_model
from censura.models.backends.sampling_form import SamplingForm
from censura.models.catalogue import model_of
from censura.models.priors.draws import draw_prior, log_priors
from censura.models.priors.joint import ModelPrior
from censura.models.priors.terms import prior_term

WEIBULL = cs.family("weibull")
SAMPLE = cs.Sample(
    stats.weibull_min(1.5, scale=2).ppf(np.arange(0.5, 60) / 60), 1 * (np.arange(60) % 6 == 0)
)
SPREAD, CORRELATION = 0.7, 0.8


def bivariate_lognormal(rho, shape, scale):
    u, v = pt.log(shape) / SPREAD, (pt.log(scale) - 1) / SPREAD
    return (
        -(u * u - 2 * rho * u * v + v * v) / (2 * (1 - rho * rho)) - pt.log(shape) - pt.log(scale)
    )


def coupled(rho=CORRELATION):
    return ModelPrior(
        WEIBULL, "flat", SAMPLE.batch, terms=[prior_term(bivariate_lognormal, [0, 1], rho)]
    )


def problem_of(model, sample, prior):
    return Problem(LifetimeTarget(model, sample, prior))


def log_posterior(shape, scale, rho=CORRELATION):
    """Return SciPy's log density of the log shape and the log scale, up to a constant."""
    normal = stats.multivariate_normal([0, 1], SPREAD**2 * np.array([[1, rho], [rho, 1]]))
    law = stats.weibull_min(shape[..., None], scale=scale[..., None])
    likelihood = law.logpdf(SAMPLE.time) + SAMPLE.removed * law.logsf(SAMPLE.time)
    return likelihood.sum(axis=-1) + normal.logpdf(np.log(np.stack([shape, scale], axis=-1)))


@cache
def exact(rho=CORRELATION):
    grid = np.meshgrid(np.geomspace(0.6, 3.5, 80), np.geomspace(1, 5, 80))
    weight = np.exp(log_posterior(*grid, rho))
    return np.array([np.average(values, weights=weight) for values in grid])


def mean(method, name):
    return method.estimates(method.problem.quantity(name), as_loss("squared"))[0]


@pytest.mark.parametrize(
    ("name", "tolerance"),
    [
        ("quadrature", 1e-5),
        ("importance", None),
        ("lindley", 5e-3),
        ("tierney-kadane", 1e-3),
        ("metropolis", None),
        ("nuts", None),
    ],
)
def test_every_method_takes_a_coupling_term(name, tolerance):
    method = registry.solve(name, problem_of(WEIBULL, SAMPLE, coupled()), seed=1)
    for parameter, value, uncoupled in zip(WEIBULL.names, exact(), exact(0.0), strict=True):
        found = mean(method, parameter)
        allowed = tolerance or 4 * found.error
        assert found[:2] == (pytest.approx(value, abs=allowed), "ok")
        assert abs(value - uncoupled) > 2 * allowed  # so the coupling is seen
    assert method.log_evidence(0) is None or np.isnan(method.log_evidence(0))


def test_its_integral_is_unknown_and_it_is_not_drawn_from():
    term = prior_term(bivariate_lognormal, [0, 1], CORRELATION)
    prior = ModelPrior(WEIBULL, "gamma(2, 1)", SAMPLE.batch, terms=[term])
    assert (prior.proper, prior.log_mass(0), prior.has_joint_terms) == (False, None, True)
    assert draw_prior(prior, 10, np.random.default_rng(1)) == {}
    assert prior.describe()[-1] == "an extra prior term in shape, scale"
    z = np.random.default_rng(1).normal(size=(2, 5, 2))
    normal = stats.multivariate_normal([0, 1], SPREAD**2 * (0.2 * np.eye(2) + 0.8))
    expected = normal.logpdf(z) + (stats.gamma(2).logpdf(np.exp(z)) - z).sum(axis=-1)
    assert np.ptp(sum(log_priors(prior, z).values()) - expected) < 1e-10


def test_a_term_is_not_lost_to_the_conjugate_closed_form():
    model, term = cs.family("exponential"), prior_term(lambda b, rate: -b * rate, [0], 40.0)
    prior = ModelPrior(model, "gamma(2, 3)", SAMPLE.batch, terms=[term])
    found = mean(registry.solve("quadrature", problem_of(model, SAMPLE, prior)), "rate")
    assert found.value == pytest.approx(62 / (43 + SAMPLE.time @ (1 + SAMPLE.removed)))


def test_other_hyperparameters_and_bounds_need_no_new_compilation():
    def form(prior):
        return SamplingForm(WEIBULL.terms(SAMPLE.batch), prior).form

    assert form(coupled(0.1)) == form(coupled(0.9))
    first, second = (
        ModelPrior(WEIBULL, {"shape": shape, "scale": scale}, SAMPLE.batch)
        for shape, scale in [("uniform(1, 2)", "gamma(2, 1)"), ("uniform(0.5, 9)", "gamma(7, 3)")]
    )
    assert form(first) == form(second)


@pytest.fixture
def uncompiled():
    with pytensor.config.change_flags(mode="FAST_COMPILE"):
        yield


def pymc_log_density(model, sample, prior, values):
    built = pymc_model(model, sample, prior)
    logp = pm.model.transform.conditioning.remove_value_transforms(built).compile_logp()
    return np.array([logp(dict(zip(model.names, point, strict=True))) for point in values])


def test_the_pymc_model_has_the_term_as_a_potential_of_its_prior(uncompiled):
    values = np.random.default_rng(1).uniform(1, 3, (5, 2))
    expected = log_posterior(*values.T) - np.log(values).sum(axis=1)
    assert np.ptp(pymc_log_density(WEIBULL, SAMPLE, coupled(), values) - expected) < 1e-9


def difference(spread, first, second):
    return -pt.sqr((first - second) / spread) / 2


REGRESSION = "weibull(scale ~ x + w)"


@pytest.mark.parametrize(
    ("spelling", "given", "linked"),
    [
        ("weibull", {"shape": "normal(1, 2)", "scale": "reciprocal"}, []),
        ("weibull", {"shape": "inverse-gamma(3, 2)", "scale": "half-normal(4)"}, []),
        ("lognormal", {"mu": "exponential(2)", "sigma": "beta(2, 3)"}, []),
        ("shifted(exponential)", {"threshold": "pm.StudentT(3, mu=0, sigma=1)"}, []),
        (REGRESSION, {"scale[x]": "normal(0, 2)"}, []),
        (REGRESSION, {"scale[w]": "uniform(-1, 2)"}, ["scale[x]", "scale[w]"]),
    ],
)
def test_the_pymc_model_is_the_likelihood_and_the_prior(spelling, given, linked, uncompiled):
    rng = np.random.default_rng(1)
    covariates = {"x": rng.normal(3, 2, 60), "w": rng.normal(1, 0.5, 60)}
    sample = cs.Sample(
        SAMPLE.time, SAMPLE.removed, covariates=covariates if "~" in spelling else None
    )
    sample, model = model_of(sample, spelling)
    places = [model.index(name) for name in linked]
    terms = [prior_term(difference, places, 0.3)] if linked else []
    prior, first = ModelPrior(model, given, sample.batch, terms=terms), np.zeros(5, int)
    z = rng.normal(0, 0.3, (5, len(model.names)))
    values = prior.space.constrain(z)
    ours = model.likelihood(sample.batch).value(model.unconstrain(values), first)
    ours += prior.value(z, first)
    assert np.ptp(pymc_log_density(model, sample, prior, values) - ours) < 1e-8
    if linked:  # the term reads the coefficients themselves, and not their coordinates
        added = prior.value(z, first) - ModelPrior(model, given, sample.batch).value(z, first)
        np.testing.assert_allclose(added, -(np.diff(values[:, places])[:, 0] ** 2) / 0.18)


def test_each_sample_of_a_batch_can_have_its_own_hyperparameters():
    batch = WEIBULL.simulate(np.zeros(2), SAMPLE.scheme, 2, np.random.default_rng(1))
    z, rhos = np.random.default_rng(1).normal(size=(2, 2)), np.array([0.1, 0.8])
    terms = [prior_term(bivariate_lognormal, [0, 1], rhos), prior_term(difference, [0, 1], 2.0)]
    prior = pickle.loads(pickle.dumps(ModelPrior(WEIBULL, "reciprocal", batch, terms=terms)))
    for sample, rho in enumerate(rhos):
        point = z[sample]
        precision = np.linalg.inv(SPREAD**2 * np.array([[1, rho], [rho, 1]]))
        quadratic = (point - [0, 1]) @ precision @ (point - [0, 1])
        expected = -quadratic / 2 - 2 * point.sum() - np.diff(np.exp(point))[0] ** 2 / 8
        assert prior.value(z, np.arange(2))[sample] == pytest.approx(expected)
        assert rho in SamplingForm(WEIBULL.terms(batch), prior).numbers(sample).data
