"""One formula, compiled together with its exact derivatives: a kernel.

The formula is written in the parameters, and the kernel is a function of their working coordinates.
Where PyTensor has no derivative of an operation, finite differences stand in.
"""

from collections.abc import Callable, Sequence
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import NullTypeGradError
from pytensor.graph.basic import Constant
from pytensor.graph.replace import graph_replace
from pytensor.graph.traversal import ancestors
from pytensor.graph.utils import MethodNotDefined
from pytensor.scalar import Log, Log1p, Neg, Sub

from censura.models.arrays import Array, Tensor
from censura.models.compiler.derivatives import Differentiated
from censura.models.compiler.fallback import NotElementwiseError
from censura.models.compiler.jet import Jet, differences
from censura.models.compiler.program import Program, Stages
from censura.models.parameter import POSITIVE, Domain

# The temporaries of a block this long stay in the processor's cache.
BLOCK = 8192
# With this much curvature in two coordinates, plain differences keep six digits along a ridge.
_NARROW = 100.0
NO_DERIVATIVE = (NotImplementedError, NullTypeGradError, MethodNotDefined, NotElementwiseError)


def _operands(variable: Tensor, operation: type) -> list[Tensor]:
    made = variable.owner and isinstance(getattr(variable.owner.op, "scalar_op", None), operation)
    return variable.owner.inputs if made else []


def _exact_form(variable: Tensor, logs: dict[Tensor, Tensor]) -> Tensor | None:
    """Return an exact form of log θ, c - θ or log(1 - θ) for a parameter θ; else None.

    `parameter_graphs` tags a bounded θ with ``top``: its upper end, and its exact distance from it.
    """
    match _operands(variable, Log), _operands(variable, Sub), _operands(variable, Log1p):
        case [value], _, _:
            return logs.get(value)
        case _, [number, value], _ if isinstance(number, Constant) and hasattr(value.tag, "top"):
            high, gap = value.tag.top
            return (number - high) + gap
        case _, _, [negated]:
            for value in _operands(negated, Neg):
                if hasattr(value.tag, "top"):
                    high, gap = value.tag.top
                    return pt.switch(value < 0.5, pt.log1p(-value), pt.log((1 - high) + gap))
    return None


def cancel_logs(expression: Tensor, logs: dict[Tensor, Tensor]) -> Tensor:
    """Replace log(θ) by the known ``logs[θ]``, so that no derivative passes through 1/θ.

    Likewise 1 - θ comes from θ's coordinate, which keeps its digits where θ rounds to its top.
    """
    forms = {variable: _exact_form(variable, logs) for variable in ancestors([expression])}
    known = {variable: form for variable, form in forms.items() if form is not None}
    return graph_replace(expression, known) if known else expression


def parameter_graphs(
    domains: Sequence[Domain], coordinates: Sequence[Tensor], ends: Sequence[Tensor] | None = None
) -> tuple[list[Tensor], Tensor, dict[Tensor, Tensor]]:
    """Return the parameters at working coordinates, the log Jacobian, and their known logs."""
    values, log_jacobian, logs = [], 0.0, {}
    for i, (domain, z) in enumerate(zip(domains, coordinates, strict=True)):
        value, log_slope = domain.expression(z, None if ends is None else ends[i])
        values.append(value)
        log_jacobian += log_slope
        if domain == POSITIVE:
            logs[value] = z
        elif all(domain.bounded):
            low, high = np.array([domain.low, domain.high]) if ends is None else ends[i][:2]
            value.tag.top = high, (high - low) * pt.sigmoid(-z)
    return values, log_jacobian, logs


