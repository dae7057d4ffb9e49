"""Run nutpie's No-U-Turn sampler on the compiled log posterior.

NUTS (Hoffman and Gelman 2014) is Hamiltonian Monte Carlo that doubles each trajectory until it
starts to turn back, and tunes its step size during warm-up. Here it samples the whitened point s,

    z = centre + factor s,    ∇ₛ log p = factorᵀ ∇_z log p,

where z are the working coordinates, centre is their mode, and factor factorᵀ is the inverse
curvature there. So s is roughly standard normal, however correlated the parameters are.

nutpie calls two C functions, as it does for a compiled PyMC model. That takes a private record of
its own. The public route, for Python functions, is several times slower for a likelihood this
cheap, and serves when a release of nutpie has changed the record.

References
----------
Hoffman, M. D. and Gelman, A. (2014). The No-U-Turn sampler: adaptively setting path lengths in
Hamiltonian Monte Carlo. Journal of Machine Learning Research 15, 1593-1623.
"""

import logging
import math
from collections.abc import Callable
from ctypes import POINTER, c_double
from functools import cache, lru_cache, partial
from pathlib import Path
from typing import Any

# It inspects the call stack as it loads, which takes a second from deep inside nutpie's imports.
import arviz_base  # noqa: F401
import numba
import numpy as np
from numba import types
from nutpie import sample
from nutpie.compiled_pyfunc import from_pyfunc

from censura.models.arrays import Array
from censura.models.backends.machine_code import compile_source
from censura.models.backends.numba_density import native_density
from censura.models.backends.sampling_form import Form, Numbers
from censura.models.compiler.jet import Jet

_LOG = logging.getLogger(__name__)
_DOUBLES = types.CPointer(types.double)
# (length, point, gradient to fill, log density to fill, numbers) -> error code
SIGNATURE = types.int64(types.uint64, *[_DOUBLES] * 4)
# A step for central differences, in posterior standard deviations. An inexact gradient could only
# slow NUTS down: it would still draw from the exact posterior.
_STEP = 1e-4
# nutpie takes this return code as a divergence.
NOT_FINITE = 3

type _Density = Callable[[Array], tuple[float, Array]]


def _pack(numbers: Numbers, centre: Array, factor: Array) -> Array:
    """Lay all numbers out in one vector, in the order in which `_whitened` reads them."""
    parts = [numbers.data.size], centre, factor, *numbers
    return np.concatenate([np.ravel(part) for part in parts])


@numba.njit(inline="always")
def _whitened(
    density: Any, size: int, exact: bool, standard: Any, gradient: Any, result: Any, packed: Any
) -> int:
    """Fill in the log density of ``standard`` and its gradient; return nutpie's error code.

    ``packed`` is from `_pack`. Unless ``density`` has an ``exact`` gradient, that is found by
    central differences: a step forward, two back, and one forward again to the point itself.
    """
    first_factor, first_end = 1 + size, 1 + size + size * size
    first_datum = first_end + 2 * size
    numbers = numba.carray(packed, first_datum + int(packed[0]))
    ends, data = numbers[first_end:first_datum], numbers[first_datum:]
    z, slope = np.empty(size), np.empty(size)
    for i in range(size):
        z[i], slope[i] = numbers[1 + i], 0.0
        for j in range(size):
            z[i] += numbers[first_factor + i * size + j] * standard[j]
    result[0] = check = density(z, slope, ends, data)
    for j in range(size):
        gradient[j] = 0.0
        if exact:
            for i in range(size):
                gradient[j] += slope[i] * numbers[first_factor + i * size + j]
        else:
            for move, weight in ((1.0, 0.5), (-2.0, -0.5), (1.0, 0.0)):
                for i in range(size):
                    z[i] += move * _STEP * numbers[first_factor + i * size + j]
                if weight:
                    gradient[j] += weight / _STEP * density(z, slope, ends, data)
        check += gradient[j]
    return 0 if math.isfinite(check) else NOT_FINITE


@lru_cache(maxsize=64)
def _log_density(form: Form) -> Any:
    """Compile `_whitened` for one density, as the C function that nutpie calls."""
    exact = native_density(form, True) is not None
    density = native_density(form, exact)
    assert density is not None  # only a gradient can be lacking
    source = (
        "def log_density(length, standard, gradient, result, packed):\n"
        f"    return whitened(density, {len(form.domains)}, {exact}, "
        "standard, gradient, result, packed)"
    )
    scope = {"whitened": _whitened, "density": density.function}
    inputs = density.key and f"{density.key} {Path(__file__).read_text('utf-8')}"
    compiler = partial(numba.cfunc, SIGNATURE)
    return compile_source(compiler, "log_density", source, scope, inputs).function


