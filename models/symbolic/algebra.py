"""An algebra in which every expression knows its sign, its log, its slope in time and its inverse.

A formula such as 1 - (1 + (x/a)^b)^-c overflows and cancels as it is written. Rebuilt from these
expressions it comes out in the log-scale forms that a built-in family spells out.

Each operation here builds its value, and says how to build three more things when they are asked
for: the log of its absolute value, by rules such as log(a b) = log a + log b; its derivative in
time, by the chain rule; and the time at which it takes a given value, by undoing the operation. The
derivative gives a family its density, and the inverse gives its quantile.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, reduce

import numpy as np
import pytensor.tensor as pt

from censura.models.arrays import Tensor
from censura.models.symbolic import logspace as ls

# A sum that is a smaller share of its terms has lost half its digits.
_CANCELLED = 1e-8

type Lazy = Callable[[], Expression]
type Solver = Callable[[Expression], Tensor]


class NoInverseError(Exception):
    """Time enters an expression twice, or through a function whose inverse is not known."""


@dataclass(eq=False)
class Expression:
    """An expression of time and the parameters.

    ``sign`` is 0 where it is not known, and ``number`` is set for a constant. ``find_slope`` is
    None if time does not enter. ``solver`` maps a value of the expression to log x. For the log of
    a probability, ``complement`` gives the log of one minus it. ``origin`` holds the name and the
    operands of the operation that made the expression, where a later one can use them. For a sum
    that may cancel, ``lost`` tests whether rounding has left it too few digits.
    """

    value: Tensor
    sign: int = 0
    find_log: Lazy | None = None
    find_slope: Lazy | None = None
    solver: Solver | None = None
    complement: Lazy | None = None
    number: float | None = None
    origin: tuple[str, "Expression", "Expression"] | None = None
    lost: Tensor | None = None

    @property
    def timed(self) -> bool:
        """Whether time enters."""
        return self.find_slope is not None

    @cached_property
    def log(self) -> "Expression":
        """The log of the absolute value."""
        if self.find_log is not None:
            return self.find_log()
        size = {1: self.value, -1: -self.value, 0: pt.abs(self.value)}[self.sign]
        return log_of(self, pt.log(size))

    @cached_property
    def slope(self) -> "Expression":
        """The derivative in time."""
        return constant(0) if self.find_slope is None else self.find_slope()

    def solve(self, target: "Expression") -> Tensor:
        """Return the log of the time at which the expression equals ``target``."""
        if self.solver is None:
            raise NoInverseError
        return self.solver(target)


def if_timed(operands: Sequence[Expression], find_slope: Lazy) -> Lazy | None:
    """Return ``find_slope`` if time enters one of the operands."""
    return find_slope if any(operand.timed for operand in operands) else None


@np.errstate(divide="ignore")  # the log of 0 is -inf
def constant(number: float) -> Expression:
    """Make a number, in double precision whatever PyTensor chose for it."""
    sign = int(number > 0) - int(number < 0)
    value, log_size = pt.constant(np.float64(number)), np.log(abs(np.float64(number)))
    return Expression(value, sign, lambda: constant(log_size), number=float(number))


def variable(value: Tensor, low: float, high: float, is_time: bool = False) -> Expression:
    """Make the expression of a parameter, or of time, that lies between ``low`` and ``high``."""
    expression = Expression(value, int(low >= 0) - int(high <= 0))
    if is_time:
        expression.find_slope, expression.solver = (
            lambda: constant(1),
            lambda target: target.log.value,
        )
    if low >= 0:
        expression.log.sign = int(low >= 1) - int(high <= 1)
    return expression


def log_of(expression: Expression, value: Tensor, sign: int = 0) -> Expression:
    """Make the log of an expression's absolute value from a graph that computes it."""
    return Expression(
        value,
        sign,
        find_slope=if_timed(
            [expression], lambda: multiply(expression.slope, reciprocal(expression))
        ),
        solver=lambda target: expression.solve(_signed(exp(target), expression.sign)),
    )


