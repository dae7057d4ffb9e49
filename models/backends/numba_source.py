"""Write a program's steps as statements on single numbers, for Numba to compile."""

from collections.abc import Callable, Iterable, Mapping
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from llvmlite.binding import add_symbol
from numba import types
from numba.extending import get_cython_function_address
from scipy.special import cython_special

from censura.models.compiler.program import Program
from censura.models.compiler.python_source import Step


@cache
def _special_function(name: str, count: int) -> types.ExternalFunction | None:
    """Return the C version, for doubles, of one of SciPy's special functions, if it has one.

    It is called by a name and not by its address, so the machine code holds in a later process.
    """
    wanted = f'"double ({"double, " * count}int __pyx_skip_dispatch)"'
    for symbol, capsule in cython_special.__pyx_capi__.items():
        plain = symbol.removeprefix("__pyx_fuse_").lstrip("0123456789_")
        if plain == name and wanted in repr(capsule):
            address = get_cython_function_address(cython_special.__name__, symbol)
            add_symbol(linked := f"censura_{name}_{count}", address)
            return types.ExternalFunction(
                linked, types.float64(*[types.float64] * count, types.intc)
            )
    return None


def is_native(program: Program, forms: Mapping[Callable[..., Any], str]) -> bool:
    """Whether a program can be written with no part that PyTensor must compile."""
    return all(_call(step, forms, {}) for step in program.steps)


def _call(step: Step, forms: Mapping[Callable[..., Any], str], scope: dict[str, Any]) -> str | None:
    """Return a step's call, with ``{0}`` and so on for its arguments; None if Numba has none."""
    name, count = getattr(step.function, "__name__", "fallback"), len(step.arguments)
    arguments = ", ".join(f"{{{i}}}" for i in range(count))
    if step.function in forms:
        return forms[step.function]
    if getattr(np, name, None) is step.function:
        return f"np.{name}({arguments})"
    if special := _special_function(name, count):
        scope[f"special_{name}"] = special
        return f"special_{name}({arguments}, 0)"
    return None


class Statements(NamedTuple):
    """What is the same for every row, what is not, and the names of the outputs; None for a 0."""

    before: list[str]
    inside: list[str]
    outputs: list[str | None]


def statements(
    program: Program,
    inputs: list[str],
    data: Iterable[int],
    prefix: str,
    forms: Mapping[Callable[..., Any], str],
    scope: dict[str, Any],
) -> Statements:
    """Write a program, of whose ``inputs`` those at the positions ``data`` change by row.

    ``forms`` says how to write the functions that are not called by their NumPy names. Intermediate
    results get names with ``prefix``; the constants and functions that are used go into ``scope``.
    The source holds only slot numbers and library functions, never a user's text.
    """
    names = [*inputs, *(f"{prefix}{slot}" for slot in range(len(inputs), len(program.slots)))]
    scope.update(
        (n, value) for n, value in zip(names, program.slots, strict=True) if value is not None
    )
    outputs = [None if program.slots[slot] == 0 else names[slot] for slot in program.outputs]
    written, varying = Statements([], [], outputs), set(data)
    for step in program.steps:
        slot, arguments = step.slot, step.arguments
        words = [names[argument] for argument in arguments]
        if form := _call(step, forms, scope):
            call = form.format(*words)
        else:
            scope[f"make_{names[slot]}"] = program.by_pytensor(slot).for_numba
            call = f"make_{names[slot]}({', '.join(f'1.0 * {word}' for word in words)})[0]"
        if varying.intersection(arguments):
            varying.add(slot)
        (written.inside if slot in varying else written.before).append(f"{names[slot]} = {call}")
    return written


def spelt(scope: Mapping[str, Any]) -> str | None:
    """Spell out the constants of a scope; None if it holds code that PyTensor compiled."""
    if not all(isinstance(v, np.generic | types.ExternalFunction) for v in scope.values()):
        return None
    # Of a constant, item() keeps every digit whatever NumPy's print options are.
    return str({name: v.item() for name, v in scope.items() if isinstance(v, np.generic)})
