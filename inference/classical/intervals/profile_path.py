"""Walk along the profile log-likelihood of any quantity.

Let g be the quantity on a working scale. Whatever maximises the log-likelihood plus a function of
g is the best point among those with its own value of g, and so lies exactly on the profile. A step
adds a parabola in g that pulls ahead, and leaves the rest to the unconstrained optimiser.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from censura.inference.classical.fits import Fits, standard_error
from censura.inference.classical.intervals.scales import is_logarithmic, working_jet
from censura.inference.optimize.newton import Objective, maximize
from censura.models.arrays import Array
from censura.models.compiler.jet import Jet
from censura.models.quantities.quantity import Quantity

# The parabola's curvature over one step. Less would jump over a convex stretch of the profile;
# more would make a narrow curved valley, in which Newton's method is slow.
_STIFFNESS = 20.0


class Points(NamedTuple):
    """Points of profiles. ``place`` is g, signed to grow outwards; ``slope`` is the fall per g."""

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
class _Pulled:
    """The log-likelihood plus pull × e - stiffness × e² / 2, at e steps from ``place``."""

    paths: "Paths"
    rays: Array
    place: Array
    length: Array
    pull: Array

    def value(self, z: Array, samples: Array) -> Array:
        points = z.reshape(-1, z.shape[-1])
        owners = np.repeat(samples, len(points) // max(len(samples), 1))
        return self.jet(points, owners).value.reshape(z.shape[:-1])

    def jet(self, z: Array, samples: Array) -> Jet:
        paths, rays = self.paths, self.rays[samples]
        pull, length, sign = self.pull[samples], self.length[samples], paths.sign[rays]
        value, gradient, hessian = paths.working_jet(z, rays)
        steps, rate = (sign * value - self.place[samples]) / length, sign / length
        parabola = Jet(steps, rate[:, None] * gradient, rate[:, None, None] * hessian).compose(
            steps * (pull - _STIFFNESS * steps / 2),
            pull - _STIFFNESS * steps,
            np.full(len(z), -_STIFFNESS),
        )
        return paths.likelihood.jet(z, paths.sample[rays]).plus(parabola)


class Paths:
    """Two rays for each of the ``samples``: one half lowers the quantity, the other raises it."""

    def __init__(self, fits: Fits, quantity: Quantity, samples: Array) -> None:
        self.quantity, self.logarithmic = quantity, is_logarithmic(quantity)
        self.likelihood: Objective = fits.model.likelihood(fits.batch)
        self.sample, self.sign = np.tile(samples, 2), np.repeat([-1.0, 1.0], samples.size)
        self._begin(fits, fits.z[self.sample], fits.covariance[self.sample])

    def _begin(self, fits: Fits, z: Array, spread: Array) -> Jet:
        jet = self.working_jet(z, np.arange(len(z)))
        self.origin = Points(z, self.sign * jet.value, fits.loglik[self.sample], np.zeros(len(z)))
        self.error = standard_error(jet.gradient, spread)
        return jet

    def working_jet(self, z: Array, rays: Array) -> Jet:
        """Return g with its derivatives, at a point of each of ``rays``."""
        return working_jet(self.quantity, z)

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
        return z

    @np.errstate(all="ignore")  # a step to where nothing can be computed ends where it began
    def step(
        self, rays: Array, base: Points, length: Array, share: Array | float, start: Array
    ) -> Points:
        """Go about ``share`` × ``length`` beyond ``base``, climbing from the points ``start``."""
        pull = base.slope * length + _STIFFNESS * share
        pulled = _Pulled(self, rays, base.place, length, pull)
        z = maximize(pulled, self._start(start, rays), np.arange(rays.size), iterations=100).z
        place = self.sign[rays] * self.working_jet(z, rays).value
        slope = (pull - _STIFFNESS * (place - base.place) / length) / length
        return Points(z, place, self.likelihood.value(z, self.sample[rays]), slope)
