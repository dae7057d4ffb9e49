"""A posterior split into its form, which a sampler compiles, and its numbers, which it is fed."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pytensor.tensor as pt

from censura.models.arrays import Array, Tensor
from censura.models.compiler.kernel import cancel_logs, parameter_graphs
from censura.models.likelihood.cause_shares import by_node
from censura.models.likelihood.term import Term, TermShape
from censura.models.parameter import Domain
from censura.models.priors.joint import ModelPrior
from censura.models.priors.marginal import Prior

# Each parameter has four numbers: the ends of its domain, and up to two hyperparameters.
NUMBERS = 4


class Numbers(NamedTuple):
    """The numbers of one posterior.

    ``data`` holds each shape's `joint_table`, flat. It begins with the places where they start,
    and the place where the last one ends.
    """

    prior: Array
    data: Array


@dataclass(frozen=True)
class Form:
    """The shapes of the terms, and for each parameter the kind of its prior and of its domain."""

    terms: tuple[TermShape, ...]
    kinds: tuple[type[Prior], ...]
    domains: tuple[Domain, ...]

    def graphs(
        self, rows: Sequence[Sequence[Tensor]], numbers: Sequence[Tensor], z: Sequence[Tensor]
    ) -> list[Tensor]:
        """Return the log prior of the working coordinates ``z``, and each term at its row."""
        own = [numbers[i : i + NUMBERS] for i in range(0, len(numbers), NUMBERS)]
        values, log_prior, logs = parameter_graphs(self.domains, z, ends=own)
        for kind, value, row in zip(self.kinds, values, own, strict=True):
            log_prior += kind.log_kernel(value, *row[2:])
        terms = [term.graph(row, values, logs) for term, row in zip(self.terms, rows, strict=True)]
        return [cancel_logs(graph, logs) for graph in (pt.as_tensor(log_prior), *terms)]


def by_shape(terms: Iterable[Term]) -> dict[TermShape, list[Term]]:
    """Gather the terms that one piece of code can compute, such as survivors and late entries."""
    gathered: dict[TermShape, list[Term]] = {}
    for term in terms:
        gathered.setdefault(term.shape, []).append(term)
    return gathered


def joint_table(alike: Sequence[Term], sample: int) -> Array:
    """Return one `Term.table` for terms of one shape."""
    return np.vstack([term.table(sample) for term in alike])


class SamplingForm:
    """A batch of posteriors as one `Form`, with `Numbers` for each sample."""

    def __init__(self, terms: Sequence[Term], prior: ModelPrior) -> None:
        self._prior = prior
        mixed = (term.through(prior.space.basis) for term in (*terms, *prior.terms))
        self._terms = by_shape(part for term in mixed for part in by_node(term))
        # Two finite ends of a domain are numbers too.
        domains = tuple(Domain(0, 1) if all(d.bounded) else d for d in prior.space.domains)
        self.form = Form(tuple(self._terms), prior.kinds, domains)

    def numbers(self, sample: int) -> Numbers:
        """Collect the numbers of one sample."""
        prior = self._prior
        table = np.zeros((len(prior.kinds), NUMBERS))
        for row, domain, values in zip(
            table, prior.space.domains, prior.hyperparameters, strict=True
        ):
            row[: 2 + values.shape[1]] = domain.low, domain.high, *values[sample]
        tables = [joint_table(alike, sample).ravel() for alike in self._terms.values()]
        places = np.cumsum([len(tables) + 1, *map(len, tables)])
        return Numbers(table.ravel(), np.concatenate([places, *tables]))
