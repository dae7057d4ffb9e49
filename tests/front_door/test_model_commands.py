import io
import json

import numpy as np
import pandas as pd
import pytest
from accelerated import power_law, voltages, weibull_by_hand

DATA, LAW = voltages(), "weibull(scale ~ log(volts))"
SOURCE = """
import censura as cs
print("run")
mine = cs.define_family("my law", ["k", "s"], logsf=lambda x, k, s: -((x / s) ** k))
twin = cs.define_family("weibull", ["rate"], logsf=lambda x, rate: -rate * x)
law = cs.regression(mine, s="log(volts)")
"""


@pytest.fixture(autouse=True)
def _files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    DATA.to_csv("test.csv", index=False)
    (tmp_path / "my laws (2)").mkdir()
    for name in ("laws.py", "my laws (2)/laws.py"):
        (tmp_path / name).write_text(SOURCE)


@pytest.mark.parametrize(
    "model",
    [
        LAW,
        "laws.py:mine(s ~ log(volts))",
        "my laws (2)/laws.py:mine(s ~ log(volts))",
        "regression('my laws (2)/laws.py:mine', s ~ log(volts))",
        "laws.py:law",
    ],
)
def test_fit_takes_a_spelling_and_a_quantity_with_conditions(cli, model):
    wanted = "quantile(0.5, volts=10)"
    code, out, err = cli("fit", "test.csv", "-f", model, "--quantity", wanted, "--json")
    found, (loglik, (level, slope, log_shape)) = (
        json.loads(out),
        weibull_by_hand(DATA, power_law(DATA)),
    )
    median = np.exp(level + slope * np.log(1 / 3) + np.log(np.log(2)) / np.exp(log_shape))
    assert (code, err.count("run\n")) == (0, ".py" in model)
    assert found["loglik"] == pytest.approx(loglik)
    assert found["estimates"][0]["value"] == pytest.approx(median, rel=1e-4)
    assert "extrapolation" in found["intervals"][0]["note"]


def test_a_lower_bound_is_the_end_of_a_narrower_interval(cli):
    asked = "fit", "test.csv", "-f", LAW, "--quantity", "b10(volts=10)", "--json"
    bound, interval = (
        json.loads(cli(*asked, *more)[1])["intervals"][0]
        for more in (["--side", "lower"], ["--level", "0.9"])
    )
    assert (bound["lower"], bound["upper"]) == (pytest.approx(interval["lower"]), "inf")


def test_priors_by_a_coefficients_name_and_for_the_rest(cli):
    priors = "--prior", "scale[log(volts)]=normal(mu=-3, sigma=1)", "--prior", "normal(0, 20)"
    out = cli("analyze", "test.csv", "-f", LAW, *priors, "--method", "lindley", "--json")[1]
    assert list(json.loads(out)["prior"].values()) == [*["normal(0, 20)"] * 2, "normal(-3, 1)"]


def test_compare_prints_its_tests(cli):
    models = "-f", "weibull", "-f", LAW, "-f", "groups(weibull, by=volts, shared=shape)"
    assert f"weibull within {LAW}: statistic" in cli("compare", "test.csv", *models)[1]
    rows = json.loads(cli("compare", "test.csv", *models, "--json")[1])["families"]
    assert sorted(row["against"] for row in rows) == ["", "weibull", LAW]


def test_check_names_the_parameters(cli):
    found = json.loads(cli("check", "test.csv", "-f", LAW, "--json")[1])
    assert found["parameters"] == ["shape", "scale[Intercept]", "scale[log(volts)]"]
    assert found["rows"][0]["volts"] == 20


def test_simulated_causes_and_levels_have_their_rates(cli):
    values = {"a.rate[Intercept]": 0, "a.rate[log(v)]": 1, "b.rate": 3}
    code, out, _ = cli(
        *("simulate", "-f", "competing(a=exponential(rate ~ log(v)), b=exponential)", "--seed", 1),
        *("--plan", "by(v, 1=(0*2000), 9=(0*2000))"),
        *(word for name, value in values.items() for word in ("--param", f"{name}={value}")),
    )
    assert code == 0
    for v, own in pd.read_csv(io.StringIO(out)).groupby("v"):
        assert own.time.mean() == pytest.approx(1 / (v + 3), rel=4 / np.sqrt(2000))
        assert (own.cause == "a").mean() == pytest.approx(v / (v + 3), abs=0.04)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["fit", "test.csv", "-f", "weibull(scale ~ heat)"], "heat"),
        (["fit", "test.csv", "-f", "weibull(scale ~ open('x'))"], "not allowed"),
        (["fit", "test.csv", "-f", LAW, "--quantity", "b10"], "b10(volts=...)"),
        (["fit", "test.csv", "-f", "shifted(absent.py:a)"], "does not exist"),
        (["fit", "test.csv", "-f", "shifted(laws.py:law)"], "compose it in that file"),
        (["fit", "test.csv", "-f", "groups(20=weibull, 30=laws.py:twin)"], "nothing else"),
        (["simulate", "-f", LAW, "--scheme", "(0*5)"], "by(volts,"),
        (["simulate", "-f", LAW, "--plan", "by(volts, 1=(0), 2=(0))"], "shape is missing"),
        (["simulate", "-f", "competing(weibull)", "--scheme", "(0*5)"], "values by cause"),
    ],
)
def test_refusals(cli, arguments, words):
    code, out, err = cli(*arguments)
    assert (code, out) == (2, "")
    assert words in err
