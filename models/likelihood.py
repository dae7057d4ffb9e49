"""The log-likelihood of a batch of samples, with its exact derivatives."""

from dataclasses import dataclass

import numpy as np

from censura.models.arrays import Array
from censura.models.batch import Batch
from censura.models.family import Family
from censura.models.jet import Jet
from censura.models.kernel import BLOCK, Kernel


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

    @np.errstate(invalid="ignore", over="ignore")  # far-out parameters give -inf or NaN
    def add_to(self, total: Array, z: Array, samples: Array, order: int) -> None:
        """Add the sums at points (k, d) to ``total``, which is laid out as `Jet.unpack` reads."""
        rows = self.time.shape[1]
        height = max(BLOCK // max(rows, 1), 1)
        for start in range(0, len(z), height):
            points = slice(start, start + height)
            chosen = samples[points]
            # Points of one sample share its times, and with them every term of the times alone.
            if len(self.time) == 1 or (chosen == chosen[0]).all():
                chosen = chosen[:1]
            for first in range(0, rows, BLOCK):
                block = (chosen, slice(first, first + BLOCK))
                weight = self.weight[block]
                terms = self.kernel.terms([self.time[block]], z[points, None], order)
                idle = None if weight.all() else ~weight.any(axis=1)
                parts = np.empty_like(total[:, points])
                for index, term in enumerate(terms):
                    whole = term.shape[-1:] == weight.shape[1:]
                    parts[index] = np.vecdot(term, weight) if whole else (term * weight).sum(axis=1)
                total[:, points] += parts if idle is None else np.where(idle, 0.0, parts)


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
        # A density is never infinite inside its support, so +inf is an overflow.
        total[0, total[0] == np.inf] = np.nan
        return total

    def value(self, z: Array, samples: Array) -> Array:
        """Return the log-likelihood at points (k, ..., d) of the samples (k,)."""
        points = z.reshape(-1, z.shape[-1])
        owners = np.repeat(samples, len(points) // max(len(samples), 1))
        return self._total(points, owners, 0)[0].reshape(z.shape[:-1])

    def jet(self, z: Array, samples: Array) -> Jet:
        """Return the log-likelihood and its derivatives at points (k, d) of the samples (k,)."""
        return Jet.unpack(self._total(z, samples, 2), z.shape[-1])
