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


def as_function(
    steps: Sequence[Step], inputs: Sequence[int], outputs: Sequence[int], slots: Sequence[Any]
) -> Callable[..., list[Array]]:
    """Return the function from the slots ``inputs`` to ``outputs``; ``slots`` has the constants."""
    scope = {f"s{slot}": value for slot, value in enumerate(slots) if value is not None}
    scope |= {"where": np.where, "unanimous": _unanimous}
    lines, counted = [], set()
    for slot, function, arguments, finished in steps:
        names = [f"s{argument}" for argument in arguments]
        if function is select:
            # Most switches guard a far tail that no row is in; counting is cheaper than selecting.
            if (test := f"all_{names[0]}") not in counted:
                counted.add(test)
                lines.append(f"{test} = unanimous({names[0]})")
            call = "where({1}, {2}, {3}) if {0} is None else {2} if {0} else {3}".format(
                test, *names
            )
        elif function in OPERATORS:
            call = OPERATORS[function].format(*names)
        else:
            scope[f"make_s{slot}"] = function
            call = f"make_s{slot}({', '.join(names)})"
        lines.append(f"s{slot} = {call}")
        # Memory that is freed at once is used again while it is still in the cache.
        lines += [
            f"del s{done}" for done in finished if slots[done] is None and done not in outputs
        ]
    header = f"def run({', '.join(f's{slot}' for slot in inputs)}):"
    ending = f"return [{', '.join(f's{slot}' for slot in outputs)}]"
    # The source holds only slot numbers, never a user's text.
    exec("\n    ".join([header, *lines, ending]), scope)
    return scope["run"]
