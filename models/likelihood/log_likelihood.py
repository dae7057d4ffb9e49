"""The sum of a model's terms over a batch, with its exact derivatives, in NumPy.

A term is Σᵣ wᵣ f(xᵣ, a), over rows r with weights w and data x. Its kernel gives f with its
derivatives in the working coordinates of the arguments a. An argument is either one of the
model's coordinates or a linear predictor Xβ, for which the chain rule gives

    gradient = Xᵀ (w f'),    Hessian = Xᵀ diag(w f'') X.

The work is cut into blocks of points and rows that fit in the processor's cache, and whatever
depends on the data alone is computed once.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import Protocol

import numpy as np

from censura.models.arrays import Array, shared_rows
from censura.models.compiler.jet import Jet, packed_places
from censura.models.compiler.kernel import BLOCK
from censura.models.likelihood.cause_shares import term_kernel
from censura.models.likelihood.term import Predictor, Term
from censura.models.space import Space, Support

# Along a grid's line most intermediate results are constant, so a larger block fits in the cache.
_LINE_BLOCK = 4 * BLOCK
# Late entry adds terms that cancel others. Where they are this many times the size of what is
# left, which is taken to be at least LEAST_TOTAL, rounding could make up a peak or an edge.
MOST_CANCELLATION, LEAST_TOTAL = 1e5, 100.0

type _Block = tuple[Array | slice, slice]
_FIRST = slice(0, 1)
_triangle = cache(np.tril_indices)


def _as_slice(samples: Array) -> Array | slice:
    """Avoid a copy of the data where the samples are all one, or follow each other."""
    first, last = int(samples[0]), int(samples[-1])
    step = int(last > first)
    if last - first == step * (len(samples) - 1) and (samples[1:] - samples[:-1] == step).all():
        return slice(first, last + 1)
    return samples


class TermSum:
    """One term, compiled. ``term`` holds its used rows, with predictors of working coordinates."""

    def __init__(self, term: Term, space: Space) -> None:
        self.term = term = term.in_use().through(space.basis)
        arguments, self._size = term.arguments, len(space.parameters)
        domains = [a.domain if isinstance(a, Predictor) else space.domains[a] for a in arguments]
        self.kernel = term_kernel(term.formula, tuple(domains), len(term.columns))
        # Samples that followed one scheme share their weights.
        self._weight = shared_rows(term.weight).astype(float)
        self._reads = [
            np.array(a.coefficients if isinstance(a, Predictor) else [a], int) for a in arguments
        ]
        self._direct = arguments == tuple(range(self._size))
        self._has_idle_rows = not self._weight.all()
        self._is_small = self._direct and len(term.weight) == 1 and term.weight.size <= BLOCK
        self._kept: dict[int, list[Array]] = {}

    def _of_data(self, order: int) -> list[Array]:
        """Return what the kernel computes from the data alone, such as log x."""
        if order not in self._kept:
            shape, found = (
                self.term.weight.shape,
                self.kernel.in_stages(order)[0](*self.term.columns),
            )
            self._kept[order] = [
                v if v.shape == shape else np.broadcast_to(v, shape) for v in found
            ]
        return self._kept[order]

    def _blocks(self, samples: Array, size: int) -> Iterator[tuple[slice, _Block]]:
        """Cut the work into blocks of about ``size`` evaluations of the formula.

        Each is yielded as a slice of the points, and the index of their samples and rows.
        """
        count, rows = self.term.weight.shape
        height = max(size // max(rows, 1), 1)
        for start in range(0, len(samples), height):
            points = slice(start, start + height)
            chosen = _FIRST if count == 1 else _as_slice(samples[points])
            for first in range(0, rows, size):
                yield points, (chosen, slice(first, first + size))

    def _weights(self, block: _Block) -> Array:
        return self._weight[:, block[1]] if len(self._weight) == 1 else self._weight[block]

    def _outputs(
        self, coordinates: Sequence[Array] | Array, block: _Block, order: int
    ) -> list[Array]:
        """Run the kernel on a block of rows. Each coordinate is (..., k), or broadcasts to it."""
        arguments = []
        for argument, reads in zip(self.term.arguments, self._reads, strict=True):
            if isinstance(argument, Predictor):
                arguments.append(_predict(argument.design[block], _pick(coordinates, reads)))
                if argument.effects is not None:
                    arguments[-1] += _effects(argument.effects[block], coordinates)
            else:
                values = coordinates[argument]
                # Arithmetic on one number is much quicker than on an array of one.
                arguments.append(values[0] if values.shape == (1,) else values[..., None])
        data = [values[block] for values in self._of_data(order)]
        return self.kernel.in_stages(order)[1](*data, *arguments)

    def _unless_idle(self, sums: Array, weight: Array) -> Array:
        """Give 0 to a sample that uses none of the rows, where 0 × -inf has left a NaN."""
        return np.where(weight.any(axis=1), sums, 0.0) if self._has_idle_rows else sums

    @np.errstate(all="ignore")  # as in `Program`
    def by_row(self, z: Array, samples: Array) -> Array:
        """Return the formula at points (k, d) and each used row of their samples, unweighted."""
        result = np.empty((len(z), self._weight.shape[1]))
        for points, block in self._blocks(samples, BLOCK):
            result[points, block[1]] = self._outputs(z[points].T, block, 0)[0]
        return result

    def _chain(self, outputs: list[Array], block: _Block, parts: Array) -> None:
        """Add the derivatives in the term's own arguments to those in the model's coordinates."""
        assert not self.term.shape.effects  # their Hessian is sparse: see `RoughFit`
        weight, count = self._weights(block), len(self._reads)
        designs = [
            a.design[block] if isinstance(a, Predictor) else None for a in self.term.arguments
        ]
        gradient = np.zeros((parts.shape[1], self._size))
        hessian = np.zeros((*gradient.shape, self._size))
        places = packed_places(count)
        for a, (reads, design) in enumerate(zip(self._reads, designs, strict=True)):
            gradient[:, reads] += _moment(outputs[1 + a] * weight, design, None)[..., 0]
            for b in range(a + 1):
                part = _moment(outputs[places[a, b]] * weight, design, designs[b])
                hessian[:, reads[:, None], self._reads[b]] += part
                if a != b:
                    hessian[:, self._reads[b][:, None], reads] += part.mT
        parts[1 : 1 + self._size] = gradient.T
        parts[1 + self._size :] = hessian[:, *_triangle(self._size)].T

    def _at_one_point(self, z: Array, order: int) -> list[Array]:
        """Return the sums over one short sample, where the bookkeeping of blocks would dominate."""
        (weight,), run = self._weight, self.kernel.in_stages(order)[1]
        outputs = run(*[values[0] for values in self._of_data(order)], *z)
        return [o.dot(weight) if o.ndim else o * weight.sum() for o in outputs]

    def add_to(self, total: Array, z: Array, samples: Array, order: int) -> None:
        """Add the sums at points (k, d) to ``total``, which is laid out as `Jet.unpack` reads."""
        if len(z) == 1 and self._is_small:
            total[:, 0] += self._at_one_point(z[0], order)
            return
        for points, block in self._blocks(samples, BLOCK):
            weight, parts = self._weights(block), np.empty_like(total[:, points])
            outputs = self._outputs(z[points].T, block, order)
            for index, output in enumerate(outputs if self._direct else outputs[:1]):
                parts[index] = _weigh(output, weight)
            if order and not self._direct:
                self._chain(outputs, block, parts)
            total[:, points] += self._unless_idle(parts, weight)

    def add_along_lines(self, total: Array, coordinates: list[Array], samples: Array) -> None:
        """Add the values on k lines of n points to ``total`` (n, k).

        A coordinate is (n, k), or (1, k) if it is constant along each line.
        """
        for lines, block in self._blocks(samples, max(_LINE_BLOCK // len(total), 1)):
            weight = self._weights(block)
            output = self._outputs([z[:, lines] for z in coordinates], block, 0)[0]
            total[:, lines] += self._unless_idle(_weigh(output, weight), weight)

    @property
    def costs(self) -> Array:
        """For each coordinate, how many operations a change in it repeats for each row."""
        costs = np.zeros(self._size)
        for reads, cost in zip(self._reads, self.kernel.costs, strict=True):
            costs[reads] += cost
        return costs


def _pick(coordinates: Sequence[Array] | Array, places: Array) -> Array:
    """Gather some coordinates along a last axis."""
    if isinstance(coordinates, np.ndarray):
        return coordinates[places].T
    return np.stack(np.broadcast_arrays(*(coordinates[i] for i in places)), axis=-1)


def _predict(design: Array, coefficients: Array) -> Array:
    """Multiply designs (k or 1, row, p) by coefficients (..., k, p)."""
    return coefficients @ design[0].T if len(design) == 1 else np.matvec(design, coefficients)


def _effects(places: Array, coordinates: Sequence[Array] | Array) -> Array:
    """Add up the coordinates (d, k) at the places (k or 1, row, effect), by point and row."""
    z = np.asarray(coordinates).T
    return z[np.arange(len(z))[:, None, None], places].sum(axis=-1)


def _moment(values: Array, left: Array | None, right: Array | None) -> Array:
    """Return Σ value × left rightᵀ over the rows, as (k, p, q). None is a column of ones."""
    if left is None:
        return values.sum(axis=-1)[:, None, None] if right is None else values[:, None] @ right
    if right is None:
        return (values[:, None] @ left).mT
    return (left.mT * values[:, None]) @ right


def _weigh(output: Array, weight: Array) -> Array:
    """Return the weighted sum over the rows, which are the last axis, by the quickest route."""
    if output.shape[-1:] != weight.shape[1:]:
        return (output * weight).sum(axis=-1)
    return (
        output.dot(weight[0]) if len(weight) == 1 and output.ndim < 3 else np.vecdot(output, weight)
    )


class LogDensity(Protocol):
    """What the methods use of a `Likelihood`. NaN means "not computable"."""

    def value(self, z: Array, samples: Array) -> Array: ...
    def jet(self, z: Array, samples: Array) -> Jet: ...


class Likelihood:
    """A sum of terms. Of a model's terms it is the log-likelihood, without the plan's constant.

    Points ``z`` are in the space's working coordinates, and ``samples`` says which sample of the
    batch each belongs to.
    """

    def __init__(self, space: Space, terms: Iterable[Term]) -> None:
        self._size = len(space.parameters)
        sums = [TermSum(term, space) for term in terms if term.weight.any()]
        self._subtracted = [p for p in sums if p.term.units == "all" and p.term.weight.min() < 0]
        self._added = [part for part in sums if part not in self._subtracted]
        self.sums = self._added + self._subtracted

    @np.errstate(all="ignore")  # far-out parameters give -inf or NaN, as does inf - inf
    def _add_up(self, total: Array, values: Array, add: Callable[[TermSum], None]) -> Array:
        """Let ``add`` put each term into ``total``, of which ``values`` is a view."""
        for part in self._subtracted:
            add(part)
        cancelled = np.abs(values) if self._subtracted else None
        for part in self._added:
            add(part)
        # A density is never infinite inside its support, so +inf is an overflow.
        values[values == np.inf] = np.nan
        if cancelled is not None:
            values[cancelled > MOST_CANCELLATION * (LEAST_TOTAL + np.abs(values))] = np.nan
        return total

    def _total(self, z: Array, samples: Array, order: int) -> Array:
        size = self._size
        total = np.zeros(((size + 1) * (size + 2) // 2 if order else 1, len(z)))
        return self._add_up(total, total[0], lambda part: part.add_to(total, z, samples, order))

    @property
    def coordinates_by_cost(self) -> Array:
        """The coordinates, from the one that is most work to change to the one that is least."""
        leading = [part for part in self.sums if part.term.units == "failed"] or self.sums
        return np.argsort(-sum((p.costs for p in leading), np.zeros(self._size)), kind="stable")

    def _along_lines(self, z: Array, moving: Array, samples: Array) -> Array:
        """Do `value` where only the ``moving`` coordinates change along the last axis of points."""
        lines = z.reshape(-1, *z.shape[-2:]).T
        coordinates = [c if moves else c[:1] for c, moves in zip(lines, moving, strict=True)]
        total = np.zeros(lines.shape[1:])
        owners = np.repeat(samples, total.shape[1] // len(samples))
        self._add_up(total, total, lambda part: part.add_along_lines(total, coordinates, owners))
        return total.T.reshape(z.shape[:-1])

    def value(self, z: Array, samples: Array) -> Array:
        """Return the log-likelihood at points (k, ..., d) of the samples (k,).

        Where only some coordinates move along the last axis of points, as on a grid, the terms of
        the others are computed once for each line.
        """
        if z.ndim > 3 and z.size and not any(part.term.shape.effects for part in self.sums):
            moving = (z != z[..., :1, :]).reshape(-1, z.shape[-1]).any(axis=0)
            if not moving.all():
                return self._along_lines(z, moving, samples)
        points = z.reshape(-1, z.shape[-1])
        owners = np.repeat(samples, len(points) // max(len(samples), 1))
        return self._total(points, owners, 0)[0].reshape(z.shape[:-1])

    def jet(self, z: Array, samples: Array) -> Jet:
        """Return the log-likelihood and its derivatives at points (k, d) of the samples (k,)."""
        return Jet.unpack(self._total(z, samples, 2), z.shape[-1])


@dataclass(frozen=True)
class _Within:
    """A density of a whole space, as a function of the coordinates of a prior's support."""

    space: Support
    whole: LogDensity

    @property
    def coordinates_by_cost(self) -> Array:
        own = coordinates_by_cost(self.whole, self.space.whole)
        return np.append(own, np.arange(len(own), len(self.space.names)))

    def value(self, z: Array, samples: Array) -> Array:
        return self.whole.value(self.space.point(z), samples)

    def jet(self, z: Array, samples: Array) -> Jet:
        return self.space.pull_back(self.whole.jet(self.space.point(z), samples), z)


def coordinates_by_cost(density: LogDensity, space: Space) -> Array:
    """Order the coordinates so that the least work to change comes last, if the density can say."""
    return getattr(density, "coordinates_by_cost", np.arange(len(space.names)))


def within(space: Space, density: LogDensity) -> LogDensity:
    """Return a model's ``density`` in the coordinates of ``space``, which may be a `Support`."""
    return _Within(space, density) if isinstance(space, Support) else density
