"""A log-likelihood with its gradient and Hessian as machine code, for thousands of samples.

The source that is written here has this outline, with one sum for each derivative::

    def likelihood(z, data, ends, total):
        for each term:
            compute what depends on the parameters alone
            for each row of the term's columns in data:
                sums += weight * formula(row, parameters)
            total += sums

The loop over the rows has no branch and no call, so it takes several rows at a time.
"""

import re
from collections.abc import Iterator
from functools import cache, cached_property, lru_cache, partial
from itertools import chain, pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numba
import numpy as np
from numba import types

from censura.models.arrays import Array
from censura.models.backends import vector_math
from censura.models.backends.machine_code import compile_source, stored
from censura.models.backends.numba_source import is_native, spelt, statements
from censura.models.compiler.jet import packed_places
from censura.models.compiler.kernel import Kernel
from censura.models.compiler.program import VECTOR_FORMS
from censura.models.likelihood.log_likelihood import (
    LEAST_TOTAL,
    MOST_CANCELLATION,
    Likelihood,
    TermSum,
)

VECTOR, MATRIX, INDICES = types.float64[::1], types.float64[:, ::1], types.int64[::1]
# (z, one sample's data, where each term's data end, the packed jet to fill)
FUNCTION = types.FunctionType(types.void(VECTOR, VECTOR, INDICES, VECTOR))
# The rows are padded to a multiple of this, since a remainder is taken one row at a time.
_LANES = 8
# Nearly every formula takes the log of its times, so the data hold that too.
_LOG_OF_COLUMN = re.compile(r"\blog\(x(\d+)\)")
_ELEMENTARY = ("suit_short_loops", "where", "accumulate", "exp", "expm1", "log", "log1p")

# A term's kernel, the number of its columns, the coordinates that it reads, and whether it has the
# columns of the term before it, as the failures and the withdrawals of a scheme may.
type _Shape = tuple[Kernel, int, tuple[int, ...], bool]


class _Loop(NamedTuple):
    """The statements before a loop over the rows, inside it and after it."""

    before: list[str]
    inside: list[str]
    after: list[str]


def _term(index: int, shape: _Shape, size: int, order: int, scope: dict[str, Any]) -> _Loop:
    """Write the statements that add one term to ``total``."""
    kernel, width, reads, joins = shape
    program, count = kernel.program(order), 1 + 2 * width
    assert program is not None
    inputs = [*(f"x{i}" for i in range(1, width + 1)), *(f"z{i}" for i in reads)]
    before, inside, outputs = statements(
        program, inputs, range(width), f"t{index}_", VECTOR_FORMS, scope
    )
    lower = packed_places(size)[np.ix_(reads, reads)][np.tril_indices(len(reads))]
    places = [0, *(1 + i for i in reads), *lower.tolist()]
    sums = {f"sum{index}_{i}": (places[i], name) for i, name in enumerate(outputs) if name}
    own = range(1 if joins else count)  # a term that joins a loop brings only its weights
    return _Loop(
        [
            *before,
            f"start, rows = ends[{index}], (ends[{index + 1}] - ends[{index}]) // {count}",
            *(f"column{index}_{i} = data[start + {i} * rows :]" for i in own),
            *(f"{name} = 0.0" for name in sums),
        ],
        [
            *(f"x{i} = column{index}_{i}[row]" for i in own),
            *(_LOG_OF_COLUMN.sub(lambda log: f"x{int(log[1]) + width}", line) for line in inside),
            *(
                f"{s} = accumulate({s}, where(x0 != 0, x0 * {v}, 0.0))"
                for s, (_, v) in sums.items()
            ),
        ],
        [f"total[{place}] += {name}" for name, (place, _) in sums.items()],
    )


def _loops(terms: list[_Loop], shapes: tuple[_Shape, ...]) -> Iterator[str]:
    """Write a loop for each run of terms on the same data. The compiler shares what they share."""
    starts = [index for index, (*_, joins) in enumerate(shapes) if not joins]
    for first, stop in pairwise([*starts, len(terms)]):
        before, inside, after = map(chain.from_iterable, zip(*terms[first:stop], strict=True))
        yield from (*before, "for row in range(rows):", *(f"    {s}" for s in inside), *after)


