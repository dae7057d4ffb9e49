"""A safeguarded Newton ascent for many problems at once."""

from typing import NamedTuple, Protocol

import numpy as np

from censura.models.arrays import Array
from censura.models.compiler.jet import Jet

# No direction of a step moves further than this before it has proved itself.
_RADIUS = 2.0
# Eigenvalues of the unit-diagonal curvature below this are rounding noise.
_FLAT = 1e-12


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


def covariance(hessian: Array) -> Array:
    """Invert minus each Hessian (k, d, d); NaN where it is not negative definite."""
    size = hessian.shape[-1]
    curvature = -np.diagonal(hessian, axis1=1, axis2=2)
    usable = np.isfinite(hessian).all(axis=(1, 2)) & (curvature > 1e-150).all(axis=1)
    root = np.sqrt(np.where(usable[:, None], curvature, 1.0))
    scale = root[:, :, None] * root[:, None, :]
    values, vectors = np.linalg.eigh(
        np.where(usable[:, None, None], -hessian / scale, np.eye(size))
    )
    values = np.where((usable & (values[:, 0] > _FLAT))[:, None], values, np.nan)
    return (vectors / values[:, None]) @ vectors.mT / scale


def _directions(jet: Jet, free: Array | None) -> tuple[Array, Array, Array]:
    """Return the curvature's eigenvalues, its eigenvectors as columns, and the slope along each."""
    gradient, curvature = jet.gradient, -jet.hessian
    if free is not None:
        gradient = gradient * free
        curvature = np.where(free[:, None] & free[:, :, None], curvature, np.eye(free.shape[1]))
    # Scaling to a unit diagonal keeps a sharp parameter from hiding a soft one.
    diagonal = np.abs(np.diagonal(curvature, axis1=1, axis2=2))
    root = np.sqrt(np.maximum(diagonal, 1e-12 * (1 + np.abs(gradient))))
    values, vectors = np.linalg.eigh(curvature / root[:, :, None] / root[:, None])
    vectors = vectors / root[:, :, None]
    return values, vectors, (gradient[:, None] @ vectors)[:, 0]


def _back_to_ridge(jet: Jet, free: Array | None) -> tuple[Array, Array]:
    """Return a Newton step in all but the softest direction, and the gain that it promises."""
    values, vectors, slopes = _directions(jet, free)
    soft = np.where(slopes == 0, np.inf, values).argmin(axis=1)
    stiff = (np.arange(values.shape[1]) != soft[:, None]) & (values > 0.01)
    moves = np.where(stiff, slopes / values, 0.0)
    return (vectors @ moves[..., None])[..., 0], np.vecdot(slopes, moves) / 2


