"""The compiled inner loop of Metropolis-within-Gibbs."""

import inspect
import math
from functools import partial
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba import types

from censura.models.arrays import Array
from censura.models.backends.machine_code import compile_source
from censura.models.backends.numba_density import SIGNATURE
from censura.models.backends.sampling_form import NUMBERS

# The best acceptance rate of a random walk in one dimension.
_TARGET = 0.44
_VECTOR, _MATRIX = types.float64[::1], types.float64[:, ::1]


@numba.njit(error_model="numpy")
def _value(z: float, low: float, high: float) -> float:
    """Do `Domain.constrain` for one number."""
    if math.isfinite(low):
        return low + ((high - low) / (1 + np.exp(-z)) if math.isfinite(high) else np.exp(z))
    return high - np.exp(-z) if math.isfinite(high) else z


@numba.njit(error_model="numpy")
def _coordinate(value: float, low: float, high: float) -> tuple[float, float]:
    """Return a value's working coordinate, and the log slope there up to a constant."""
    above = np.log(value - low) if math.isfinite(low) else 0.0
    below = np.log(high - value) if math.isfinite(high) else 0.0
    return (above - below if math.isfinite(low) or math.isfinite(high) else value), above + below


@numba.njit(error_model="numpy")
def _log_gamma_proposal(to: float, start: float, k: float) -> float:
    return k * start * np.log(k * to) - np.log(to) - k * to - math.lgamma(k * start)


@numba.njit(error_model="numpy")
def _sweeps(
    density: Any,
    prior: Array,
    data: Array,
    z: Array,
    log_step: Array,
    draws: Array,
    accepted: Array,
    proposal: int,
    thin: int,
    tuning: bool,
    seed: int,
) -> None:
    """Advance the chain at ``z``, filling ``draws`` and ``accepted`` and tuning ``log_step``."""
    # Numba has a generator of its own, so NumPy's global one is left alone.
    np.random.seed(seed)  # noqa: NPY002
    height = density(z, z, prior, data)
    for sweep in range(len(draws) * thin):
        for i in range(len(z)):
            low, high, old = prior[NUMBERS * i], prior[NUMBERS * i + 1], z[i]
            value, step, log_ratio = _value(old, low, high), np.exp(log_step[i]), 0.0
            if proposal == 0:
                offer = value + step * np.random.standard_normal()  # noqa: NPY002
            elif proposal == 1:
                offer = value + step * np.sqrt(3) * (2 * np.random.random() - 1)  # noqa: NPY002
            else:
                k = 1 / step**2
                offer = np.random.standard_gamma(k * value) / k  # noqa: NPY002
                log_ratio = _log_gamma_proposal(value, offer, k) - _log_gamma_proposal(
                    offer, value, k
                )
            taken = False
            if low < offer < high:
                z[i], log_slope = _coordinate(offer, low, high)
                new = density(z, z, prior, data)
                # The density is that of the coordinates, and the move is made in the parameter.
                log_ratio += new - log_slope - height + _coordinate(value, low, high)[1]
                taken = math.isfinite(new) and np.log(np.random.random()) < log_ratio  # noqa: NPY002
                z[i], height = (z[i], new) if taken else (old, height)
            if tuning:
                log_step[i] += (taken - _TARGET) / (sweep + 10) ** 0.6
            accepted[sweep // thin, i] += taken / thin
            draws[sweep // thin, i] = z[i]


def _stored_sweeps() -> Any:
    """Compile `_sweeps` into the cache of `compile_source`; Numba's own lies in the install."""
    arguments = ", ".join(inspect.signature(_sweeps.py_func).parameters)
    source = f"def sweeps({arguments}):\n    loop({arguments})"
    arrays = *[_VECTOR] * 4, _MATRIX, _MATRIX
    settings = types.int64, types.int64, types.boolean, types.int64
    compiler = partial(numba.njit, types.void(types.FunctionType(SIGNATURE), *arrays, *settings))
    inputs = f"{SIGNATURE} {NUMBERS} {Path(__file__).read_text('utf-8')}"
    return compile_source(compiler, "sweeps", source, {"loop": _sweeps}, inputs).function


sweeps = _stored_sweeps()
