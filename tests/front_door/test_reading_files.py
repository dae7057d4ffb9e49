"""Files in layouts that people report trouble with, against values computed without censura."""

import json
import warnings

import pytest

import censura as cs
from support import ROOT

FILES = ROOT / "tests" / "fixtures" / "files"
CASES = json.loads((FILES / "expected.json").read_text())
READ = [name for name, case in CASES.items() if not case.get("or_warn")]


def flags(options):
    for name, value in options.items():
        if isinstance(value, dict):
            value = [f"{column}={level}" for column, level in value.items()]
        for item in value if isinstance(value, list) else [value]:
            yield from (f"--{name}", item)


@pytest.mark.parametrize("name", READ)
def test_in_python_and_on_the_command_line(name, cli):
    case, options = CASES[name], CASES[name].get("options", {})
    expected = (case["n"], case["m"], pytest.approx(case["loglik"], rel=1e-6), "ok")
    with warnings.catch_warnings(action="error", category=cs.ReadingWarning):
        sample = cs.read(FILES / name, **options)
    fit = cs.fit(sample, "weibull")
    assert (sample.n, sample.m, fit.loglik, fit.status) == expected
    code, out, _ = cli("fit", FILES / name, "--family", "weibull", "--json", *flags(options))
    assert code == 0
    assert tuple(json.loads(out)[key] for key in ("n", "m", "loglik", "status")) == expected


def test_a_doubt_is_a_warning_and_reaches_json_and_the_report(cli, tmp_path):
    path = FILES / "own-words.csv"
    with pytest.warns(cs.ReadingWarning, match="'verdict'.*ignore='verdict'") as caught:
        assert cs.read(path).doubt == str(caught[0].message)
    assert caught[0].filename == __file__
    code, out, err = cli("fit", path, "--family", "weibull", "--json")
    assert (code, json.loads(out)["status"]) == (0, "unreliable")
    assert "--ignore 'verdict'" in json.loads(out)["note"]
    assert "warning: every row was taken for a failure" in err
    _, out, err = cli("fit", path, "--family", "weibull", "--json", "--ignore", "verdict")
    assert (json.loads(out)["status"], "warning" in err) == ("ok", False)
    report = tmp_path / "report.html"
    cli("analyze", path, "--family", "exponential", "--method", "mle", "--report", report)
    assert "every row was taken for a failure" in report.read_text()


def test_check_shows_the_reading_the_rows_and_the_counts(cli):
    code, out, _ = cli("check", FILES / "status-1-2.csv", "--rows", 2)
    assert code == 0
    assert "2 is a failure, 1 is a survivor, as R codes them" in " ".join(out.split())
    rows = [line.split() for line in out.splitlines()]
    assert ["728", "False", "1"] in rows
    assert ["269", "True", "0"] in rows
    assert "1319" not in out
    assert out.endswith("12 units: 8 failures, 4 survivors\n")
    _, out, _ = cli("check", FILES / "weights.csv", "--json")
    assert [json.loads(out)[key] for key in ("n", "m", "survivors")] == [38, 22, 16]
    assert "Warning: every row" in cli("check", FILES / "own-words.csv")[1]


def test_flags_of_dates_and_subsets(cli, tmp_path):
    path = tmp_path / "fleet.csv"
    path.write_text("site,in,out\na,01/02/2020,03/02/2020\nb,01/02/2020,\nc,01/02/2020,\n")
    options = ["--start", "in", "--end", "out", "--dates", "day-first", "--until", "2020-02-11"]
    _, out, _ = cli("check", path, *options, "--where", "site=a", "--where", "site=b", "--json")
    assert [row["time"] for row in json.loads(out)["rows"]] == [2, 10]
    assert "COLUMN=VALUE" in cli("check", path, *options, "--where", "site")[2]
