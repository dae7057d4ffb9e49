"""Means over a law, as integrals of g(x(H)) exp(-H) over its cumulative hazard H.

In H every law is the standard exponential, so one rule serves all, whatever the unit of time.
It is the double-exponential rule of `functions`, with a finer step wherever it has not converged.
Each function takes working coordinates (..., d), and gives NaN where rounding hides the answer.
"""

from collections.abc import Callable

import numpy as np
from scipy.special import logsumexp

from censura.models.arrays import Array
from censura.models.compiler.kernel import BLOCK
from censura.models.data.rows import blocks
from censura.models.laws.functions import Functions, tanh_sinh_rule

# Each step is tried only where the one before has not converged.
_STEPS = (0.2, 0.05, 0.0125)
# Halving the step squares the error, so this gap from the rule of twice the step leaves ten digits.
_CONVERGED = 1e-5
# An integrand that falls more slowly than exp(-this × H) outlasts the rule, and counts as infinite.
_SLOWEST_DECAY = 1e-4
# Below this the lifetimes differ only by their rounding.
_LEAST_LOG_CV = np.log(1e-10)
# Past this cumulative hazard S is about to underflow, and the quantiles are lost with it.
_FAR = 600.0
# A time is usable if it gives its own log odds back to within this.
_ROUND_TRIP = 1e-7
# The most error in the entropy that may come from the times that a float cannot hold.
_ENTROPY_TOLERANCE = 1e-6
# The panels of a restricted mean end at these cumulative hazards. The first is near any threshold.
_PANEL_ENDS = np.array([1e-12, 0.05, 2.0, 25.0])

# Maps points (k, d), the nodes H (k or 1, node) and their log weights to each point's result.
type Integral = Callable[[Array, Array, Array], Array]
# Maps a step and points (k, d) to the nodes (k or 1, node) and their log weights.
type Rule = Callable[[float, Array], tuple[Array, Array]]


@np.errstate(all="ignore")  # parameters that overflow give NaN, which is passed on
def _converged(rule: Rule, integral: Integral, z: Array) -> Array:
    """Take an integral on finer and finer rules, until it agrees with that of twice the step.

    ``integral`` gets the log weights of both rules at once, and returns both results.
    """
    points = z.reshape(-1, z.shape[-1])
    result, rows = np.empty(len(points)), np.arange(len(points))
    for step in _STEPS:
        found = np.empty((2, rows.size))
        for part in blocks(rows.size, rule(step, points[:1])[0].size, 4 * BLOCK):
            own = points[rows[part]]
            nodes, log_weight = np.atleast_2d(*rule(step, own))
            crude = np.where(np.arange(nodes.shape[1]) % 2, -np.inf, log_weight + np.log(2))
            found[:, part] = integral(own, nodes, np.stack([log_weight, crude]))
        result[rows] = found[0]
        rows = rows[np.abs(found[0] - found[1]) > _CONVERGED]
    return result.reshape(z.shape[:-1])


def _log_gap(log_ratio: Array) -> Array:
    """Return log |r - 1| from log r."""
    return np.maximum(log_ratio, 0) + np.log(-np.expm1(-np.abs(log_ratio)))


def log_moment(functions: Functions, order: int, z: Array) -> Array:
    """Return the log of E[X^order]; ``inf`` where there is none."""

    def integral(z: Array, hazard: Array, log_weight: Array) -> Array:
        log_time, slope = functions.log_times(hazard, z)
        endless = (order * slope > 1 - _SLOWEST_DECAY) | (functions.log_mean(z) == np.inf)
        return np.where(endless, np.inf, logsumexp(order * log_time + log_weight, axis=-1))

    return functions.log_mean(z) if order == 1 else _converged(functions.rule, integral, z)


def log_cv(functions: Functions, z: Array) -> Array:
    """Return the log of the standard deviation over the mean; ``inf`` without a variance."""

    def integral(z: Array, hazard: Array, log_weight: Array) -> Array:
        log_mean, (log_time, slope) = functions.log_mean(z), functions.log_times(hazard, z)
        value = logsumexp(2 * _log_gap(log_time - log_mean[:, None]) + log_weight, axis=-1) / 2
        value = np.where(value > _LEAST_LOG_CV, value, np.nan)
        return np.where((2 * slope > 1 - _SLOWEST_DECAY) | (log_mean == np.inf), np.inf, value)

    return _converged(functions.rule, integral, z)


def _log_far_residual_life(functions: Functions, t: float, z: Array) -> Array:
    """Return -log(h + h'/h). It is exact for a Pareto tail, and else off by about 1/H²."""
    step = 1e-6
    below, here, above = (functions.log_hazard(t * np.exp(k * step), z) for k in (-1, 0, 1))
    return -here - np.log1p((above - below) / (2 * step) * np.exp(-here) / t)


