"""Profiles of a model with a threshold or a share, which may start or end on a boundary.

A threshold can be 0 and a share can be 1. The usual working coordinates put those values at
infinity, where no step can reach them. These profiles use the folded coordinates of
`optimize.folds`, which reach a boundary at a finite point and turn back there.
"""

from functools import partial

import numpy as np

from censura.inference.classical.fits import Fits
from censura.inference.classical.intervals.profile_path import Paths, Points
from censura.inference.classical.intervals.scales import working_jet
from censura.inference.classical.irregular import at_failure
from censura.inference.optimize.folds import Folded
from censura.inference.optimize.newton import covariance
from censura.models.arrays import Array
from censura.models.compiler.jet import Jet
from censura.models.quantities.quantity import ParameterValue, Quantity

# The gradient is 0 exactly on a fold, so a search starts this many standard errors off it.
_NUDGE = 0.05
# A threshold at the first failure matters to a quantity if it adds this share to its error.
_MATTERS = 0.25


class BoundedPaths(Paths):
    """Paths in folded coordinates. If the quantity is a parameter with a closed end, g is it."""

    def __init__(self, fits: Fits, quantity: Quantity, samples: Array) -> None:
        assert fits.folds is not None
        self._folds, self._ceilings = fits.folds, fits.model.ceilings(fits.batch)
        self._own = quantity.index if isinstance(quantity, ParameterValue) else None
        if self._own is not None and not any(fits.model.parameters[self._own].closed):
            self._own = None
        super().__init__(fits, quantity, samples)
        self.logarithmic &= self._own is None

    def _begin(self, fits: Fits, z: Array, spread: Array) -> Jet:
        self.likelihood, w = Folded(self.likelihood, self._folds), self._folds.fold(z, self.sample)
        spread = covariance(self.likelihood.jet(w, self.sample).hessian)
        self._errors = np.sqrt(np.diagonal(spread, axis1=1, axis2=2))
        jet = super()._begin(fits, w, spread)
        # Near a fold a quantity moves with the square of the coordinate.
        bends = np.abs(np.diagonal(jet.hessian, axis1=1, axis2=2)) * self._errors**2 / 2
        stopped = at_failure(z, fits.pinned[self.sample])
        self._irregular = np.where(stopped, bends, 0).sum(axis=1) > _MATTERS * self.error
        self.error += np.where(self._folds.from_folds(w) < self._errors, bends, 0).sum(axis=1)
        return jet

    def working_jet(self, z: Array, rays: Array) -> Jet:
        scale = partial(working_jet, self.quantity) if self._own is None else self.quantity.jet
        return self._folds.pull_back(scale, z, self.sample[rays])

    def place_of(self, values: Array) -> Array:
        return super().place_of(values) if self._own is None else values

    def at_boundary(self, ends: Points) -> Array:
        if self._own is None:
            return super().at_boundary(ends)
        return self._folds.settle(ends.z, self.sample)[1][:, self._own]

    def values(self, points: Points) -> Array:
        z, pinned = self._folds.settle(points.z, self.sample)
        if self._own is None:
            return self.quantity.value(z)
        # Near the first failure the likelihood rises again. A profile that has not closed before
        # then never does, so the interval ends at that failure.
        beyond = at_failure(z, pinned)[:, self._own] & (self.sign > 0)
        return np.where(beyond, self._ceilings[self.sample, self._own], self.quantity.value(z))

    def doubt(self, ends: Points) -> Array:
        notes = super().doubt(ends)
        cut = (self._folds.ceilings < self._ceilings)[self.sample]
        notes[(cut & at_failure(*self._folds.settle(ends.z, self.sample))).any(axis=1)] = (
            "the profile reaches the likelihood's spike or kink before it closes, so the interval "
            "may be too short; use a posterior"
        )
        notes[self._irregular] = (
            "the threshold's estimate is the first failure, where the profile does not follow its "
            "usual law, so the interval is too short; use a posterior"
        )
        return notes

    def _start(self, z: Array, rays: Array) -> Array:
        nudge = _NUDGE * self._errors[rays]
        return np.where(self._folds.from_folds(z) < nudge / 2, z + nudge, z)
