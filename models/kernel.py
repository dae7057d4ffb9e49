"""One formula, compiled together with its exact derivatives."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np
import pytensor.tensor as pt
from pytensor.gradient import NullTypeGradError
from pytensor.graph.replace import graph_replace
from pytensor.graph.traversal import ancestors
from pytensor.scalar import Log

from censura.models.arrays import Array, Tensor
from censura.models.jet import Jet, differences
from censura.models.parameter import POSITIVE, Domain
from censura.models.program import NotElementwiseError, Program

# The temporaries of a block this long stay in the processor's cache.
BLOCK = 8192


def cancel_logs(expression: Tensor, logs: dict[Tensor, Tensor]) -> Tensor:
    """Replace log(θ) by the known ``logs[θ]``, so that no derivative passes through 1/θ."""
    known = {
        variable: logs[variable.owner.inputs[0]]
        for variable in ancestors([expression])
        if variable.owner
        and isinstance(getattr(variable.owner.op, "scalar_op", None), Log)
        and variable.owner.inputs[0] in logs
    }
    return graph_replace(expression, known) if known else expression


def in_coordinates(
    formula: Callable[..., Tensor],
    data: Sequence[Tensor],
    domains: Sequence[Domain],
    coordinates: Sequence[Tensor],
) -> Tensor:
    """Return ``formula(*data, *parameters)`` as a graph of the working coordinates."""
    values = [domain.expression(z)[0] for domain, z in zip(domains, coordinates, strict=True)]
    logs = {value: z for value, z, domain in zip(values, coordinates, domains, strict=True)
            if domain == POSITIVE}
    return cancel_logs(pt.as_tensor(formula(*data, *values)), logs)


def _gradient(expression: Tensor, coordinates: Sequence[Tensor]) -> list[Tensor]:
    return pt.grad(expression, list(coordinates), disconnected_inputs="ignore")


class Kernel:
    """A formula of ``data_count`` numbers and the parameters, as a function of working coordinates.

    Every method takes the data, then points ``z`` of shape (..., d); the data broadcast against
    ``z[..., 0]``.
    """

    def __init__(
        self, formula: Callable[..., Tensor], domains: Sequence[Domain], data_count: int = 1
    ) -> None:
        data = [pt.dscalar(f"data{i}") for i in range(data_count)]
        self._coordinates = [pt.dscalar(f"z{i}") for i in range(len(domains))]
        self._inputs = [*data, *self._coordinates]
        self._expression = in_coordinates(formula, data, domains, self._coordinates)
        self._value = Program(self._inputs, [self._expression])

    @cached_property
    def _derivatives(self) -> Program | None:
        """The exact derivatives, or None where PyTensor lacks one (the incomplete gamma's)."""
        try:
            gradient = _gradient(self._expression, self._coordinates)
            triangle = [entry for i, slope in enumerate(gradient)
                        for entry in _gradient(slope, self._coordinates[: i + 1])]
            return Program(self._inputs, [self._expression, *gradient, *triangle])
        except (NotImplementedError, NullTypeGradError, NotElementwiseError):
            return None

    def terms(self, data: Sequence[Array], z: Array, order: int) -> list[Array]:
        """Return the value, and with ``order`` 2 the rest in the layout of `Jet.unpack`."""
        size = z.shape[-1]
        program = self._derivatives if order else self._value
        if program is not None:
            return program(*data, *(z[..., i] for i in range(size)))
        shape = np.broadcast_shapes(z.shape[:-1], *(np.shape(part) for part in data))
        jet = differences(lambda point: self(*data, point), np.broadcast_to(z, (*shape, size)))
        triangle = [jet.hessian[..., i, j] for i in range(size) for j in range(i + 1)]
        return [jet.value, *np.moveaxis(jet.gradient, -1, 0), *triangle]

    def _evaluate(self, arguments: Sequence[Array | float], order: int) -> Array:
        *data, z = (np.asarray(argument, dtype=float) for argument in arguments)
        shape = np.broadcast_shapes(z.shape[:-1], *(part.shape for part in data))
        size = z.shape[-1]
        result = np.empty(((size + 1) * (size + 2) // 2 if order else 1, *shape))
        for index, term in enumerate(self.terms(data, z, order)):
            result[index] = term
        return result

    def __call__(self, *arguments: Array | float) -> Array:
        """Return the formula's value."""
        return self._evaluate(arguments, 0)[0]

    def jet(self, *arguments: Array | float) -> Jet:
        """Return the value with its derivatives in the working coordinates."""
        return Jet.unpack(self._evaluate(arguments, 2), len(self._coordinates))
