"""The log posterior as machine code, for samplers that evaluate it one point at a time.

Compiling a PyMC model takes many seconds in every new process. The same graphs, written out as one
plain loop for Numba, take about one.
"""

import ctypes
from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any

import numba
import numpy as np
import pytensor.tensor as pt
from numba.extending import get_cython_function_address
from scipy.special import cython_special

from censura.models.backends.machine_code import MachineCode, compile_source
from censura.models.backends.sampling_form import NUMBERS, Form
from censura.models.compiler.derivatives import Differentiated
from censura.models.compiler.kernel import NO_DERIVATIVE
from censura.models.compiler.program import SCALAR_FORMS, Program
from censura.models.likelihood.cause_shares import pooled_rows

_VECTOR = numba.float64[::1]
# (z, gradient to fill, *Numbers) -> log density
SIGNATURE = numba.float64(*[_VECTOR] * 4)


def _special_function(name: str, count: int) -> Callable[..., float] | None:
    """Return the C version, for doubles, of one of SciPy's special functions, if it has one."""
    wanted = f'"double ({"double, " * count}int __pyx_skip_dispatch)"'
    for symbol, capsule in cython_special.__pyx_capi__.items():
        if symbol.removeprefix("__pyx_fuse_").lstrip("0123456789_") == name and wanted in repr(
            capsule
        ):
            address = get_cython_function_address(cython_special.__name__, symbol)
            return ctypes.CFUNCTYPE(*[ctypes.c_double] * (count + 1), ctypes.c_int)(address)
    return None


def _pooling(outputs: dict[str, str], run: int) -> tuple[list[str], list[str]]:
    """Write the statements before and inside a loop that adds one log-sum-exp a ``run`` of rows."""
    (_, value), *slopes = outputs.items()
    sums = {f"sum{i}": part for i, part in enumerate([("", "1.0"), *slopes])}
    restart = [f"top, seen, {', '.join(sums)} = -np.inf, 0{', 0.0' * len(sums)}"]
    inside = [
        f"if {value} != -np.inf:",
        f"    old, new = np.exp(min(top - {value}, 0.0)), np.exp(min({value} - top, 0.0))",
        f"    top = {value} if not {value} <= top else top",
        *(f"    {name} = old * {name} + new * {slope}" for name, (_, slope) in sums.items()),
        "seen += 1",
        f"if seen == {run}:",
        "    total += count * (top + np.log(sum0))",
        *(f"    {target} += count * {name} / sum0" for name, (target, _) in sums.items() if target),
        f"    {restart[0]}",
    ]
    return restart, inside


def _lines(
    program: Program,
    inputs: list[str],
    term: int | None,
    width: int,
    run: int,
    scope: dict[str, Any],
) -> list[str]:
    """Write the statements that add a program's outputs to the total and the gradient.

    For a ``term`` they loop over its rows, whose ``width`` values are the first inputs, and what
    does not depend on the row comes first. ``run`` is its `pooled_rows`.
    """
    prefix = "prior_" if term is None else f"term{term}_"
    inputs = [*(f"x{i}" for i in range(width)), *inputs]
    names = [*inputs, *(f"{prefix}{slot}" for slot in range(len(inputs), len(program.slots)))]
    scope.update(
        (n, value) for n, value in zip(names, program.slots, strict=True) if value is not None
    )
    before: list[str] = []
    inside: list[str] = []
    varying = set(range(width))
    for slot, function, arguments, _ in program.steps:
        words = [names[argument] for argument in arguments]
        name = getattr(function, "__name__", "fallback")
        if function in SCALAR_FORMS:
            call = SCALAR_FORMS[function].format(*words)
        elif getattr(np, name, None) is function:
            call = f"np.{name}({', '.join(words)})"
        elif special := _special_function(name, len(words)):
            scope[f"special_{name}"] = special
            call = f"special_{name}({', '.join(words)}, 0)"
        else:
            scope[f"make_{names[slot]}"] = program.by_pytensor(slot).for_numba
            call = f"make_{names[slot]}({', '.join(f'1.0 * {word}' for word in words)})[0]"
        if varying.intersection(arguments):
            varying.add(slot)
        (inside if slot in varying else before).append(f"{names[slot]} = {call}")
    targets = ["total", *(f"gradient[{i}]" for i in range(len(program.outputs) - 1))]
    outputs = {
        target: names[slot]
        for target, slot in zip(targets, program.outputs, strict=True)
        if target == "total" or program.slots[slot] != 0
    }
    if run == 1:
        inside += [f"{target} += count * {value}" for target, value in outputs.items()]
    else:
        restart, pooling = _pooling(outputs, run)
        before, inside = before + restart, inside + pooling
    if term is None:
        return [*before, "count = 1.0", *inside]
    body = ["count = data[at]", *(f"x{i} = data[at + {i + 1}]" for i in range(width)), *inside]
    loop = f"for at in range(int(data[{term}]), int(data[{term + 1}]), {width + 1}):"
    return [*before, loop, *(f"    {line}" for line in body)]


@lru_cache(maxsize=64)
def native_density(form: Form, with_gradient: bool) -> MachineCode | None:
    """Compile the log density of the working coordinates, with the `SIGNATURE` above.

    Only other compiled code can call it. If asked to, it adds its gradient to the second argument;
    the result is None where the model has no exact gradient.
    """
    size = len(form.kinds)
    z, numbers = ([pt.dscalar() for _ in range(count)] for count in (size, NUMBERS * size))
    rows = [[pt.dscalar() for _ in range(term.width)] for term in form.terms]
    inputs = [*(f"prior[{i}]" for i in range(len(numbers))), *(f"z[{i}]" for i in range(size))]
    scope: dict[str, Any] = {}
    body = ["total = 0.0"]
    parts = zip([None, *range(len(rows))], [[], *rows], form.graphs(rows, numbers, z), strict=True)
    for term, row, graph in parts:
        symbols = [*row, *numbers, *z]
        try:
            program = (
                Differentiated(symbols, graph, size, 1)
                if with_gradient
                else Program(symbols, [graph])
            )
        except NO_DERIVATIVE:
            return None
        run = 1 if term is None else pooled_rows(form.terms[term].formula)
        body += _lines(program, inputs, term, len(row), run, scope)
    # The source holds only slot numbers and library functions, never a user's text.
    header = "def density(z, gradient, prior, data):"
    source = "\n    ".join([header, *body, "return total"])
    # Of a constant, item() keeps every digit whatever NumPy's print options are.
    constants = {name: v.item() for name, v in scope.items() if isinstance(v, np.generic)}
    spelled = f"{SIGNATURE}{constants}" if len(constants) == len(scope) else None
    compiler = partial(numba.njit, SIGNATURE, no_cpython_wrapper=True)
    return compile_source(compiler, "density", source, scope | {"np": np}, spelled)