class Kernel:
    """A formula of ``data_count`` numbers and the parameters, as a function of working coordinates.

    Every method takes the data, then points ``z`` of shape (..., d); the data broadcast against
    ``z[..., 0]``.
    """

    def __init__(
        self, formula: Callable[..., Tensor], domains: Sequence[Domain], data_count: int = 1
    ) -> None:
        self._recipe = formula, tuple(domains), data_count
        data = [pt.dscalar(f"data{i}") for i in range(data_count)]
        self._coordinates = [pt.dscalar(f"z{i}") for i in range(len(domains))]
        self._inputs = [*data, *self._coordinates]
        values, _, logs = parameter_graphs(domains, self._coordinates)
        self._expression = cancel_logs(pt.as_tensor(formula(*data, *values)), logs)
        self._value = Program(self._inputs, [self._expression])
        self._stages: dict[int, Stages] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        # The graphs are deep and the programs large, and compiling again is quick.
        return compiled, self._recipe

    @cached_property
    def _derivatives(self) -> Program | None:
        """The exact derivatives, or None where PyTensor lacks one (the incomplete beta's)."""
        try:
            return Differentiated(self._inputs, self._expression, len(self._coordinates), order=2)
        except NO_DERIVATIVE:
            return None

    def program(self, order: int) -> Program | None:
        """Return the program of the value, or with ``order`` 2 of the exact jet if there is one."""
        return self._derivatives if order else self._value

    def outputs(
        self, data: Sequence[Array], coordinates: Sequence[Array] | Array, order: int
    ) -> list[Array]:
        """Return the value, and with ``order`` 2 the rest in the layout of `Jet.unpack`.

        The coordinates come one by one, each in a shape of its own.
        """
        program = self.program(order)
        if program is not None:
            return program(*data, *coordinates)
        jet = self._differences(data, np.stack(np.broadcast_arrays(*coordinates), axis=-1))
        triangle = [jet.hessian[..., i, j] for i in range(len(coordinates)) for j in range(i + 1)]
        return [jet.value, *np.moveaxis(jet.gradient, -1, 0), *triangle]

    def in_stages(self, order: int) -> Stages:
        """Return `outputs` as the two functions of `Program.in_stages`, split after the data."""
        if order not in self._stages:
            count = len(self._inputs) - len(self._coordinates)
            program = self.program(order)
            self._stages[order] = (
                (lambda *data: list(data), lambda *a: self.outputs(a[:count], a[count:], order))
                if program is None
                else program.in_stages(count)
            )
        return self._stages[order]

    @cached_property
    def costs(self) -> list[int]:
        """For each coordinate, how many operations on the first datum a change in it repeats."""
        first = len(self._inputs) - len(self._coordinates)
        return [self._value.cost(0, slot) for slot in range(first, len(self._inputs))]

    def _differences(self, data: Sequence[Array], z: Array) -> Jet:
        shape = np.broadcast_shapes(z.shape[:-1], *(np.shape(part) for part in data))
        z = np.broadcast_to(z, (*shape, z.shape[-1]))
        jet = differences(lambda point: self(*data, point), z)
        # Steps small enough to cross a narrow ridge say nothing about the bend along it, so there
        # the differences are taken again, along and across.
        steep = np.abs(np.diagonal(jet.hessian, axis1=-2, axis2=-1)) / _NARROW - 1
        narrow = (steep > np.abs(jet.value)[..., None]).sum(axis=-1) > 1
        narrow &= np.isfinite(jet.hessian).all(axis=(-2, -1))
        if narrow.any():
            rows, centre = [np.broadcast_to(part, shape)[narrow] for part in data], z[narrow]
            axes = np.linalg.eigh(jet.hessian[narrow])[1]
            turned = differences(
                lambda move: self(*rows, centre + (axes @ move[..., None])[..., 0]), 0 * centre
            )
            jet.gradient[narrow] = (axes @ turned.gradient[..., None])[..., 0]
            jet.hessian[narrow] = axes @ turned.hessian @ axes.mT
        return jet

    def _evaluate(self, arguments: Sequence[Array | float], order: int) -> Array:
        *data, z = (np.asarray(argument, dtype=float) for argument in arguments)
        shape = np.broadcast_shapes(z.shape[:-1], *(part.shape for part in data))
        size = z.shape[-1]
        result = np.empty(((size + 1) * (size + 2) // 2 if order else 1, *shape))
        # Arithmetic on one number is much quicker than on an array of one.
        data = [part.reshape(()) if part.size == 1 else part for part in data]
        coordinates = z.ravel() if z.size == size else [z[..., i] for i in range(size)]
        for index, output in enumerate(self.outputs(data, coordinates, order)):
            result[index] = output
        return result

    def __call__(self, *arguments: Array | float) -> Array:
        """Return the formula's value."""
        return self._evaluate(arguments, 0)[0]

    def jet(self, *arguments: Array | float) -> Jet:
        """Return the value with its derivatives in the working coordinates."""
        return Jet.unpack(self._evaluate(arguments, 2), len(self._coordinates))


@lru_cache(maxsize=512)
def compiled(
    formula: Callable[..., Tensor], domains: tuple[Domain, ...], data_count: int
) -> Kernel:
    """Return the kernel of a formula, which all its users share."""
    return Kernel(formula, domains, data_count)
