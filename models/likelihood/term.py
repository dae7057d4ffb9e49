"""A term of a log-likelihood or of a log prior.

A term says what to compute and from which numbers, but not how. NumPy, the Numba loop and the PyMC
model are each made from the same terms.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
import pytensor.tensor as pt

from censura.models.arrays import Array, Formula, Tensor
from censura.models.parameter import POSITIVE, Domain


@dataclass(frozen=True, eq=False)
class Predictor:
    """An argument that differs between rows: its working coordinate is design @ coefficients.

    ``coefficients`` are positions among the model's parameters, and ``design`` has the shape
    (sample, row, coefficient). The coordinates at the positions ``effects`` (sample, row, effect)
    are added to it. They are a row's random effects, and are counted from the end: -1 is the last.
    """

    domain: Domain
    coefficients: tuple[int, ...]
    design: Array
    effects: Array | None = None

    def select(self, pick: Callable[[Array], Array]) -> "Predictor":
        """Apply one selection of samples or rows."""
        effects = None if self.effects is None else pick(self.effects)
        return replace(self, design=pick(self.design), effects=effects)

    def through(self, basis: Array | None) -> "Predictor":
        """Return the same predictor, of the coordinates that a space's ``basis`` mixes."""
        if basis is None:
            return self
        rows = basis[list(self.coefficients)]
        read = np.flatnonzero(rows.any(axis=0))
        # With each column in one piece, weighting the rows is quick.
        design = (rows[:, read].T @ self.design.mT).mT
        return replace(self, coefficients=tuple(read.tolist()), design=design)


def _compress(values: Array, rows: Array) -> Array:
    """Keep the marked rows of (sample, row, ...), without changing which axis is in one piece."""
    if values.ndim == 3 and values.strides[1] < values.strides[2]:
        return values.mT.compress(rows, axis=2).mT
    return values.compress(rows, axis=1)


type Argument = int | Predictor


@dataclass(frozen=True, eq=False)
class Term:
    """Σ weight × formula(*columns, *arguments), over the rows of each sample of a batch.

    Attributes
    ----------
    formula : callable
        A scalar PyTensor expression. It is compiled once, so keep one object and reuse it.
    columns : tuple of ndarray
        What it reads of the data, each (sample, row).
    weight : ndarray
        (sample, row). A row of weight 0 is never evaluated.
    arguments : tuple of int or Predictor
        Where its parameters come from: a position among the model's, or a linear predictor.
    units : {"failed", "removed", "all"}
        Which of a row's units share that row's part, in equal parts.
    is_density : bool
        Whether the formula is the log density of its first column, and so has no upper bound.
    """

    formula: Formula
    columns: tuple[Array, ...]
    weight: Array
    arguments: tuple[Argument, ...]
    units: Literal["failed", "removed", "all"]
    is_density: bool = False

    def select(self, pick: Callable[[Array], Array]) -> "Term":
        """Apply one selection of samples or rows to the columns, the weight and the designs."""
        arguments = tuple(a.select(pick) if isinstance(a, Predictor) else a for a in self.arguments)
        columns = tuple(map(pick, self.columns))
        return replace(self, columns=columns, weight=pick(self.weight), arguments=arguments)

    def in_use(self) -> "Term":
        """Leave out the rows that no sample uses, where 0 × -inf would be NaN."""
        used = self.weight != 0
        if used.all():
            return self
        rows = used.any(axis=0)
        term = self.select(lambda values: _compress(values, rows))
        if len(used) == 1 or (used := used[:, rows]).all():
            return term
        # An idle row borrows the data of a used one, so it is finite whenever the sum is.
        source = np.where(used, np.arange(used.shape[1]), used.argmax(axis=1)[:, None])
        borrowed = term.select(lambda values: values[np.arange(len(used))[:, None], source])
        return replace(borrowed, weight=term.weight)

    def through(self, basis: Array | None) -> "Term":
        """Return the same term, with predictors of the coordinates that ``basis`` mixes."""
        if basis is None:
            return self
        arguments = [a.through(basis) if isinstance(a, Predictor) else a for a in self.arguments]
        return replace(self, arguments=tuple(arguments))

    @property
    def shape(self) -> "TermShape":
        """The term without its numbers."""
        arguments = tuple(
            (a.domain, a.coefficients) if isinstance(a, Predictor) else a for a in self.arguments
        )
        moved = tuple(i for i, places in self._effects for _ in range(places.shape[-1]))
        return TermShape(self.formula, len(self.columns), arguments, moved)

    @property
    def _effects(self) -> list[tuple[int, Array]]:
        """The place of each argument that has random effects, and their positions."""
        own = ((i, a.effects) for i, a in enumerate(self.arguments) if isinstance(a, Predictor))
        return [(i, places) for i, places in own if places is not None]

    def table(self, sample: int) -> Array:
        """Return one sample's used rows: weight, columns, designs and positions of effects."""
        designs = [a.design[sample] for a in self.arguments if isinstance(a, Predictor)]
        designs += [places[sample] for _, places in self._effects]
        table = np.column_stack([self.weight[sample], *(c[sample] for c in self.columns), *designs])
        return table[self.weight[sample] != 0].astype(float)


@dataclass(frozen=True)
class TermShape:
    """What a compiler needs of a term. Terms of one shape share their machine code.

    ``effects`` has, for each of a row's random effects, the place of the argument that it moves.
    """

    formula: Formula
    column_count: int
    arguments: tuple[int | tuple[Domain, tuple[int, ...]], ...]
    effects: tuple[int, ...] = ()

    @property
    def width(self) -> int:
        """The number of values that a row holds after its weight, as in `Term.table`."""
        designs = sum(len(a[1]) for a in self.arguments if isinstance(a, tuple))
        return self.column_count + designs + len(self.effects)

    @property
    def reads(self) -> list[int]:
        """The positions of the parameters that it depends on."""
        return sorted({i for a in self.arguments for i in ([a] if isinstance(a, int) else a[1])})

    def graph(
        self, row: Sequence[Tensor], values: Sequence[Tensor], logs: dict[Tensor, Tensor]
    ) -> Tensor:
        """Return the formula at one row of `Term.table`, less its weight, and parameter values.

        The log of a positive predictor is its linear part. That is entered in ``logs``, from
        which `cancel_logs` takes it. The row must hold each effect itself in place of its position.
        """
        design, arguments = iter(row[self.column_count :]), []
        effects = list(zip(self.effects, row[len(row) - len(self.effects) :], strict=True))
        for place, argument in enumerate(self.arguments):
            if isinstance(argument, int):
                arguments.append(values[argument])
                continue
            domain, coefficients = argument
            parts = [next(design) * values[i] for i in coefficients]
            coordinate = pt.add(*parts, *(effect for moved, effect in effects if moved == place))
            arguments.append(domain.expression(coordinate)[0])
            if domain == POSITIVE:
                logs[arguments[-1]] = coordinate
        return pt.as_tensor(self.formula(*row[: self.column_count], *arguments))
