"""Compile an elementwise PyTensor graph to a straight sequence of NumPy calls.

Lifetime formulas spend their time in exp and log, so this runs about as fast per row as PyTensor's
Numba backend, and it is ready in milliseconds where that takes seconds for each family. It also
keeps the order of operations, on which the accuracy in the tails depends. What has no such form
is left to PyTensor, as one call.

Every value has a numbered place, its slot. A call that was made before on the same slots is reused
(value numbering), a call on constants is made at once (constant folding), and calls that no output
needs are dropped: Aho, Lam, Sethi and Ullman (2006), Compilers, second edition, sections 6.1 and
8.5.
"""

import importlib
from collections.abc import Callable, Sequence
from functools import cached_property, reduce
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.graph.basic import Constant
from pytensor.graph.traversal import toposort
from pytensor.tensor.elemwise import Elemwise
from scipy import special

from censura.models.arrays import Array, Tensor
from censura.models.compiler.fallback import Fallback, NotElementwiseError, cut_out
from censura.models.compiler.node_sums import Nodes, in_blocks, node_sums, spread, summed
from censura.models.compiler.python_source import OPERATORS, Step, as_function, select
from censura.models.compiler.scalarize import is_scalar_node, scalarize

type Stages = tuple[Callable[..., list[Array]], Callable[..., list[Array]]]


def _as_float(x: Array) -> Array:
    return np.asarray(x, dtype=float)


def _log1mexp(x: Array) -> Array:
    return np.where(x > -np.log(2), np.log(-np.expm1(x)), np.log1p(-np.exp(x)))


def _clip(x: Array, low: Array, high: Array) -> Array:
    return np.minimum(np.maximum(x, low), high)


_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "Clip": _clip,
    "Log1mexp": _log1mexp,
    "Sigmoid": special.expit,
    "Switch": select,
    "TriGamma": lambda x: special.zeta(2, x),
    "PolyGamma": special.polygamma,
    "GammaLn": special.gammaln,
    "Psi": special.psi,
    "Reciprocal": np.reciprocal,
    "Pow": np.float_power,
}
# `Program._lower` writes these operations in terms of others.
_REWRITTEN = ("Second", "Identity", "Cast", "Add", "Mul", "Softplus")

# How the functions that Numba does not know are written for single numbers.
SCALAR_FORMS: dict[Callable[..., Any], str] = {
    _as_float: "1.0 * {0}",
    _clip: "min(max({0}, {1}), {2})",
    _log1mexp: "np.log(-np.expm1({0})) if {0} > -0.693 else np.log1p(-np.exp({0}))",
    select: "{1} if {0} else {2}",
    special.expit: "1 / (1 + np.exp(-{0}))",
    **OPERATORS,
}
# The same with no branch and no call to the C library, by `backends.vector_math`.
VECTOR_FORMS: dict[Callable[..., Any], str] = {
    **SCALAR_FORMS,
    **{getattr(np, name): name + "({0})" for name in ("exp", "expm1", "log", "log1p")},
    _clip: "where({0} < {1}, {1}, where({0} > {2}, {2}, {0}))",
    _log1mexp: "where({0} > -0.693, log(-expm1({0})), log1p(-exp({0})))",
    select: "where({0}, {1}, {2})",
    special.expit: "1 / (1 + exp(-{0}))",
}


def _has_form(node: Any) -> bool:
    """Whether an elementwise operation can be written with NumPy or SciPy."""
    operation = node.op.scalar_op
    if type(operation).__name__ in (*_FUNCTIONS, *_REWRITTEN):
        return True
    spec = getattr(operation, "nfunc_spec", None)
    return spec is not None and spec[1] == len(node.inputs)


