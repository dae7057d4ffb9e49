"""Let results be pickled although they hold formulas, caches and users' lambdas."""

import io
import pickle
import sys
from collections.abc import Callable
from functools import cache, lru_cache
from typing import Any, Self

import cloudpickle

_Cached = type(cache(abs))


def _cached(function: Callable[..., Any], parameters: dict[str, Any]) -> Callable[..., Any]:
    return lru_cache(**parameters)(function)


class _Pickler(cloudpickle.Pickler):
    def reducer_override(self, item: Any) -> Any:
        if isinstance(item, _Cached):
            name = getattr(item, "__qualname__", "")
            # A cache that belongs to one object has no name to be found by. It starts empty.
            if getattr(sys.modules.get(item.__module__), name, None) is not item:
                return _cached, (item.__wrapped__, item.cache_parameters())
        return super().reducer_override(item)


class PickledByValue:
    """An object whose state goes through cloudpickle, which stores a nameless function's code."""

    def __getstate__(self) -> bytes:
        stream = io.BytesIO()
        _Pickler(stream).dump(vars(self))
        return stream.getvalue()

    def __setstate__(self, state: bytes) -> None:
        vars(self).update(pickle.loads(state))

    def __copy__(self) -> Self:
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))
        return twin