def log_residual_life(functions: Functions, t: float, z: Array) -> Array:
    """Return the log of E[X - t | X > t]; ``inf`` where there is no mean."""

    def integral(z: Array, hazard: Array, log_weight: Array) -> Array:
        spent = -functions.logsf(t, z)
        far = spent > _FAR
        log_time, slope = functions.log_times(np.where(far, 0.0, spent)[:, None] + hazard, z)
        value = np.log(t) + logsumexp(_log_gap(log_time - np.log(t)) + log_weight, axis=-1)
        if far.any():
            value[:, far] = _log_far_residual_life(functions, t, z[far])
        endless = (slope > 1 - _SLOWEST_DECAY) | (functions.log_mean(z) == np.inf)
        return np.where(endless, np.inf, np.where(np.isfinite(value), value, np.nan))

    def rule(step: float, z: Array) -> tuple[Array, Array]:
        return functions.rule(step, z, -functions.logsf(t, z[:, None]))

    return _converged(rule, integral, z)


def log_restricted_mean(functions: Functions, t: float, z: Array, start: float = 0.0) -> Array:
    """Return the log of ∫ S from 0 to t, for a law whose support begins at ``start``.

    This one is taken over time, which needs few quantiles: by tanh-sinh rules on panels that end at
    those and at the law's kinks.
    """

    def rule(step: float, z: Array) -> tuple[Array, Array]:
        ends = np.hstack([np.exp(functions.log_time(_PANEL_ENDS, z[:, None])), functions.kinks(z)])
        ends = np.sort(np.clip(np.nan_to_num(ends, nan=t), start, t))
        width = np.diff(ends, prepend=0.0, append=t)[..., None]
        shares, log_weight = tanh_sinh_rule(step)
        times = np.pad(ends, ((0, 0), (1, 0)))[..., None] + width * shares
        return times.reshape(len(z), -1), (np.log(width) + log_weight).reshape(len(z), -1)

    def integral(z: Array, time: Array, log_weight: Array) -> Array:
        log_sf = np.where(time > start, functions.logsf(time, z[:, None]), 0.0)
        return np.minimum(logsumexp(log_sf + log_weight, axis=-1), np.log(t))

    return _converged(rule, integral, z)


@np.errstate(all="ignore")  # log 0 is -inf, for a symmetric law's skewness
def standardised_moment(functions: Functions, order: int, z: Array) -> tuple[Array, Array]:
    """Return the sign and the log of the size of E[((X - mean) / sd)^order]; it may be ``inf``."""

    def integral(z: Array, hazard: Array, log_weight: Array) -> Array:
        log_mean, (log_time, slope) = functions.log_mean(z), functions.log_times(hazard, z)
        log_ratio = log_time - log_mean[:, None]
        gap, signs = _log_gap(log_ratio), np.sign(log_ratio) ** order
        log_cv = logsumexp(2 * gap + log_weight, axis=-1) / 2
        size, sign = logsumexp(order * gap + log_weight, axis=-1, b=signs, return_sign=True)
        size = np.where(log_cv > _LEAST_LOG_CV, size - order * log_cv, np.nan)
        # This is the moment's asinh, on which one tolerance suits both a huge value and 0.
        value = sign * np.logaddexp(size, np.logaddexp(0, 2 * size) / 2)
        return np.where((order * slope > 1 - _SLOWEST_DECAY) | (log_mean == np.inf), np.inf, value)

    asinh = _converged(functions.rule, integral, z)
    return np.sign(asinh), np.abs(asinh) + np.log(-np.expm1(-2 * np.abs(asinh)) / 2)


def entropy(functions: Functions, z: Array) -> Array:
    """Return E[-log f(X)]; NaN for a law under which some units never fail."""

    def integral(z: Array, hazard: Array, log_weight: Array) -> Array:
        point, weight, odds = z[:, None], np.exp(log_weight), _log_gap(hazard)
        time = np.exp(functions.log_time(hazard, point))
        values = -functions.logpdf(time, point)
        back = _log_gap(-functions.logsf(time, point))
        usable = np.isfinite(values) & (np.abs(back - odds) < _ROUND_TRIP * (1 + np.abs(odds)))
        # Where a time rounds onto an end of the support or of a float's range, the density is a
        # power of F or of S, so its log goes on in a straight line with log F or log S.
        rows, nodes, doubt = np.arange(len(z)), np.arange(hazard.shape[1]), np.zeros(len(z))
        middle = int(np.argmin(np.abs(odds).max(axis=0)))
        for side, tail in ((-1, odds - hazard), (1, hazard)):
            tail = np.broadcast_to(tail, values.shape)
            run = np.cumprod(usable[:, middle::side], axis=1).sum(axis=1)
            ends = middle + side * (np.maximum(run, 3) - np.arange(1, 4)[:, None])
            slopes = np.diff(values[rows, ends], axis=0) / np.diff(tail[rows, ends], axis=0)
            lost, distance = side * (nodes - ends[0, :, None]) > 0, tail - tail[rows, ends[0], None]
            line = values[rows, ends[0], None] + slopes[0, :, None] * distance
            values = np.where(lost, line, values)
            bend = np.abs((slopes[0] - slopes[1]) / (tail[rows, ends[0]] - tail[rows, ends[2]]))
            doubt += np.where(run < 3, np.inf, bend * (weight[0] * lost * distance**2).sum(axis=1))
        return np.where(doubt < _ENTROPY_TOLERANCE, (weight * values).sum(axis=-1), np.nan)

    return _converged(functions.rule, integral, z)
