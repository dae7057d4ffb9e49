"""Evaluate any PyTensor graph at many points at once, with NumPy.

The searches ask for a few thousand points in batches, which this has finished before a compiler
would have started.
"""

from collections.abc import Callable, Sequence
from functools import cache, cached_property, partial
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.compile import SharedVariable
from pytensor.compile.builders import OpFromGraph
from pytensor.compile.rewriting import inline_ofg_node
from pytensor.graph.basic import Constant
from pytensor.graph.fg import FunctionGraph
from pytensor.graph.replace import graph_replace, vectorize_graph
from pytensor.graph.rewriting.basic import (
    EquilibriumGraphRewriter,
    MergeOptimizer,
    node_rewriter,
    out2in,
)
from pytensor.graph.traversal import ancestors, toposort
from pytensor.tensor.blockwise import Blockwise
from pytensor.tensor.elemwise import DimShuffle, Elemwise
from pytensor.tensor.linalg.solvers.triangular import SolveTriangular
from pytensor.tensor.shape import Shape, Shape_i

from censura.models.arrays import Array, Tensor
from censura.models.backends.pymc_terms import Marker
from censura.models.compiler.jet import Jet, differences
from censura.models.compiler.kernel import NO_DERIVATIVE
from censura.models.compiler.program import NotElementwiseError, Program

# A block of points is cut so that its largest array holds about this many numbers.
_BLOCK = 2**17
# What an operation raises at a point where it has no value, as a Cholesky factor can.
_NO_VALUE = (ArithmeticError, AssertionError, ValueError)


def data_now(graphs: Sequence[Tensor]) -> dict[Tensor, Tensor]:
    """Map each `pm.Data` in some graphs to its present value, which `pm.set_data` cannot change."""
    return {
        variable: pt.constant(variable.get_value(), dtype=variable.dtype)
        for variable in ancestors(graphs)
        if isinstance(variable, SharedVariable) and isinstance(variable.type, pt.TensorType)
    }


@cache
def _program(operation: Elemwise, dtypes: tuple[str, ...]) -> Program | None:
    scalars = [pt.scalar(dtype=dtype) for dtype in dtypes]
    try:
        return Program(scalars, [operation(*scalars)])
    except NotElementwiseError:
        return None


def _elementwise(node: Any) -> Callable[..., Any] | None:
    """Return NumPy's way to a node's output; PyTensor's Python code may go number by number."""
    dtype, dtypes = node.outputs[0].dtype, tuple(variable.dtype for variable in node.inputs)
    if dtype not in ("float64", "bool") or (program := _program(node.op, dtypes)) is None:
        return None
    if len(program.steps) == 1 and set(dtypes) == {"float64"}:
        _, function, arguments, _ = program.steps[0]
        if isinstance(function, np.ufunc) and arguments == list(range(len(dtypes))):
            return function

    def run(*inputs: Array) -> Array:
        if dtype == "float64":
            inputs = tuple(np.asarray(x, dtype=float) for x in inputs)
        result, shape = np.asarray(program(*inputs)[0], dtype), np.broadcast(*inputs).shape
        return result if result.shape == shape else np.broadcast_to(result, shape)

    return run


def _substitute(operation: SolveTriangular, matrix: Array, right: Array) -> Array:
    """Solve many triangular systems by substitution. PyTensor calls LAPACK for each in turn."""
    size, right = matrix.shape[-1], right[..., None] if operation.b_ndim == 1 else right
    solution = np.zeros(np.broadcast_shapes((*matrix.shape[:-1], 1), right.shape))
    for i in range(size) if operation.lower else reversed(range(size)):
        known = slice(i) if operation.lower else slice(i + 1, None)
        rest = right[..., i, :] - np.vecmat(matrix[..., i, known], solution[..., known, :])
        solution[..., i, :] = rest if operation.unit_diagonal else rest / matrix[..., i, i, None]
    return solution[..., 0] if operation.b_ndim == 1 else solution