@cache
def _record() -> Any:
    """Compile the function that copies a draw into the trace."""
    source = (
        "def record(length, stored, standard, out, packed):\n"
        "    for i in range(length):\n"
        "        out[i] = standard[i]\n"
        "    return 0"
    )
    compiler = partial(numba.cfunc, types.int64(types.uint64, types.uint64, *[_DOUBLES] * 3))
    return compile_source(compiler, "record", source, {}, "").function


def _start(size: int, seed: int) -> Array:
    return np.random.default_rng(seed).uniform(-1.5, 1.5, size)


def _native_model(log_density: Any, size: int, packed: Array) -> Any:
    """Fill in the private record that nutpie makes of a compiled PyMC model."""
    from nutpie.compile_pymc import CompiledPyMCModel

    return CompiledPyMCModel(
        compiled_logp_func=log_density,
        compiled_expand_func=_record(),
        initial_point_func=partial(_start, size),
        user_data=packed,
        n_expanded=size,
        shape_info=(["standard"], [slice(0, size)], [(size,)]),
        _n_dim=size,
        _shapes={"standard": (size,)},
        _coords={},
        dims={},
        shared_data={},
        shared_var_keys={},
        logp_func=None,
        expand_func=None,
    )


def _public_model(log_density: Any, size: int, packed: Array) -> Any:
    """Give nutpie the same machine code as a Python function."""
    native = log_density.ctypes

    def make_density() -> _Density:
        # Each chain runs in a thread, and so needs buffers of its own.
        point, gradient, result = np.empty(size), np.empty(size), np.empty(1)
        buffers = point, gradient, result, packed
        pointers = [buffer.ctypes.data_as(POINTER(c_double)) for buffer in buffers]

        def density(standard: Array) -> tuple[float, Array]:
            point[:] = standard
            failed = native(size, *pointers)
            return math.nan if failed else float(result[0]), gradient.copy()

        return density

    return _python_model(size, make_density)


def _python_model(size: int, make_density: Callable[[], _Density]) -> Any:
    return from_pyfunc(
        size,
        make_density,
        lambda *seeds: lambda standard: {"standard": np.array(standard)},
        [np.dtype(float)],
        [(size,)],
        ["standard"],
        make_initial_point_fn=partial(_start, size),
    )


def _launch(model: Any, seed: int, settings: dict[str, Any]) -> Any:
    # When it blocks, nutpie swallows Ctrl-C and returns the draws so far as if they were all.
    return sample(
        model, seed=seed, progress_bar=False, save_warmup=False, blocking=False, **settings
    )


def _finish(sampler: Any) -> Any:
    try:
        return sampler.wait()
    except KeyboardInterrupt:
        sampler.cancel()
        raise


def run(
    form: Form, numbers: Numbers, centre: Array, factor: Array, seed: int, **settings: Any
) -> Any:
    """Sample ``standard``, where working coordinates = centre + factor @ standard."""
    packed = _pack(numbers, centre, factor)
    return run_compiled(_log_density(form), len(centre), packed, seed, settings)


def run_compiled(
    log_density: Any, size: int, packed: Array, seed: int, settings: dict[str, Any]
) -> Any:
    """Sample ``size`` coordinates from a C function of that `SIGNATURE`, given ``packed``."""
    try:
        sampler = _launch(_native_model(log_density, size, packed), seed, settings)
    except (ImportError, AttributeError, TypeError, ValueError, LookupError) as error:
        _LOG.info("nutpie's record has changed (%s); using its slower public route", error)
        sampler = _launch(_public_model(log_density, size, packed), seed, settings)
    return _finish(sampler)


def run_in_python(
    jet: Callable[[Array], Jet], centre: Array, factor: Array, seed: int, **settings: Any
) -> Any:
    """Do as `run` does, for a log density that only a Python function ``jet`` can evaluate."""

    def density(standard: Array) -> tuple[float, Array]:
        value, gradient, _ = jet((centre + factor @ standard)[None])
        finite = np.isfinite(value[0]) and np.isfinite(gradient).all()
        return (float(value[0]), gradient[0] @ factor) if finite else (math.nan, 0 * standard)

    # One thread, since the function may keep buffers, as a compiled PyTensor graph does.
    model = _python_model(len(centre), lambda: density)
    return _finish(_launch(model, seed, settings | {"cores": 1}))
