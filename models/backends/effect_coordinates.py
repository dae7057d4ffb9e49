"""The coordinates in which a sampler moves random effects.

Sampled as they are, the effects of small lots form a funnel with their spread sd. Divided by sd,
those of large lots do. Papaspiliopoulos, Roberts and Sköld (2007) call these the centred and the
non-centred form, and show that the best lies between them. If a lot's data are like one normal
observation y of its effect u, with information I, then given the other parameters

    u ~ Normal(w y, 1 / P),    P = I + 1 / sd²,    w = I / P.

The sampler moves s = (u - w y) √P, which is near a standard normal variable for a lot of any size
and at any sd (Tan 2021). Here y and log I are linear in the other coordinates, so a lot's effect
gives way as the intercept moves. This is an exact change of variables, with its Jacobian: a poor
y or I could only slow the sampler down.

With few lots, the intercept forms a funnel with sd too, since its variance is about sd² / lots. So
the compiled loop first widens each coefficient about its centre c, by the factor √(a + b sd²).

References
----------
Papaspiliopoulos, O., Roberts, G. O. and Sköld, M. (2007). A general framework for the
parametrization of hierarchical models. Statistical Science 22, 59-73.

Tan, L. S. L. (2021). Use of model reparametrization to improve variational Bayes. Journal of the
Royal Statistical Society B 83, 30-57.
"""

import math
from collections.abc import Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from censura.models.arrays import Array
from censura.models.space import Space


class Evidence(NamedTuple):
    """What the data say of one grouping's effects, whose standard deviation is named ``spread``.

    Each array has a row a level, which holds a constant and then slopes. ``log_information`` has
    slopes in the coordinates that are no effects. ``observation`` has those too, and then slopes
    in the effects of the earlier groupings.
    """

    spread: str
    observation: Array
    log_information: Array

    def through(self, affine: Array) -> "Evidence":
        """Express it in other coordinates z, where [1, the present ones] = ``affine`` [1, z]."""
        first, earlier = np.hsplit(self.observation, [len(affine)])
        observation = np.hstack([first @ affine, earlier])
        return Evidence(self.spread, observation, self.log_information @ affine)


def packed(evidence: Sequence[Evidence], space: Space, widening: Array | None = None) -> Array:
    """Lay the numbers out as `to_effects` reads them. ``space`` has the other coordinates.

    ``widening`` has a row for each of those: its centre c, and b and a as in the module's text.
    """
    size, heads, tables = len(space.names), [], []
    widening = np.tile([0.0, 0.0, 1.0], (size, 1)) if widening is None else widening
    for own in evidence:
        domain = space.domains[place := space.index(own.spread)]
        width = domain.high - domain.low if all(domain.bounded) else 0.0
        tables.append(np.hstack([own.log_information, own.observation]))
        heads.append([place, domain.low, width, *tables[-1].shape])
    starts = np.cumsum([2 + 3 * size + 6 * len(heads), *(table.size for table in tables[:-1])])
    parts: tuple[Any, ...] = [size, len(heads)], widening, np.column_stack([heads, starts]), *tables
    return np.concatenate([np.ravel(part) for part in parts])


def to_effects(z: Array, standard: Array, numbers: Array, kept: Array) -> float:
    """Fill in the effects of the point ``z`` from those of ``standard``; return the log Jacobian.

    The other coordinates of ``z`` are given, and are widened. ``kept`` (4, d) gets what `pull_back`
    needs.
    """
    size = j = int(numbers[0])
    log_jacobian = 0.0
    for g in range(int(numbers[1])):
        head = numbers[2 + 3 * size + 6 * g :]
        place, count, columns, first = int(head[0]), int(head[3]), int(head[4]), int(head[5])
        low, width, grown = head[1], head[2], math.exp(z[place])
        sd = low + (width * grown / (1 + grown) if width else grown)
        kept[3, j] = (1 - low / sd) / (1 + grown if width else 1.0)  # d log sd / dz
        for i in range(size if g == 0 else 0):
            centre, growing = numbers[2 + 3 * i], numbers[3 + 3 * i]
            growing = growing * sd * sd if growing else 0.0
            factor = math.sqrt(numbers[4 + 3 * i] + growing)
            kept[0, i], kept[1, i], kept[2, i] = growing / factor**2, z[i] - centre, factor
            z[i] = centre + factor * kept[1, i]
            log_jacobian += math.log(factor)
        for at in range(first, first + count * columns, columns):
            log_information, y = numbers[at], numbers[at + size + 1]
            for i in range(size):
                log_information += numbers[at + 1 + i] * z[i]
            for i in range(columns - size - 2):
                y += numbers[at + size + 2 + i] * z[i]
            information = math.exp(log_information)
            precision = information + 1 / (sd * sd)
            w, scale = information / precision, 1 / math.sqrt(precision)
            kept[0, j], kept[1, j], kept[2, j] = w, y, scale
            z[j] = w * y + scale * standard[j]
            log_jacobian += math.log(scale)
            j += 1
    return log_jacobian


def pull_back(slope: Array, standard: Array, numbers: Array, kept: Array) -> None:
    """Take a gradient back through `to_effects`, in place, and add that of the log Jacobian."""
    size, j = int(numbers[0]), len(slope)
    for g in range(int(numbers[1]) - 1, -1, -1):
        head, in_log_sd = numbers[2 + 3 * size + 6 * g :], 0.0
        place, count, columns, first = int(head[0]), int(head[3]), int(head[4]), int(head[5])
        for at in range(first + (count - 1) * columns, first - 1, -columns):
            j -= 1
            w, y, scale = kept[0, j], kept[1, j], kept[2, j]
            in_log_odds = slope[j] * y * w * (1 - w)
            in_log_scale = slope[j] * scale * standard[j] + 1
            in_log_sd += 2 * in_log_odds + (1 - w) * in_log_scale
            for i in range(size):
                slope[i] += (in_log_odds - w * in_log_scale / 2) * numbers[at + 1 + i]
            for i in range(columns - size - 2):
                slope[i] += slope[j] * w * numbers[at + size + 2 + i]
            slope[j] *= scale
        for i in range(size if g == 0 else 0):
            in_log_sd += kept[0, i] * (slope[i] * kept[2, i] * kept[1, i] + 1)
            slope[i] *= kept[2, i]
        slope[place] += in_log_sd * kept[3, j]


@cache
def machine_code() -> tuple[Any, Any]:
    """Return `to_effects` and `pull_back`, compiled."""
    from numba import float64, void

    from censura.models.backends.machine_code import stored

    arguments = *[float64[::1]] * 3, float64[:, ::1]
    return stored(to_effects, float64(*arguments)), stored(pull_back, void(*arguments))


def with_effects(points: Array, numbers: Array) -> tuple[Array, Array]:
    """Turn the standardised effects of points (..., d) into effects; add the log Jacobians."""
    z, kept, fill = np.array(points, order="C"), np.empty((4, points.shape[-1])), machine_code()[0]
    logs = [fill(point, point, numbers, kept) for point in z.reshape(-1, z.shape[-1])]
    return z, np.reshape(logs, z.shape[:-1])
