"""``censura study``: spec files, and real worker processes, some of them killed."""

import io
import json
import shutil
import subprocess
import sys
import time
from contextlib import contextmanager

import pandas as pd
import psutil
import pytest

import censura as cs
from censura.inference.studies.running import folder, workers
from censura.study_files import read_spec
from support import ROOT

FAMILY = """
import censura as cs

rayleigh = cs.define_family("rayleigh", parameters=["theta"], logsf=lambda x, theta: -theta * x**2)
"""
SPEC = """
family = "own.py:rayleigh"
truth = { theta = 2 }
schemes = ["(0*3,2)", "(2,0*3)"]
intervals = ["wald", "boot-p(resamples=20)"]
replications = 100
seed = 3
"""
SMALL = 'family = "exponential"\ntruth = { rate = 1 }\nschemes = ["(0*3)"]\nreplications = 10\n'


@pytest.fixture(scope="module")
def spec(tmp_path_factory):
    """A study of a user's own family, in twenty chunks."""
    home = tmp_path_factory.mktemp("spec")
    (home / "own.py").write_text(FAMILY)
    (home / "spec.toml").write_text(SPEC)
    return home / "spec.toml"


@pytest.fixture(scope="module")
def undisturbed(spec):
    out = spec.parent / "undisturbed"
    cs.study(**read_spec(spec), jobs=1, out=out)
    return tables(out)


def tables(out):
    return {name: (out / name).read_bytes() for name in folder.EXPORTS}


def finished(out):
    return len(list(out.glob("chunks/*.json")))


def wait_until(condition):
    deadline = time.monotonic() + 300
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


@contextmanager
def running(*arguments):
    process = psutil.Popen([sys.executable, "-m", *map(str, arguments)], stdout=subprocess.DEVNULL)
    try:
        yield process
    finally:
        if process.poll() is None:
            process.kill()
        process.wait()


