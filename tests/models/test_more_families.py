"""The families beyond those that `compare` fits by default."""

import csv
import json

import numpy as np
import pytest

import censura as cs
from support import REFERENCE

ROWS = list(csv.DictReader((REFERENCE / "zoo.csv").read_text().splitlines()))
CASES = json.loads((REFERENCE / "zoo.json").read_text())
PLAIN = [case for case in CASES if "(" not in case["model"]]


@pytest.mark.parametrize("name", sorted({row["model"] for row in ROWS if "(" not in row["model"]}))
def test_reference_values(name):
    for row in (row for row in ROWS if row["model"] == name):
        life = cs.family(name).at(**dict(pair.split("=") for pair in row["params"].split()))
        for function in ("logpdf", "logcdf", "logsf"):
            x, expected = float(row["x"]), float(row[function])
            assert getattr(life, function)(x) == pytest.approx(expected, rel=1e-10, abs=0), row
            jet = getattr(life.family.functions, function).jet(x, life.point)
            assert np.isfinite(jet.hessian).all(), (function, row)


@pytest.mark.parametrize("case", PLAIN, ids=lambda case: case["model"])
def test_reference_fits(case):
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
