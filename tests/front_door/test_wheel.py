"""The wheel holds the whole package, and works away from the checkout."""

import os
import shutil
import subprocess
import sys
import zipfile

import pytest

from support import ROOT

FOLDERS = {"censura": "censura", "models": "censura/models", "inference": "censura/inference"}
SCRIPT = """
import censura as cs
import censura.models, inference, models

fit = cs.fit(cs.datasets.load("insulating-fluid-censored"), "exponential")
print(cs.__file__, cs.models.__file__, models.OWNER, inference.OWNER, fit.params["rate"], sep="\\n")
"""


@pytest.fixture(scope="module")
def wheel(tmp_path_factory):
    # A copy, because setuptools would pack what an earlier build left in the checkout.
    source = tmp_path_factory.mktemp("source")
    caches = shutil.ignore_patterns("__pycache__", ".*")
    for folder in FOLDERS:
        shutil.copytree(ROOT / folder, source / folder, symlinks=True, ignore=caches)
    for name in ("pyproject.toml", "README.md", "LICENSE"):
        shutil.copy(ROOT / name, source)
    expected = [
        f"{package}/{(place / name).relative_to(source / folder).as_posix()}"
        for folder, package in FOLDERS.items()
        for place, _, names in (source / folder).walk()
        for name in names
        if not (place / name).is_symlink()
    ]
    command = [sys.executable, "-m", "build", "--wheel", "--no-isolation"]
    result = subprocess.run(command, cwd=source, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    [path] = (source / "dist").glob("*.whl")
    with zipfile.ZipFile(path) as archive:
        yield archive, expected


def test_it_holds_every_module_and_data_file_once(wheel):
    archive, expected = wheel
    assert "censura/models/errors.py" in expected
    packed = [name for name in archive.namelist() if ".dist-info/" not in name]
    assert sorted(packed) == sorted(expected)


def test_it_runs_beside_a_users_own_modules(wheel, tmp_path):
    site, project = tmp_path / "site", tmp_path / "project"
    wheel[0].extractall(site)
    project.mkdir()
    for name in ("models.py", "inference.py"):
        (project / name).write_text("OWNER = 'the user'\n")
    result = subprocess.run(
        [sys.executable, "-c", SCRIPT],
        cwd=project,
        env=os.environ | {"PYTHONPATH": str(site)},
        capture_output=True,
        text=True,
    )
    assert result.returncode == 0, result.stderr
    package, layer, *owners, rate = result.stdout.splitlines()
    assert package.startswith(str(site))
    assert layer.startswith(str(site))
    assert owners == ["the user"] * 2
    assert float(rate) == pytest.approx(8 / 72.69)  # failures over the total time on test
