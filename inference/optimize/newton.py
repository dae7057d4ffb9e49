"""A safeguarded Newton ascent for many problems at once.

A step is the Newton step on the Hessian's eigenvectors, with each eigenvalue replaced by its size,
so that it leads uphill even where the function is not concave. No direction moves further than a
trust radius. The ratio of the actual to the predicted gain then shortens or lengthens the next
step. All the problems take their steps together, and each drops out when it has converged.

References
----------
Nocedal, J. and Wright, S. J. (2006). Numerical Optimization, second edition, section 3.4 and
chapter 4. Springer.
"""

from typing import NamedTuple, Protocol

import numpy as np

from censura.inference.optimize import step_rules as rules
from censura.inference.optimize.curvature import FLAT, covariance, solve
from censura.models.arrays import Array
from censura.models.compiler.jet import Jet

__all__ = ["Ascent", "Objective", "covariance", "full_steps", "maximize"]

# From a good start plain Newton steps converge within this many, or not at all.
_MOST_FULL_STEPS = 12
# Nothing checks a plain step, and from a good start a longer one is an overshoot.
_LONGEST_FULL_STEP = 0.5
# A step this short, which gains this share of the value, changes neither that nor the curvature.
_FINAL_FULL_STEP, _FINAL_FULL_GAIN = 1e-7, 1e-14


class Objective(Protocol):
    """A function of working coordinates for each sample of a batch. NaN means "not computable"."""

    def value(self, z: Array, samples: Array) -> Array:
        """Evaluate at points (k, ..., d), which belong to the samples (k,)."""

    def jet(self, z: Array, samples: Array) -> Jet:
        """Evaluate with derivatives at points (k, d), which belong to the samples (k,)."""


class Ascent(NamedTuple):
    """Where each ascent ended. Only a ``converged`` one is at a maximum."""

    z: Array
    jet: Jet
    converged: Array


def _finite(jet: Jet) -> Array:
    return np.isfinite(jet.value + jet.gradient.sum(axis=1) + jet.hessian.sum(axis=(1, 2)))


def _directions(jet: Jet, free: Array | None) -> tuple[Array, Array, Array]:
    """Return the curvature's eigenvalues, its eigenvectors as columns, and the slope along each."""
    gradient, curvature = jet.gradient, -jet.hessian
    if free is not None:
        gradient = gradient * free
        curvature = np.where(free[:, None] & free[:, :, None], curvature, np.eye(free.shape[1]))
    # Scaling to a unit diagonal keeps a sharp parameter from hiding a soft one.
    diagonal = np.abs(np.diagonal(curvature, axis1=1, axis2=2))
    root = np.sqrt(np.maximum(diagonal, FLAT * (1 + np.abs(gradient))))
    values, vectors = np.linalg.eigh(curvature / root[:, :, None] / root[:, None])
    vectors = vectors / root[:, :, None]
    return values, vectors, (gradient[:, None] @ vectors)[:, 0]


def _back_to_ridge(jet: Jet, free: Array | None) -> tuple[Array, Array]:
    """Return a Newton step in all but the softest direction, and the gain that it predicts."""
    values, vectors, slopes = _directions(jet, free)
    soft = np.where(slopes == 0, np.inf, values).argmin(axis=1)
    stiff = (np.arange(values.shape[1]) != soft[:, None]) & (values > rules.STIFF)
    moves = np.where(stiff, slopes / values, 0.0)
    return (vectors @ moves[..., None])[..., 0], np.vecdot(slopes, moves) / 2


class _Step(NamedTuple):
    """A proposed step of each ascent.

    It leads to ``z``, for a ``predicted`` gain that rounding blurs by ``noise``. It starts from a
    point that may be ``concave``, may be cut short ``at_radius``, and may be the ``final`` one.
    """

    z: Array
    predicted: Array
    noise: Array
    concave: Array
    at_radius: Array
    final: Array


