"""Turn one formula of a family into all the others, in forms that hold in the far tails.

`translate` walks the user's graph and rebuilds each operation with the rule that `algebra` has for
it. `formulas` then reads off the other tail, as log(1 - exp(log T)); the log density, as log T +
log |d log T / dx|; and the quantile, where time enters only once.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial, reduce
from itertools import permutations
from typing import Any, NamedTuple

import numpy as np
import pytensor.tensor as pt
from pytensor.graph.basic import Constant
from pytensor.graph.replace import vectorize_graph

from censura.models.arrays import Tensor
from censura.models.compiler.fallback import NotElementwiseError, cut_out
from censura.models.compiler.program import Program
from censura.models.compiler.scalarize import is_scalar_node, scalarize
from censura.models.symbolic import algebra, logspace, special
from censura.models.symbolic.algebra import Expression, add, constant, exp, multiply, negative


@dataclass(frozen=True, eq=False)
class Graph:
    """A formula held as a graph of scalars, which pickles without the code that wrote it."""

    inputs: Sequence[Tensor]
    output: Tensor

    def __call__(self, *arguments: Any) -> Tensor:
        """Apply the formula to tensors of any shape."""
        tensors = [pt.as_tensor(argument).astype("float64") for argument in arguments]
        return vectorize_graph(self.output, dict(zip(self.inputs, tensors, strict=True)))


def _opaque(operation: Any, *operands: Expression) -> Expression:
    """Apply an operation that has no rule here, and let PyTensor differentiate it."""

    def find_slope() -> Expression:
        # Fresh copies, so that one operand's derivative does not run through another.
        copies = [operand.value.copy() for operand in operands]
        result, total = operation(*copies).astype("float64"), constant(0)
        for copy, operand in zip(copies, operands, strict=True):
            if operand.timed and copy.dtype == "float64":
                partial_slope = pt.grad(result, copy, disconnected_inputs="ignore")
                total = add(total, multiply(Expression(partial_slope), operand.slope))
        return total

    value = operation(*(operand.value for operand in operands))
    if value.dtype == "bool":
        return Expression(value, find_slope=algebra.if_timed(operands, lambda: constant(0)))
    if all(operand.number is not None for operand in operands):
        return constant(float(Program([], [value])()[0]))
    return Expression(value.astype("float64"), find_slope=algebra.if_timed(operands, find_slope))


def _as_number(expression: Expression) -> Expression:
    if expression.value.dtype != "bool":
        return expression
    return Expression(expression.value.astype("float64"), find_slope=expression.find_slope)


def _switch(condition: Expression, yes: Expression, no: Expression) -> Expression:
    return Expression(
        pt.switch(condition.value, yes.value, no.value),
        yes.sign if yes.sign == no.sign else 0,
        lambda: _switch(condition, yes.log, no.log),
        algebra.if_timed([condition, yes, no], lambda: _switch(condition, yes.slope, no.slope)),
    )


def _power(base: Expression, exponent: Expression) -> Expression:
    if exponent.number is not None and exponent.number.is_integer() and base.sign <= 0:
        power = _opaque(pt.pow, base, exponent)
    else:
        power = exp(multiply(exponent, base.log))
    power.lost = base.lost
    return power


def _erfc(u: Expression) -> Expression:
    w = multiply(constant(np.sqrt(2)), u)
    log_density = -w.value * w.value / 2 - special.LOG_ROOT_2PI

    def tail(upper: bool) -> Tensor:
        return special.log_normal_sf(w.value if upper else -w.value)

    half = algebra.log_tail(w, tail, log_density, special.normal_quantile, upper=True)
    return multiply(constant(2), exp(half))


def _erfcinv(u: Expression) -> Expression:
    tails = (
        add(part.log, constant(-logspace.LOG_2)) for part in (add(constant(2), negative(u)), u)
    )
    value = special.normal_quantile(*(tail.value for tail in tails)) / np.sqrt(2)
    result = Expression(value, solver=lambda target: u.solve(_erfc(target)))
    rate = multiply(constant(-np.sqrt(np.pi) / 2), exp(Expression(value * value)))
    result.find_slope = algebra.if_timed([u], lambda: multiply(rate, u.slope))
    return result


def _incomplete_gamma(upper: bool, a: Expression, y: Expression) -> Expression:
    if a.timed:
        return _opaque(pt.gammaincc if upper else pt.gammainc, a, y)
    tail = partial(special.log_gamma_tail, a.value, y.log.value)
    quantile = partial(special.log_gamma_quantile, a=a.value)
    log_density = special.log_gamma_density(a.value, y.log.value)
    return exp(algebra.log_tail(y.log, tail, log_density, quantile, upper))


_RULES: dict[str, Callable[..., Expression]] = {
    "Add": lambda *operands: reduce(add, operands),
    "Sub": lambda a, b: add(a, negative(b)),
    "Mul": lambda *operands: reduce(multiply, operands),
    "TrueDiv": lambda a, b: multiply(a, algebra.reciprocal(b)),
    "Neg": negative,
    "Reciprocal": algebra.reciprocal,
    "Pow": _power,
    "Sqr": lambda a: _power(a, constant(2)),
    "Sqrt": lambda a: _power(a, constant(0.5)),
    "Exp": exp,
    "Expm1": algebra.expm1,
    "Log": lambda a: a.log,
    "Log1p": lambda a: add(constant(1), a).log,
    "Log1mexp": algebra.log1mexp,
    "Softplus": algebra.softplus,
    "Sigmoid": algebra.sigmoid,
    "Erfc": _erfc,
    "Erf": lambda u: add(constant(1), negative(_erfc(u))),
    "Erfcinv": _erfcinv,
    "Erfinv": lambda u: negative(_erfcinv(add(constant(1), u))),
    "GammaInc": partial(_incomplete_gamma, False),
    "GammaIncC": partial(_incomplete_gamma, True),
    "Switch": _switch,
    "Identity": lambda a: a,
    "Second": lambda _, b: b,
}
_BRANCHING = ("LT", "LE", "GT", "GE", "Minimum", "Maximum", "Clip", "Abs")
# Which operand of an operation is divided by; for a power, if that is negative.
_DIVISORS = {"TrueDiv": 1, "Reciprocal": 0, "Pow": 0}
# The algebra has its own stable forms of these, and can invert them.
_AS_DEFINED: dict[str, Any] = {
    "LogAddExp": lambda *parts: pt.log(pt.add(*map(pt.exp, parts))),
    "XLogY": lambda x, y: x * pt.log(y),
    "XLog1PY": lambda x, y: x * pt.log1p(y),
}


class Translation(NamedTuple):
    """A formula's expression, and the times at which it changes from one piece to the next.

    ``lost`` tests whether a divisor has cancelled, as 1 - (1 - a) S does where a is tiny and S is
    nearly 1. The result is then rounding error, which a search could take for a better fit.
    """

    expression: Expression
    kinks: list[Tensor]
    lost: Tensor | None


def _kinks(name: str, operands: Sequence[Expression]) -> Iterator[Tensor]:
    """Yield the times at which an operation changes its branch, where they have a closed form."""
    sides = [*operands, constant(0)] if name == "Abs" else operands
    for moving, fixed in permutations(sides if name in _BRANCHING else (), 2):
        if moving.timed and not fixed.timed:
            with suppress(algebra.NoInverseError):
                yield pt.exp(moving.solve(fixed))


def translate(
    expression: Tensor, variables: Mapping[Tensor, Expression], rules: bool = True
) -> Translation:
    """Rebuild a scalar graph from expressions; without ``rules``, operation for operation."""
    done = dict(variables)
    made: dict[tuple[Any, ...], Expression] = {}
    kinks: list[Tensor] = []
    lost: list[Tensor | None] = []

    def visit(item: Tensor) -> Expression:
        if item not in done:
            done[item] = convert(item)
        return done[item]

    def convert(item: Tensor) -> Expression:
        if isinstance(item, Constant) and np.ndim(item.data) == 0:
            return made.setdefault((float(item.data),), constant(float(item.data)))
        if item.owner is None:
            raise NotElementwiseError(f"{item} is neither an argument nor a single number")
        if not is_scalar_node(item.owner):
            function, arguments = cut_out(item)
            return _opaque(function.graph, *map(visit, arguments))
        operation = item.owner.op
        name = type(operation.scalar_op).__name__
        operands = [visit(operand) for operand in item.owner.inputs]
        if name in _RULES and name != "Switch":
            operands = [_as_number(operand) for operand in operands]
        if name == "Cast" and item.dtype.startswith("float"):
            return _as_number(operands[0])
        # A part that was written twice becomes one expression, so that the rules can recognise it.
        key = (operation, *operands)
        if key not in made:
            rule = _RULES.get(name) if rules else None
            made[key] = rule(*operands) if rule else _opaque(operation, *operands)
            kinks.extend(_kinks(name, operands))
            if name in _DIVISORS and (name != "Pow" or operands[1].sign < 0):
                lost.append(operands[_DIVISORS[name]].lost)
        return made[key]

    result = visit(scalarize([expression], variables, _AS_DEFINED if rules else {})[0])
    return Translation(result, kinks, algebra.either(*lost))


def formulas(found: Translation, kind: str, inputs: Sequence[Tensor]) -> dict[str, Any]:
    """Derive a family's formulas from one tail or its log; ``inputs`` start with time."""
    given = found.expression if kind.startswith("log") else found.expression.log
    upper = kind.endswith("sf")
    other = algebra.log1mexp(given)
    # Where the formula is one minus something, that something is the simpler one.
    simple, simple_is_upper = (given, upper) if given.complement is None else (other, not upper)
    log_cdf, log_sf = pt.dscalar("log_cdf"), pt.dscalar("log_sf")
    this, that = (log_sf, log_cdf) if simple_is_upper else (log_cdf, log_sf)

    def log_tail(own: Tensor, complement: Tensor) -> Expression:
        return Expression(own, -1, lambda: Expression(logspace.log_neg_log(own, complement)))

    target = log_tail(this, that)
    target.complement = lambda: log_tail(that, this)
    try:
        quantile = Graph([log_cdf, log_sf, *inputs[1:]], simple.solve(target))
    except algebra.NoInverseError:
        quantile = None

    def graph(value: Tensor) -> Graph:
        return Graph(inputs, value if found.lost is None else pt.switch(found.lost, np.nan, value))

    return {
        "logpdf": graph(simple.slope.log.value + simple.value),
        "logcdf": graph((other if upper else given).value),
        "logsf": graph((given if upper else other).value),
        "log_quantile": quantile,
        "kinks": tuple(Graph(inputs[1:], time) for time in found.kinks),
    }
