"""The log-likelihood of a batch of samples, with its exact derivatives."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from censura.models.arrays import Array
from censura.models.compiler.jet import Jet
from censura.models.compiler.kernel import BLOCK, Kernel
from censura.models.data.batch import Batch
from censura.models.families.family import Family

# Few of a line's terms have its full length, so more of them fit in the cache.
_LINE_BLOCK = 4 * BLOCK


@dataclass(frozen=True)
class WeightedSum:
    """Σ weight × kernel(time) for each sample; ``time`` and ``weight`` are (sample, row)."""

    kernel: Kernel
    time: Array
    weight: Array

    @classmethod
    def of(cls, kernel: Kernel, time: Array, weight: Array) -> "WeightedSum":
        """Leave out the rows of weight 0, where 0 × -inf would be NaN."""
        used = weight != 0
        columns = used.any(axis=0)
        time, weight, used = time[:, columns], weight[:, columns].astype(float), used[:, columns]
        if not used.all():
            # An idle row borrows the time of a used one, so it is finite whenever the sum is.
            borrowed = np.take_along_axis(time, used.argmax(axis=1)[:, None], axis=1)
            time = np.where(used, time, borrowed)
        return cls(kernel, time, weight)

    def _blocks(self, samples: Array, size: int) -> Iterator[tuple[slice, Array, Array]]:
        """Cut the work into about ``size`` terms; yield the points, their times and weights."""
        rows = self.time.shape[1]
        height = max(size // max(rows, 1), 1)
        for start in range(0, len(samples), height):
            points = slice(start, start + height)
            chosen = samples[points]
            # Points of one sample share its times, and with them every term of the times alone.
            if len(self.time) == 1 or (chosen == chosen[0]).all():
                chosen = chosen[:1]
            for first in range(0, rows, size):
                block = (chosen, slice(first, first + size))
                yield points, self.time[block], self.weight[block]

    @np.errstate(invalid="ignore", over="ignore")  # far-out parameters give -inf or NaN
    def add_to(self, total: Array, z: Array, samples: Array, order: int) -> None:
        """Add the sums at points (k, d) to ``total``, which is laid out as `Jet.unpack` reads."""
        for points, time, weight in self._blocks(samples, BLOCK):
            parts = np.empty_like(total[:, points])
            for index, term in enumerate(self.kernel.terms([time], z[points, None], order)):
                parts[index] = _weigh(term, weight)
            total[:, points] += _unless_idle(parts, weight)

    @np.errstate(invalid="ignore", over="ignore")
    def add_along_lines(self, total: Array, coordinates: list[Array], samples: Array) -> None:
        """Add the values on k lines of n points to ``total`` (n, k).

        A coordinate is (n, k), or (1, k) if it is constant along each line.
        """
        for lines, time, weight in self._blocks(samples, max(_LINE_BLOCK // len(total), 1)):
            term = self.kernel.at_coordinates([time], [z[:, lines, None] for z in coordinates])
            total[:, lines] += _unless_idle(_weigh(term, weight), weight)


def _weigh(term: Array, weight: Array) -> Array:
    if term.shape[-1:] == weight.shape[1:]:
        return np.vecdot(term, weight)
    return (term * weight).sum(axis=-1)


def _unless_idle(sums: Array, weight: Array) -> Array:
    return sums if weight.all() else np.where(weight.any(axis=1), sums, 0.0)


def _without_overflow(values: Array) -> Array:
    # A density is never infinite inside its support, so +inf is an overflow.
    return np.where(values == np.inf, np.nan, values)


class Likelihood:
    """Σ [failed × log f + removed × log S], without the scheme's constant.

    Points ``z`` are in the family's working coordinates, and ``samples`` says which sample of the
    batch each belongs to. The batch's ``failed`` and ``removed`` may be any weights.
    """

    def __init__(self, family: Family, batch: Batch) -> None:
        self.family, self.batch = family, batch
        # A unit withdrawn before anything can fail adds nothing.
        removed = np.where(batch.time > family.support[0], batch.removed, 0)
        self._sums = [WeightedSum.of(family.functions.logpdf, batch.time, batch.failed)]
        if removed.any():
            self._sums.append(WeightedSum.of(family.functions.logsf, batch.time, removed))

    def _total(self, z: Array, samples: Array, order: int) -> Array:
        size = z.shape[-1]
        total = np.zeros(((size + 1) * (size + 2) // 2 if order else 1, len(z)))
        for part in self._sums:
            part.add_to(total, z, samples, order)
        total[0] = _without_overflow(total[0])
        return total

    @property
    def coordinates_by_cost(self) -> Array:
        """The coordinates, from the one that is most work to change to the one that is least."""
        return np.argsort(-np.array(self.family.functions.logpdf.costs), kind="stable")

    def _along_lines(self, z: Array, moving: Array, samples: Array) -> Array:
        lines = z.reshape(-1, *z.shape[-2:]).T
        coordinates = [c if moves else c[:1] for c, moves in zip(lines, moving, strict=True)]
        total = np.zeros(lines.shape[1:])
        owners = np.repeat(samples, total.shape[1] // len(samples))
        for part in self._sums:
            part.add_along_lines(total, coordinates, owners)
        return _without_overflow(total).T.reshape(z.shape[:-1])

    def value(self, z: Array, samples: Array) -> Array:
        """Return the log-likelihood at points (k, ..., d) of the samples (k,).

        Where only some coordinates move along the last axis of points, as on a grid, the terms of
        the others are computed once for each line.
        """
        if z.ndim > 3 and z.size:
            moving = (z != z[..., :1, :]).reshape(-1, z.shape[-1]).any(axis=0)
            if not moving.all():
                return self._along_lines(z, moving, samples)
        points = z.reshape(-1, z.shape[-1])
        owners = np.repeat(samples, len(points) // max(len(samples), 1))
        return self._total(points, owners, 0)[0].reshape(z.shape[:-1])

    def jet(self, z: Array, samples: Array) -> Jet:
        """Return the log-likelihood and its derivatives at points (k, d) of the samples (k,)."""
        return Jet.unpack(self._total(z, samples, 2), z.shape[-1])
