"""The quantities of a lifetime law, against SciPy and closed forms."""

import math
from dataclasses import replace

import numpy as np
import pytensor.tensor as pt
import pytest
from scipy import integrate, special, stats

import censura as cs
from support import typical

FLUID = cs.datasets.load("insulating-fluid-censored")


def value(life, spelling):
    return float(life.family.quantity(spelling).value(life.point))


@pytest.mark.parametrize(
    ("name", "values", "law"),
    [
        ("weibull", (0.05, 3), stats.weibull_min(0.05, scale=3)),
        ("weibull", (40, 1e-6), stats.weibull_min(40, scale=1e-6)),
        ("lognormal", (20, 6), stats.lognorm(6, scale=math.exp(20))),
        ("gamma", (0.02, 1), stats.gamma(0.02)),
        ("gamma", (300, 1), stats.gamma(300)),
        ("lomax", (2.01, 5), stats.lomax(2.01, scale=5)),
        ("kumaraswamy", (1, 0.3), stats.beta(1, 0.3)),
    ],
)
@pytest.mark.parametrize("closed", [True, False])
def test_against_scipy(name, values, law, closed):
    family = cs.family(name)
    life = (family if closed else replace(family, log_quantile=None)).at(*values)
    t = float(law.ppf(0.7))
    expected = {
        "median": law.median(),
        "B10": law.ppf(0.1),
        "b0.5": law.ppf(0.005),
        "mttf": law.mean(),
        f"cdf({t!r})": 0.7,
        f"cumulative-hazard({t!r})": -math.log(0.3),
        "variance": law.var(),
        "cv": law.std() / law.mean(),
        "entropy": law.entropy(),
    }
    assert {key: value(life, key) for key in expected} == pytest.approx(expected, rel=1e-6, abs=0)


@pytest.mark.parametrize("name", cs.families())
def test_every_family_against_integration(name):
    life = typical(name)
    t, end = life.ppf(0.6), life.family.support[1]
    entropy = integrate.quad(lambda p: -life.logpdf(life.ppf(p)), 0, 1)[0]
    assert value(life, "entropy") == pytest.approx(entropy, abs=1e-6)
    if math.isfinite(life.mean()):
        left = life.mean() - integrate.quad(life.sf, 0, min(t, end))[0]
        assert value(life, f"residual-life({t!r})") == pytest.approx(left / 0.4, rel=1e-6)


@pytest.mark.parametrize("t", [1e-9, 1, 20, 30, 1e4])
def test_residual_life_far_into_the_tail(t):
    found = value(cs.Weibull.at(2, 1), f"residual-life({t})")
    assert found == pytest.approx(math.sqrt(math.pi) / 2 * special.erfcx(t), rel=1e-5)
    assert value(cs.Lomax.at(90, 2), f"residual-life({t})") == pytest.approx((2 + t) / 89)


def test_infinite_moments_are_never_ok():
    assert value(cs.Lomax.at(2, 1), "variance") == value(cs.Lomax.at(1.5, 1), "cv") == math.inf
    assert value(cs.Lomax.at(1, 1), "residual-life(1)") == math.inf
    fit = cs.fit(FLUID, "frechet")
    post = cs.posterior(FLUID, "log-logistic", method="quadrature")
    for quantity in ("variance", "cv", "residual-life(1)", "mttf"):
        assert fit.estimate(quantity).status == "undefined"
        assert fit.interval(quantity, "profile").status == "undefined"
        assert post.estimate(quantity).status == "undefined"


def test_a_law_whose_units_may_never_fail():
    def logcdf(x, rate):
        return np.log(0.99) + pt.log1mexp(-rate * x)

    life = replace(
        cs.Exponential,
        logpdf=lambda x, rate: pt.log(0.99 * rate) - rate * x,
        logcdf=logcdf,
        logsf=lambda x, rate: pt.log1mexp(logcdf(x, rate)),
        log_quantile=None,
        log_mean=lambda rate: np.inf * rate,
    ).at(1)
    assert value(life, "variance") == value(life, "residual-life(1)") == math.inf
    assert math.isnan(value(life, "entropy"))


@pytest.mark.parametrize(("method", "tolerance"), [("quadrature", 1e-4), ("tierney-kadane", 0.02)])
def test_posterior_means_of_an_exponential(method, tolerance):
    post = cs.posterior(FLUID, "exponential", "gamma(20, 100)", method)
    a, b = 20 + FLUID.m, 100 + np.sum(FLUID.time * (1 + FLUID.removed))
    expected = {
        "variance": b * b / ((a - 1) * (a - 2)),
        "residual-life(3)": b / (a - 1),
        "cumulative-hazard(3)": 3 * a / b,
        "cdf(3)": 1 - (b / (b + 3)) ** a,
        "entropy": 1 - special.digamma(a) + math.log(b),
    }
    for quantity, mean in expected.items():
        assert post.estimate(quantity)[:2] == (pytest.approx(mean, rel=tolerance), "ok")
    assert post.estimate("entropy", "entropy(1)").value < expected["entropy"]


def test_standard_errors():
    fit = cs.fit(FLUID, "exponential")
    assert fit.estimate("entropy").error == pytest.approx(FLUID.m**-0.5)
    variance = fit.estimate("variance")
    assert variance.error == pytest.approx(2 * variance.value * FLUID.m**-0.5)


@pytest.mark.parametrize(
    ("spelling", "message"),
    [("b100", "percentage"), ("b10(2)", "written b10"), ("entropy(1)", "written entropy")],
)
def test_bad_spellings(spelling, message):
    with pytest.raises(cs.InputError, match=message):
        cs.Weibull.quantity(spelling)
