"""Leave to PyTensor the parts of a formula that are no sequence of NumPy calls."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pytensor
import pytensor.scalar as ps
import pytensor.tensor as pt
from pytensor.graph.basic import Constant
from pytensor.graph.op import HasInnerGraph
from pytensor.graph.replace import graph_replace, vectorize_graph
from pytensor.graph.traversal import toposort
from pytensor.tensor.blockwise import Blockwise
from pytensor.tensor.elemwise import Elemwise

from censura.models.arrays import Array, Tensor
from censura.models.compiler.scalarize import is_scalar_node


class NotElementwiseError(Exception):
    """The graph is no function of its scalar arguments alone, or has no derivative that is."""


def _loops_in_python(node: Any) -> bool:
    if isinstance(node.op, Elemwise):
        return getattr(node.op.scalar_op, "nfunc_spec", None) is None
    return isinstance(node.op, Blockwise | HasInnerGraph)


class Fallback:
    """A scalar function of scalars that PyTensor compiles when it is first called."""

    def __init__(self, inputs: Sequence[Tensor], output: Tensor) -> None:
        self.inputs, self.output = list(inputs), output

    def graph(self, *arguments: Tensor) -> Tensor:
        """Apply the function to scalar tensors."""
        pairs = zip(self.inputs, arguments, strict=True)
        return graph_replace(self.output, {old: new.astype(old.dtype) for old, new in pairs})

    @cached_property
    def _on_vectors(self) -> Callable[..., Array]:
        scalars = [pt.dscalar() for _ in self.inputs]
        vectors = [pt.dvector() for _ in self.inputs]
        output = vectorize_graph(self.graph(*scalars), dict(zip(scalars, vectors, strict=True)))
        # Where NumPy takes each operation whole, there is nothing to gain from compiling.
        mode = None if any(map(_loops_in_python, toposort([output]))) else "FAST_COMPILE"
        return pytensor.function(vectors, output, mode=mode, on_unused_input="ignore")

    def __call__(self, *arguments: Array) -> Array:
        """Evaluate it on arrays that broadcast against each other."""
        shape = np.broadcast_shapes(*map(np.shape, arguments))
        flat = [np.array(np.broadcast_to(part, shape), dtype=float).ravel() for part in arguments]
        values = np.broadcast_to(self._on_vectors(*flat), np.prod(shape, dtype=int)).reshape(shape)
        return values.astype(bool if self.output.dtype == "bool" else float)

    @cached_property
    def for_numba(self) -> Any:
        """The same for Numba's code to call, with floats. It returns a tuple of one."""
        numbers = [ps.float64() for _ in self.inputs]
        output = self.graph(*map(pt.tensor_from_scalar, numbers)).astype("float64")
        compiled = pytensor.function(
            numbers, pt.scalar_from_tensor(output), mode="NUMBA", on_unused_input="ignore"
        )
        return compiled.vm.jit_fn


def cut_out(output: Tensor) -> tuple[Fallback, list[Tensor]]:
    """Return the function that makes ``output`` from the nearest plain scalars, and those."""
    arguments: dict[Tensor, None] = {}
    seen, pending = set(), list(output.owner.inputs)
    while pending:
        variable = pending.pop()
        if variable in seen or isinstance(variable, Constant):
            continue
        seen.add(variable)
        plain = variable.owner is None or is_scalar_node(variable.owner)
        if plain and isinstance(variable.type, pt.TensorType) and variable.ndim == 0:
            # A whole number may be an index or a length, which must not become a vector.
            if variable.owner is None or not variable.dtype.startswith(("int", "uint")):
                arguments[variable] = None
                continue
        elif variable.owner is None:
            raise NotElementwiseError(f"{variable} is neither an argument nor a single number")
        pending += variable.owner.inputs
    fresh = [variable.type() for variable in arguments]
    inner = graph_replace(output, dict(zip(arguments, fresh, strict=True)))
    return Fallback(fresh, inner), list(arguments)
