"""Differentiate a program while it is being compiled.

PyTensor takes about a second to build the Hessian of a whole formula. Here it is asked only for
each operation's own derivative, once, and the chain rule runs on the program's slots.

This is forward-mode automatic differentiation, applied twice for the Hessian: Griewank and Walther
(2008), Evaluating Derivatives, second edition, chapter 3. Where a value depends on the coordinates
only through one earlier value, its dominator, it is differentiated once in that value and not once
in each coordinate.
"""

from collections.abc import Sequence
from functools import cache
from operator import itemgetter
from typing import Any

import pytensor.tensor as pt

from censura.models.arrays import Tensor
from censura.models.compiler.fallback import Fallback, NotElementwiseError
from censura.models.compiler.incomplete_gamma import mixed_derivative, shape_derivatives
from censura.models.compiler.node_sums import spread, summed
from censura.models.compiler.program import Program

# PyTensor differentiates these in all but their last argument by a loop.
_LOOPING = ("GammaInc", "GammaIncC", "BetaInc")
_FIRST, _SECOND = itemgetter(0), itemgetter(1)


@cache
def _partial(operation: Any, count: int, index: int) -> tuple[list[Tensor], Tensor]:
    """Return an operation's arguments, and its derivative in one of them."""
    if type(operation.scalar_op).__name__ in _LOOPING and index < count - 1:
        raise NotElementwiseError(f"{operation} has no elementwise derivative")
    arguments = [pt.dscalar() for _ in range(count)]
    return arguments, pt.grad(operation(*arguments), arguments[index], disconnected_inputs="ignore")


class Differentiated(Program):
    """A program for a formula and its derivatives in the last ``size`` inputs.

    The outputs are the value, the gradient and, with ``order`` 2, the Hessian's lower triangle.
    Inside, None stands for a derivative that is zero.
    """

    def __init__(self, inputs: Sequence[Tensor], formula: Tensor, size: int, order: int) -> None:
        self._coordinates, self._order = range(len(inputs) - size, len(inputs)), order
        self._dominators: dict[int, int | None] = {slot: slot for slot in self._coordinates}
        self._slopes: dict[tuple[int, int], int | None] = {}
        super().__init__(inputs, [formula])

    def _complete(self, outputs: list[int]) -> list[int]:
        derived = [self._slope(outputs[0], z) for z in self._coordinates]
        if self._order == 2:
            derived += [
                self._slope(slope, z)
                for i, slope in enumerate(derived)
                for z in self._coordinates[: i + 1]
            ]
        return outputs + [self._or_zero(slot) for slot in derived]

    def _fall_back(self, function: Fallback, arguments: list[int]) -> int:
        moving = any(self._dominator(argument) is not None for argument in arguments)
        if moving and function.output.dtype.startswith("float"):
            # Each derivative would be compiled on its own, and differences need none.
            raise NotElementwiseError(f"{function.output} has no elementwise derivative")
        return super()._fall_back(function, arguments)

    def _or_zero(self, slot: int | None) -> int:
        return self._constant(0) if slot is None else slot

    def _dominator(self, slot: int) -> int | None:
        """Return the earliest slot through which all dependence on the coordinates passes."""
        if slot not in self._dominators:
            operation, arguments = self._origins.get(slot, (None, ()))
            if operation == pt.floor:  # it has no slope, whatever it is taken of
                arguments = ()
            found = {self._dominator(argument) for argument in arguments} - {None}
            # A value and its dominator must both have the axis of the nodes, or both lack it.
            own = len(found) > 1 or (found and operation in (spread, summed))
            self._dominators[slot] = slot if own else next(iter(found), None)
        return self._dominators[slot]

    def _slope(self, slot: int | None, variable: int) -> int | None:
        """Return the slot of the derivative of one slot in another; None if it is zero."""
        if slot is None or (through := self._dominator(slot)) is None:
            return None
        if slot == variable:
            return self._constant(1)
        if slot in self._coordinates:
            return None
        if (slot, variable) not in self._slopes:
            if through in (slot, variable):
                slope = self._chain(slot, variable)
            else:
                # A function of one term is differentiated once, not once for each coordinate.
                inner = self._slope(through, variable)
                slope = None if inner is None else self._product(self._slope(slot, through), inner)
            self._slopes[slot, variable] = slope
        return self._slopes[slot, variable]

    def _product(self, *factors: int | None) -> int | None:
        known = [factor for factor in factors if factor is not None]
        return self._apply(pt.mul, known) if len(known) == len(factors) else None

    def _sum(self, terms: Sequence[int | None]) -> int | None:
        known = [term for term in terms if term is not None]
        return self._apply(pt.add, known) if known else None

    def _difference(self, first: int | None, second: int | None) -> int | None:
        if second is None:
            return first
        if first is None:
            return self._apply(pt.neg, [second])
        return self._apply(pt.sub, [first, second])

    def _chain(self, slot: int, variable: int) -> int | None:
        """Differentiate the operation that made a slot, given the derivatives of its arguments."""
        operation, arguments = self._origins[slot]
        slopes = [self._slope(argument, variable) for argument in arguments]
        if all(slope is None for slope in slopes):
            return None
        if operation in (spread, summed):
            return self._over_nodes(self._or_zero(slopes[0]), *arguments[1:])
        match None if operation is shape_derivatives else type(operation.scalar_op).__name__:
            case "Add":
                return self._sum(slopes)
            case "Sub":
                return self._difference(*slopes)
            case "Neg":
                return self._difference(None, slopes[0])
            case "Mul":
                rest = ([*arguments[:i], *arguments[i + 1 :]] for i in range(len(slopes)))
                return self._sum([self._product(s, *r) for s, r in zip(slopes, rest, strict=True)])
            case "Switch":  # selecting, not weighting, keeps the unused branch's NaN out
                return self._apply(operation, [arguments[0], *map(self._or_zero, slopes[1:])])
            case "TrueDiv":  # in this form the divisor is never squared, which would overflow
                change = self._difference(slopes[0], self._product(slot, slopes[1]))
                return self._apply(operation, [self._or_zero(change), arguments[1]])
            case "Log":
                return self._apply(pt.true_div, [self._or_zero(slopes[0]), arguments[0]])
        moving = [(index, slope) for index, slope in enumerate(slopes) if slope is not None]
        return self._sum(
            [self._product(self._in_argument(slot, index), slope) for index, slope in moving]
        )

    def _in_argument(self, slot: int, index: int) -> int | None:
        """Differentiate the operation that made a slot in one of its arguments."""
        operation, arguments = self._origins[slot]
        if operation is shape_derivatives:
            if index == 0:
                return self._emit(_SECOND, self._emit(shape_derivatives, *arguments))
            symbols = [pt.dscalar(), pt.dscalar()]
            partial = mixed_derivative(*symbols)
        # The first derivatives alone are for Numba, which cannot call these differences.
        elif operation in (pt.gammainc, pt.gammaincc) and index == 0 and self._order == 2:
            slope = self._emit(_FIRST, self._emit(shape_derivatives, *arguments))
            self._origins[slope] = shape_derivatives, arguments
            return slope if operation == pt.gammainc else self._difference(None, slope)
        else:
            symbols, partial = _partial(operation, len(arguments), index)
        return self._inline(dict(zip(symbols, arguments, strict=True)), [partial])[0]
