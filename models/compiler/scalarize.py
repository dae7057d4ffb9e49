"""Write out a scalar formula's compound operations and short vectors as operations on scalars.

``logaddexp``, or a sum over the parts of a mixture, then compiles and differentiates like any other
formula. What cannot be written out is left as it is.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from functools import reduce
from types import MappingProxyType
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.compile.builders import OpFromGraph
from pytensor.compile.ops import ViewOp
from pytensor.graph.basic import Constant
from pytensor.graph.traversal import toposort
from pytensor.raise_op import CheckAndRaise
from pytensor.tensor.elemwise import CAReduce, Elemwise
from pytensor.tensor.special import LogAddExp

from censura.models.arrays import Array, Tensor

# A longer vector would make a program longer than it is worth.
_MOST_ENTRIES = 64
# These only move entries about. Each name gives the inputs that hold entries, and not indices.
_MOVING = {
    "MakeVector": slice(None),
    "Join": slice(None),
    "DimShuffle": slice(1),
    "Subtensor": slice(1),
    "Reshape": slice(1),
    "SpecifyShape": slice(1),
}

type Rules = Mapping[str, Callable[..., Tensor]]


def is_scalar_node(node: Any) -> bool:
    """Whether a node makes one scalar from scalars."""
    return isinstance(node.op, Elemwise) and len(node.outputs) == 1 and node.outputs[0].ndim == 0


def _boxed(scalar: Tensor) -> Array:
    box = np.empty((), dtype=object)
    box[()] = scalar
    return box


def _each(function: Callable[..., Tensor], *arrays: Array) -> Array:
    arrays = tuple(np.broadcast_arrays(*arrays))
    result = np.empty(arrays[0].shape, dtype=object)
    for index in np.ndindex(result.shape):
        result[index] = function(*(array[index] for array in arrays))
    return result


def _reduced(function: Callable[..., Tensor], array: Array, axes: Sequence[int] | None) -> Array:
    for axis in sorted(range(array.ndim) if axes is None else axes, reverse=True):
        parts = np.moveaxis(array, axis, 0)
        array = _each(function, *(parts[i, ...] for i in range(len(parts))))
    return array


def _performed(node: Any, values: Sequence[Any]) -> list[Any]:
    cells: list[list[Any]] = [[None] for _ in node.outputs]
    node.op.perform(node, list(values), cells)
    return [cell[0] for cell in cells]


class _Rewriter:
    def __init__(self, rules: Rules) -> None:
        self._rules = rules
        self._entries: dict[Tensor, Array] = {}

    def graph(self, done: dict[Tensor, Tensor], outputs: Sequence[Tensor]) -> list[Tensor]:
        """Rebuild a graph on the variables that ``done`` gives for its inputs."""
        for node in toposort(outputs, blockers=list(done)):
            inputs = [done.get(variable, variable) for variable in node.inputs]
            done.update(zip(node.outputs, self._outputs(node, inputs), strict=True))
        return [done.get(variable, variable) for variable in outputs]

    def _outputs(self, node: Any, inputs: list[Tensor]) -> list[Tensor]:
        op = node.op
        # The domains do the work of PyMC's checks, and a view only marks its input.
        if isinstance(op, CheckAndRaise | ViewOp):
            return inputs[:1]
        if is_scalar_node(node):
            return [op(*inputs)]
        if all(isinstance(variable, Constant) for variable in inputs) and not (
            isinstance(op, Elemwise | OpFromGraph)
        ):
            values = _performed(node, [variable.data for variable in inputs])
            return [v.type.make_constant(x) for v, x in zip(node.outputs, values, strict=True)]
        arrays = [self._entries_of(variable) for variable in inputs]
        entries = self._written_out(node, inputs, arrays) if len(node.outputs) == 1 else None
        if entries is None and isinstance(op, OpFromGraph):
            return self.graph(dict(zip(op.inner_inputs, inputs, strict=True)), op.inner_outputs)
        if entries is not None and entries.ndim == 0:
            return [entries[()]]
        outputs = op.make_node(*inputs).outputs
        if entries is not None and 0 < entries.size <= _MOST_ENTRIES:
            self._entries[outputs[0]] = entries
        return outputs

    def _entries_of(self, variable: Tensor) -> Array | None:
        """Return a variable as an array of scalars, if that can be done."""
        if not isinstance(variable.type, pt.TensorType):
            return None
        if variable.ndim == 0:
            return _boxed(variable)
        if isinstance(variable, Constant) and 0 < variable.data.size <= _MOST_ENTRIES:
            return _each(lambda number: pt.constant(number, dtype=variable.dtype), variable.data)
        return self._entries.get(variable)

    def _compound(self, op: Any, *scalars: Tensor) -> Tensor:
        if rule := self._rules.get(type(op).__name__):
            return rule(*scalars)
        node = op(*scalars).owner
        inner = dict(zip(node.op.inner_inputs, node.inputs, strict=True))
        return self.graph(inner, node.op.inner_outputs)[0]

    def _written_out(self, node: Any, inputs: list[Tensor], arrays: list[Any]) -> Array | None:
        op, name = node.op, type(node.op).__name__
        if name in _MOVING:
            return self._moved(node, inputs, arrays)
        if any(array is None for array in arrays):
            return None
        if isinstance(op, Elemwise):
            return _each(op, *arrays)
        if isinstance(op, CAReduce):
            pair = Elemwise(op.scalar_op)
            return _reduced(lambda *parts: reduce(pair, parts), arrays[0], op.axis)
        if name == "Dot":  # of two matrices; vectors come as a row and a column
            return _reduced(pt.add, _each(pt.mul, arrays[0][..., None], arrays[1]), [1])
        if name == "LogSumExp":
            return _reduced(lambda *parts: self._compound(LogAddExp(), *parts), arrays[0], op.axis)
        if name in self._rules:
            return _each(self._rules[name], *arrays)
        return None

    def _moved(self, node: Any, inputs: list[Tensor], arrays: list[Any]) -> Array | None:
        """Number the entries, and let the operation itself say where each one goes."""
        moving = range(len(inputs))[_MOVING[type(node.op).__name__]]
        pool: list[Tensor] = []
        values = []
        for index, (variable, array) in enumerate(zip(inputs, arrays, strict=True)):
            if index in moving and array is not None and variable.dtype != "bool":
                values.append(len(pool) + np.arange(array.size).reshape(array.shape))
                pool += array.ravel().tolist()
            elif index not in moving and isinstance(variable, Constant):
                values.append(variable.data)
            else:
                return None
        return _each(lambda place: pool[int(place)], np.asarray(_performed(node, values)[0]))


def scalarize(
    outputs: Sequence[Tensor], inputs: Collection[Tensor], rules: Rules = MappingProxyType({})
) -> list[Tensor]:
    """Rewrite a graph. ``rules`` say, by an operation's name, how to write it for scalars."""
    if all(map(is_scalar_node, toposort(outputs, blockers=list(inputs)))):
        return list(outputs)
    return _Rewriter(rules).graph({variable: variable for variable in inputs}, outputs)
