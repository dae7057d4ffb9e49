import doctest
import importlib

import pytest

import censura as cs
from support import ROOT


def _modules():
    for layer in ("censura", "models", "inference"):
        for path in sorted((ROOT / layer).rglob("*.py")):
            parts = path.relative_to(ROOT).with_suffix("").parts[layer == "censura" :]
            yield ".".join(("censura", *parts)).removesuffix(".__init__"), path


def test_every_public_name_is_documented():
    assert "fit" in cs.__all__
    assert all(getattr(cs, name).__doc__ for name in cs.__all__)


# help.py holds the template of the families' examples, which their own test runs.
WITH_EXAMPLES = [n for n, p in _modules() if ">>>" in p.read_text("utf-8") and p.name != "help.py"]


@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_docstring_examples(name):
    outcome = doctest.testmod(importlib.import_module(name))
    assert outcome.attempted
    assert not outcome.failed