def _runner(node: Any) -> Callable[..., Any]:
    """Return the function from a node's inputs to its output, or to the list of several."""
    single, operation = len(node.outputs) == 1, node.op
    if single and isinstance(operation, Elemwise) and (run := _elementwise(node)):
        return run
    if isinstance(operation, DimShuffle) and not operation.drop:
        order = operation.shuffle
        added = tuple(None if axis == "x" else slice(None) for axis in operation.new_order)
        return lambda array: np.asarray(array).transpose(order)[added]
    if isinstance(operation, Blockwise) and isinstance(operation.core_op, SolveTriangular):
        return partial(_substitute, operation.core_op)
    operation.prepare_node(node, None, None, "py")

    def perform(*inputs: Any) -> Any:
        storage: list[list[Any]] = [[None] for _ in node.outputs]
        operation.perform(node, list(inputs), storage)
        return storage[0][0] if single else [cell[0] for cell in storage]

    return perform


@node_rewriter([OpFromGraph, Marker])
def _open_up(fgraph: Any, node: Any) -> list[Tensor]:
    return node.inputs if isinstance(node.op, Marker) else inline_ofg_node(node)


def _vectorised(
    outputs: Sequence[Tensor], many: dict[Tensor, Tensor], at: dict[Tensor, Array]
) -> list[Tensor]:
    """Give graphs a leading axis, by putting ``many`` points in the place of one.

    An inner graph is opened first, or it would be compiled. Shapes become the numbers that they are
    ``at`` some values of the inputs: PyTensor takes minutes to vectorise those of linear algebra.
    """
    if any(isinstance(node.op, OpFromGraph | Marker) for node in toposort(outputs)):
        copy = FunctionGraph(outputs=list(outputs), clone=True, copy_inputs=False)
        EquilibriumGraphRewriter([_open_up], max_use_ratio=100).rewrite(copy)
        outputs = copy.outputs
    if shapes := [n.outputs[0] for n in toposort(outputs) if isinstance(n.op, Shape | Shape_i)]:
        sizes = _Steps(list(at), shapes)(*at.values())
        fixed = {
            shape: pt.constant(size, dtype="int64")
            for shape, size in zip(shapes, sizes, strict=True)
        }
        outputs = vectorize_graph(list(outputs), fixed)
    return vectorize_graph(list(outputs), many)


class _Steps:
    """A graph as a list of calls. ``largest`` is the most numbers in an array, for one point."""

    @np.errstate(all="ignore")  # as in __call__
    def __init__(self, inputs: list[Tensor], outputs: Sequence[Tensor]) -> None:
        graph = FunctionGraph(inputs, list(outputs), clone=True)
        MergeOptimizer().rewrite(graph)
        slot = {variable: i for i, variable in enumerate(graph.variables | {*graph.inputs})}
        self._inputs, self._outputs = (
            [slot[v] for v in own] for own in (graph.inputs, graph.outputs)
        )
        self._constants: list[Any] = [v.data if isinstance(v, Constant) else None for v in slot]
        calls = []
        for node in toposort(graph.outputs):
            run, reads = _runner(node), [slot[variable] for variable in node.inputs]
            writes = [slot[variable] for variable in node.outputs]
            if len(writes) == 1 and all(self._constants[i] is not None for i in reads):
                self._constants[writes[0]] = run(*[self._constants[i] for i in reads])
            else:
                calls.append((run, reads, writes))
        needed, steps = set(self._outputs), []
        for run, reads, writes in reversed(calls):
            steps.append((run, reads, writes, set(reads) - needed))
            needed.update(reads)
        self._steps, self.largest = steps[::-1], 1

    @np.errstate(all="ignore")  # far-out parameters give -inf or NaN, which callers test for
    def __call__(self, *inputs: Array, measure: bool = False) -> list[Array]:
        values = self._constants.copy()
        for i, given in zip(self._inputs, inputs, strict=True):
            values[i] = given
        for run, reads, writes, finished in self._steps:
            result = run(*[values[i] for i in reads])
            if len(writes) == 1:
                values[writes[0]] = result
            else:
                for i, part in zip(writes, result, strict=True):
                    values[i] = part
            if measure and np.shape(values[writes[0]])[:1] == (1,):
                self.largest = max(self.largest, np.size(values[writes[0]]))
            for i in finished:
                values[i] = None
        return [values[i] for i in self._outputs]


