"""A long sample's posterior rests on a few hundred rows, wherever they give the same density."""

import numpy as np
import pytest
from scipy import stats

import censura as cs
from censura.inference.bayes.problem import Problem
from censura.inference.targets.lifetimes import LifetimeTarget
from censura.models.catalogue import model_of

RNG = np.random.default_rng(0)
TIME, LOAD = 2 * RNG.weibull(1.5, 6000), RNG.choice([1.0, 2.0], 6000)
EVENT, ENTRY = RNG.random(6000) < 0.7, TIME * RNG.random(6000) / 2


def problem_of(sample, spelling):
    sample, model = model_of(sample, spelling)
    return Problem(LifetimeTarget(model, sample.batch, None))


def rows(problem):
    return sum(part.term.weight.size for part in problem.bulk_density.likelihood.sums)


@pytest.mark.parametrize(
    ("sample", "spelling"),
    [
        (cs.Sample.right_censored(TIME, EVENT), "weibull"),
        (cs.Sample.right_censored(TIME, EVENT, entry=ENTRY), "weibull"),
        (cs.Sample(TIME.round(1) + 0.1), "frechet"),
        (cs.Sample(TIME / LOAD, covariates={"load": LOAD}), "weibull(scale ~ load)"),
    ],
    ids=["censored", "late entry", "ties", "two stresses"],
)
def test_few_rows_give_the_density_of_all(sample, spelling):
    problem, rng = problem_of(sample, spelling), np.random.default_rng(1)
    points = rng.multivariate_normal(problem.peaks.z[0], 4 * problem.covariance[0], (1, 20))
    assert rows(problem) < 1000
    short, whole = (
        d.value(points, problem.samples) for d in (problem.bulk_density, problem.density)
    )
    np.testing.assert_allclose(short, whole, rtol=0, atol=1e-5)


def test_rows_that_fail_the_check_are_not_used(monkeypatch):
    monkeypatch.setattr("censura.models.likelihood.condensed._NODES", 1)
    assert rows(problem_of(cs.Sample(TIME), "weibull")) == len(TIME)


def test_a_continuous_covariate_keeps_every_row():
    sample = cs.Sample(TIME, covariates={"load": ENTRY})
    assert rows(problem_of(sample, "weibull(scale ~ load)")) == len(TIME)


def test_chains_on_a_long_sample_give_the_conjugate_posterior():
    post = cs.posterior(cs.Sample(TIME), "exponential", "gamma(2, 3)", "metropolis", seed=1)
    exact, found = stats.gamma(2 + len(TIME), scale=1 / (3 + TIME.sum())), post.estimate("rate")
    assert abs(found.value - exact.mean()) < 4 * found.error
    ends = post.interval("rate", "equal-tail")[:2]
    assert ends == pytest.approx(exact.interval(0.95), abs=0.15 * exact.std())
