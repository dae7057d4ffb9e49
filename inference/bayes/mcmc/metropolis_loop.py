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
# As in `metropolis.PROPOSALS`; the gamma proposal is the remaining one.
_NORMAL, _UNIFORM, _AXES = 0, 1, 3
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
def _offer_parameter(offer: Array, i: int, step: float, proposal: int, prior: Array) -> float:
    """Move one parameter on its own scale; return the log Hastings ratio, or NaN if it is out."""
    low, high = prior[NUMBERS * i], prior[NUMBERS * i + 1]
    value, log_ratio = _value(offer[i], low, high), 0.0
    if proposal == _NORMAL:
        new = value + step * np.random.standard_normal()  # noqa: NPY002
    elif proposal == _UNIFORM:
        new = value + step * np.sqrt(3) * (2 * np.random.random() - 1)  # noqa: NPY002
    else:
        k = 1 / step**2
        new = np.random.standard_gamma(k * value) / k  # noqa: NPY002
        log_ratio = _log_gamma_proposal(value, new, k) - _log_gamma_proposal(new, value, k)
    if not low < new < high:
        return np.nan
    offer[i], log_slope = _coordinate(new, low, high)
    # The density is that of the coordinates, and the move is made in the parameter.
    return log_ratio - log_slope + _coordinate(value, low, high)[1]


@numba.njit(error_model="numpy")
def _sweeps(
    density: Any,
    prior: Array,
    data: Array,
    z: Array,
    log_step: Array,
    draws: Array,
    accepted: Array,
    axes: Array,
    proposal: int,
    thin: int,
    tuning: bool,
    seed: int,
) -> None:
    """Advance the chain at ``z``, filling ``draws`` and ``accepted`` and tuning ``log_step``."""
    # Numba has a generator of its own, so NumPy's global one is left alone.
    np.random.seed(seed)  # noqa: NPY002
    height, offer = density(z, z, prior, data), np.empty(len(z))
    for sweep in range(len(draws) * thin):
        for i in range(len(z)):
            step, log_ratio, taken = np.exp(log_step[i]), 0.0, False
            distance = step * np.random.standard_normal() if proposal == _AXES else 0.0  # noqa: NPY002
            for j in range(len(z)):
                offer[j] = z[j] + distance * axes[i, j]
            if proposal != _AXES:
                log_ratio = _offer_parameter(offer, i, step, proposal, prior)
            if not math.isnan(log_ratio):
                new = density(offer, offer, prior, data)
                log_ratio += new - height
                taken = math.isfinite(new) and np.log(np.random.random()) < log_ratio  # noqa: NPY002
                if taken:
                    height = new
                    for j in range(len(z)):
                        z[j] = offer[j]
            if tuning:
                log_step[i] += (taken - _TARGET) / (sweep + 10) ** 0.6
            accepted[sweep // thin, i] += taken / thin
        for j in range(len(z)):
            draws[sweep // thin, j] = z[j]


def _stored_sweeps() -> Any:
    """Compile `_sweeps` into the cache of `compile_source`; Numba's own lies in the install."""
    arguments = ", ".join(inspect.signature(_sweeps.py_func).parameters)
    source = f"def sweeps({arguments}):\n    loop({arguments})"
    arrays = *[_VECTOR] * 4, *[_MATRIX] * 3
    settings = types.int64, types.int64, types.boolean, types.int64
    compiler = partial(numba.njit, types.void(types.FunctionType(SIGNATURE), *arrays, *settings))
    inputs = f"{SIGNATURE} {NUMBERS} {Path(__file__).read_text('utf-8')}"
    return compile_source(compiler, "sweeps", source, {"loop": _sweeps}, inputs).function


sweeps = _stored_sweeps()