def _signed(expression: Expression, sign: int) -> Expression:
    return negative(expression) if sign < 0 else expression


def negative(a: Expression) -> Expression:
    """Return -a."""
    if a.number is not None:
        return constant(-a.number)
    if a.origin and a.origin[0] == "negative":
        return a.origin[1]
    slope = if_timed([a], lambda: negative(a.slope))
    expression = Expression(
        -a.value, -a.sign, lambda: a.log, slope, lambda target: a.solve(negative(target))
    )
    expression.origin, expression.lost = ("negative", a, a), a.lost
    return expression


def _operand(expression: Expression | None, operation: str) -> Expression | None:
    return (
        expression.origin[1]
        if expression and expression.origin and expression.origin[0] == operation
        else None
    )


def add(a: Expression, b: Expression) -> Expression:
    """Return a + b."""
    if b.number is not None:
        a, b = b, a
    if a.number is not None and b.number is not None:
        return constant(a.number + b.number)
    if a.number == 0:
        return b
    if a.number is not None:
        inner = _operand(b, "negative") or b
        if inner.origin and inner.origin[0] == "offset":
            offset, rest = (part if inner is b else negative(part) for part in inner.origin[1:])
            return add(add(a, offset), rest)
    for this, other in ((a, b), (b, a)):
        if _operand(_operand(other, "negative"), "softplus") is this:
            return negative(softplus(negative(this)))
        # (start + y) - start is y, however small y is. The same holds with the signs exchanged.
        for sign, total, part in (
            (1, this, _operand(other, "negative")),
            (-1, _operand(this, "negative"), other),
        ):
            if total and total.origin and total.origin[0] == "sum" and part in total.origin[1:]:
                return _signed(
                    total.origin[2] if part is total.origin[1] else total.origin[1], sign
                )

    expression = Expression(a.value + b.value, a.sign if a.sign == b.sign else 0)
    expression.find_slope = if_timed([a, b], lambda: add(a.slope, b.slope))
    if a.timed != b.timed:
        moving, fixed = (a, b) if a.timed else (b, a)
        expression.solver = lambda target: moving.solve(add(target, negative(fixed)))
    expression.origin = ("sum" if a.number is None else "offset", a, b)
    if expression.sign:
        expression.find_log = lambda: _log_sum(expression, a.log, b.log)
    elif a.number is not None and b.sign:
        factored = multiply(negative(a), expm1(add(b.log, negative(a.log))))
        expression.value, expression.sign, expression.find_log = (
            factored.value,
            factored.sign,
            lambda: factored.log,
        )
    else:
        expression.lost = pt.abs(expression.value) < _CANCELLED * pt.abs(a.value)
    return expression


def _log_sum(total: Expression, a: Expression, b: Expression) -> Expression:
    if a.number is not None:
        return add(a, softplus(add(b, negative(a))))
    first = a.value > b.value
    high, low = pt.switch(first, a.value, b.value), pt.switch(first, b.value, a.value)
    return log_of(total, high + pt.softplus(low - high))


def either(*tests: Tensor | None) -> Tensor | None:
    """Return whether one of the tests holds; None if there is none."""
    given = [test for test in tests if test is not None]
    return reduce(pt.or_, given) if given else None


def multiply(a: Expression, b: Expression) -> Expression:
    """Return a × b."""
    if b.number is not None:
        a, b = b, a
    if a.number is not None and b.number is not None:
        return constant(a.number * b.number)
    if a.number in (0, 1, -1):
        return a if a.number == 0 else _signed(b, a.sign)
    expression = Expression(a.value * b.value, a.sign * b.sign, lambda: add(a.log, b.log))
    expression.find_slope = if_timed(
        [a, b], lambda: add(multiply(a.slope, b), multiply(a, b.slope))
    )
    expression.lost = either(a.lost, b.lost)
    if expression.sign and a.number is None:
        # One factor may overflow where the other underflows.
        expression.value = _signed(exp(expression.log), expression.sign).value
    if a.timed != b.timed:
        moving, fixed = (a, b) if a.timed else (b, a)
        expression.solver = lambda target: moving.solve(multiply(target, reciprocal(fixed)))
    return expression


