"""The compiled inner loop of adaptive random-walk Metropolis-within-Gibbs.

A sweep makes one proposal z' along each direction in turn, and accepts it with probability

    min(1, p(z') q(z | z') / (p(z) q(z' | z))),

where p is the posterior density of the working coordinates and q that of the proposal (Metropolis
et al. 1953; Hastings 1970). Each direction has its own step. During burn-in, sweep n moves it by
the stochastic approximation

    log step += (accepted - 0.44) / (n + 10)^0.6,

towards the acceptance rate that is best in one dimension (Gelman, Roberts and Gilks 1996; Andrieu
and Thoms 2008). The steps are then fixed, so the kept draws are an ordinary Markov chain.

References
----------
Andrieu, C. and Thoms, J. (2008). A tutorial on adaptive MCMC. Statistics and Computing 18, 343-373.

Gelman, A., Roberts, G. O. and Gilks, W. R. (1996). Efficient Metropolis jumping rules. Bayesian
Statistics 5, 599-607.

Hastings, W. K. (1970). Monte Carlo sampling methods using Markov chains and their applications.
Biometrika 57, 97-109.

Metropolis, N., Rosenbluth, A. W., Rosenbluth, M. N., Teller, A. H. and Teller, E. (1953). Equation
of state calculations by fast computing machines. Journal of Chemical Physics 21, 1087-1092.
"""

import math
from collections.abc import Callable
from contextvars import ContextVar
from functools import cache
from typing import Any

import numba
import numpy as np
from numba import types

from censura.models.arrays import Array
from censura.models.backends.interrupts import safe_interrupts
from censura.models.backends.machine_code import stored
from censura.models.backends.numba_density import SIGNATURE

# The best acceptance rate of a random walk in one dimension.
_BEST_ACCEPTANCE = 0.44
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
    """Return the log density at ``to`` of Gamma(shape k × start, rate k), of mean ``start``."""
    return k * start * np.log(k * to) - np.log(to) - k * to - math.lgamma(k * start)


@numba.njit(error_model="numpy")
def _offer_parameter(offer: Array, i: int, step: float, proposal: int, ends: Array) -> float:
    """Move one parameter on its own scale; return the log Hastings ratio, or NaN if it is out."""
    low, high = ends[2 * i], ends[2 * i + 1]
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


def _sweeps(
    density: Any,
    ends: Array,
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
    """Advance one chain from ``z``, which is updated in place.

    ``density`` is from `native_density`, and ``ends`` and ``data`` are its `Numbers`. Every
    ``thin``-th sweep is written to ``draws``, and the share of accepted proposals in each direction
    to ``accepted``. With ``tuning``, ``log_step`` is adapted in place. The directions are the rows
    of ``axes`` for that proposal, and the parameters for the others.
    """
    # Numba has a generator of its own, so NumPy's global one is left alone.
    np.random.seed(seed)  # noqa: NPY002
    height, offer = density(z, z, ends, data), np.empty(len(z))
    for sweep in range(len(draws) * thin):
        for i in range(len(z)):
            step, log_ratio, taken = np.exp(log_step[i]), 0.0, False
            distance = step * np.random.standard_normal() if proposal == _AXES else 0.0  # noqa: NPY002
            for j in range(len(z)):
                offer[j] = z[j] + distance * axes[i, j]
            if proposal != _AXES:
                log_ratio = _offer_parameter(offer, i, step, proposal, ends)
            if not math.isnan(log_ratio):
                new = density(offer, offer, ends, data)
                log_ratio += new - height
                taken = math.isfinite(new) and np.log(np.random.random()) < log_ratio  # noqa: NPY002
                if taken:
                    height = new
                    for j in range(len(z)):
                        z[j] = offer[j]
            if tuning:
                log_step[i] += (taken - _BEST_ACCEPTANCE) / (sweep + 10) ** 0.6
            accepted[sweep // thin, i] += taken / thin
        for j in range(len(z)):
            draws[sweep // thin, j] = z[j]


_ARRAYS = *[_VECTOR] * 4, *[_MATRIX] * 3
_SETTINGS = types.int64, types.int64, types.boolean, types.int64
sweeps = stored(_sweeps, types.void(types.FunctionType(SIGNATURE), *_ARRAYS, *_SETTINGS))
_PYTHON_DENSITY: ContextVar[Callable[[Array], float]] = ContextVar("density")


def _ask_python(z: Array) -> float:
    return _PYTHON_DENSITY.get()(z)


@cache
@safe_interrupts()
def _python_bridge() -> Any:
    @numba.njit(SIGNATURE)
    def bridge(z: Array, gradient: Array, ends: Array, data: Array) -> float:
        with numba.objmode(height="float64"):
            height = _ask_python(z)
        return height

    return bridge


def python_sweeps(density: Callable[[Array], float], *arguments: Any) -> None:
    """Do as `sweeps` does, for a log density that only a Python function can evaluate."""
    token = _PYTHON_DENSITY.set(density)
    try:
        sweeps(_python_bridge(), *arguments)
    finally:
        _PYTHON_DENSITY.reset(token)
