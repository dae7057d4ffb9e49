"""Reference values and helpers that several test files share."""

import json
from pathlib import Path

import numpy as np
import pytest

import censura as cs

ROOT = Path(__file__).parent.parent
REFERENCE = ROOT / "tests" / "reference"
CASES = json.loads((REFERENCE / "fits.json").read_text())


def generated(*bases):
    """Spell every generator on each of the bases."""
    return [f"{name}({base})" for base in bases for name in cs.generators()]


ZOO = [*cs.families(), *generated("weibull", "log-logistic")]


def case_name(case):
    return case["name"]


def case_sample(case):
    return cs.Sample(case["time"], case["removed"])


def has_threshold(name):
    return any(parameter.role == "threshold" for parameter in cs.family(name).parameters)


def regular(name):
    """Spell a family with any threshold known, so that its likelihood is smooth."""
    known = [f"{p.name}=1" for p in cs.family(name).parameters if p.role == "threshold"]
    return f"{name}({', '.join(known)})" if known else name


def typical(name, seed=0):
    """Return a family at moderate parameters drawn from the seed."""
    family = cs.family(name)
    z = np.random.default_rng(seed).uniform(0.1, 0.7, len(family.names))
    return family.at(*family.constrain(z))


def simulate_batch(life, scheme, size, seed):
    clock = life.family.functions.clock(life.point)
    return cs.Scheme(scheme).draw(clock, size, np.random.default_rng(seed))


def check_reference_fit(case):
    """Hold a case of zoo.json to its tolerances."""
    sample = cs.datasets.load(case["file"].removeprefix("data/").removesuffix(".csv"))
    fit = cs.fit(sample, case["model"])
    assert fit.loglik == pytest.approx(case["loglik"], rel=1e-6)
    for name, value in case["params"].items():
        found = fit.estimate(name)
        assert found.value == pytest.approx(value, abs=1e-4 * case["se"][name])
        assert found.error == pytest.approx(case["se"][name], rel=1e-3)
    for name, value in case["quantities"].items():
        assert fit.estimate(name).value == pytest.approx(value, rel=1e-4)
    for name, ends in case.get("profile_95", {}).items():
        found = fit.interval(name, "profile")
        assert [found.lower, found.upper] == pytest.approx(ends, rel=1e-3)
    if "prior" in case:
        post = cs.posterior(sample, case["model"], prior=case["prior"], method="quadrature")
        for name, value in case["posterior_mean"].items():
            assert post.estimate(name).value == pytest.approx(value, rel=1e-4)