def _propose(z: Array, here: Jet, free: Array | None, step_size: Array) -> _Step:
    """Take the Newton step along each eigenvector, cut to the trust radius and then rescaled."""
    values, vectors, slopes = _directions(here, free)
    newton = slopes / np.maximum(np.abs(values), FLAT)
    radius = np.maximum(rules.RADIUS, np.abs(z) / rules.RADII_PER_DISTANCE - rules.RADIUS)
    limit = 1 / (np.abs(vectors) / radius[..., None]).max(axis=1)
    moves = np.clip(newton, -limit, limit)
    gains = slopes * moves - values * moves**2 / 2
    predicted, noise = gains.sum(axis=1), rules.ROUNDING * (rules.TERM_SIZE + np.abs(here.value))
    concave, length = values[:, 0] > FLAT, np.abs(newton)
    short = (length / limit).max(axis=1) < rules.FINAL_STEP
    final = concave & short & (predicted < rules.NEGLIGIBLE_GAIN + noise)
    # Every direction is shortened, but only the one that gains most is lengthened.
    factor = np.where(final, 1.0, step_size)[:, None]
    leading = gains == gains.max(axis=1, keepdims=True)
    moves = moves * np.where(leading, factor, np.minimum(factor, 1))
    trial = z + (vectors @ moves[..., None])[..., 0]
    return _Step(trial, predicted, noise, concave, (length > limit).any(axis=1), final)


def _evaluate(
    objective: Objective, step: _Step, here: Jet, samples: Array, free: Array | None
) -> Jet:
    """Return the objective where each step ends, after a second-order correction of ``step.z``.

    A straight step falls off a curved ridge, but from where it lands the way back is plain.
    """
    there = Jet(*map(np.array, objective.jet(step.z, samples)))
    required = here.value + rules.POOR_RATIO * step.predicted - rules.NEGLIGIBLE_GAIN
    failed = np.flatnonzero(_finite(there) & (there.value < required))
    if not failed.size or step.z.shape[1] == 1:
        return there
    correction, predicted = _back_to_ridge(
        there.take(failed), None if free is None else free[failed]
    )
    worthwhile = predicted > rules.POOR_RATIO * np.abs(here.value - there.value)[failed]
    if (failed := failed[worthwhile]).size:
        corrected = step.z[failed] + correction[worthwhile]
        again = objective.jet(corrected, samples[failed])
        better = _finite(again) & (again.value > there.value[failed])
        step.z[failed[better]] = corrected[better]
        there.put(failed[better], again.take(better))
    return there


def _is_acceptable(step: _Step, gain: Array) -> Array:
    # Close to the top the gain is below rounding, and the exact gradient is the better guide.
    return (
        gain
        >= np.where(step.predicted < rules.NEGLIGIBLE_GAIN, -rules.NEGLIGIBLE_GAIN, 0) - step.noise
    )


def _next_step_size(size: Array, step: _Step, gain: Array, accepted: Array) -> Array:
    """Shrink after a rejected step, and expand after one that beat its prediction."""
    good = (
        gain
        > np.where(step.at_radius, rules.GOOD_RATIO_AT_RADIUS, rules.GOOD_RATIO) * step.predicted
    )
    good &= step.predicted > rules.MEASURABLE_GAIN * step.noise
    larger = np.where(
        size < 1, np.minimum(rules.RECOVER * size, 1), np.where(good, rules.EXPAND * size, 1)
    )
    smaller = np.where(size > 1, 1, size / rules.SHRINK)
    return np.where(accepted, np.minimum(larger, rules.MOST_STEP_SIZE), smaller)


