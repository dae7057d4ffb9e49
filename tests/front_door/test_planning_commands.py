import json

import numpy as np
import pytest

import censura as cs

WEIBULL = ["--family", "weibull", "--param", "shape=2", "--param", "scale=1"]
DESIGN = ["design", *WEIBULL, "--units", 10, "--failures", 4]
PREDICT = ["predict", "insulating-fluid-censored", "--family", "weibull"]


def test_design(cli, tmp_path):
    plot = tmp_path / "design.png"
    code, out, _ = cli(*DESIGN, "--criterion", "quantile(0.1)", "--json", "--plot", plot)
    found = json.loads(out)
    assert (code, found["removed"], found["search"]) == (0, [0, 0, 6, 0], "exhaustive")
    assert found["value"] == pytest.approx(0.1643652)
    assert plot.read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("values", "origin"),
    [(["--prior", "gamma(9,3)"], "prior"), (["--pilot", "insulating-fluid"], "posterior")],
)
def test_design_from_draws(cli, values, origin):
    code, out, _ = cli("design", "--family", "weibull", "-n", 8, "-m", 3, *values)
    assert (code, f"draws from the {origin}" in out) == (0, True)


def test_sample_size(cli):
    _, out, _ = cli("design", *WEIBULL, "--precision", 0.1, "--quantity", "scale", "--json")
    # In a large complete sample the log scale has variance 1.1087 / (n shape²).
    assert json.loads(out)["n"] == np.ceil(1.1087 / 4 * (1.96 / np.log(1.1)) ** 2)


def test_the_plot_marks_the_best_scheme_and_the_limit():
    design = cs.design(cs.family("frechet").at(0.9, 1), 10, 4, max_duration=3)
    lines = {line.get_label(): line for line in cs.plots.precision_duration(design).lines}
    best = lines[f"best: {design.scheme}"].get_xydata()
    assert best.tolist() == [[design.table.duration["best"], design.value]]
    assert {"limit", "all first (no mean duration)"} <= set(lines)


def test_predict(cli):
    post = cs.posterior(cs.datasets.load(PREDICT[1]), "weibull", method="quadrature")
    code, out, _ = cli(*PREDICT, "--stage", 5, "--order", 2, "--future", "(1,2,0,3)", "--json")
    expected = [post.predict_withdrawn(5, 2), post.predict_future("(1,2,0,3)", 2)]
    assert code == 0
    for row, prediction in zip(json.loads(out)["predictions"], expected, strict=True):
        found = [row["median"], row["lower"], row["upper"]]
        assert found == pytest.approx([prediction.median, *prediction.interval()[:2]], rel=1e-3)
    out = cli(*PREDICT)[1]
    assert all(words in out for words in ("stage 3", "stage 5", "stage 8", "a new unit"))


@pytest.mark.parametrize(
    "plan",
    [
        "type-i(n=30, times=(0.4,0.8,1.2), removed=(4,4))",
        "hybrid-i((1*15), time=0.9)",
        "hybrid-ii((1*5,19), time=0.9)",
        "adaptive((1*15), time=0.5)",
        "first-failure((1*15), k=2)",
    ],
)
def test_a_simulated_plan_is_read_back(cli, tmp_path, plan):
    sample = cs.family("weibull").at(2, 1).simulate(plan, seed=1)
    whole, bare = tmp_path / "whole.csv", tmp_path / "bare.csv"
    whole.write_text(cli("simulate", *WEIBULL, "--scheme", plan, "--seed", 1)[1])
    bare.write_text("\n".join(map(str, sample.time[sample.failed])))
    for path in (whole, bare):
        code, out, err = cli("fit", path, "--family", "weibull", "--plan", plan, "--json")
        assert (code, str(sample.plan) in err) == (0, True), err
        assert json.loads(out)["params"] == pytest.approx(cs.fit(sample, "weibull").params)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["design", *WEIBULL, "-n", 4, "-m", 5], "m = 4, or n = 5"),
        ([*DESIGN, "--max-duration", 0.1], "The nearest is (0*3,6)"),
        ([*DESIGN, "--precision", 0.1], "cannot be combined"),
        ([*DESIGN, "--plot", "design.csv"], "must end in"),
        (["design", "--family", "weibull", "-n", 4, "-m", 2], "planning values are missing"),
        ([*PREDICT, "--stage", 1], "nearest stage with withdrawals is 3"),
        ([*PREDICT, "--order", 9], "nearest possible order is 5"),
        ([*PREDICT, "--method", "lindley"], "quadrature"),
        ([*PREDICT, "--plan", "adaptive((1*8), time=1)"], "withdraws 1 then"),
        (["simulate", *WEIBULL, "--scheme", "type-i(5, 1)", "--units", 6], "has 5 units"),
    ],
)
def test_bad_input(cli, arguments, message):
    code, out, err = cli(*arguments)
    assert (code, out) == (2, "")
    assert message in err


def test_design_ranks_plans(cli):
    plans = ["--plan", "(6,0*3)", "--plan", "hybrid-ii((0*3,6), time=1)", "--replications", 400]
    code, out, _ = cli("design", *WEIBULL, *plans, "--json")
    found = json.loads(out)
    assert (code, found["scheme"], found["search"]) == (0, plans[3], "list")
    assert found["table"][1]["value"] == pytest.approx(0.02624607)
    assert "cannot be combined with --plan" in cli(*DESIGN, *plans)[2]
