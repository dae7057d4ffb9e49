"""Ctrl-C, a damaged cache, a home that cannot be written to, and a changed nutpie."""

import dataclasses
import os
import signal
import subprocess
import sys
import threading
from functools import partial

import numba
import numpy as np
import nutpie.compile_pymc
import pymc as pm
import pytest
from numba.core import codegen
from numba.core.registry import cpu_target

import censura as cs
from censura.inference.bayes.mcmc import nuts_nutpie
from censura.models.backends import machine_code
from support import ROOT

FLUID = cs.datasets.load("insulating-fluid-censored")
EXACT = 10 / (3 + FLUID.time @ (FLUID.removed + 1))
posterior = partial(cs.posterior, FLUID, "exponential", "gamma(2, 3)", seed=1)


def test_ctrl_c_ends_nutpie_without_a_result(monkeypatch):
    def sample(*arguments, **settings):
        threading.Timer(0.1, signal.raise_signal, [signal.SIGINT]).start()
        return nutpie.sample(*arguments, **settings)

    monkeypatch.setattr(nuts_nutpie, "sample", sample)
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):
            posterior(draws=10**6)
    finally:
        signal.signal(signal.SIGINT, handler)


@pytest.mark.parametrize(("chains", "step"), [(1, 5), (2, 5), (2, 40), (2, 65), (2, 110)])
def test_ctrl_c_ends_pymcs_sampler_in_any_chain_and_phase(chains, step, monkeypatch):
    taken, real = [], pm.NUTS.astep

    def astep(self, point):
        taken.append(point)
        if len(taken) == step:
            raise KeyboardInterrupt
        return real(self, point)

    monkeypatch.setattr(pm.NUTS, "astep", astep)
    with pytest.raises(KeyboardInterrupt):
        posterior(nuts_sampler="pymc", tune=20, draws=40, chains=chains)
    assert len(taken) <= step + 1


def test_ctrl_c_within_a_callback_of_llvms_ends_the_compilation(monkeypatch):
    hook = codegen.JITCodeLibrary._object_compiled_hook

    def interrupted(*arguments):
        signal.raise_signal(signal.SIGINT)
        hook(*arguments)

    def compiled():
        compiler = partial(numba.njit, "float64(float64)")
        return machine_code.compile_source(compiler, "f", "def f(x): return 2 * x", {}, None)

    engine = cpu_target.target_context.codegen()._engine._ee
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):  # noqa: PT012
            patch.setattr(engine, "_object_cache_notify", interrupted)
            compiled()
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, handler)
    assert compiled().function(2) == 4


def test_a_changed_record_of_nutpies_gives_the_same_draws_by_the_public_route(monkeypatch):
    native = posterior(draws=200).draws("rate")
    changed = dataclasses.make_dataclass("CompiledPyMCModel", ["something_else"])
    monkeypatch.setattr(nutpie.compile_pymc, "CompiledPyMCModel", changed)
    np.testing.assert_array_equal(posterior(draws=200).draws("rate"), native)


@pytest.fixture
def cache(tmp_path, monkeypatch):
    folder = tmp_path / "numba"
    monkeypatch.setattr("pytensor.link.numba.cache.NUMBA_CACHE_PATH", folder)
    monkeypatch.setattr(machine_code, "NUMBA_CACHE_PATH", folder)
    return folder


def doubled():
    compiler = partial(numba.njit, "float64(float64)")
    return machine_code.compile_source(compiler, "f", "def f(x): return 2 * x", {}, "").function


def flipped(data):
    return data[:2000] + bytes(255 - byte for byte in data[2000:2100]) + data[2100:]


@pytest.mark.parametrize(
    ("pattern", "damage"),
    [
        ("*.nbi", lambda data: b""),
        ("*.nbc", lambda data: data[:100]),
        ("*.nbc", flipped),
        ("*.sha256", lambda data: b"\xff"),
    ],
)
def test_damaged_code_is_compiled_and_stored_again(pattern, damage, cache):
    doubled()
    (path,) = cache.glob(pattern)
    path.write_bytes(damage(path.read_bytes()))
    again, third = doubled(), doubled()
    assert (again(2.0), third(2.0)) == (4, 4)
    assert (len(again.stats.cache_hits), len(third.stats.cache_hits)) == (0, 1)


def test_a_cache_that_cannot_be_made_is_done_without(cache):
    cache.write_text("a file in the folder's place")
    assert doubled()(2.0) == 4


def test_mending_removes_only_the_damaged_files(cache):
    doubled()
    (index,), (data,) = cache.glob("*.nbi"), cache.glob("*.nbc")
    assert not machine_code.mend_cache()
    index.write_bytes(index.read_bytes()[:-20])
    assert machine_code.mend_cache()
    assert (index.exists(), data.exists()) == (False, True)


def sample_in_a_new_process(options, **environment):
    script = (
        "import censura as cs\n"
        "sample = cs.datasets.load('insulating-fluid-censored')\n"
        f"for options in {options}:\n"
        "    post = cs.posterior(sample, 'exponential', 'gamma(2, 3)', seed=1, **options)\n"
        "    print(post.estimate('rate').value)"
    )
    usual = {key: value for key, value in os.environ.items() if not key.startswith("PYTENSOR")}
    result = subprocess.run(
        [sys.executable, "-c", script],
        env=usual | environment,
        cwd=ROOT,
        capture_output=True,
        text=True,
    )
    assert result.returncode == 0, result.stderr
    means = [float(line) for line in result.stdout.split()]
    assert means == pytest.approx([EXACT] * len(options), rel=0.04)


def test_the_samplers_need_no_home_and_write_nothing_into_the_install(tmp_path):
    # Permissions do not bind root, but nobody can make a folder inside a file.
    (tmp_path / "file").touch()
    (tmp_path / "scratch").mkdir()
    sample_in_a_new_process(
        [{"method": "nuts"}, {"method": "metropolis"}],
        HOME=str(tmp_path / "file" / "home"),
        TMPDIR=str(tmp_path / "scratch"),
        NUMBA_CACHE_DIR=str(tmp_path / "beside-the-source"),
    )
    assert not list(tmp_path.rglob("*.nbi"))


@pytest.mark.slow
def test_every_sampler_survives_an_emptied_cache(tmp_path):
    samplers = [{"method": "nuts"}, {"method": "metropolis"}, {"nuts_sampler": "pymc"}]
    sample_in_a_new_process(samplers, HOME=str(tmp_path))
    for path in tmp_path.rglob("*.nb[ic]"):
        path.write_bytes(b"")
    sample_in_a_new_process(samplers, HOME=str(tmp_path))
