"""Walk along the profile log-likelihood of any quantity, without a constrained search.

Let g be the quantity on a working scale. Whatever maximises the log-likelihood plus a function of g
is the best point among those with its own value of g, and so lies exactly on the profile. A step of
about the length h from g₀ therefore maximises

    loglik + λ e - k e² / 2,        where e = (g - g₀) / h,

with the unconstrained optimiser. This is an augmented Lagrangian. With λ equal to k plus the fall
that the profile's slope predicts over the step, the maximum lies near e = 1.

References
----------
Nocedal and Wright (2006). Numerical Optimization, second edition, chapter 17.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from censura.inference.classical.fits import Fits, standard_error
from censura.inference.classical.intervals.other_branches import points_within
from censura.inference.classical.intervals.scales import is_logarithmic, to_working, working_jet
from censura.inference.optimize.newton import Objective, maximize
from censura.inference.targets.lifetime_likelihood import LifetimeLikelihood
from censura.models.arrays import Array
from censura.models.compiler.jet import Jet
from censura.models.quantities.quantity import Quantity

# The curvature k. Less would jump over a convex stretch of the profile;
# more would make a narrow curved valley, in which Newton's method is slow.
_STIFFNESS = 20.0


class Points(NamedTuple):
    """One point on each of several profiles.

    ``place`` is g, signed so that it grows away from the MLE. ``slope`` is how fast the profile
    falls there, per unit of g.
    """

    z: Array
    place: Array
    loglik: Array
    slope: Array

    def take(self, index: Array) -> "Points":
        """Select by index."""
        return Points(*(part[index] for part in self))

    def put(self, index: Array, other: "Points") -> None:
        """Overwrite by index."""
        for part, new in zip(self, other, strict=True):
            part[index] = new


@dataclass(frozen=True)
class _Lagrangian:
    """A step's objective, in which λ is ``multiplier``, g₀ is ``place`` and h is ``length``."""

    paths: "Paths"
    rays: Array
    place: Array
    length: Array
    multiplier: Array

    def value(self, z: Array, samples: Array) -> Array:
        points = z.reshape(-1, z.shape[-1])
        owners = np.repeat(samples, len(points) // max(len(samples), 1))
        return self.jet(points, owners).value.reshape(z.shape[:-1])

    def jet(self, z: Array, samples: Array) -> Jet:
        paths, rays = self.paths, self.rays[samples]
        multiplier, length, sign = self.multiplier[samples], self.length[samples], paths.sign[rays]
        value, gradient, hessian = paths.working_jet(z, rays)
        steps, rate = (sign * value - self.place[samples]) / length, sign / length
        parabola = Jet(steps, rate[:, None] * gradient, rate[:, None, None] * hessian).compose(
            steps * (multiplier - _STIFFNESS * steps / 2),
            multiplier - _STIFFNESS * steps,
            np.full(len(z), -_STIFFNESS),
        )
        return paths.likelihood.jet(z, paths.sample[rays]).plus(parabola)


class Paths:
    """The profiles of some ``samples`` of a batch, each followed from the MLE in two directions.

    Such a direction is a ray. The first half of the rays lower the quantity, and the second half
    raise it. For each ray, ``origin`` is the MLE and ``error`` the standard error of g.
    """

    def __init__(self, fits: Fits, quantity: Quantity, samples: Array) -> None:
        self.quantity, self.logarithmic, self._fits = quantity, is_logarithmic(quantity), fits
        if "likelihood" not in fits.cache:
            fits.cache["likelihood"] = LifetimeLikelihood(fits.model, fits.batch).likelihood
        self.likelihood: Objective = fits.cache["likelihood"]
        self.sample, self.sign = np.tile(samples, 2), np.repeat([-1.0, 1.0], samples.size)
        self._begin(fits, fits.z[self.sample], fits.covariance[self.sample])

    def _begin(self, fits: Fits, z: Array, spread: Array) -> Jet:
        """Set ``origin`` and ``error`` from the MLE and its covariance, and return g there."""
        jet = self.working_jet(z, np.arange(len(z)))
        self.origin = Points(z, self.sign * jet.value, fits.loglik[self.sample], np.zeros(len(z)))
        self.error = standard_error(jet.gradient, spread)
        self._covariance_with_g = np.matvec(spread, np.nan_to_num(jet.gradient))
        return jet

    def working_jet(self, z: Array, rays: Array) -> Jet:
        """Return g with its derivatives, at a point of each of ``rays``."""
        return working_jet(self.quantity, z)

    def place_of(self, values: Array) -> Array:
        """Return g at values of the quantity."""
        return to_working(self.quantity, values)

    def along_line(self, length: Array) -> Points:
        """Go ``length`` along each ray as the profile of a quadratic likelihood would."""
        z = self.origin.z + self._covariance_with_g * (self.sign * length / self.error**2)[:, None]
        z = np.where(np.isfinite(z), z, self.origin.z)
        place = self.sign * self.working_jet(z, np.arange(len(z))).value
        return Points(z, place, self.likelihood.value(z, self.sample), np.zeros(len(z)))

    def beyond(self, place: Array, goal: float) -> tuple[Array, Points]:
        """Return points of the likelihood region that lie past each ray's ``place``, by ray."""
        samples, z, loglik = points_within(self._fits, self._fits.cache["likelihood"], goal**2 / 2)
        count, first = self.sample.size // 2, np.full(len(self._fits), -1)
        first[self.sample[:count]] = np.arange(count)
        own = np.flatnonzero(first[samples] >= 0)
        rays = first[samples[own]]
        value = self.working_jet(z[own], rays).value if own.size else np.zeros(0)
        rays, own = np.r_[rays, rays + count], np.tile(own, 2)
        points = Points(z[own], np.r_[-value, value], loglik[own], np.zeros(own.size))
        past = np.isfinite(points.place) & (points.place > place[rays])
        return rays[past], points.take(past)

    def values(self, points: Points) -> Array:
        """Return the quantity at a point of every ray."""
        return self.quantity.value(points.z)

    def at_boundary(self, ends: Points) -> Array:
        """Mark the rays along which the quantity is a parameter that has reached its boundary."""
        return np.zeros(len(ends.z), dtype=bool)

    def doubt(self, ends: Points) -> Array:
        """Return for each ray the reason to distrust its end, if any."""
        return np.full(len(ends.z), "", dtype=object)

    def _start(self, z: Array, rays: Array) -> Array:
        """Return where a step's search starts, given the last points ``z``."""
        return z

    @np.errstate(all="ignore")  # a step to where nothing can be computed ends where it began
    def step(
        self, rays: Array, base: Points, length: Array, share: Array | float, start: Array
    ) -> Points:
        """Go about ``share`` × ``length`` beyond ``base``, climbing from the points ``start``."""
        multiplier = base.slope * length + _STIFFNESS * share
        objective = _Lagrangian(self, rays, base.place, length, multiplier)
        z = maximize(objective, self._start(start, rays), np.arange(rays.size), iterations=100).z
        place = self.sign[rays] * self.working_jet(z, rays).value
        slope = (multiplier - _STIFFNESS * (place - base.place) / length) / length
        return Points(z, place, self.likelihood.value(z, self.sample[rays]), slope)
