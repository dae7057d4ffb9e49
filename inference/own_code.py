"""The user's own code: a digest of it for study folders, and a copy for workers and results.

A name does not identify a function, since its module can be edited and reloaded and the values that
it reads can be reassigned. So the user's functions, classes and modules are taken by their contents
as they are now, and only installed libraries are taken by name.
"""

import dis
import hashlib
import inspect
import io
import os
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import cached_property
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle
import numpy as np

from censura.inference.pickling import Cached, Pickler
from censura.models.space import Space

# These are libraries even where they run from a checkout.
_LIBRARIES = ("censura", "numpy", "scipy", "pandas", "pymc", "pytensor")
_READS_A_GLOBAL = ("LOAD_GLOBAL", "LOAD_NAME")
_STANDARD = os.path.dirname(os.__file__) + os.sep


def is_own(name: object) -> bool:
    """Tell whether a module's name stands for the user's code, and not for a library."""
    name = name or "__main__"
    # Some classes of compiled extensions have a descriptor where the name would be.
    if not isinstance(name, str) or name.partition(".")[0] in _LIBRARIES:
        return False
    if name == "__main__" or name not in sys.modules:
        return True
    found = getattr(sys.modules[name], "__dict__", {})
    path = str(found.get("__file__") or next(iter(found.get("__path__") or ()), _STANDARD))
    return not (path.startswith(_STANDARD) or "site-packages" in path or "dist-packages" in path)


def _names(code: CodeType) -> set[str]:
    """Return the globals, attributes and modules that some code names."""
    inner = (_names(item) for item in code.co_consts if isinstance(item, CodeType))
    return {part for name in code.co_names for part in name.split(".")}.union(*inner)


def _globals(code: CodeType) -> set[str]:
    """Return the global variables that some code reads."""
    inner = (_globals(item) for item in code.co_consts if isinstance(item, CodeType))
    steps = dis.get_instructions(code)
    return {step.argval for step in steps if step.opname in _READS_A_GLOBAL}.union(*inner)


def _imported(names: set[str]) -> dict[str, ModuleType]:
    """Return the user's modules that code with these names could import as it runs."""
    loaded = sorted(name for name in list(sys.modules) if name.rpartition(".")[2] in names)
    return {name: sys.modules[name] for name in loaded if is_own(name)}


def _read(module: ModuleType, names: set[str]) -> dict[str, Any]:
    """Return the part of a module that code with these names could read."""
    whole = not names.isdisjoint(("getattr", "vars", "__dict__"))
    return {k: v for k, v in vars(module).items() if k in names or (whole and k[:2] != "__")}


def _contents(item: Any) -> Any:
    """Return what decides an object's behaviour. Comments and line numbers are left out."""
    match item:
        case list() | tuple():
            return item
        case dict():
            return list(item.items())
        case set() | frozenset():
            return sorted(item, key=repr)
        case CodeType():
            arguments = item.co_varnames[: item.co_argcount + item.co_kwonlyargcount]
            return item.co_code, item.co_consts, item.co_names, item.co_exceptiontable, arguments
        case FunctionType() if is_own(item.__globals__.get("__name__")):
            read = {k: item.__globals__.get(k) for k in sorted(_globals(item.__code__))}
            defaults = item.__defaults__, item.__kwdefaults__
            return item.__code__, defaults, item.__closure__, read, vars(item)
        case FunctionType() | Cached():  # a library's decorator may hold the user's function
            return getattr(item, "__qualname__", ""), getattr(item, "__wrapped__", None)
        case type() if is_own(item.__module__):
            members = vars(item).items()
            return item.__bases__, {k: v for k, v in members if k[:2] != "__" or callable(v)}
        case type() | ModuleType():
            return [item.__name__]
        case np.random.RandomState():  # each of SciPy's laws holds NumPy's global one
            return []
        case Space():  # its compiled functions differ from run to run
            return item.name, item.names
    for holder in ("cell_contents", "fget", "py_func", "__func__"):
        with suppress(Exception):
            inspect.getattr_static(item, holder)  # a proxy would make up any attribute
            return getattr(item, holder), getattr(item, "__self__", None)
    if isinstance(item, cached_property):
        return [item.func]
    with suppress(Exception):  # a lock or an open file has only its type
        parts = item.__reduce_ex__(4)
        return [list(part) if isinstance(part, Iterator) else part for part in parts]
    return []


def digest(*items: Any) -> str:
    """Hash objects with their code and all that it reads, alike in every process."""
    hashed, waiting = hashlib.sha256(), list(items)
    seen: dict[int, tuple[int, Any]] = {}
    modules: dict[str, ModuleType] = {}
    names: set[str] = set()
    while waiting:
        known = len(names), len(modules)
        while waiting:
            item = waiting.pop()
            if isinstance(item, bytes):
                hashed.update(item)
            elif item is None or type(item) in (bool, int, float, complex, str):
                hashed.update(f"{item!r},".encode())
            elif id(item) in seen:
                hashed.update(f"#{seen[id(item)][0]},".encode())
            else:
                if not isinstance(item, tuple):  # Python shares equal tuples as it sees fit
                    seen[id(item)] = len(seen), item
                if isinstance(item, CodeType):
                    names |= _names(item)
                elif isinstance(item, ModuleType) and is_own(item.__name__):
                    modules[item.__name__] = item
                waiting += [*(contents := _contents(item)), len(contents), type(item)]
        if known != (len(names), len(modules)):
            waiting = [_read(module, names) for module in (modules | _imported(names)).values()]
    return hashed.hexdigest()


class _Copier(Pickler):
    """Copies the user's code, and of their modules the parts that ``names`` could read."""

    def __init__(self, stream: io.BytesIO, names: set[str], undo: ExitStack) -> None:
        super().__init__(stream)
        self._names, self._undo = names, undo

    def by_name(self, item: Any) -> bool:
        return not is_own(item.__module__) and super().by_name(item)

    def reducer_override(self, item: Any) -> Any:
        if isinstance(item, ModuleType) and is_own(item.__name__):
            return ModuleType, (item.__name__,), _read(item, self._names | {"__path__"})
        if isinstance(item, FunctionType | type) and is_own(name := item.__module__):
            if isinstance(item, FunctionType):
                self._names |= _names(item.__code__)
            if name in sys.modules and name not in cloudpickle.list_registry_pickle_by_value():
                cloudpickle.register_pickle_by_value(sys.modules[name])
                self._undo.callback(cloudpickle.unregister_pickle_by_value, sys.modules[name])
        return super().reducer_override(item)


def with_own_code(item: Any) -> bytes:
    """Pickle an object with the user's code in it, paired with the modules for `importing`."""
    names: set[str] = set()
    with ExitStack() as undo:
        while True:
            stream, known = io.BytesIO(), len(names)
            _Copier(stream, names, undo).dump((item, _imported(names)))
            if len(names) == known:
                return stream.getvalue()


@contextmanager
def importing(modules: dict[str, ModuleType]) -> Iterator[None]:
    """Let an ``import`` inside a function find these copies of the user's modules."""
    before = {name: sys.modules[name] for name in modules if name in sys.modules}
    sys.modules.update(modules)
    try:
        yield
    finally:
        for name in modules:
            del sys.modules[name]
        sys.modules.update(before)
