"""Every method on the newer families and on each generator, against the truth and each other."""

from functools import cache

import numpy as np
import pytest

import censura as cs
from censura.models.families.builtin import COMPARED_BY_DEFAULT
from support import generated, has_threshold, typical

NEWER = [name for name in cs.families() if cs.family(name) not in COMPARED_BY_DEFAULT]
# A threshold has no regular maximum; test_more_families.py has Pareto's methods.
MODELS = [name for name in NEWER if not has_threshold(name)] + generated("exponential")
SECOND_BASE = generated("lindley")
SCHEME = "(1,0*3)*150"


@cache
def case(name):
    life = typical(name)
    sample = life.simulate(SCHEME, seed=1)
    quantity = f"survival({life.ppf(0.4):.4g})"
    return sample, cs.fit(sample, name), quantity, cs.posterior(sample, name, method="quadrature")


def check_against_quadrature(name, method):
    sample, fit, quantity, exact = case(name)
    post = cs.posterior(sample, name, method=method, seed=1)
    for loss in ("squared", "linex(20)", "balanced(entropy(2), 0.3)"):
        found, expected = post.estimate(quantity, loss), exact.estimate(quantity, loss)
        assert expected.status == "ok"
        allowed = np.nan_to_num(4 * found.error, nan=0.2 * fit.estimate(quantity).error)
        assert found.status != "ok" or abs(found.value - expected.value) < allowed, (method, loss)
    return found.status


@pytest.mark.parametrize(
    "name", [*MODELS, *(pytest.param(name, marks=pytest.mark.slow) for name in SECOND_BASE)]
)
def test_the_fit_and_the_deterministic_methods(name):
    _, fit, quantity, exact = case(name)
    estimate = fit.estimate(quantity)
    assert estimate.status == "ok"
    assert abs(estimate.value - 0.6) < 4 * estimate.error
    assert abs(exact.estimate(quantity).value - estimate.value) < 0.6 * estimate.error
    assert fit.interval(quantity, "profile")[:2] == pytest.approx(
        exact.interval(quantity)[:2], abs=0.6 * estimate.error
    )
    statuses = [check_against_quadrature(name, m) for m in ("lindley", "tierney-kadane")]
    assert "undefined" not in statuses


@pytest.mark.slow
@pytest.mark.parametrize("name", MODELS + SECOND_BASE)
def test_the_methods_that_simulate(name, tmp_path):
    sample, fit, quantity, exact = case(name)
    statuses = [check_against_quadrature(name, m) for m in ("importance", "nuts", "metropolis")]
    assert "ok" in statuses
    spread = fit.estimate(quantity).error
    for method in ("mps", "lse", "em"):
        other = cs.fit(sample, name, method=method).estimate(quantity)
        assert abs(other.value - fit.estimate(quantity).value) < spread, method
    resampled = fit.interval(quantity, "boot-p", 0.8, resamples=100, seed=1)
    assert resampled[:2] == pytest.approx(
        fit.interval(quantity, "wald", 0.8)[:2], abs=0.75 * spread
    )
    exact.save(path := tmp_path / "posterior.nc")
    assert cs.load_posterior(path).estimate(quantity) == exact.estimate(quantity)
