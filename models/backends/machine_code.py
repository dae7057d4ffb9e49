"""Compile generated source with Numba, and keep the result on disk for later processes.

The code lies in PyTensor's cache, so its flags ``base_compiledir`` and ``numba__cache`` apply.
"""

import hashlib
from collections.abc import Callable
from typing import Any, NamedTuple

from pytensor import config
from pytensor.link.numba.cache import compile_numba_function_src


class MachineCode(NamedTuple):
    """A compiled function, and the key that it is stored under; None if it cannot be stored."""

    function: Any
    key: str | None


def compile_source(
    compiler: Callable[..., Any], name: str, source: str, scope: dict[str, Any], inputs: str | None
) -> MachineCode:
    """Compile the function ``name`` with a Numba decorator that takes options.

    Numba freezes what ``source`` reads from ``scope``, so ``inputs`` must spell out all of that.
    It is None for code that holds an address, which is valid in this process alone.
    """
    key = None
    if inputs is not None and config.numba__cache:
        # Numba imports a stored function's module by name, so that name is part of the key.
        key = hashlib.sha256(f"{__name__}\n{source}\n{inputs}".encode()).hexdigest()
    function = compile_numba_function_src(
        source, name, scope | {"__name__": __name__}, cache_key=key
    )
    return MachineCode(compiler(cache=key is not None, error_model="numpy")(function), key)