@np.errstate(over="ignore", invalid="ignore", divide="ignore")  # a step that overflows is refused
def maximize(
    objective: Objective,
    start: Array,
    samples: Array,
    free: Array | None = None,
    good_enough: Array | None = None,
    iterations: int = 200,
    ceiling: Array | None = None,
) -> Ascent:
    """Climb from each ``start`` (k, d) on its own sample's objective.

    Where the curvature has the wrong sign its size is used, so every step points uphill. A step
    that fails is bent back to the ridge, or else shortened. One that gains more than the quadratic
    model foresaw, as on an exponential wall or an asymptote, is lengthened.

    ``free`` (k, d) marks the coordinates that may move. With ``good_enough`` (k,), a climb stops
    once it expects to gain less than that, wherever it is; and with ``ceiling`` (k,), once it is
    above that.
    """
    z = np.array(start, dtype=float)
    jet = Jet(*(np.array(part) for part in objective.jet(z, samples)))
    converged = np.zeros(len(z), dtype=bool)
    stride, idle = np.ones(len(z)), np.zeros(len(z), dtype=int)
    active = np.flatnonzero(_finite(jet))
    for _ in range(iterations):
        if ceiling is not None:
            active = active[jet.value[active] <= ceiling[active]]
        if not active.size:
            break
        here = jet.take(active)
        values, vectors, slopes = _directions(here, None if free is None else free[active])
        full = slopes / np.maximum(np.abs(values), _FLAT)
        # Far out, where the distance itself is the scale, the radius grows with it.
        radius = np.maximum(_RADIUS, np.abs(z[active]) / 10 - _RADIUS)
        reach = 1 / (np.abs(vectors) / radius[..., None]).max(axis=1)
        moves = np.clip(full, -reach, reach)
        gains = slopes * moves - values * moves**2 / 2
        foreseen, noise = gains.sum(axis=1), 1e-13 * (10 + np.abs(here.value))
        concave = values[:, 0] > _FLAT
        short = (np.abs(full) / reach).max(axis=1) < 1e-5
        arriving = concave & short & (foreseen < 1e-9 + noise)

        pace = np.where(arriving, 1.0, stride[active])[:, None]
        leading = gains == gains.max(axis=1, keepdims=True)
        moves = moves * np.where(leading, pace, np.minimum(pace, 1))
        trial = z[active] + (vectors @ moves[..., None])[..., 0]
        if good_enough is not None:
            going = ~(foreseen < good_enough[active] + noise)
            converged[active[~going]] = concave[~going]
            if not going.any():
                break
            active, trial, here = active[going], trial[going], here.take(going)
            foreseen, noise, arriving = foreseen[going], noise[going], arriving[going]
            full, reach = full[going], reach[going]

        there = Jet(*map(np.array, objective.jet(trial, samples[active])))
        # A straight step falls off a curved ridge, but from where it lands the way back is plain.
        fallen = np.flatnonzero(_finite(there) & (there.value < here.value + 0.3 * foreseen - 1e-9))
        if fallen.size and z.shape[1] > 1:
            owners = active[fallen]
            step, promise = _back_to_ridge(
                there.take(fallen), None if free is None else free[owners]
            )
            hopeful = promise > 0.3 * np.abs(here.value - there.value)[fallen]
            if (fallen := fallen[hopeful]).size:
                moved = trial[fallen] + step[hopeful]
                again = objective.jet(moved, samples[active[fallen]])
                better = _finite(again) & (again.value > there.value[fallen])
                trial[fallen[better]] = moved[better]
                there.put(fallen[better], again.take(better))
        gain = there.value - here.value
        # Close to the top the gain is below rounding, and the exact gradient is the better guide.
        accepted = _finite(there) & (gain >= np.where(foreseen < 1e-9, -1e-9, 0) - noise)
        z[active[accepted]] = trial[accepted]
        jet.put(active[accepted], there.take(accepted))

        old = stride[active]
        capped = (np.abs(full) > reach).any(axis=1)
        eager = (foreseen > 1e3 * noise) & (gain > np.where(capped, 0.7, 1.15) * foreseen)
        longer = np.where(old < 1, np.minimum(3 * old, 1), np.where(eager, 2 * old, 1))
        stride[active] = np.where(accepted, np.minimum(longer, 64), np.where(old > 1, 1, old / 5))
        idle[active] = np.where(foreseen < 100 * noise, idle[active] + 1, 0)
        converged[active[arriving]] = True
        active = active[~arriving & (idle[active] < 4) & (stride[active] > 1e-13)]
    return Ascent(z, jet, converged)


@np.errstate(all="ignore")  # a row that diverges is merely not converged
def full_steps(objective: Objective, start: Array, samples: Array) -> Ascent:
    """Seek a stationary point by a few plain Newton steps, at half the cost of `maximize`.

    That is enough where every stationary point is the maximum, and the start is good.
    """
    z = np.array(start, dtype=float)
    jet = Jet(*(np.array(part) for part in objective.jet(z, samples)))
    converged, active, here = np.zeros(len(z), dtype=bool), np.arange(len(z)), jet
    for _ in range(8):
        curved = np.abs(np.linalg.det(here.hessian)) > 0
        hessian = np.where(curved[:, None, None], here.hessian, np.nan)
        step = -np.linalg.solve(hessian, here.gradient[..., None])[..., 0]
        length, gain = np.abs(step).max(axis=1), np.vecdot(step, here.gradient)
        z[active] += step
        # A step this short changes neither the value nor the curvature.
        converged[active] = arrived = (length < 1e-7) & (np.abs(gain) < 1e-14)
        active = active[~arrived & (gain > 0) & (length < _RADIUS)]
        if not active.size:
            break
        here = objective.jet(z[active], samples[active])
        jet.put(active, here)
    return Ascent(z, jet, converged)
