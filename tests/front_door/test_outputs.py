"""What the commands write: never over an input, as safe CSV, and with one error if it fails."""

import csv
import io
import os
import sys

import pytest

import censura as cs
from censura.cli import app

# As Markdown, the data do not give themselves away as a table of numbers.
DATA = "| time |\n|---|\n| 1 |\n| 2 |\n| 4 |\n"
LAWS = 'import censura as cs\nlaw = cs.define_family("law", ["a"], logsf=lambda x, a: -a * x)\n'
SPEC = 'family = "exponential"\ntruth = {rate = 1}\nschemes = ["(0*3)"]\nreplications = 5\n'
LIFE = ["--family", "exponential", "--param", "rate=1"]
FLUID = ["insulating-fluid-censored", "--family", "exponential"]
COMMANDS = {
    "analyze": [*FLUID, "--method", "mle"],
    "check": [*FLUID, "--json"],
    "fit": FLUID,
    "compare": FLUID,
    "simulate": [*LIFE, "--scheme", "(0*3)"],
    "study": ["spec.toml", "--jobs", 1],
    "design": [*LIFE, "-n", 3, "-m", 2],
    "predict": [*FLUID, "--new"],
    "reproduce": ["ghl", "--no-simulation"],
    "--help": [],
    "--version": [],
}


@pytest.fixture
def home(tmp_path, monkeypatch):
    """Work in a home folder with some inputs, which must be all that it holds afterwards."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path))
    files = {"d.html": DATA, "d.svg": DATA, "laws.py": LAWS, "spec.toml": SPEC}
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    (tmp_path / "link.html").symlink_to("d.html")
    yield tmp_path
    assert {p.name: p.read_text() for p in tmp_path.iterdir()} == files | {"link.html": DATA}


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("analyze ~/d.html -f exponential --report d.html", "the data file"),
        ("analyze d.html -f exponential --report ~/link.html", "the data file"),
        ("analyze link.html -f exponential --report d.html", "the data file"),
        ("analyze - -f exponential --report d.html", "the data file"),
        ("analyze d.html -f laws.py:law --report laws.py", "the file of the family"),
        ("analyze d.html -f shifted(~/laws.py:law) --report laws.py", "the file of the family"),
        ("analyze d.html -f exponential --report spec.toml", "a file of another kind"),
        ("design -f exponential -n 3 -m 2 --pilot ~/d.svg --plot d.svg", "the data file"),
    ],
)
def test_no_output_takes_the_place_of_an_input(cli, home, monkeypatch, command, message):
    with (home / "d.html").open() as stdin:
        monkeypatch.setattr(sys, "stdin", stdin)
        code, out, err = cli(*command.split())
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert f"it is {message}" in err


def test_a_plot_that_fails_halfway_leaves_the_old_one(cli, tmp_path, monkeypatch):
    def write_half(_, path, **__):
        path.write_text("half")
        raise OSError(28, "No space left on device")

    (tmp_path / "plot.png").write_text("old")
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", write_half)
    code, _, err = cli("design", *COMMANDS["design"], "--plot", tmp_path / "plot.png")
    assert (code, err.count("\n"), "No space left" in err) == (2, 1, True)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_every_command_is_listed_here():
    assert {command.callback.__name__ for command in app.registered_commands} <= COMMANDS.keys()


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs /dev/full")
@pytest.mark.parametrize("command", COMMANDS)
def test_a_full_disk_under_standard_output_is_one_error(cli, home, monkeypatch, command):
    # Closing the file would fail too, if anything were left in its buffer.
    with open("/dev/full", "w") as full, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", full)
        code, _, err = cli(command, *COMMANDS[command])
    assert (code, err) == (2, "censura: cannot write to standard output: No space left on device\n")


def simulated(cli, monkeypatch, labels):
    """Return the bytes that `simulate` sends to a cp1252 terminal, for groups with these labels."""
    plan = ", ".join(f'"{label}"=(0*2)' for label in labels)
    terminal = io.TextIOWrapper(io.BytesIO(), "cp1252")
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", terminal)
        assert cli("simulate", *LIFE, "--plan", f"by(lot, {plan})")[0] == 0
    return terminal.buffer.getvalue()


def test_simulated_labels_cannot_run_as_formulas(cli, monkeypatch):
    labels = ["=1+1", "@A", "+ve", "-ve"]
    rows = csv.DictReader(simulated(cli, monkeypatch, labels).decode().splitlines())
    assert {row["lot"] for row in rows} == {f"'{label}" for label in labels}


@pytest.mark.parametrize(
    "labels",
    [["Łódź", "Kraków", "東京"], [-40, 25], ["=1+1", "'=1+1", "-ve"]],
)
def test_simulated_labels_read_back(cli, monkeypatch, labels):
    sample = cs.read(io.BytesIO(simulated(cli, monkeypatch, labels)), covariates="lot")
    assert set(sample.covariates["lot"]) == set(labels)