class Program:
    """A graph of scalars, ready to run on arrays that broadcast against each other.

    Terms of the parameters alone keep the parameters' small shape, so they cost nothing per row.

    ``slots`` holds the inputs, then the constants, with None for a computed value. The
    ``outputs`` are slots.
    """

    def __init__(self, inputs: Sequence[Tensor], outputs: Sequence[Tensor]) -> None:
        self.slots: list[Any] = [None] * len(inputs)
        self._input_count = len(inputs)
        self._made: dict[tuple[Any, ...], int] = {}
        self._recipes: dict[int, tuple[Any, ...]] = {}
        # The PyTensor operation and the argument slots behind each computed number.
        self._origins: dict[int, tuple[Any, Sequence[int]]] = {}
        place = {variable: slot for slot, variable in enumerate(inputs)}
        self.outputs = self._complete(self._inline(place, outputs))
        self.steps = self._schedule()

    def _complete(self, outputs: list[int]) -> list[int]:
        """Let a subclass add outputs."""
        return outputs

    def _inline(self, place: dict[Tensor, int], outputs: Sequence[Tensor]) -> list[int]:
        """Add a graph whose inputs are in the slots ``place``, and return its outputs' slots."""

        def slot_of(variable: Tensor) -> int:
            if isinstance(variable, Constant) and np.size(variable.data) == 1:
                return self._constant(np.ravel(variable.data)[0])
            if isinstance(variable, Constant) and variable.ndim == 1:
                return self._emit(Nodes(tuple(variable.data.astype(float).tolist())))
            if variable not in place:
                if variable.owner is None or variable.ndim:
                    raise NotElementwiseError(f"{variable} is neither an argument nor a number")
                function, arguments = cut_out(variable)
                place[variable] = self._fall_back(function, list(map(slot_of, arguments)))
            return place[variable]

        outputs = scalarize(outputs, place)
        sums = node_sums(outputs, place, _has_form)
        for node in toposort(outputs, blockers=list(place)):
            if node not in sums and not (is_scalar_node(node) and _has_form(node)):
                continue
            arguments = [slot_of(variable) for variable in node.inputs]
            if not isinstance(node.op, Elemwise):
                nodes = [] if node.outputs[0].ndim else [slot_of(sums[node])]
                place[node.outputs[0]] = self._over_nodes(*arguments, *nodes)
                continue
            if type(node.op.scalar_op).__name__ in ("Add", "Sub", "Mul", "Cast"):
                # NumPy adds booleans as a logical or.
                arguments = [
                    self._emit(_as_float, slot) if variable.dtype == "bool" else slot
                    for slot, variable in zip(arguments, node.inputs, strict=True)
                ]
            # Truth values and whole numbers have no derivative, so their origin is not kept.
            apply = self._apply if node.outputs[0].dtype.startswith("float") else self._lower
            place[node.outputs[0]] = apply(node.op, arguments)
        return [slot_of(variable) for variable in outputs]

    def _over_nodes(self, value: int, *nodes: int) -> int:
        """Spread a value over the nodes of a sum, or given their slot, add it up over them."""
        if not nodes and self.slots[value] is not None:
            return value
        function = summed if nodes else spread
        slot = self._emit(function, value, *nodes)
        self._origins[slot] = function, [value, *nodes]
        return slot

    def by_node(self) -> set[int]:
        """Return the slots that have the axis of a sum's nodes."""
        found: set[int] = set()
        for slot, function, arguments, _ in self.steps:
            begins = function is spread or isinstance(function, Nodes)
            if begins or (function is not summed and found.intersection(arguments)):
                found.add(slot)
        return found

    def _fall_back(self, function: Fallback, arguments: list[int]) -> int:
        return self._emit(function, *arguments) if arguments else self._constant(function())

    def by_pytensor(self, slot: int) -> Fallback:
        """Return the call behind a slot as PyTensor makes it, for a backend that lacks it."""
        function, *arguments = self._recipes[slot]
        if isinstance(function, Fallback):
            return function
        symbols = [pt.dscalar() for _ in arguments]
        return Fallback(symbols, self._origins[slot][0](*symbols))

    def _apply(self, operation: Any, arguments: list[int]) -> int:
        """Do as `_lower`, and remember the operation, so that it can be differentiated."""
        slot = self._lower(operation, arguments)
        if slot in self._recipes and slot not in arguments:
            self._origins.setdefault(slot, (operation, arguments))
        return slot

    def _constant(self, value: Any) -> int:
        number = np.bool_(value) if np.asarray(value).dtype == bool else np.float64(value)
        key = (repr(number),)
        if key not in self._made:
            self._made[key] = len(self.slots)
            self.slots.append(number)
        return self._made[key]

    def _lower(self, elementwise: Any, arguments: list[int]) -> int:
        """Emit the NumPy calls for one PyTensor operation, and return the slot of its result."""
        operation = elementwise.scalar_op
        name = type(operation).__name__
        if name in ("Second", "Identity"):
            return arguments[-1]
        if name == "Cast":
            if operation.o_type.dtype == "bool":
                return self._emit(np.not_equal, arguments[0], self._constant(0))
            exact = operation.o_type.dtype.startswith("float")  # everything here is a double
            return arguments[0] if exact else self._emit(np.trunc, arguments[0])
        if name in ("Add", "Mul"):
            combine = np.add if name == "Add" else np.multiply
            return reduce(lambda a, b: self._emit(combine, *sorted((a, b))), arguments)
        if name == "Softplus":
            # In this form softplus(t) and softplus(-t) share their exp and their log.
            tail = arguments[0]
            for function in (np.absolute, np.negative, np.exp, np.log1p):
                tail = self._emit(function, tail)
            return self._emit(np.add, self._emit(np.maximum, arguments[0], self._constant(0)), tail)
        if name in _FUNCTIONS:
            return self._emit(_FUNCTIONS[name], *arguments)
        module, _, function_name = operation.nfunc_spec[0].rpartition(".")
        library = importlib.import_module(module or "numpy")
        return self._emit(getattr(library, function_name), *arguments)

    def _emit(self, function: Callable[..., Any], *arguments: int) -> int:
        """Return the slot of a call's result, reusing one that already holds it."""
        known = [self.slots[slot] for slot in arguments]
        if known and all(value is not None for value in known):
            with np.errstate(all="ignore"):  # as in __call__
                return self._constant(function(*known))
        inner = self._recipes.get(arguments[0], (None,)) if arguments else (None,)
        if inner[0] is np.negative and function is np.negative:
            return inner[1]
        if inner[0] is np.negative and function is np.absolute:
            return self._emit(function, inner[1])
        if function is np.add or function is np.multiply:
            neutral = 0 if function is np.add else 1
            for this, other in ((0, 1), (1, 0)):
                if known[this] == neutral:
                    return arguments[other]
        if function is select and arguments[1] == arguments[2]:
            return arguments[1]
        key = (function, *arguments)
        if key not in self._made:
            self._made[key] = len(self.slots)
            self._recipes[len(self.slots)] = key
            self.slots.append(None)
        return self._made[key]

    def _schedule(self) -> list[Step]:
        """Keep the calls that an output needs, each with the slots that it is the last to read."""
        needed, steps = set(self.outputs), []
        for slot, (function, *arguments) in reversed(self._recipes.items()):
            if slot in needed:
                steps.append(Step(slot, function, arguments, list(set(arguments) - needed)))
                needed.update(arguments)
        return steps[::-1]

    def cost(self, *inputs: int) -> int:
        """Count the calls that depend on every one of these inputs."""
        reached = [{slot} for slot in inputs]
        for slot, _, arguments, _ in self.steps:
            for slots in reached:
                if slots.intersection(arguments):
                    slots.add(slot)
        return len(set.intersection(*reached))

    def in_stages(self, count: int) -> Stages:
        """Split off the calls on the first ``count`` inputs alone, which a caller can then keep.

        The second function takes the results of the first, and then the other inputs. The caller
        must set NumPy to ignore floating-point errors.
        """
        others = range(count, self._input_count)
        late = self.by_node().union(others)
        for step in self.steps:
            if late.intersection(step.arguments):
                late.add(step.slot)
        first = [step for step in self.steps if step.slot not in late]
        second = [step for step in self.steps if step.slot in late]
        read = {slot for step in second for slot in step.arguments}.union(self.outputs)
        kept = sorted(slot for slot in read - late if self.slots[slot] is None)
        return (
            as_function(first, range(count), kept, self.slots),
            self._as_function(second, [*kept, *others]),
        )

    def _as_function(self, steps: list[Step], inputs: Sequence[int]) -> Callable[..., list[Array]]:
        run = as_function(steps, inputs, self.outputs, self.slots)
        return in_blocks(run) if any(step.function is summed for step in steps) else run

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "_run"}

    @cached_property
    def _run(self) -> Callable[..., list[Array]]:
        return self._as_function(self.steps, range(self._input_count))

    # Unused branches overflow by design, and searches probe parameters so extreme that the answer
    # is infinite or NaN. Callers test the results for that.
    @np.errstate(all="ignore")
    def __call__(self, *inputs: Array) -> list[Array]:
        """Run the program. An output may lack the axes along which it is constant."""
        return self._run(*[np.asarray(value)[()] for value in inputs])
