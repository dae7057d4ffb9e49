"""A model's terms as PyTensor graphs of its parameters, for a PyMC model.

What a graph stands for is written into the graph, as a `Label`. A variable's tag would go on
pointing at the old graph after ``model.copy()``, ``pm.do`` or freezing.
"""

import warnings
from collections.abc import Sequence
from functools import reduce
from itertools import chain, pairwise
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.compile.ops import TypeCastingOp, ViewOp
from pytensor.gradient import disconnected_grad
from pytensor.graph import node_rewriter
from pytensor.graph.traversal import ancestors
from pytensor.raise_op import Assert
from pytensor.tensor.rewriting.basic import register_canonicalize, register_useless

from censura.models.arrays import Array, Tensor
from censura.models.backends.pymc_observation import Observation
from censura.models.backends.sampling_form import by_shape, joint_table
from censura.models.likelihood.cause_shares import by_node, pooled_rows
from censura.models.likelihood.term import Term, TermShape


class Marker(TypeCastingOp):
    """An identity operation that carries a fact about its input. Compiling removes it."""

    # It is no subclass of ViewOp, since PyMC strips those when it copies a model.
    make_node, infer_shape, pullback = ViewOp.make_node, ViewOp.infer_shape, ViewOp.pullback
    c_code_and_version = ViewOp.c_code_and_version

    def __eq__(self, other: object) -> bool:
        return self is other

    def __hash__(self) -> int:
        return id(self)

    def pushforward(self, inputs: Any, outputs: Any, tangents: Any) -> Any:
        return tangents


class Label(Marker):
    """Names an observation's Potential, or one of its terms."""

    def __init__(self, observation: Observation, term: Term | None = None) -> None:
        self.observation, self.term = observation, term


class RowParameter(Marker):
    """Names a family's parameter at all rows. The variable may hold it at the failures alone."""

    def __init__(self, observation: Observation, index: int) -> None:
        self.observation, self.index = observation, index


class Caveat(Marker):
    """Warns whoever compiles a function that computes its input."""

    def __init__(self, message: str) -> None:
        self.message = message


@register_useless
@register_canonicalize
@node_rewriter([Marker])
def remove_censura_marker(fgraph: Any, node: Any) -> list[Tensor]:
    """Keep a marker from standing between operations that could be fused."""
    if isinstance(node.op, Caveat):
        warnings.warn(node.op.message, UserWarning, stacklevel=1)
    return node.inputs


def pooled(values: Tensor, run: int) -> Tensor:
    """Return the log of the sum of the exponentials in each ``run`` of values."""
    if run == 1:
        return values
    runs = values.reshape((-1, run))
    top = disconnected_grad(runs.max(axis=1))
    return top + pt.log(pt.exp(runs - top[:, None]).sum(axis=1))


def one_a_row(values: Sequence[Tensor], rows: int) -> list[Tensor]:
    """Return parameters as scalars, or as vectors whose length is checked when they are used."""
    check = Assert(f"a parameter must be a scalar or have one entry for each of the {rows} rows")
    return [
        value.squeeze() if all(value.type.broadcastable) else check(value, pt.eq(value.size, rows))
        for value in values
    ]


def _graphs(
    shape: TermShape,
    alike: Sequence[Term],
    values: Sequence[Tensor],
    times: tuple[Array, Tensor] | None,
) -> list[Tensor]:
    """Compute terms of one shape together, and give each its own rows of the result.

    ``times`` are the sample's own times, and the graph to read in their place.
    """
    used, run = [np.flatnonzero(term.weight[0]) for term in alike], pooled_rows(shape.formula)
    rows, table = np.concatenate(used) // run, joint_table(alike, 0).T[1:]
    columns = [pt.as_tensor(column) for column in table]
    if times is not None:
        # Where the first column is not the row's time, it is an entry or part of an interval.
        columns[0] = pt.switch(table[0] == times[0][rows], times[1][rows], columns[0])
    graph = shape.graph(columns, [value[rows] if value.ndim else value for value in values], {})
    graph = pooled(pt.broadcast_to(graph, rows.shape), run)
    ends = np.cumsum([0, *map(len, used)]) // run
    return [graph[a:b] for a, b in pairwise(ends.tolist())] if len(alike) > 1 else [graph]


def term_graphs(
    terms: Sequence[Term],
    values: Sequence[Tensor],
    observed: tuple[Observation, Tensor] | None = None,
) -> list[tuple[Term, Tensor]]:
    """Pair each term of one sample with its values at the rows that it uses: 0 × -inf is NaN.

    Parameters
    ----------
    terms : sequence of Term
    values : sequence of TensorVariable
        The parameters, each a scalar or a vector with an entry for every row.
    observed : tuple, optional
        The sample's `Observation` and its variable, from which the terms then read their times.
    """
    parts, times = {term: by_node(term) for term in terms}, None
    if observed is not None:
        observation, variable = observed
        times = observation.sample.time, observation.row_times(variable)
        values = one_a_row(values, observation.sample.time.size)
    graphs: dict[Term, Tensor] = {}
    for shape, alike in by_shape(chain(*parts.values())).items():
        graphs.update(zip(alike, _graphs(shape, alike, values, times), strict=True))
    return [(term, reduce(pt.sub, [graphs[part] for part in parts[term]])) for term in terms]


def add_potential(
    name: str, observation: Observation, parts: Sequence[tuple[Term, Tensor]]
) -> None:
    """Add the weighted sum of terms, from `term_graphs`, to the current model."""
    sums = [
        pt.sum(term.weight[term.weight != 0] * Label(observation, term)(graph))
        for term, graph in parts
    ]
    if sums:
        pm.Potential(name, Label(observation)(pt.add(*sums)))


def observation_of(variable: Tensor) -> Observation | None:
    """Return what a variable or Potential of a model observes, or None if it is not ours."""
    return getattr(variable.owner.op, "observation", None) if variable.owner else None


def labelled_terms(graph: Tensor, observation: Observation) -> list[tuple[Term, Tensor]]:
    """Return an observation's terms in a Potential or a log density, as they stand now."""
    return [
        (label.term, variable)
        for variable in ancestors([graph])
        if variable.owner and isinstance(label := variable.owner.op, Label)
        if label.observation is observation and label.term is not None
    ]


def row_parameters(potential: Tensor, observation: Observation) -> list[Tensor]:
    """Return the parameters that an observation's Potential reads, as they stand now."""
    found = {
        label.index: variable
        for variable in ancestors([potential])
        if variable.owner and isinstance(label := variable.owner.op, RowParameter)
        if label.observation is observation
    }
    return [found[index] for index in sorted(found)]
