"""An algebra in which every term knows its sign, its log, its slope in time and its inverse.

A formula such as 1 - (1 + (x/a)^b)^-c overflows and cancels as it is written. Rebuilt from these
terms it comes out in the log-scale forms that a built-in family spells out.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pytensor.tensor as pt

from censura.models.arrays import Tensor
from censura.models.symbolic import logspace as ls

type Lazy = Callable[[], Term]
type Solver = Callable[[Term], Tensor]


class NoInverseError(Exception):
    """Time enters a term twice, or through a function whose inverse is not known."""


@dataclass(eq=False)
class Term:
    """An expression of time and the parameters.

    ``sign`` is 0 where it is not known, and ``number`` is set for a constant. ``find_slope`` is
    None if time does not enter. ``solver`` maps a value of the term to log x. For the log of a
    probability, ``complement`` gives the log of one minus it. ``origin`` holds the name and the
    operands of the operation that made the term, where a later one can use them.
    """

    value: Tensor
    sign: int = 0
    find_log: Lazy | None = None
    find_slope: Lazy | None = None
    solver: Solver | None = None
    complement: Lazy | None = None
    number: float | None = None
    origin: tuple[str, "Term", "Term"] | None = None

    @property
    def timed(self) -> bool:
        """Whether time enters."""
        return self.find_slope is not None

    @cached_property
    def log(self) -> "Term":
        """The log of the absolute value."""
        if self.find_log is not None:
            return self.find_log()
        size = {1: self.value, -1: -self.value, 0: pt.abs(self.value)}[self.sign]
        return log_of(self, pt.log(size))

    @cached_property
    def slope(self) -> "Term":
        """The derivative in time."""
        return constant(0) if self.find_slope is None else self.find_slope()

    def solve(self, target: "Term") -> Tensor:
        """Return the log of the time at which the term equals ``target``."""
        if self.solver is None:
            raise NoInverseError
        return self.solver(target)


def if_timed(operands: Sequence[Term], find_slope: Lazy) -> Lazy | None:
    """Return ``find_slope`` if time enters one of the operands."""
    return find_slope if any(operand.timed for operand in operands) else None


@np.errstate(divide="ignore")  # the log of 0 is -inf
def constant(number: float) -> Term:
    """Make a number, in double precision whatever PyTensor chose for it."""
    sign = int(number > 0) - int(number < 0)
    value, log_size = pt.constant(np.float64(number)), np.log(abs(np.float64(number)))
    return Term(value, sign, lambda: constant(log_size), number=float(number))


def variable(value: Tensor, low: float, high: float, is_time: bool = False) -> Term:
    """Make the term of a parameter, or of time, that lies between ``low`` and ``high``."""
    term = Term(value, int(low >= 0) - int(high <= 0))
    if is_time:
        term.find_slope, term.solver = lambda: constant(1), lambda target: target.log.value
    if low >= 0:
        term.log.sign = int(low >= 1) - int(high <= 1)
    return term


def log_of(term: Term, value: Tensor, sign: int = 0) -> Term:
    """Make the log of a term's absolute value from a graph that computes it."""
    return Term(
        value,
        sign,
        find_slope=if_timed([term], lambda: multiply(term.slope, reciprocal(term))),
        solver=lambda target: term.solve(_signed(exp(target), term.sign)),
    )


def _signed(term: Term, sign: int) -> Term:
    return negative(term) if sign < 0 else term


def negative(a: Term) -> Term:
    """Return -a."""
    if a.number is not None:
        return constant(-a.number)
    if a.origin and a.origin[0] == "negative":
        return a.origin[1]
    slope = if_timed([a], lambda: negative(a.slope))
    term = Term(-a.value, -a.sign, lambda: a.log, slope, lambda target: a.solve(negative(target)))
    term.origin = ("negative", a, a)
    return term


def _operand(term: Term | None, operation: str) -> Term | None:
    return term.origin[1] if term and term.origin and term.origin[0] == operation else None


def add(a: Term, b: Term) -> Term:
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

    term = Term(a.value + b.value, a.sign if a.sign == b.sign else 0)
    term.find_slope = if_timed([a, b], lambda: add(a.slope, b.slope))
    if a.timed != b.timed:
        moving, fixed = (a, b) if a.timed else (b, a)
        term.solver = lambda target: moving.solve(add(target, negative(fixed)))
    if a.number is not None:
        term.origin = ("offset", a, b)
    if term.sign:
        term.find_log = lambda: _log_sum(term, a.log, b.log)
    elif a.number is not None and b.sign:
        factored = multiply(negative(a), expm1(add(b.log, negative(a.log))))
        term.value, term.sign, term.find_log = factored.value, factored.sign, lambda: factored.log
    return term