@np.errstate(over="ignore", invalid="ignore", divide="ignore")  # a step that overflows is refused
def maximize(
    objective: Objective,
    start: Array,
    samples: Array,
    free: Array | None = None,
    good_enough: Array | None = None,
    iterations: int = 200,
    ceiling: Array | None = None,
    goal: Array | None = None,
) -> Ascent:
    """Climb from each ``start`` (k, d) on its own sample's objective.

    Where the curvature has the wrong sign its size is used, so every step points uphill. A step
    that fails is bent back to the ridge, or else shortened. One that gains more than the quadratic
    model predicts, as on an exponential wall or an asymptote, is lengthened.

    ``free`` (k, d) marks the coordinates that may move. With ``good_enough`` (k,), a climb stops
    once it expects to gain less than that, wherever it is; and with ``ceiling`` (k,), once it is
    above that. With a ``goal`` (k,) too, it also stops once it is far too slow to get that high.
    """
    if machine_code := getattr(objective, "machine_code", None):
        from censura.inference.optimize.compiled_newton import climb  # loads Numba

        return Ascent(
            *climb(machine_code(2), start, samples, free, good_enough, iterations, ceiling, goal)
        )
    z = np.array(start, dtype=float)
    jet = Jet(*(np.array(part) for part in objective.jet(z, samples)))
    converged = np.zeros(len(z), dtype=bool)
    step_size, stalls = np.ones(len(z)), np.zeros(len(z), dtype=int)
    active = np.flatnonzero(_finite(jet))
    for _ in range(iterations):
        if ceiling is not None:
            active = active[jet.value[active] <= ceiling[active]]
        if not active.size:
            break
        here = jet.take(active)
        step = _propose(z[active], here, None if free is None else free[active], step_size[active])
        if good_enough is not None:
            short = 0 if goal is None else np.maximum(goal[active] - here.value, 0)
            least = good_enough[active] + rules.LEAST_PACE * short
            going = ~(step.predicted < least + step.noise)
            converged[active[~going]] = step.concave[~going]
            if not going.any():
                break
            active, here = active[going], here.take(going)
            step = _Step(*(part[going] for part in step))

        there = _evaluate(
            objective, step, here, samples[active], None if free is None else free[active]
        )
        gain = there.value - here.value
        accepted = _finite(there) & _is_acceptable(step, gain)
        z[active[accepted]] = step.z[accepted]
        jet.put(active[accepted], there.take(accepted))

        step_size[active] = _next_step_size(step_size[active], step, gain, accepted)
        stalled = step.predicted < rules.STALLED_GAIN * step.noise
        stalls[active] = np.where(stalled, stalls[active] + 1, 0)
        converged[active[step.final]] = True
        moving = (stalls[active] < rules.MOST_STALLS) & (step_size[active] > rules.LEAST_STEP_SIZE)
        active = active[moving & ~step.final]
    return Ascent(z, jet, converged)


def _cautious_step(jet: Jet, newton: Array, uphill: Array) -> Array:
    """Shorten long Newton steps, and replace one that leads downhill by steps along the axes."""
    alone = jet.gradient / np.abs(jet.hessian.diagonal(axis1=1, axis2=2)) / newton.shape[1]
    step = np.where(uphill[:, None], newton, alone)
    return step * np.minimum(_LONGEST_FULL_STEP / np.abs(step).max(axis=1, keepdims=True), 1)


@np.errstate(all="ignore")  # a row that diverges is merely not converged
def full_steps(objective: Objective, start: Array, samples: Array) -> Ascent:
    """Seek a stationary point by a few plain Newton steps, at half the cost of `maximize`.

    That is enough where every stationary point is the maximum, and the start is good.
    """
    point, active, here = start, np.arange(len(start)), objective.jet(start, samples)
    z, jet = np.array(start, dtype=float), Jet(*map(np.array, here))
    converged = np.zeros(len(z), dtype=bool)
    for _ in range(_MOST_FULL_STEPS):
        step = -solve(here.hessian, here.gradient)
        length, gain = np.abs(step).max(axis=1), np.vecdot(step, here.gradient)
        if not (gain.min() > 0 and length.max() < _LONGEST_FULL_STEP):
            step = _cautious_step(here, step, gain >= 0)
        point = point + step
        if not length.min() >= _FINAL_FULL_STEP:
            small = np.abs(gain) < _FINAL_FULL_GAIN * (1 + np.abs(here.value))
            arrived = small & (length < _FINAL_FULL_STEP)
            if len(active) == len(z) and arrived.all():
                return Ascent(point, here, arrived)
            z[active], converged[active] = point, arrived
            jet.put(active, here)
            going = ~arrived & np.isfinite(length)
            point, active, samples = point[going], active[going], samples[going]
            if not active.size:
                break
        here = objective.jet(point, samples)
    return Ascent(z, jet, converged)
