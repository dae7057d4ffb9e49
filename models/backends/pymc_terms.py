"""A model's terms as PyTensor graphs of its parameters, for a PyMC model."""

from collections.abc import Sequence

import numpy as np
import pymc as pm
import pytensor.tensor as pt

from censura.models.arrays import Tensor
from censura.models.likelihood.term import Term


def term_graph(term: Term, values: Sequence[Tensor]) -> Tensor:
    """Return a term of one sample at each row that it uses, since 0 × -inf would be NaN.

    Each of the parameters' ``values`` is a scalar, or has an entry for every row.
    """
    rows = np.flatnonzero(term.weight[0])
    columns = [pt.as_tensor(column) for column in term.table(0).T[1:]]
    graph = term.shape.graph(columns, [v[rows] if v.ndim else v for v in values], {})
    return pt.broadcast_to(graph, rows.shape)


def add_potential(name: str, parts: Sequence[tuple[Term, Tensor]]) -> Tensor | None:
    """Add the weighted sum of terms, each with its `term_graph`, to the current model."""
    sums = [pt.sum(term.weight[term.weight != 0] * graph) for term, graph in parts]
    return pm.Potential(name, pt.add(*sums)) if sums else None
