"""A posterior split into its form, which a sampler compiles, and its numbers, which it is fed.

The log density of the working coordinates is their log Jacobian plus a list of terms, the prior's
and the likelihood's alike. Data, hyperparameters and bounds are all numbers, so that one
compilation serves every sample and every prior of the same kind.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pytensor.tensor as pt

from censura.models.arrays import Array
from censura.models.likelihood.cause_shares import by_node
from censura.models.likelihood.term import Term, TermShape
from censura.models.parameter import Domain
from censura.models.priors.joint import ModelPrior
from censura.models.priors.restated import Restated
from censura.models.space import Space


class Numbers(NamedTuple):
    """The numbers of one posterior.

    ``ends`` holds the lower and the upper end of each parameter's domain in turn. ``data`` holds
    each shape's `joint_table`, flat. It begins with the places where the tables start, and the
    place where the last one ends.
    """

    ends: Array
    data: Array


@dataclass(frozen=True)
class Form:
    """The shapes of the terms, and the parameters' domains.

    The first ``one_row`` shapes are known to have exactly one row, and so need no loop. Where a
    quantity has a prior, the shapes at the places ``likelihood`` read the time scale that the space
    ``restated`` computes from it.
    """

    terms: tuple[TermShape, ...]
    domains: tuple[Domain, ...]
    one_row: int
    restated: Restated | None = None
    likelihood: frozenset[int] = frozenset()


def has_formulas(space: Space) -> bool:
    """Whether the model's parameters can be written as formulas of those of a prior's space."""
    values = [pt.dscalar() for _ in space.names]
    return not isinstance(space, Restated) or space.graphs(values) is not None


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
        space, every = prior.space, (*prior.separable_terms, *terms, *prior.joint_terms)
        self._terms = by_shape(p for term in every for p in by_node(term.through(space.basis)))
        self._ends = np.array([(d.low, d.high) for d in space.domains], dtype=float).ravel()
        # Two finite ends are numbers too, so every such domain has the same form.
        domains = tuple(Domain(0, 1) if all(d.bounded) else d for d in space.domains)
        self.form = Form(tuple(self._terms), domains, len(prior.separable_terms))
        if isinstance(space, Restated) and space.substitutions:
            own = {t.through(space.basis).shape for t in prior.separable_terms + prior.joint_terms}
            places = frozenset(t for t, shape in enumerate(self._terms) if shape not in own)
            self.form = replace(self.form, restated=space, likelihood=places)

    def numbers(self, sample: int) -> Numbers:
        """Collect the numbers of one sample."""
        tables = [joint_table(alike, sample).ravel() for alike in self._terms.values()]
        places = np.cumsum([len(tables) + 1, *map(len, tables)])
        return Numbers(self._ends, np.concatenate([places, *tables]))
