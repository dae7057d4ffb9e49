"""Write a program's steps as one Python function.

On a short sample a loop over the steps would take longer than the arithmetic.
"""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from censura.models.arrays import Array

# On a single number an operator is ten times as quick as its NumPy function.
OPERATORS: dict[Callable[..., Any], str] = {
    np.add: "{0} + {1}",
    np.subtract: "{0} - {1}",
    np.multiply: "{0} * {1}",
    np.divide: "{0} / {1}",
    np.negative: "-{0}",
    np.less: "{0} < {1}",
    np.greater: "{0} > {1}",
}

# The slot of a condition, and the truth value that leads into the branch.
type _Branch = tuple[int, bool]


class Step(NamedTuple):
    """One call: the slot of its result, its function, and its arguments' slots."""

    slot: int
    function: Callable[..., Any]
    arguments: list[int]
    finished: list[int]


def select(condition: Array, yes: Array, no: Array) -> Array:
    """Return `numpy.where`. It marks a switch among the steps."""
    return np.where(condition, yes, no)


def _unanimous(condition: Array) -> bool | None:
    """Return the truth value that all rows share, if there is one."""
    taken = np.count_nonzero(condition)
    return True if taken == condition.size else None if taken else False


def _guards(steps: Sequence[Step], outputs: Sequence[int]) -> dict[int, set[_Branch]]:
    """Return for each slot the branches of switches outside which nothing reads it."""
    guards: dict[int, set[_Branch]] = {slot: set() for slot in outputs}
    for slot, function, arguments, _ in reversed(steps):
        # A condition that is computed later cannot spare this step.
        own = guards[slot] = {branch for branch in guards[slot] if branch[0] < slot}
        readers = [own] * len(arguments)
        if function is select:
            readers[1:] = [own | {(arguments[0], True)}, own | {(arguments[0], False)}]
        for argument, branches in zip(arguments, readers, strict=True):
            guards[argument] = guards.get(argument, branches) & branches
    return guards


def _call(step: Step, scope: dict[str, Any]) -> str:
    names = [f"s{argument}" for argument in step.arguments]
    if step.function is select:
        return "where({0}, {1}, {2}) if all_{0} is None else {1} if all_{0} else {2}".format(*names)
    if step.function in OPERATORS:
        return OPERATORS[step.function].format(*names)
    scope[f"make_s{step.slot}"] = step.function
    return f"make_s{step.slot}({', '.join(names)})"


def as_function(
    steps: Sequence[Step], inputs: Sequence[int], outputs: Sequence[int], slots: Sequence[Any]
) -> Callable[..., list[Array]]:
    """Return the function from the slots ``inputs`` to ``outputs``; ``slots`` has the constants.

    Most switches guard a far tail that no row is in. A branch that no row takes is not computed.
    """
    scope = {f"s{slot}": value for slot, value in enumerate(slots) if value is not None}
    scope |= {"where": np.where, "unanimous": _unanimous}
    guards, computed = _guards(steps, outputs), {step.slot for step in steps}
    temporary = computed.difference(outputs)
    conditions = {step.arguments[0] for step in steps if step.function is select}
    lines = [
        f"all_s{slot} = {'None' if slot in computed else f'unanimous(s{slot})'}"
        for slot in sorted(conditions)
    ]
    for step in steps:
        slot, statement = step.slot, f"s{step.slot} = {_call(step, scope)}"
        if slot in conditions:
            statement += f"; all_s{slot} = unanimous(s{slot})"
        tests = [f"all_s{condition} is not {not side}" for condition, side in sorted(guards[slot])]
        lines.append(f"if {' and '.join(tests)}: {statement}" if tests else statement)
        # Memory that is freed at once is used again while it is still in the cache.
        lines += [f"s{done} = None" for done in step.finished if done in temporary]
    header = f"def run({', '.join(f's{slot}' for slot in inputs)}):"
    ending = f"return [{', '.join(f's{slot}' for slot in outputs)}]"
    # The source holds only slot numbers, never a user's text.
    exec("\n    ".join([header, *lines, ending]), scope)
    return scope["run"]
