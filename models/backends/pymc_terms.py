"""A model's terms as PyTensor graphs of its parameters, for a PyMC model.

What a graph stands for is written into the graph, as a `Label`. A variable's tag would go on
pointing at the old graph after ``model.copy()``, ``pm.do`` or freezing.
"""

import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.compile.ops import TypeCastingOp, ViewOp
from pytensor.graph import node_rewriter
from pytensor.graph.traversal import ancestors
from pytensor.tensor.rewriting.basic import register_canonicalize, register_useless

from censura.models.arrays import Tensor
from censura.models.data.sample import Sample
from censura.models.likelihood.term import Term


@dataclass(frozen=True, eq=False)
class Observation:
    """One use of a sample in a PyMC model. Its variable and its Potential share this object."""

    name: str
    sample: Sample


class Marker(TypeCastingOp):
    """The identity, with something to say about its input. Compiling removes it."""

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


def term_graph(term: Term, values: Sequence[Tensor]) -> Tensor:
    """Return a term of one sample at each row that it uses, since 0 × -inf would be NaN.

    Each of the parameters' ``values`` is a scalar, or has an entry for every row.
    """
    rows = np.flatnonzero(term.weight[0])
    columns = [pt.as_tensor(column) for column in term.table(0).T[1:]]
    graph = term.shape.graph(columns, [v[rows] if v.ndim else v for v in values], {})
    return pt.broadcast_to(graph, rows.shape)


def add_potential(
    name: str, observation: Observation, parts: Sequence[tuple[Term, Tensor]]
) -> None:
    """Add the weighted sum of terms, each with its `term_graph`, to the current model."""
    sums = [
        pt.sum(term.weight[term.weight != 0] * Label(observation, term)(graph))
        for term, graph in parts
    ]
    if sums:
        pm.Potential(name, Label(observation)(pt.add(*sums)))


def observation_of(variable: Tensor) -> Observation | None:
    """Return what a variable or Potential of a model observes, or None if it is not ours."""
    return getattr(variable.owner.op, "observation", None) if variable.owner else None


def potential_terms(potential: Tensor) -> list[tuple[Term, Tensor]]:
    """Return the parts that `add_potential` summed, as the model holds them now."""
    observation = observation_of(potential)
    return [
        (label.term, variable)
        for variable in ancestors([potential])
        if variable.owner and isinstance(label := variable.owner.op, Label)
        if label.observation is observation and label.term is not None
    ]
