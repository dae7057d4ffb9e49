"""Write a program's steps as statements on single numbers, for Numba to compile."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from llvmlite.binding import add_symbol
from numba import types
from numba.extending import get_cython_function_address
from scipy.special import cython_special

from censura.models.compiler.node_sums import Nodes, spread, summed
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
    if isinstance(step.function, Nodes):
        scope[table := f"nodes{abs(hash(step.function.values))}"] = step.function()
        return f"{table}[place]"
    if step.function in (spread, summed):
        return "{0}"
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


def _in_order(program: Program) -> Iterator[tuple[int, list[Step]]]:
    """Yield a program's steps in runs, each with the number of nodes that it loops over, or 0.

    The sums that do not wait for each other share one loop, and so the work on their terms.
    """
    by_node, waits = program.by_node(), dict[int, int]()
    made = {step.slot: step.function for step in program.steps}
    runs: dict[tuple[int, int], list[Step]] = {}
    for step in program.steps:
        ends = step.function is summed
        waits[step.slot] = max((waits.get(slot, 0) for slot in step.arguments), default=0) + ends
        if step.slot not in by_node:
            count = len(made[step.arguments[1]]()) if ends else 0
            runs.setdefault((waits[step.slot], -count), []).append(step)
    for (_, count), run in sorted(runs.items()):
        needed = {slot for step in run for slot in step.arguments} & by_node
        for step in reversed(program.steps if count else ()):
            if step.slot in needed:
                needed |= by_node.intersection(step.arguments)
        yield -count, [step for step in program.steps if step.slot in needed] + run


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

    def line(step: Step) -> str:
        name, words = names[step.slot], [names[argument] for argument in step.arguments]
        if form := _call(step, forms, scope):
            return f"{name} {'+=' if step.function is summed else '='} {form.format(*words)}"
        scope[f"make_{name}"] = program.by_pytensor(step.slot).for_numba
        return f"{name} = make_{name}({', '.join(f'1.0 * {word}' for word in words)})[0]"

    for count, run in _in_order(program):
        if count:
            varying.update(sums := [step.slot for step in run if step.function is summed])
            written.inside.extend(f"{names[slot]} = 0.0" for slot in sums)
            written.inside.append(f"for place in range({count}):")
            written.inside.extend(f"    {line(step)}" for step in run)
            continue
        for step in run:
            if varying.intersection(step.arguments):
                varying.add(step.slot)
            (written.inside if step.slot in varying else written.before).append(line(step))
    return written


def spelt(scope: Mapping[str, Any]) -> str | None:
    """Spell out the constants of a scope; None if it holds code that PyTensor compiled."""
    numbers = np.generic | np.ndarray
    if not all(isinstance(v, numbers | types.ExternalFunction) for v in scope.values()):
        return None
    # Of a constant, tolist() keeps every digit whatever NumPy's print options are.
    return str({name: v.tolist() for name, v in scope.items() if isinstance(v, numbers)})