class Batched:
    """Graphs of one vector, as a function of points (k, d). A point with no value gives NaN.

    The graphs must have a value ``at`` one point (d,), which fixes their shapes.
    """

    def __init__(self, point: Tensor, outputs: Sequence[Tensor], at: Array) -> None:
        points = pt.tensor(dtype=point.dtype, shape=(None, *point.type.shape))
        self._steps = _Steps([points], _vectorised(outputs, {point: points}, {point: at}))
        pairs = zip(self._steps(at[None], measure=True), outputs, strict=True)
        self._shapes = [np.shape(result)[np.ndim(result) - own.ndim :] for result, own in pairs]

    def _block(self, points: Array) -> list[Array]:
        try:
            results = self._steps(points)
        except _NO_VALUE:
            if len(points) == 1:
                return [np.full((1, *shape), np.nan) for shape in self._shapes]
            return self._in_blocks(points, 1)
        shapes = [(len(points), *shape) for shape in self._shapes]
        return [np.broadcast_to(r, shape) for r, shape in zip(results, shapes, strict=True)]

    def _in_blocks(self, points: Array, size: int) -> list[Array]:
        blocks = [self._block(points[i : i + size]) for i in range(0, len(points), size)]
        return [np.concatenate(parts, dtype=float) for parts in zip(*blocks, strict=True)]

    def __call__(self, points: Array) -> list[Array]:
        """Evaluate at points (..., d); each result has their leading axes and then its own."""
        flat = np.ascontiguousarray(points.reshape(-1, points.shape[-1]), dtype=float)
        if not len(flat):
            return [np.empty((*points.shape[:-1], *shape)) for shape in self._shapes]
        results = self._in_blocks(flat, max(_BLOCK // self._steps.largest, 1))
        return [result.reshape((*points.shape[:-1], *result.shape[1:])) for result in results]


def evaluated(graphs: Sequence[Tensor]) -> list[Array]:
    """Return the values of graphs that read only constants and data."""
    graphs = graph_replace(list(graphs), data_now(graphs), strict=False)
    return Batched(pt.dvector(shape=(1,)), graphs, np.zeros(1))(np.zeros(1))


def _stabilised(graph: Tensor, point: Tensor) -> Tensor:
    """Rewrite a log density as PyMC does before it samples: a failed check gives -inf."""
    from pymc.logprob.utils import local_check_parameter_to_ninf_switch
    from pymc.pytensorf import rewrite_pregrad

    copy = FunctionGraph([point], [graph], clone=True, copy_inputs=False)
    out2in(local_check_parameter_to_ninf_switch).rewrite(copy)
    return rewrite_pregrad(copy.outputs[0])


class GraphDensity:
    """The log density of one sample as a graph of one vector, which has a value at ``start``."""

    def __init__(self, point: Tensor, graph: Tensor, start: Array) -> None:
        self._point, self._given, self._start = point, graph, start

    @cached_property
    def _graph(self) -> Tensor:
        return _stabilised(self._given, self._point)

    @cached_property
    def _value(self) -> Batched:
        return Batched(self._point, [self._graph], self._start)

    @cached_property
    def _derivatives(self) -> Batched | None:
        """The exact derivatives, or None where PyTensor lacks one."""
        point, direction = self._point, self._point.type()
        try:
            gradient = pt.grad(self._graph, point, disconnected_inputs="ignore")
            row = pt.grad((gradient * direction).sum(), point, disconnected_inputs="ignore")
        except NO_DERIVATIVE:
            return None
        size = len(self._start)
        at = {point: self._start, direction: self._start}
        hessian = _vectorised([row], {direction: pt.constant(np.eye(size))}, at)[0]
        outputs = [self._graph, gradient, pt.broadcast_to(hessian, (size, size))]
        return Batched(point, outputs, self._start)

    def value(self, z: Array, samples: Array | None = None) -> Array:
        """Evaluate at points (..., d). A density is never +inf, so that is an overflow."""
        value = self._value(z)[0]
        return np.where(value == np.inf, np.nan, value)

    def jet(self, z: Array, samples: Array | None = None) -> Jet:
        """Evaluate with derivatives at points (k, d)."""
        if self._derivatives is None:
            return differences(self.value, z)
        value, gradient, hessian = self._derivatives(z)
        return Jet(np.where(value == np.inf, np.nan, value), gradient, hessian)
