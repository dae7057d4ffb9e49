"""A likelihood whose peaks and edges all lie along the profile of one parameter."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from censura.models.arrays import Array, Formula
from censura.models.compiler.jet import Jet
from censura.models.compiler.kernel import Kernel, compiled
from censura.models.data.batch import Batch
from censura.models.space import Space


@dataclass(frozen=True)
class PowerProfile:
    """The profile to trace in each sample of a batch, and coordinates in which it is straight.

    Attributes
    ----------
    axis : int
        With this coordinate held, the others have a single maximum.
    span : ndarray
        (sample, 2): its values that match the scale of the first and the last time, in order. The
        profile can turn anywhere between them.
    power : int
        The coordinate log p of a law F = G^p. It is replaced by ``level``, log(-log F), at each
        sample's ``time``. The data fix that however far out the other coordinates are.
    """

    axis: int
    span: Array
    power: int
    level: Kernel
    time: Array

    def _with_power(self, z: Array, power: Array | float) -> Array:
        changed = z.copy()
        changed[..., self.power] = power
        return changed

    def straighten(self, z: Array, samples: Array) -> Array:
        """Map working coordinates (k, d) to the ridge's."""
        return self._with_power(z, self.level(self.time[samples], z))

    def restore(self, w: Array, samples: Array) -> Array:
        """Map the ridge's coordinates (k, ..., d) to working ones."""
        time = self.time[samples].reshape(-1, *[1] * (w.ndim - 2))
        return self._with_power(w, w[..., self.power] - self.level(time, self._with_power(w, 0.0)))

    def restore_with_jet(self, w: Array, samples: Array) -> tuple[Array, Jet]:
        """Return `restore`, and the derivatives of the one coordinate that it changes."""
        base = self.level.jet(self.time[samples], self._with_power(w, 0.0))
        power = Jet(w[:, self.power] - base.value, -base.gradient, -base.hessian)
        power.gradient[:, self.power] = 1.0
        return self._with_power(w, power.value), power


class PowerForm(NamedTuple):
    """How a family F = G^p declares its `PowerProfile`.

    ``scale`` names the parameter to profile and ``power`` names p. ``level`` is log(-log F), as an
    expression of ``(x, *parameters)``.
    """

    scale: str
    power: str
    level: Formula

    def of(self, space: Space, batch: Batch) -> PowerProfile:
        """Place the ridge among the times of each sample."""
        axis = space.index(self.scale)
        used = (batch.failed + batch.removed > 0) & (batch.time > 0)
        times = np.where(used, batch.time, batch.time.max(axis=1, keepdims=True))
        ends = np.stack([times.min(axis=1), np.where(used, times, times.min()).max(axis=1)], 1)
        # The data say most about -log F where it is near 1.
        row = (3 * np.cumsum(batch.failed, axis=1) >= batch.m[:, None]).argmax(axis=1)
        return PowerProfile(
            axis,
            np.sort(np.log(ends) * space.shifts[axis], axis=1),
            space.index(self.power),
            compiled(self.level, space.domains, 1),
            times[np.arange(len(batch)), row],
        )