def _log_sum(total: Term, a: Term, b: Term) -> Term:
    if a.number is not None:
        return add(a, softplus(add(b, negative(a))))
    first = a.value > b.value
    high, low = pt.switch(first, a.value, b.value), pt.switch(first, b.value, a.value)
    return log_of(total, high + pt.softplus(low - high))


def multiply(a: Term, b: Term) -> Term:
    """Return a × b."""
    if b.number is not None:
        a, b = b, a
    if a.number is not None and b.number is not None:
        return constant(a.number * b.number)
    if a.number in (0, 1, -1):
        return a if a.number == 0 else _signed(b, a.sign)
    term = Term(a.value * b.value, a.sign * b.sign, lambda: add(a.log, b.log))
    term.find_slope = if_timed([a, b], lambda: add(multiply(a.slope, b), multiply(a, b.slope)))
    if term.sign and a.number is None:
        # One factor may overflow where the other underflows.
        term.value = _signed(exp(term.log), term.sign).value
    if a.timed != b.timed:
        moving, fixed = (a, b) if a.timed else (b, a)
        term.solver = lambda target: moving.solve(multiply(target, reciprocal(fixed)))
    return term


def reciprocal(a: Term) -> Term:
    """Return 1 / a."""
    if a.number:
        return constant(1 / a.number)
    if a.sign:
        return _signed(exp(negative(a.log)), a.sign)
    term = Term(1 / a.value, 0, lambda: negative(a.log))
    term.find_slope = if_timed([a], lambda: negative(multiply(a.slope, multiply(term, term))))
    term.solver = lambda target: a.solve(reciprocal(target))
    return term


@np.errstate(over="ignore")  # a constant that overflows is inf, as it is in the formula
def exp(a: Term) -> Term:
    """Return exp(a)."""
    if a.number is not None:
        return constant(np.exp(a.number))
    term = Term(pt.exp(a.value), 1, lambda: a, solver=lambda target: a.solve(target.log))
    term.find_slope = if_timed([a], lambda: multiply(term, a.slope))
    return term


def expm1(a: Term) -> Term:
    """Return exp(a) - 1."""

    def find_log() -> Term:
        if a.sign < 0:
            return log1mexp(a)
        growth = a.value if a.sign else pt.maximum(a.value, 0.0)
        return log_of(term, growth + ls.log1mexp_exp(a.log.value))

    term = Term(pt.expm1(a.value), a.sign, find_log)
    term.find_slope = if_timed([a], lambda: multiply(exp(a), a.slope))
    term.solver = lambda target: a.solve(add(constant(1), target).log)
    return term


def softplus(a: Term) -> Term:
    """Return log(1 + exp(a))."""
    term = Term(pt.softplus(a.value), 1, lambda: log_of(term, ls.log_softplus(a.value)))
    term.find_slope = if_timed([a], lambda: multiply(sigmoid(a), a.slope))
    term.solver = lambda target: a.solve(Term(ls.log_expm1_exp(target.log.value)))
    term.origin = ("softplus", a, a)
    return term


def sigmoid(a: Term) -> Term:
    """Return 1 / (1 + exp(-a))."""
    return exp(negative(softplus(negative(a))))


def log1mexp(a: Term) -> Term:
    """Return log(1 - exp(a)) for a < 0."""
    if a.complement is not None:
        return a.complement()
    if odds := _operand(_operand(a, "negative"), "softplus"):
        return negative(softplus(negative(odds)))
    t = a.log

    def find_slope() -> Term:
        return multiply(exp(Term(-ls.log_exprel_exp(t.value))), t.slope)

    term = Term(ls.log1mexp_exp(t.value), -1, find_slope=if_timed([a], find_slope))
    term.find_log = lambda: log_of(term, ls.log_neg_log_complement(t.value))
    term.solver, term.complement = lambda target: a.solve(log1mexp(target)), lambda: a
    return term


def log_tail(
    argument: Term,
    tail: Callable[[bool], Tensor],
    log_density: Tensor,
    quantile: Callable[[Tensor, Tensor], Tensor],
    upper: bool,
) -> Term:
    """Make the log of a standard law's upper or lower tail at ``argument``.

    ``tail(upper)`` computes it, and ``quantile(log F, log S)`` is its inverse.
    """

    def solver(target: Term) -> Tensor:
        tails = target.value, log1mexp(target).value
        return argument.solve(Term(quantile(*(tails[::-1] if upper else tails))))

    def find_slope() -> Term:
        rate = exp(Term(log_density - term.value))
        return multiply(negative(rate) if upper else rate, argument.slope)

    term = Term(tail(upper), -1, find_slope=if_timed([argument], find_slope), solver=solver)
    term.find_log = lambda: log_of(term, ls.log_neg_log(term.value, tail(not upper)))
    term.complement = lambda: log_tail(argument, tail, log_density, quantile, not upper)
    return term
