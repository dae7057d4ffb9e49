"""Every case of the reference's models, from its file, and in other units.

The published data of seven cases may not be copied, so those cases skip where the data are absent.
Each has a simulated stand-in of the same kind, which always runs.
"""

import json
import re

import numpy as np
import pandas as pd
import pytest

import censura as cs
from support import REFERENCE, ROOT

CASES = [
    case
    for name in ("models.json", "stand_ins.json")
    for case in json.loads((REFERENCE / name).read_text())
]
TIMES = ("time", "lower", "upper", "entry")
LIVES = ("quantile", "median", "b10")


def cases(wanted=lambda case: True):
    chosen = list(filter(wanted, CASES))
    return pytest.mark.parametrize(
        "case", chosen, ids=[f"{c['file']} {c['model']}" for c in chosen]
    )


def path_of(case):
    own = REFERENCE.parent / case["file"]
    path = own if own.exists() else ROOT.parent / "shared" / case["file"]
    if not path.exists():
        pytest.skip("the outside data are absent")
    return path


def in_unit(text, unit):
    """Rescale the times in a spelling."""

    def scaled(match):
        return match[1] + ", ".join(repr(float(t) * unit) for t in match[2].split(","))

    return re.sub(r"(times=\(|survival\(|incidence\()([\d.]+(?:, [\d.]+)*)", scaled, text)


def check_quantities(case, fit, unit=1.0, spelt=lambda text: text):
    for name, expected in case["quantities"].items():
        found = fit.estimate(spelt(in_unit(name, unit)))
        assert found.status == "ok"
        assert found.value / unit ** name.startswith(LIVES) == pytest.approx(expected, rel=1e-4)
    for name, expected in case.get("profile_95", {}).items():
        found = fit.interval(spelt(in_unit(name, unit)), "profile")
        assert found.status == "ok"
        assert np.array(found[:2]) / unit ** name.startswith(LIVES) == pytest.approx(expected, 1e-3)


def test_each_model_of_outside_data_has_a_stand_in():
    def kinds(cases):
        return sorted((case["model"], "prior" in case) for case in cases)

    stand_ins = json.loads((REFERENCE / "stand_ins.json").read_text())
    assert kinds(stand_ins) == kinds(c for c in CASES if c["file"].startswith("outside/"))
    assert all((REFERENCE.parent / case["file"]).exists() for case in stand_ins)


@cases()
def test_from_the_file_with_no_option(case):
    fit = cs.fit(path_of(case), case["model"])
    assert (fit.status, list(fit.params)) == ("ok", list(case["params"]))
    assert fit.loglik == pytest.approx(case["loglik"], rel=1e-6)
    for name, error in case["se"].items():
        assert fit.params[name] == pytest.approx(case["params"][name], abs=1e-4 * error)
        assert fit.estimate(name).error == pytest.approx(error, rel=1e-3)
    check_quantities(case, fit)
    assert cs.model(fit.family.name).name == fit.family.name


@cases(lambda case: "prior" in case)
def test_posterior_means(case):
    post = cs.posterior(path_of(case), case["model"], case["prior"], "quadrature")
    for name, expected in case["posterior_mean"].items():
        assert post.estimate(name)[:2] == (pytest.approx(expected, rel=1e-4), "ok")


@cases()
@pytest.mark.parametrize("unit", [1e-6, 1e6])
def test_in_another_unit_of_time(case, unit):
    table = pd.read_csv(path_of(case))
    table = table.assign(**{name: table[name] * unit for name in TIMES if name in table})
    fit = cs.fit(table, in_unit(case["model"], unit))
    rows = fit.sample.batch
    densities = rows.failed[rows.lower == rows.time].sum()
    assert fit.status == "ok"
    assert fit.loglik + densities * np.log(unit) == pytest.approx(case["loglik"], rel=1e-6)
    for name, error in case["se"].items():
        value = fit.params[name]
        if re.search(r"(scale|threshold|beta)$", name):
            value /= unit
        elif re.search(r"(mu|(mu|scale)\[Intercept\])$", name):
            value -= np.log(unit)
        assert value == pytest.approx(case["params"][name], abs=1e-4 * error), name
    check_quantities(case, fit, unit)


@cases(lambda case: "~" in case["model"])
@pytest.mark.parametrize(("origin", "unit"), [(1e5, 1.0), (-3e-6, 1e-6), (0.0, 1e9)])
def test_covariates_in_other_units_and_origins(case, origin, unit):
    """Each column of the design is replaced by origin + unit × itself, as a plain covariate."""
    table, spelling, moved = pd.read_csv(path_of(case)), case["model"], {}
    transforms = {"log": np.log, "arrhenius": lambda t: 11604.518 / (t + 273.15), "": lambda x: x}
    for i, (term, kind, name) in enumerate(re.findall(r"~ ((?:(\w+)\()?(\w+)(?(2)\)))", spelling)):
        moved[f"x{i}"] = name, lambda x, kind=kind: origin + unit * transforms[kind](x)
        spelling = spelling.replace(f"~ {term}", f"~ x{i}")
        if name in table:
            table[f"x{i}"] = moved[f"x{i}"][1](table[name])

    def spelt(text):
        def keywords(match):
            values = np.array(match[2].strip("()").split(","), dtype=float)
            shown = {k: ", ".join(map(repr, f(values).tolist())) for k, (_, f) in moved.items()}
            return ", ".join(f"{k}=({v})" if "," in v else f"{k}={v}" for k, v in shown.items())

        return re.sub(rf"({moved['x0'][0]})=(\(.*?\)|[\d.]+)", keywords, text)

    fit = cs.fit(table.drop(columns=moved["x0"][0], errors="ignore"), spelt(spelling))
    assert (fit.status, fit.loglik) == ("ok", pytest.approx(case["loglik"], rel=1e-6))
    check_quantities(case, fit, spelt=spelt)


def test_the_default_prior_is_free_of_units_and_origins():
    table = pd.read_csv(REFERENCE / "simulated" / "three-loads.csv")
    moved = table.assign(time=table.time * 1e4, load=500 - 1e3 * table.load)
    posts = (cs.posterior(t, "weibull(scale ~ load)", method="quadrature") for t in (table, moved))
    (plain, other), life = posts, "median(load={})"
    assert other.estimate("shape").value == pytest.approx(plain.estimate("shape").value, rel=1e-4)
    assert other.estimate(life.format(-300), "absolute").value == pytest.approx(
        1e4 * plain.estimate(life.format(0.8), "absolute").value, rel=2e-3
    )
