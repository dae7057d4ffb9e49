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
from censura.models.priors.noncentred import Noncentred
from censura.models.priors.restated import Restated
from censura.models.space import Space


class Numbers(NamedTuple):
    """The numbers of one posterior.

    ``ends`` holds the lower and the upper end of each parameter's domain in turn, or an offset's
    anchor and error. ``data`` holds
    each shape's `joint_table`, flat. It begins with the places where the tables start, and the
    place where the last one ends.
    """

    ends: Array
    data: Array


@dataclass(frozen=True)
class Form:
    """The shapes of the terms, and the parameters' domains.

    The first ``one_row`` shapes are known to have exactly one row, and so need no loop. In a
    ``restated`` space, ``stages`` says which values each shape reads: 0 for those of the
    coordinates, 1 with each offset's parameter in its place, and 2 for the model's own.
    """

    terms: tuple[TermShape, ...]
    domains: tuple[Domain, ...]
    one_row: int
    restated: Restated | None = None
    stages: tuple[int, ...] = ()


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
        offsets = space.offsets if isinstance(space, Noncentred) else ()
        for offset in offsets:
            self._ends[2 * offset.index : 2 * offset.index + 2] = offset.numbers
        if isinstance(space, Restated) and (space.substitutions or offsets):
            own = {t.through(space.basis).shape for t in prior.separable_terms + prior.joint_terms}
            of_offsets = [offset.formulas for offset in offsets]
            stages = [(s.formula not in of_offsets) + (s not in own) for s in self._terms]
            self.form = replace(self.form, restated=space, stages=tuple(stages))

    def numbers(self, sample: int) -> Numbers:
        """Collect the numbers of one sample."""
        tables = [joint_table(alike, sample).ravel() for alike in self._terms.values()]
        places = np.cumsum([len(tables) + 1, *map(len, tables)])
        return Numbers(self._ends, np.concatenate([places, *tables]))
