"""A study answers for the user's code as it is now: on workers, in a folder, and afterwards."""

import importlib
import shutil
import sys
from pathlib import Path

import numpy as np
import pytest

import censura as cs
from censura.inference.studies.running import workers

# At this truth neither `shape > 3` nor `shape > 4` holds, but the estimates often pass both.
SETTINGS = {
    "family": "weibull",
    "truth": {"shape": 2, "scale": 1},
    "schemes": ["(0*5)", "(1*4)"],
    "replications": 40,
    "seed": 1,
    "jobs": 1,
}
MODULE = """
import functools, threading
import pandas as pd, pytensor.tensor as pt, scipy.stats
import censura as cs
import edited_neighbour

CUT, LOCK = {cut}, threading.Lock()

def literal(shape): return shape > {cut}
def from_global(shape): return shape > CUT
def from_default(shape, cut={cut}): return shape > cut
def from_neighbour(shape): return edited_neighbour.above(shape)
from_closure = (lambda cut: lambda shape: shape > cut)({cut})

TABLE, LAW = pd.DataFrame({{"cut": [{cut}], "unit": ["h"]}}), scipy.stats.norm({cut})
def from_table(shape): return shape > TABLE["cut"][0]
def from_law(shape): return shape > LAW.mean()

def from_import(shape):
    from edited_neighbour import CUT
    return shape > CUT

@functools.cache
def cut(): return {cut}
def from_cache(shape): return shape > cut()

class Above:
    def __call__(self, shape): return shape > {cut}
from_class = Above()

def locked(shape):
    with LOCK: return shape > {cut}

def family():
    return cs.define_family("mine", ["rate"], cdf=lambda x, rate: 1 - pt.exp(-rate * x**CUT))
"""
KINDS = ["global", "default", "neighbour", "closure", "table", "law", "import", "cache", "class"]
FUNCTIONS = ["literal", *(f"from_{kind}" for kind in KINDS)]


@pytest.fixture
def edit(tmp_path, monkeypatch):
    """Return a function that writes the user's two modules, and loads or reloads them."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def write(cut, heading=""):
        neighbour = f"CUT = {cut}\ndef above(value): return value > CUT\n"
        for name, text in (("edited_neighbour", neighbour), ("edited", MODULE.format(cut=cut))):
            (tmp_path / f"{name}.py").write_text(heading + text)
            importlib.invalidate_caches()
            module = importlib.reload(importlib.import_module(name))
        return module

    yield write
    del sys.modules["edited"], sys.modules["edited_neighbour"]


@pytest.fixture
def computed(monkeypatch):
    """The chunks that this process has computed."""
    found, replicate = [], workers.replicate
    monkeypatch.setattr(
        workers, "replicate", lambda spec, chunk: found.append(chunk) or replicate(spec, chunk)
    )
    return found


def means(quantity, **more):
    return cs.study(**SETTINGS | more, quantities={"q": quantity}).estimates["mean"].tolist()


def test_workers_run_a_reloaded_module(edit, computed):
    seen = []
    for cut in (3, 4):
        module = edit(cut)
        for own in (
            {"quantities": {name: getattr(module, name) for name in FUNCTIONS}},
            {"family": module.family(), "truth": {"rate": 1}, "quantities": ["median"]},
        ):
            computed.clear()
            on_workers = cs.study(**SETTINGS | own | {"jobs": 2}).estimates
            assert not computed
            assert on_workers.equals(cs.study(**SETTINGS | own).estimates)
            seen.append(tuple(on_workers["mean"]))
    assert len(set(seen)) == 4


def test_code_that_cannot_be_sent_is_not_run_in_an_old_version(edit):
    for cut in (3, 4, 4.05):
        module = edit(cut)
        assert means(module.locked, jobs=2) == means(module.literal)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_a_changed_quantity_is_computed_again(name, edit, computed, tmp_path, caplog):
    out = tmp_path / "out"
    first = means(getattr(edit(3), name), out=out)
    computed.clear()
    np.random.random()  # noqa: NPY002 (SciPy's laws hold this generator)
    assert means(getattr(edit(3, "# A comment moves every line.\n"), name), out=out) == first
    assert not computed
    assert not caplog.text
    assert means(getattr(edit(4), name), out=out) == means(lambda shape: shape > 4) != first
    assert "computed again" in caplog.text


def test_a_reassigned_variable_is_a_change_but_an_unread_one_is_not(computed, tmp_path):
    notebook = {"cut": 3, "real": 0}
    quantity = eval("lambda shape: shape.real > cut", notebook)
    study = cs.study(**SETTINGS, quantities={"q": quantity}, out=tmp_path)
    shown = study.to_markdown()
    notebook["real"] = 1
    first = means(quantity, out=tmp_path)
    assert len(computed) == 2
    notebook["cut"] = 4
    assert means(quantity, out=tmp_path) == means(lambda shape: shape > 4) != first
    notebook["cut"] = 1
    assert study.to_markdown() == shown


def test_a_stopped_recomputation_leaves_no_old_figures(tmp_path, monkeypatch):
    means(lambda shape: shape > 3, out=tmp_path)
    replicate = workers.replicate
    with monkeypatch.context() as patch:
        patch.setattr(workers, "replicate", lambda s, c: 1 / 0 if c.cell else replicate(s, c))
        with pytest.raises(ZeroDivisionError):
            means(lambda shape: shape > 4, out=tmp_path)
    assert not (tmp_path / "estimates.csv").exists()
    assert means(lambda shape: shape > 4, out=tmp_path) == means(lambda shape: shape > 4)


@pytest.mark.parametrize("cut", [3, 4])
def test_a_released_folder_resumes_only_for_the_function_that_made_it(cut, tmp_path):
    # The first release wrote this folder for `shape > 3`. It lacks the second chunk.
    fixture = Path(__file__).parent.parent / "fixtures" / "study-of-a-function-format-1"
    out = shutil.copytree(fixture, tmp_path / "out")
    (chunk,) = (out / "chunks").iterdir()
    before = chunk.read_bytes()
    assert means(lambda shape: shape > cut, out=out) == means(lambda shape: shape > cut)
    assert (chunk.read_bytes() == before) == (cut == 3)
