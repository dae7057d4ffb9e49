"""A LINEX constant that does not suit the unit of its quantity."""

import re

import numpy as np
import pytest
from scipy import optimize, stats

import censura as cs

METHODS = ["quadrature", "metropolis", "lindley", "tierney-kadane"]
KILOMETRES = cs.Weibull.at(3, 27000).simulate("(0*29,10)", seed=1)
SAMPLE = cs.Exponential.at(0.01).simulate("(0*59,10)", seed=1)
SHAPE, RATE = 2 + SAMPLE.m, 3 + SAMPLE.time @ (1 + SAMPLE.removed)
EXACT = stats.gamma(SHAPE, scale=1 / RATE)


def advised(estimate):
    return float(re.search(r"right size here is linex\((.*?)\)", estimate.note)[1])


def one_digit(c):
    return float(f"{c:.1g}")


def constant_that_gives(share):
    """Return the c whose estimate under the gamma posterior is this quantile of it."""
    ends = (1e-3 * RATE, 1e3 * RATE) if share < 0.5 else (-0.999 * RATE, -1e-3 * RATE)
    return optimize.brentq(lambda c: SHAPE * np.log1p(c / RATE) / c - EXACT.ppf(share), *ends)


@pytest.mark.parametrize("method", METHODS)
def test_the_default_constant_does_not_suit_kilometres(method):
    post = cs.posterior(KILOMETRES, "weibull", method=method, seed=1)
    spread = cs.fit(KILOMETRES, "weibull").estimate("scale").error
    for loss in ("linex(0.5)", "balanced(linex(0.5), 0.3)"):
        estimate = post.estimate("scale", loss)
        assert estimate.status == "unreliable"
        assert advised(estimate) == pytest.approx(0.5 / spread, rel=1 / 3)  # it has one digit
    assert post.estimate("scale", f"linex({advised(estimate)})").status == "ok"
    assert post.estimate("shape", "linex(0.5)").status == "ok"


@pytest.mark.parametrize("method", ["quadrature", "lindley", "tierney-kadane"])
@pytest.mark.parametrize("quantity", ["rate", lambda rate: rate], ids=["closed form", "grid"])
@pytest.mark.parametrize(("inside", "outside"), [(0.001, 0.0002), (0.999, 0.9998)])
def test_the_limit_is_the_central_999_of_the_posterior(method, quantity, inside, outside):
    post = cs.posterior(SAMPLE, "exponential", "gamma(2, 3)", method)
    assert "99.9%" not in post.estimate(quantity, f"linex({constant_that_gives(inside)})").note
    c = constant_that_gives(outside)
    estimate = post.estimate(quantity, f"linex({c})")
    assert (estimate.status, "99.9%" in estimate.note) == ("unreliable", True)
    assert advised(estimate) == one_digit(np.sign(c) * 0.5 / EXACT.std())


def test_e_bayes_is_checked_too():
    estimator = cs.e_bayes(SAMPLE, "exponential", "uniform", 4)
    assert estimator.estimate("rate", f"linex({constant_that_gives(0.002)})").status == "ok"
    for loss in ("linex({})", "balanced(linex({}), 0.3)"):
        estimate = estimator.estimate("rate", loss.format(constant_that_gives(0.0001)))
        assert estimate.status == "unreliable"
        assert advised(estimate) == one_digit(0.5 / EXACT.std())


@pytest.mark.parametrize("method", METHODS)
def test_a_quantity_that_hardly_varies_is_not_flagged(method):
    post = cs.posterior(KILOMETRES, "weibull", method=method, seed=1)
    for quantity in (lambda shape: 0 * shape + 0.1, "survival(1e-20)"):
        assert "linex" not in post.estimate(quantity, "linex(0.5)").note
