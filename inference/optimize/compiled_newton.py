"""The ascent of `newton.maximize` as machine code, for a likelihood that is machine code too.

It takes the same steps by the same constants, one problem after another, and a test holds the two
together. Only the eigenvectors are found differently, by Jacobi's rotations, which are quicker than
LAPACK on so few coordinates. A jet is packed as `Jet.unpack` reads it.

References
----------
Golub, G. H. and Van Loan, C. F. (2013). Matrix Computations, fourth edition, section 8.5. Johns
Hopkins University Press.
"""

import math
from functools import cache
from typing import Any

import numba
import numpy as np
from numba import types

from censura.inference.optimize import step_rules as rules
from censura.inference.optimize.curvature import FLAT
from censura.models.arrays import Array
from censura.models.backends.machine_code import stored
from censura.models.backends.numba_likelihood import FUNCTION, INDICES, MATRIX, VECTOR
from censura.models.compiler.jet import Jet

_part = numba.njit(error_model="numpy", no_cpython_wrapper=True, no_cfunc_wrapper=True)
# The rotations converge quadratically, and end once no entry off the diagonal matters.
_MOST_SWEEPS, _DIAGONAL = 30, 1e-17


@_part
def _is_finite(jet: Array) -> bool:
    total = 0.0
    for entry in jet:
        total += entry
    return math.isfinite(total)


@_part
def _copy(target: Array, source: Array) -> None:
    for i in range(len(target)):
        target[i] = source[i]


@_part
def _diagonalise(matrix: Array, vectors: Array) -> None:
    """Rotate a symmetric matrix until it is diagonal, and the columns of ``vectors`` with it."""
    for _ in range(_MOST_SWEEPS):
        rotated = False
        for p in range(len(matrix)):
            for q in range(p):
                off = matrix[p, q]
                if not abs(off) > _DIAGONAL:
                    continue
                gap = (matrix[q, q] - matrix[p, p]) / (2 * off)
                tangent = math.copysign(1, gap) / (abs(gap) + math.sqrt(1 + gap * gap))
                cos = 1 / math.sqrt(1 + tangent * tangent)
                sin, rotated = cos * tangent, True
                first, second = matrix[p, p] - tangent * off, matrix[q, q] + tangent * off
                for i in range(len(matrix)):
                    a, b, u, v = matrix[i, p], matrix[i, q], vectors[i, p], vectors[i, q]
                    matrix[i, p], matrix[i, q] = cos * a - sin * b, sin * a + cos * b
                    vectors[i, p], vectors[i, q] = cos * u - sin * v, sin * u + cos * v
                for i in range(len(matrix)):
                    matrix[p, i], matrix[q, i] = matrix[i, p], matrix[i, q]
                matrix[p, p], matrix[q, q], matrix[p, q], matrix[q, p] = first, second, 0.0, 0.0
        if not rotated:
            return


@_part
def _directions(jet: Array, free: Array, values: Array, vectors: Array, slopes: Array) -> None:
    """Fill in the eigenvalues (as a diagonal), the eigenvectors and the slope along each."""
    size = len(free)
    for i in range(size):
        row = 1 + size + i * (i + 1) // 2
        scale = max(abs(jet[row + i]), FLAT * (1 + abs(jet[1 + i]))) if free[i] else 1.0
        vectors[i, i] = 1 / math.sqrt(scale)
        values[i, i] = -jet[row + i] / scale if free[i] else 1.0
        for j in range(i):
            entry = -jet[row + j] * vectors[i, i] * vectors[j, j] if free[i] and free[j] else 0.0
            values[i, j], values[j, i], vectors[i, j], vectors[j, i] = entry, entry, 0.0, 0.0
    _diagonalise(values, vectors)
    for j in range(size):
        slopes[j] = 0.0
        for i in range(size):
            slopes[j] += jet[1 + i] * vectors[i, j] if free[i] else 0.0


@_part
def _move(target: Array, origin: Array, vectors: Array, moves: Array) -> None:
    for i in range(len(target)):
        change = 0.0
        for j in range(len(moves)):
            change += vectors[i, j] * moves[j]
        target[i] = origin[i] + change


@_part
def _propose(
    z: Array, values: Array, vectors: Array, moves: Array, step_size: float, noise: float
) -> tuple[float, bool, bool, bool]:
    """Turn slopes into ``moves``. Return the predicted gain, and the flags of a `newton._Step`."""
    predicted, most, leading, concave, at_radius, short = 0.0, -np.inf, 0, True, False, True
    for j in range(len(z)):
        newton, reach = moves[j] / max(abs(values[j, j]), FLAT), 0.0
        for i in range(len(z)):
            radius = max(rules.RADIUS, abs(z[i]) / rules.RADII_PER_DISTANCE - rules.RADIUS)
            reach = max(reach, abs(vectors[i, j]) / radius)
        move = min(max(newton, -1 / reach), 1 / reach)
        gain = moves[j] * move - values[j, j] * move * move / 2
        moves[j], predicted = move, predicted + gain
        most, leading = (gain, j) if gain > most else (most, leading)
        concave &= values[j, j] > FLAT
        at_radius |= abs(newton) * reach > 1
        short &= abs(newton) * reach < rules.FINAL_STEP
    final = concave & short & (predicted < rules.NEGLIGIBLE_GAIN + noise)
    for j in range(0 if final else len(z)):
        moves[j] *= step_size if j == leading else min(step_size, 1.0)
    return predicted, concave, at_radius, final


