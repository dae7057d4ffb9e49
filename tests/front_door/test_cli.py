import json
import subprocess
import sys

import pytest

import censura as cs


def test_fit_prints_json(cli):
    code, out, _ = cli("fit", "insulating-fluid", "--family", "EVII", "--json")
    result = json.loads(out)
    assert (code, result["family"], result["n"], result["m"]) == (0, "frechet", 19, 19)
    assert result["params"] == pytest.approx({"alpha": 0.643438605, "beta": 2.7729193})


def test_a_simulated_file_reads_back_exactly(cli, tmp_path):
    life = ["--family", "weibull", "--param", "shape=2", "--param", "scale=3"]
    _, out, _ = cli("simulate", *life, "--scheme", "(0*9,10)", "--seed", 4)
    (tmp_path / "test.csv").write_text(out)
    assert cs.read(tmp_path / "test.csv") == cs.Weibull.at(2, 3).simulate("(0*9,10)", seed=4)


def test_analyze_prints_everything_within_100_columns(cli):
    code, out, _ = cli("analyze", "capacity-factors-1", "--family", "topp-leone", "--seed", 1)
    assert code == 0
    for part in ("Data", "the weak default", "0.55111", "linex", "entropy", "hpd", "r_hat"):
        assert part in out
    assert max(map(len, out.splitlines())) <= 100


def test_analyze_json_has_a_row_for_a_missing_mle(cli):
    code, out, _ = cli(
        "analyze", "insulating-fluid-censored", "-f", "ell", "--method", "mle", "--json"
    )
    rows = json.loads(out)["estimates"]
    assert code == 0
    assert [(row["value"], row["status"]) for row in rows] == [(None, "undefined")] * 3


def test_fit_without_an_estimate_exits_1(cli):
    code, out, err = cli("fit", "insulating-fluid-censored", "--family", "ell", "--json")
    assert (code, json.loads(out)["status"], "beta → ∞" in err) == (1, "undefined", True)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("fit insulating-fluids --family weibull", "Did you mean 'insulating-fluid'"),
        ("fit insulating-fluid --family topp-leone", "support"),
        ("analyze insulating-fluid --family weibull --loss linex(0)", "must not be 0"),
        (
            "analyze insulating-fluid --family weibull --prior shap=reciprocal",
            "Did you mean 'shape'",
        ),
        ("simulate --family exponential --param rate=x --scheme 0,1", "rate is 'x'"),
        ("simulate --family exponential --param rate=1 --scheme 0*9999999", "limit"),
    ],
)
def test_bad_input_exits_2_with_one_message(cli, arguments, message):
    code, out, err = cli(*arguments.split())
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert message in err


@pytest.mark.parametrize(
    ("arguments", "absent"),
    [("--help", "pytensor"), ("fit insulating-fluid --family frechet", "pymc")],
)
def test_light_commands_do_not_import_pymc(arguments, absent):
    command = [sys.executable, "-X", "importtime", "-m", "censura", *arguments.split()]
    imports = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    modules = {line.rpartition("|")[2].strip() for line in imports.splitlines()}
    assert "censura.cli" in modules
    assert not modules & {absent, "pymc"}
