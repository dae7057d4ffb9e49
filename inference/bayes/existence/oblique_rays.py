"""Find a divergence that is confined to a narrow sector, far from every path.

Under LINEX, the log of g for a hazard is of the same order as the likelihood's cumulative hazards.
Which of them wins can then depend on a shape, and g may win only for shapes that lie thousands
below the posterior's peak. No climb of g × posterior leads there. But the ratio of what g gains to
what the posterior loses rises smoothly all the way, so that ratio is climbed instead.
"""

from dataclasses import dataclass

import numpy as np

from censura.inference.bayes.density import Tilted
from censura.inference.bayes.existence.tails import UNBOUNDED_RISE
from censura.inference.optimize.ladder import Ladder, known
from censura.inference.optimize.newton import Ascent, maximize
from censura.models.arrays import Array
from censura.models.compiler.jet import Jet

# A fall counts double at this size, which keeps the climb where derivatives still have digits.
_GREATEST_FALL = 1e11
# The climb ends once the ratio can grow by less than this share.
_TOLERANCE = 1e-3
# A straight ridge is climbed within this many steps, and a leap corrected within this many.
_MOST_ITERATIONS, _MOST_CORRECTIONS = 40, 12
# A climb that is unfinished this far from the peak is on a ridge too bent for Newton's steps.
_FAR = 20
# A leap multiplies that distance by the exponential of this at first, and of this at the least.
_FIRST_LEAP, _LEAST_LEAP = 0.7, 0.02
# Enough to go a hundred million times as far, and then to close in on the top.
_MOST_LEAPS = 40


def _cost(fall: Array) -> Array:
    """Return what g must gain, where the posterior has fallen so far, to rise without bound."""
    return UNBOUNDED_RISE + fall * (1 + fall / _GREATEST_FALL)


def _log(jet: Jet) -> Jet:
    value, gradient, hessian = jet
    relative = Jet(value, gradient / value[:, None], hessian / value[:, None, None])
    return relative.compose(np.log(value), np.ones_like(value), -np.ones_like(value))


@dataclass(frozen=True)
class _LogRatio:
    """The log of g's gain over its cost, both from the posterior's peak. Above 0, g has won."""

    tilted: Tilted
    peak_density: Array
    peak_log_g: Array

    def of(self, density: Array, log_g: Array, samples: Array) -> Array:
        at_peak = samples.reshape(-1, *[1] * (density.ndim - 1))
        gain, fall = log_g - self.peak_log_g[at_peak], self.peak_density[at_peak] - density
        return np.log(gain) - np.log(_cost(fall))

    def value(self, z: Array, samples: Array) -> Array:
        density, integrand = self.tilted.density, self.tilted.integrand
        return self.of(density.value(z, samples), integrand.log_value(z), samples)

    def jet(self, z: Array, samples: Array) -> Jet:
        density, g = self.tilted.density.jet(z, samples), self.tilted.integrand.log_jet(z)
        fall = self.peak_density[samples] - density.value
        bend = np.full_like(fall, 2 / _GREATEST_FALL)
        cost = density.compose(_cost(fall), -1 - bend * fall, bend)
        gain = g._replace(value=g.value - self.peak_log_g[samples])
        return _log(gain).plus(_log(cost), -1)


def _landings(z: Array, hessian: Array, lead: Array, distance: Array, leap: Array) -> Array:
    """Predict the ridge (k, 2, d) where the ``lead`` coordinate is exp(leap) times as far out.

    The others may move in proportion to it, or with its log, as a shape does against a rate.
    """
    fixed = np.where(lead[:, :, None], np.eye(z.shape[1]), hessian)
    fixed = np.nan_to_num(fixed / np.abs(fixed).max(axis=2, keepdims=True))
    tangent = (np.linalg.pinv(fixed) @ lead[..., None])[..., 0]
    straight = tangent * (distance * np.expm1(leap))[:, None]
    bent = np.where(lead, straight, tangent * (distance * leap)[:, None])
    return z[:, None] + np.stack([straight, bent], axis=1)


def _leap_on(ratio: _LogRatio, ascent: Ascent, peak: Array, rows: Array) -> None:
    """Carry on, in place, the climbs that a bent ridge has held up."""
    z, jet, away = ascent.z, ascent.jet, np.abs(ascent.z - peak)
    lead = np.arange(z.shape[1]) == away.argmax(axis=1)[:, None]
    leap = np.where(ascent.converged | (away.max(axis=1) < _FAR), 0, _FIRST_LEAP)
    for _ in range(_MOST_LEAPS):
        going = np.flatnonzero((np.abs(leap) > _LEAST_LEAP) & (jet.value <= 0))
        if not going.size:
            break
        distance = (z - peak)[lead][going]
        landings = _landings(z[going], jet.hessian[going], lead[going], distance, leap[going])
        best = known(ratio.value(landings, rows[going])).argmax(axis=1)
        there = maximize(
            ratio,
            landings[np.arange(going.size), best],
            rows[going],
            free=~lead[going],
            good_enough=np.full(going.size, _TOLERANCE),
            iterations=_MOST_CORRECTIONS,
        )
        better = np.isfinite(there.jet.value) & (there.jet.value > jet.value[going] + _TOLERANCE)
        z[going[better]] = there.z[better]
        jet.put(going[better], there.jet.take(better))
        leap[going[~better]] /= -2


@np.errstate(all="ignore")  # where g loses or overflows there is no ratio, and no step is taken
def find_oblique_rays(
    tilted: Tilted, paths: Ladder, log_g: Array, rows: Array
) -> tuple[Array, Array]:
    """Return those ``rows`` whose g × posterior rises without bound, and a point where it has.

    ``paths`` are the posterior's, and ``log_g`` holds the integrand along them.
    """
    ratio = _LogRatio(tilted, paths.height[:, 0, 0], log_g[:, 0, 0])
    on_paths = ratio.of(paths.height[rows], log_g[rows], rows)
    on_paths = known(np.where(on_paths < np.inf, on_paths, np.nan)).reshape(len(rows), -1)
    path, rung = np.unravel_index(on_paths.argmax(axis=1), log_g.shape[1:])
    ascent = maximize(
        ratio,
        paths.z[rows, path, rung],
        rows,
        good_enough=np.full(len(rows), _TOLERANCE),
        iterations=_MOST_ITERATIONS,
        ceiling=np.zeros(len(rows)),
    )
    _leap_on(ratio, ascent, paths.z[rows, 0, 0], rows)
    found = np.isfinite(ascent.jet.value) & (ascent.jet.value > 0)
    return rows[found], ascent.z[found]
