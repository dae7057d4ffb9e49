import json

import numpy as np
import pytest
from scipy import integrate, stats

import censura as cs
from support import REFERENCE

CASE = json.loads((REFERENCE / "e_bayes.json").read_text())
SAMPLE = cs.Sample(CASE["time"], CASE["removed"])
W = (SAMPLE.removed + 1) @ np.log((1 + np.exp(SAMPLE.time)) / 2)


def test_reference_values():
    for row in CASE["estimates"]:
        estimator = cs.e_bayes(SAMPLE, "ghl", row["hyperprior"], CASE["bound"])
        estimate = estimator.estimate(row["quantity"], row["loss"])
        assert estimate[:2] == (pytest.approx(row["value"], rel=1e-7), "ok"), row


@pytest.mark.parametrize("c", [0.5, 4, 500])
def test_the_papers_closed_forms(c):
    k, w, half = 3, -W, SAMPLE.m + 0.5
    g1, g2, g3 = np.log([(c - w + k) / (c - w), (c - w + k) / (k - w), (c - w) / -w])
    squared = {
        "decreasing": 2 * half / c**2 * ((c - w) * g3 - c),
        "uniform": half / c * g3,
        "increasing": 2 * half / c**2 * (w * g3 + c),
    }
    linex = {
        "decreasing": c**2 * g1
        + ((k - w) ** 2 - 2 * c * (w - k)) * g2
        + (2 * c * w - w**2) * g3
        - c * k,
        "uniform": c**2 * g1 - c * (w - k) * g2 + c * w * g3,
        "increasing": c**2 * g1 - (k - w) ** 2 * g2 + w**2 * g3 + c * k,
    }
    for hyperprior in squared:
        estimator = cs.e_bayes(SAMPLE, "ghl", hyperprior, c)
        assert estimator.estimate("beta").value == pytest.approx(squared[hyperprior], rel=1e-9)
        expected = half / (c**2 * k) * linex[hyperprior]
        assert estimator.estimate("beta", "linex(3)").value == pytest.approx(expected, rel=1e-9)


def test_other_losses_for_the_exponential_against_scipy():
    exposure = (SAMPLE.removed + 1) @ SAMPLE.time
    mle = np.exp(-2 * 10 / exposure)
    rules = {
        "absolute": lambda a, b: np.exp(-2 * stats.gamma.median(10 + a) / (b + exposure)),
        "entropy(1)": lambda a, b: (1 - 2 / (b + exposure)) ** (10 + a),
        "balanced(precautionary, 0.3)": lambda a, b: np.sqrt(
            0.3 * mle**2 + 0.7 * (1 + 4 / (b + exposure)) ** -(10 + a)
        ),
    }
    for loss, rule in rules.items():
        expected = integrate.dblquad(rule, 0, 4, 0, 1)[0] / 4
        found = cs.e_bayes(SAMPLE, "exponential", "uniform", 4).estimate("reliability(2)", loss)
        assert found.value == pytest.approx(expected, rel=1e-7)


def test_what_does_not_exist():
    estimator = cs.e_bayes(SAMPLE, "ghl", "uniform", 4)
    assert estimator.estimate("beta", f"linex({-W - 1e-3})").status == "undefined"
    assert estimator.estimate("beta", f"linex({-W + 1})").status == "ok"
    assert estimator.estimate("beta", "entropy(10.5)").status == "undefined"
    with pytest.raises(cs.InputError, match="weibull is not one"):
        cs.e_bayes(SAMPLE, "weibull")
    with pytest.raises(cs.InputError, match="bound is 0"):
        cs.e_bayes(SAMPLE, "ghl", bound=0)