def reciprocal(a: Expression) -> Expression:
    """Return 1 / a."""
    if a.number:
        return constant(1 / a.number)
    if a.sign:
        return _signed(exp(negative(a.log)), a.sign)
    expression = Expression(1 / a.value, 0, lambda: negative(a.log))
    expression.find_slope = if_timed(
        [a], lambda: negative(multiply(a.slope, multiply(expression, expression)))
    )
    expression.solver = lambda target: a.solve(reciprocal(target))
    return expression


@np.errstate(over="ignore")  # a constant that overflows is inf, as it is in the formula
def exp(a: Expression) -> Expression:
    """Return exp(a)."""
    if a.number is not None:
        return constant(np.exp(a.number))
    expression = Expression(
        pt.exp(a.value), 1, lambda: a, solver=lambda target: a.solve(target.log)
    )
    expression.find_slope = if_timed([a], lambda: multiply(expression, a.slope))
    return expression


def expm1(a: Expression) -> Expression:
    """Return exp(a) - 1."""

    def find_log() -> Expression:
        if a.sign < 0:
            return log1mexp(a)
        growth = a.value if a.sign else pt.maximum(a.value, 0.0)
        return log_of(expression, growth + ls.log1mexp_exp(a.log.value))

    expression = Expression(pt.expm1(a.value), a.sign, find_log)
    expression.find_slope = if_timed([a], lambda: multiply(exp(a), a.slope))
    expression.solver = lambda target: a.solve(add(constant(1), target).log)
    return expression


def softplus(a: Expression) -> Expression:
    """Return log(1 + exp(a))."""
    expression = Expression(
        pt.softplus(a.value), 1, lambda: log_of(expression, ls.log_softplus(a.value))
    )
    expression.find_slope = if_timed([a], lambda: multiply(sigmoid(a), a.slope))
    expression.solver = lambda target: a.solve(Expression(ls.log_expm1_exp(target.log.value)))
    expression.origin = ("softplus", a, a)
    return expression


def sigmoid(a: Expression) -> Expression:
    """Return 1 / (1 + exp(-a))."""
    return exp(negative(softplus(negative(a))))


def log1mexp(a: Expression) -> Expression:
    """Return log(1 - exp(a)) for a < 0."""
    if a.complement is not None:
        return a.complement()
    if odds := _operand(_operand(a, "negative"), "softplus"):
        return negative(softplus(negative(odds)))
    t = a.log

    def find_slope() -> Expression:
        return multiply(exp(Expression(-ls.log_exprel_exp(t.value))), t.slope)

    expression = Expression(ls.log1mexp_exp(t.value), -1, find_slope=if_timed([a], find_slope))
    expression.find_log = lambda: log_of(expression, ls.log_neg_log_complement(t.value))
    expression.solver, expression.complement = lambda target: a.solve(log1mexp(target)), lambda: a
    return expression


def log_tail(
    argument: Expression,
    tail: Callable[[bool], Tensor],
    log_density: Tensor,
    quantile: Callable[[Tensor, Tensor], Tensor],
    upper: bool,
) -> Expression:
    """Make the log of a standard law's upper or lower tail at ``argument``.

    ``tail(upper)`` computes it, and ``quantile(log F, log S)`` is its inverse.
    """

    def solver(target: Expression) -> Tensor:
        tails = target.value, log1mexp(target).value
        return argument.solve(Expression(quantile(*(tails[::-1] if upper else tails))))

    def find_slope() -> Expression:
        rate = exp(Expression(log_density - expression.value))
        return multiply(negative(rate) if upper else rate, argument.slope)

    expression = Expression(
        tail(upper), -1, find_slope=if_timed([argument], find_slope), solver=solver
    )
    expression.find_log = lambda: log_of(
        expression, ls.log_neg_log(expression.value, tail(not upper))
    )
    expression.complement = lambda: log_tail(argument, tail, log_density, quantile, not upper)
    return expression
