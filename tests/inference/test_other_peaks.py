"""What rests on one peak is flagged: a mixture's mirror image, and a poor approximation."""

import numpy as np
import pytensor.tensor as pt
import pytest

import censura as cs
from censura.inference.bayes.quadrature.method import Quadrature

MIXTURE = cs.define_family(
    "two-exponentials",
    ["w", "a", "b"],
    cdf=lambda x, w, a, b: 1 - w * pt.exp(-x / a) - (1 - w) * pt.exp(-x / b),
    domains={"w": (0, 1)},
)
ALIKE = {"a": "lognormal(1, 2)", "b": "lognormal(1, 2)"}
SAMPLERS = [pytest.param(name, marks=pytest.mark.slow) for name in ("nuts", "metropolis")]


def mixed(size, ratio):
    rng = np.random.default_rng(1)
    return cs.Sample(np.sort(rng.exponential(np.where(rng.random(size) < 0.7, 1, ratio))))


@pytest.mark.parametrize(
    "method", ["quadrature", "importance", "lindley", "tierney-kadane", *SAMPLERS]
)
def test_mirror_peaks_are_not_ok(method):
    found = cs.posterior(mixed(150, 30), MIXTURE, ALIKE, method, seed=1).estimate("w")
    assert (found.status, "separate peaks" in found.note) == ("unreliable", True)


def test_peaks_that_merge_are_both_covered():
    found = cs.posterior(mixed(20, 2), MIXTURE, ALIKE, "quadrature").estimate("w")
    assert found[:2] == (pytest.approx(0.5, abs=1e-3), "ok")


def test_priors_that_tell_the_components_apart_leave_one_peak():
    prior = {"a": "lognormal(0, 0.5)", "b": "lognormal(3.4, 0.5)"}
    found = cs.posterior(mixed(150, 30), MIXTURE, prior, "quadrature").estimate("w")
    assert found[:2] == (pytest.approx(0.7, abs=0.1), "ok")


def test_an_approximation_alone_is_flagged_as_in_analyze():
    # The posterior is Gamma(12, 11): 1.09 ± 0.31. Lindley's formula gives 1.5.
    sample, prior = cs.Sample([0.5, 1.5]), "gamma(10, 9)"
    post = cs.posterior(sample, "exponential", prior, "lindley")
    found = post.estimate("rate")
    assert found[:2] == (pytest.approx(1.5), "unreliable")
    table = cs.analyze(
        sample, "exponential", prior, methods=["lindley"], losses="squared"
    ).estimates
    assert table["note"][0] == post.summary("squared")["note"][0] == found.note
    assert (
        cs.posterior(sample, "exponential", prior, "tierney-kadane").estimate("rate").status == "ok"
    )


def test_a_study_does_not_check_the_approximations(monkeypatch):
    monkeypatch.setattr(Quadrature, "__init__", None)
    settings = {"methods": "lindley", "replications": 20, "seed": 1, "jobs": 1}
    result = cs.study("exponential", {"rate": 1}, ["(0*2)"], "gamma(10, 9)", **settings)
    assert result.estimates["unreliable"].item() == 0