@lru_cache(maxsize=64)
def _function(shapes: tuple[_Shape, ...], subtracted: int, size: int, order: int) -> Any:
    """Compile the sum of some terms, of which the first few are ``subtracted``."""
    scope: dict[str, Any] = {}
    terms = [_term(index, shape, size, order, scope) for index, shape in enumerate(shapes)]
    body = [
        "suit_short_loops()",
        *(f"z{i} = z[{i}]" for i in range(size)),
        *(f"total[{i}] = 0.0" for i in range(packed_places(size).max() + 1 if order else 1)),
        *_loops(terms[:subtracted], shapes[:subtracted]),
        "cancelled = abs(total[0])",
        *_loops(terms[subtracted:], shapes[subtracted:]),
        f"lost = cancelled > {MOST_CANCELLATION} * ({LEAST_TOTAL} + abs(total[0]))",
        "total[0] = where(lost | (total[0] == np.inf), np.nan, total[0])",
    ]
    source = "\n    ".join(["def likelihood(z, data, ends, total):", *body])
    inputs = (constants := spelt(scope)) and constants + Path(vector_math.__file__).read_text(
        "utf-8"
    )
    scope |= {"np": np} | {name: getattr(vector_math, name) for name in _ELEMENTARY}
    # Numba looks up a jitted function's address at each call that is given it, but not a C one's.
    compiler = partial(numba.cfunc, FUNCTION.signature)
    return compile_source(compiler, "likelihood", source, scope, inputs).function


def _at_points(
    function: Any, data: Array, ends: Array, z: Array, samples: Array, totals: Array
) -> None:
    for i in range(len(z)):
        function(z[i], data[samples[i]], ends, totals[i])


@cache
def _stored_loop() -> Any:
    return stored(_at_points, types.void(FUNCTION, MATRIX, INDICES, MATRIX, INDICES, MATRIX))


def _joins(part: TermSum, last: TermSum | None) -> bool:
    return last is not None and np.array_equal(part.term.columns, last.term.columns)


class CompiledLikelihood(Likelihood):
    """A `Likelihood` whose sums are taken by machine code."""

    def __init__(self, plain: Likelihood) -> None:
        vars(self).update(vars(plain))
        self._terms = [*self._subtracted, *self._added]
        self._shapes = tuple(
            (part.kernel, len(part.term.columns), part.term.arguments, _joins(part, last))
            for parts in (self._subtracted, self._added)
            for last, part in zip([None, *parts], parts, strict=False)
        )

    @cached_property
    @np.errstate(divide="ignore", invalid="ignore")  # as the formula itself would take the log
    def _data(self) -> tuple[Array, Array]:
        """Each sample's weights, columns and their logs in one row, and where each term's begin."""
        terms = [part.term for part in self._terms]
        widths = [
            (1 + 2 * len(t.columns)) * -(-t.weight.shape[1] // _LANES) * _LANES for t in terms
        ]
        ends = np.cumsum([0, *widths])
        data = np.empty((len(terms[0].weight), ends[-1]))
        for term, table in zip(terms, np.hsplit(data, ends[1:-1]), strict=True):
            rows, columns = term.weight.shape[1], (*term.columns, *map(np.log, term.columns))
            places = np.hsplit(table, 1 + len(columns))
            for values, place in zip((term.weight, *columns), places, strict=True):
                place[:, :rows], place[:, rows:] = values, values[:, -1:]
            places[0][:, rows:] = 0
        return data, ends

    def machine_code(self, order: int) -> tuple[Any, Array, Array]:
        """Return a `FUNCTION` for the value, or with ``order`` 2 the jet, and the data it reads."""
        return _function(self._shapes, len(self._subtracted), self._size, order), *self._data

    def _total(self, z: Array, samples: Array, order: int) -> Array:
        totals = np.empty((len(z), packed_places(self._size).max() + 1 if order else 1))
        points, owners = np.array(z, float, order="C"), np.array(samples, np.int64)
        _stored_loop()(*self.machine_code(order), points, owners, totals)
        return totals.T


@lru_cache(maxsize=512)
def _is_native(kernel: Kernel) -> bool:
    # NumPy takes the many nodes of an integral as quickly, and needs no compiling.
    program = kernel.program(2)
    return program is not None and not program.by_node() and is_native(program, VECTOR_FORMS)


def as_machine_code(likelihood: Likelihood) -> Likelihood:
    """Compile a likelihood, unless a term lacks exact derivatives or has a linear predictor.

    A predictor's sums are products of matrices, at which NumPy is already as quick.
    """
    for part in likelihood.sums:
        positions = {argument for argument in part.term.arguments if isinstance(argument, int)}
        if len(positions) < len(part.term.arguments) or not _is_native(part.kernel):
            return likelihood
    return CompiledLikelihood(likelihood) if likelihood.sums else likelihood