def gone(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def test_a_killed_run_on_two_workers_resumes_to_the_same_tables(spec, undisturbed, cli, tmp_path):
    with running("censura", "study", spec, "--out", tmp_path, "--jobs", 2) as process:
        wait_until(lambda: finished(tmp_path) >= 3 or process.poll() is not None)
        process.suspend()
        children = process.children()
    assert 3 <= finished(tmp_path) < 20
    assert len(children) >= 2
    assert cli("study", spec, "--out", tmp_path, "--jobs", 1)[0] == 0
    assert tables(tmp_path) == undisturbed
    wait_until(lambda: all(map(gone, children)))


@pytest.mark.slow
def test_a_lost_dask_worker_changes_nothing(spec, undisturbed, cli, tmp_path, monkeypatch):
    distributed = pytest.importorskip("distributed")
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp"}
    with distributed.LocalCluster(0, **local) as cluster, cluster.get_client() as client:
        address = cluster.scheduler_address
        worker = ["dask", "worker", address, "--host", "127.0.0.1", "--nthreads", 1, "--no-nanny"]
        worker += ["--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        with running(*worker, "--name", "lost") as lost, running(*worker):
            client.wait_for_workers(2, timeout=300)
            save, held = folder.Folder.save, []

            def save_and_kill(*arguments):
                save(*arguments)
                if finished(tmp_path) >= 2 and not held:
                    (state,) = (w for w in cluster.scheduler.workers.values() if w.name == "lost")
                    held.extend(state.processing)
                    if held:
                        lost.kill()

            monkeypatch.setattr(folder.Folder, "save", save_and_kill)
            assert cli("study", spec, "--out", tmp_path, "--scheduler", address)[0] == 0
            assert held
            assert lost.poll() is not None
    assert tables(tmp_path) == undisturbed


@pytest.mark.slow
def test_a_dask_worker_with_other_code_stops_the_study(spec, cli, tmp_path, monkeypatch):
    distributed = pytest.importorskip("distributed")
    other = tmp_path / "other" / "censura"
    shutil.copytree(ROOT / "censura", other, ignore=shutil.ignore_patterns("__pycache__"))
    with (other / "inference" / "estimates.py").open("a") as file:
        file.write("# changed")
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "protocol": "tcp"}
    with distributed.LocalCluster(n_workers=0, **local) as cluster:
        address = cluster.scheduler_address
        worker = ["dask", "worker", address, "--host", "127.0.0.1", "--nthreads", 1, "--no-nanny"]
        monkeypatch.setenv("PYTHONPATH", str(other.parent))
        monkeypatch.chdir(other.parent)
        with running(*worker, "--no-dashboard", "--dashboard-address", "127.0.0.1:0"):
            code, _, err = cli("study", spec, "--out", tmp_path / "out", "--scheduler", address)
    assert code != 0
    assert "Dask worker tcp://127.0.0.1" in err
    assert not finished(tmp_path / "out")


def test_the_task_for_dask_compares_releases(monkeypatch):
    task = workers._checked_work()
    monkeypatch.setattr(cs, "_release", "censura 0.0.1")
    assert task(b"", b"").startswith(
        f"has censura 0.0.1, but this study runs under censura {cs.__version__}"
    )


def test_a_worker_keeps_one_copy_of_the_family(spec):
    pickled = workers._pickled(cs.study(**read_spec(spec) | {"replications": 1})._spec)
    first, second = (workers._unpickled(bytes(bytearray(pickled)))[0] for _ in range(2))
    assert first.family.functions is second.family.functions


@pytest.mark.parametrize("fixture", sorted(ROOT.glob("tests/fixtures/study-format-*")))
def test_every_format_still_resumes(fixture, cli, tmp_path):
    home = shutil.copytree(fixture, tmp_path / "copy")
    kept = {path: path.stat().st_mtime_ns for path in (home / "out").rglob("*.json")}
    assert cli("study", home / "spec.toml", "--out", home / "out")[0] == 0
    assert finished(home / "out") == 2
    assert {path: path.stat().st_mtime_ns for path in kept} == kept
    fresh = io.StringIO(cs.study(**read_spec(home / "spec.toml")).to_csv())
    resumed = pd.read_csv(home / "out" / "estimates.csv")
    for expected in (fresh, home / "estimates.csv"):
        released = pd.read_csv(expected)  # newer columns follow its own
    pd.testing.assert_frame_equal(resumed.iloc[:, : released.shape[1]], released, rtol=1e-6)


def test_the_current_format_has_a_fixture():
    assert (ROOT / "tests" / "fixtures" / f"study-format-{folder.FORMAT}").is_dir()


def test_json_and_options_that_replace_the_specs(cli, tmp_path):
    (tmp_path / "spec.toml").write_text(SMALL + 'out = "here"')
    code, out, _ = cli("study", tmp_path / "spec.toml", "--json", "--seed", 4, "--replications", 7)
    expected = cs.study("exponential", {"rate": 1}, "(0*3)", replications=7, seed=4)
    assert code == 0
    assert json.loads(out)["estimates"] == expected.estimates.to_dict("records")
    assert (tmp_path / "here" / "tables.md").read_text() == expected.to_markdown()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (SMALL + "method = 'mle'", "Did you mean 'methods'"),
        (SMALL + "format = 2", "has format 2"),
        (SMALL + "seed = ", "is not TOML"),
        (SMALL + "[prior]\nrate = 'reciprocal'\nseed = 1", "seed stands under [prior]"),
        (SMALL + "losses = 3", "loss is 3"),
        (SMALL + "scheduler = ''", "address of a running Dask scheduler"),
        (SMALL.replace('"exponential"', "3"), "family is 3"),
        (SMALL.replace("schemes", "# schemes"), "has no schemes"),
        pytest.param("#" * 2_000_000, "past the limit", id="huge"),
    ],
)
def test_bad_spec_files_exit_2(text, message, cli, tmp_path):
    (tmp_path / "spec.toml").write_text(text)
    code, out, err = cli("study", tmp_path / "spec.toml", "--out", tmp_path / "out")
    assert (code, out) == (2, "")
    assert message in err
    assert not (tmp_path / "out").exists()