@_part
def _back_to_ridge(values: Array, moves: Array) -> float:
    """Turn slopes into ``moves`` in all but the softest direction. Return the predicted gain."""
    least, soft, predicted = np.inf, 0, 0.0
    for j in range(len(moves)):
        if moves[j] != 0 and values[j, j] < least:
            least, soft = values[j, j], j
    for j in range(len(moves)):
        move = moves[j] / values[j, j] if j != soft and values[j, j] > rules.STIFF else 0.0
        moves[j], predicted = move, predicted + moves[j] * move / 2
    return predicted


def _climb(
    function: Any,
    data: Array,
    ends: Array,
    points: Array,
    samples: Array,
    frees: Array,
    good_enough: Array,
    ceiling: Array,
    goal: Array,
    iterations: int,
    jets: Array,
    converged: Array,
    vectors: Array,
    values: Array,
    spare_points: Array,
    spare_jets: Array,
) -> None:
    """Climb from each of ``points``, in place. The last four arguments are room to work in."""
    moves, trial, corrected = spare_points[0], spare_points[1], spare_points[2]
    there, again = spare_jets[0], spare_jets[1]
    for k in range(len(points)):
        z, here, free, own = points[k], jets[k], frees[k], data[samples[k]]
        function(z, own, ends, here)
        size, stalls = 1.0, 0
        for _ in range(iterations if _is_finite(here) else 0):
            if here[0] > ceiling[k]:
                break
            noise = rules.ROUNDING * (rules.TERM_SIZE + abs(here[0]))
            _directions(here, free, values, vectors, moves)
            predicted, concave, at_radius, final = _propose(z, values, vectors, moves, size, noise)
            if predicted < good_enough[k] + rules.LEAST_PACE * max(goal[k] - here[0], 0.0) + noise:
                converged[k] = concave
                break
            _move(trial, z, vectors, moves)
            function(trial, own, ends, there)
            required = here[0] + rules.POOR_RATIO * predicted - rules.NEGLIGIBLE_GAIN
            if _is_finite(there) and there[0] < required and len(z) > 1:
                _directions(there, free, values, vectors, moves)
                if _back_to_ridge(values, moves) > rules.POOR_RATIO * abs(here[0] - there[0]):
                    _move(corrected, trial, vectors, moves)
                    function(corrected, own, ends, again)
                    if _is_finite(again) and again[0] > there[0]:
                        _copy(trial, corrected)
                        _copy(there, again)
            gain = there[0] - here[0]
            allowed = noise + (rules.NEGLIGIBLE_GAIN if predicted < rules.NEGLIGIBLE_GAIN else 0.0)
            if _is_finite(there) and gain >= -allowed:
                _copy(z, trial)
                _copy(here, there)
                ratio = rules.GOOD_RATIO_AT_RADIUS if at_radius else rules.GOOD_RATIO
                good = gain > ratio * predicted and predicted > rules.MEASURABLE_GAIN * noise
                longer = min(rules.EXPAND * size, rules.MOST_STEP_SIZE) if good else 1.0
                size = min(rules.RECOVER * size, 1.0) if size < 1 else longer
            else:
                size = 1.0 if size > 1 else size / rules.SHRINK
            stalls = stalls + 1 if predicted < rules.STALLED_GAIN * noise else 0
            converged[k] = final
            if final or stalls >= rules.MOST_STALLS or size <= rules.LEAST_STEP_SIZE:
                break


@cache
def _stored_climb() -> Any:
    problems = MATRIX, INDICES, types.boolean[:, ::1], *[VECTOR] * 3, types.int64
    results = MATRIX, types.boolean[::1]
    signature = types.void(FUNCTION, MATRIX, INDICES, *problems, *results, *[MATRIX] * 4)
    return stored(_climb, signature, FLAT, {k: v for k, v in vars(rules).items() if k.isupper()})


def climb(
    machine_code: tuple[Any, Array, Array],
    start: Array,
    samples: Array,
    free: Array | None,
    good_enough: Array | None,
    iterations: int,
    ceiling: Array | None,
    goal: Array | None,
) -> tuple[Array, Jet, Array]:
    """Do as `newton.maximize` does, for the ``machine_code`` of a likelihood's jet."""
    z, (count, size) = np.array(start, float, order="C"), start.shape
    width = (size + 1) * (size + 2) // 2
    jets, converged = np.empty((count, width)), np.zeros(count, dtype=bool)
    limits = (
        np.full(z.shape, True if free is None else free),
        np.full(count, -np.inf if good_enough is None else good_enough, float),
        np.full(count, np.inf if ceiling is None else ceiling, float),
        np.full(count, -np.inf if goal is None else goal, float),
    )
    room = *np.empty((2, size, size)), np.empty((3, size)), np.empty((2, width))
    owners = np.array(samples, np.int64)
    _stored_climb()(*machine_code, z, owners, *limits, iterations, jets, converged, *room)
    return z, Jet(*map(np.array, Jet.unpack(jets.T, size))), converged
