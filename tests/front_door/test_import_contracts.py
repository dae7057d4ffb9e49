"""Each contract on imports breaks when a copy of the package gets an import that it forbids."""

import os
import shutil
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

from support import ROOT

SETTINGS = tomllib.loads((ROOT / "pyproject.toml").read_text())["tool"]["importlinter"]
NAMES = {contract["id"]: contract["name"] for contract in SETTINGS["contracts"]}
IN_A_FUNCTION = "def late():\n    import censura.models.plans.hybrid"
FOR_TYPES = "if TYPE_CHECKING:\n    import censura.analysis.analysis"


@pytest.mark.parametrize(
    ("contract", "file", "code"),
    [
        ("layers", "models/errors.py", "import censura.inference.files"),
        ("layers", "inference/files.py", "import censura.spellings"),
        ("circles", "models/plans/base.py", IN_A_FUNCTION),
        ("circles", "report/page.py", FOR_TYPES),
        ("facade", "inference/files.py", "import censura as cs"),
        ("names", "cli.py", "from models import errors"),
    ],
)
def test_a_forbidden_import_breaks_its_contract(contract, file, code, tmp_path):
    package = tmp_path / "censura"
    shutil.copytree(ROOT / "censura", package, ignore=shutil.ignore_patterns("__pycache__"))
    with (package / file).open("a") as source:
        source.write(f"\n{code}\n")
    linter = Path(sys.executable).with_name("lint-imports")
    result = subprocess.run(
        [linter, "--config", ROOT / "pyproject.toml", "--contract", contract, "--no-cache"],
        cwd=tmp_path,
        env=os.environ | {"PYTHONPATH": str(tmp_path), "COLUMNS": "200"},
        capture_output=True,
        text=True,
    )
    assert result.returncode == 1
    assert f"{NAMES[contract]} BROKEN" in result.stdout, result.stdout + result.stderr
