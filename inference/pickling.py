"""Let results be pickled although they hold formulas, caches and users' lambdas."""

import io
import pickle
import sys
from collections.abc import Callable
from functools import cache, lru_cache
from typing import Any, Self

import cloudpickle

Cached: Any = type(cache(abs))


def _cached(function: Callable[..., Any], parameters: dict[str, Any]) -> Callable[..., Any]:
    return lru_cache(**parameters)(function)


class Pickler(cloudpickle.Pickler):
    """Cloudpickle's, which here also takes a cached function that has no name to be found by."""

    def by_name(self, item: Any) -> bool:
        """Tell whether a cached function is stored as its name. Any other starts empty."""
        name = getattr(item, "__qualname__", "")
        return getattr(sys.modules.get(item.__module__), name, None) is item

    def reducer_override(self, item: Any) -> Any:
        if isinstance(item, Cached) and not self.by_name(item):
            return _cached, (item.__wrapped__, item.cache_parameters())
        return super().reducer_override(item)


class PickledByValue:
    """An object whose state goes through cloudpickle, which stores a nameless function's code."""

    def __getstate__(self) -> bytes:
        stream = io.BytesIO()
        Pickler(stream).dump(vars(self))
        return stream.getvalue()

    def __setstate__(self, state: bytes) -> None:
        vars(self).update(pickle.loads(state))

    def __copy__(self) -> Self:
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))
        return twin
