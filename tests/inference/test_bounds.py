"""One-sided bounds, and a fit's summary and criteria."""

import math

import numpy as np
import pytest
from scipy import optimize, stats

import censura as cs
from censura.inference.classical.intervals.registry import INTERVALS

FLUID = cs.datasets.load("insulating-fluid-censored")
EXPOSURE = float(np.sum(FLUID.time * (1 + FLUID.removed)))


@pytest.mark.parametrize("kind", INTERVALS)
@pytest.mark.parametrize(("quantity", "top"), [("shape", math.inf), ("survival(2)", 1)])
def test_a_bound_is_an_end_of_the_interval_with_the_same_tail(kind, quantity, top):
    fit, options = cs.fit(FLUID, "weibull"), {"resamples": 199, "seed": 1}
    both = fit.interval(quantity, kind, 0.8, **options)
    for side, level, ends in [
        ("lower", 0.9, (both.lower, top)),
        ("upper", 0.9, (0, both.upper)),
        ("lower", 0.1, (both.upper, top)),
    ]:
        bound = fit.interval(quantity, kind, level, side=side, **options)
        assert bound[:2] == pytest.approx(ends)
        assert bound.status == "ok"


def test_profile_bound_of_an_exponential_rate():
    fit, m = cs.fit(FLUID, "exponential"), FLUID.m
    fall = stats.norm.ppf(0.9) ** 2 / 2
    ratio = optimize.brentq(lambda r: m * (r - 1 - math.log(r)) - fall, 1, 9)
    assert fit.interval("rate", "profile", 0.9, side="upper").upper == pytest.approx(
        ratio * m / EXPOSURE
    )
    assert fit.interval("rate", "profile", 0.5, side="upper").upper == pytest.approx(m / EXPOSURE)


def test_only_its_own_side_qualifies_a_bound():
    fit = cs.fit(cs.Sample([0.1, 0.5, 1, 3, 9, 40]), "lomax")
    assert "open above" in fit.interval("scale", "profile", 0.99).note
    assert fit.interval("scale", "profile", 0.995, side="lower").note == ""
    assert "open above" in fit.interval("scale", "profile", 0.995, side="upper").note


@pytest.mark.parametrize(("method", "tolerance"), [("quadrature", 1e-6), ("metropolis", 0.05)])
def test_credible_and_prediction_bounds(method, tolerance):
    post = cs.posterior(FLUID, "exponential", "gamma(2, 3)", method, seed=1)
    exact = stats.gamma(2 + FLUID.m, scale=1 / (3 + EXPOSURE))
    lower, upper = (post.interval("rate", level=0.9, side=side) for side in ("lower", "upper"))
    assert lower[:2] == pytest.approx((exact.ppf(0.1), math.inf), rel=tolerance)
    assert upper[:2] == pytest.approx((0, exact.ppf(0.9)), rel=tolerance)
    life = stats.lomax(2 + FLUID.m, scale=3 + EXPOSURE).ppf(0.1)
    found = post.predict_new().interval(0.9, side="lower")
    assert found[:2] == pytest.approx((life, math.inf), rel=max(tolerance, 1e-4))


def test_bad_sides_and_methods_without_quantiles():
    with pytest.raises(cs.InputError, match="lower"):
        cs.fit(FLUID, "weibull").interval("shape", side="left")
    bound = cs.posterior(FLUID, "weibull", method="lindley").interval("shape", side="lower")
    assert bound.status == "undefined"
    assert np.isnan(bound[:2]).all()


def test_summary_and_criteria():
    fit, m = cs.fit(FLUID, "exponential"), FLUID.m
    deviance = -2 * (m * math.log(m / EXPOSURE) - m)
    expected = (deviance + 2, deviance + 2 + 4 / 17, deviance + math.log(19))
    assert (fit.aic, fit.aicc, fit.bic) == pytest.approx(expected)
    table = fit.summary(["rate", "mean"], "log", level=0.9)
    rate, factor = m / EXPOSURE, math.exp(stats.norm.ppf(0.95) / math.sqrt(m))
    assert table.loc["rate"].tolist()[:4] == pytest.approx(
        [rate, rate / math.sqrt(m), rate / factor, rate * factor]
    )
    table = fit.summary(["rate", "mean"], level=0.9)
    assert table.interval.tolist() == ["profile", "profile"]
    assert table.lower["mean"] == pytest.approx(1 / fit.interval("rate", "profile", 0.9).upper)
    assert fit.summary("survival(0.1)", "wald", 0.999).status.item() == "unreliable"
