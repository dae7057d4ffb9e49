"""Compile generated source with Numba, and keep the result on disk for later processes.

The code lies in PyTensor's cache, so its flags ``base_compiledir`` and ``numba__cache`` apply. The
cache only saves time: whatever state it is in, the function is compiled.
"""

import hashlib
import inspect
import pickletools
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numba
from pytensor import config
from pytensor.link.numba.cache import NUMBA_CACHE_PATH, compile_numba_function_src

from censura.models.backends.interrupts import safe_interrupts
from censura.models.progress import working


class MachineCode(NamedTuple):
    """A compiled function, and the key that it is stored under; None if it cannot be stored."""

    function: Any
    key: str | None


def _stored(key: str) -> list[Path]:
    """List Numba's index and data files of one function."""
    return sorted(NUMBA_CACHE_PATH.glob(f"*-{key}.*.nb[ic]"))


def _checksum(key: str) -> bytes:
    return hashlib.sha256(b"".join(path.read_bytes() for path in _stored(key))).digest()


def _through_cache(build: Callable[[], Any], key: str) -> Any:
    """Build a function, from stored code only if that is as it was written.

    Numba checks nothing, and would run damaged machine code.
    """
    NUMBA_CACHE_PATH.mkdir(parents=True, exist_ok=True)
    record = NUMBA_CACHE_PATH / f"{key}.sha256"
    written = record.read_bytes() if record.exists() else None
    if written != _checksum(key):
        for path in _stored(key):
            path.unlink(missing_ok=True)
    function = build()
    if written != (now := _checksum(key)):
        record.write_bytes(now)
    return function


def compile_source(
    compiler: Callable[..., Any], name: str, source: str, scope: dict[str, Any], inputs: str | None
) -> MachineCode:
    """Compile the function ``name`` with a Numba decorator that has a signature and takes options.

    Numba freezes what ``source`` reads from ``scope``, so ``inputs`` must spell out all of that.
    It is None for code that holds an address, which is valid in this process alone.
    """

    def build(key: str | None) -> Any:
        names = scope | {"__name__": __name__}
        function = compile_numba_function_src(source, name, names, cache_key=key)
        with working("compiling"), safe_interrupts():
            return compiler(cache=key is not None, error_model="numpy")(function)

    if inputs is None or not config.numba__cache:
        return MachineCode(build(None), None)
    # Numba imports a stored function's module by name, so that name is part of the key.
    key = hashlib.sha256(f"{__name__}\n{source}\n{inputs}".encode()).hexdigest()
    try:
        return MachineCode(_through_cache(lambda: build(key), key), key)
    except OSError:  # the folder is read-only, full, or was deleted just now
        return MachineCode(build(None), key)


def stored(function: Callable[..., Any], signature: Any, *constants: object) -> Any:
    """Compile a function of this package into that cache; Numba's own lies in the install.

    ``constants`` are those that it reads from other modules than its own.
    """
    inputs = f"{signature} {constants} {Path(inspect.getfile(function)).read_text('utf-8')}"
    name, source, scope = function.__name__, inspect.getsource(function), function.__globals__
    return compile_source(partial(numba.njit, signature), name, source, scope, inputs).function


def mend_cache() -> bool:
    """Remove the files of PyTensor's own functions that are cut off or garbled; say if any were."""
    mended = not NUMBA_CACHE_PATH.exists()
    NUMBA_CACHE_PATH.mkdir(parents=True, exist_ok=True)
    for path in NUMBA_CACHE_PATH.glob("*.nb[ic]"):
        with suppress(OSError):
            if not _is_whole(path):
                path.unlink()
                mended = True
    return mended


def _is_whole(path: Path) -> bool:
    """Parse a file's pickles without running them. An index holds two."""
    with path.open("rb") as file:
        try:
            for _ in range(2 if path.suffix == ".nbi" else 1):
                list(pickletools.genops(file))
        except (ValueError, MemoryError, OverflowError):
            return False
    return True
