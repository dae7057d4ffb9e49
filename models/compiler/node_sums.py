"""Sums of a scalar formula over fixed nodes, as in a quadrature rule, inside a program.

Such a sum is too long to write out. Its terms get one more axis instead, the last, which `spread`
adds to a value and `summed` takes away. Both are linear, so the sum's derivatives stay exact.
"""

import math
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from pytensor.graph.basic import Constant
from pytensor.graph.traversal import ancestors, toposort
from pytensor.tensor.elemwise import DimShuffle, Elemwise
from pytensor.tensor.math import Sum

from censura.models.arrays import Array, Tensor

# This many rows, at a hundred or so nodes each, make temporaries of about 100 kB.
_BLOCK = 96


@dataclass(frozen=True)
class Nodes:
    """The step of a program that gives a constant for each node."""

    values: tuple[float, ...]

    def __call__(self) -> Array:
        """Return the constants."""
        return np.array(self.values)


def spread(value: Array) -> Array:
    """Give a value the axis of the nodes."""
    return np.asarray(value)[..., None]


def summed(terms: Array, nodes: Array) -> Array:
    """Add up over the nodes, also where the terms are the same at all of them."""
    return np.broadcast_arrays(terms, nodes)[0].sum(axis=-1)


def _vectors(total: Any) -> list[Tensor]:
    """Return the vectors from which a sum's terms are made, back to its scalars and constants."""
    scalars = [variable for variable in ancestors(total.inputs) if not getattr(variable, "ndim", 0)]
    return [variable for variable in ancestors(total.inputs, scalars) if variable not in scalars]


def node_sums(
    outputs: Sequence[Tensor], inputs: Collection[Tensor], has_form: Callable[[Any], bool]
) -> dict[Any, Tensor]:
    """Map each operation of such sums in a graph to a constant that has an entry for every node."""

    def is_plain(vector: Tensor) -> bool:
        if (node := vector.owner) is None:
            return isinstance(vector, Constant) and vector.ndim == 1
        if isinstance(node.op, DimShuffle):
            return vector.ndim == 1 and node.inputs[0].ndim == 0
        return isinstance(node.op, Elemwise) and len(node.outputs) == 1 and has_form(node)

    found: dict[Any, Tensor] = {}
    for total in toposort(outputs, blockers=list(inputs)):
        if isinstance(total.op, Sum) and total.inputs[0].ndim == 1:
            vectors = _vectors(total)
            nodes = [v for v in vectors if isinstance(v, Constant) and np.size(v.data) > 1]
            if nodes and total.inputs[0].dtype == "float64" and all(map(is_plain, vectors)):
                found |= dict.fromkeys([total, *(v.owner for v in vectors if v.owner)], nodes[0])
    return found


def in_blocks(run: Callable[..., list[Array]]) -> Callable[..., list[Array]]:
    """Let a program take a few rows at a time, so that its terms stay in the processor's cache."""

    def blocked(*inputs: Array) -> list[Array]:
        shape = np.broadcast_shapes(*map(np.shape, inputs))
        if (size := math.prod(shape)) <= _BLOCK:
            return run(*inputs)
        flat = [np.broadcast_to(part, shape).ravel() if np.ndim(part) else part for part in inputs]
        results: list[Array] = []
        for start in range(0, size, _BLOCK):
            rows = slice(start, start + _BLOCK)
            outputs = run(*(part[rows] if np.ndim(part) else part for part in flat))
            results = results or [np.empty(size, np.result_type(part)) for part in outputs]
            for result, output in zip(results, outputs, strict=True):
                result[rows] = output
        return [result.reshape(shape) for result in results]

    return blocked
