"""What holds in every public call: a long one shows its progress, and underflow is allowed.

Small numbers underflow to 0, as they do by default in NumPy, whatever ``np.seterr`` was told.
Tail probabilities and far weights underflow all the time, and 0 is then the right value.
"""

from collections.abc import Callable
from functools import cached_property
from types import FunctionType
from typing import Any

import numpy as np

from censura.models.progress import with_progress

_SPECIAL = ("__init__", "__call__", "__repr__", "_repr_html_")


def public_call[Function: Callable[..., Any]](function: Function) -> Function:
    """Wrap a function that users call."""
    return with_progress(np.errstate(under="ignore")(function))


class PublicCalls:
    """A public class, whose subclasses' public methods and properties are each a `public_call`."""

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        for name, member in list(vars(cls).items()):
            if name.startswith("_") and name not in _SPECIAL:
                continue
            if isinstance(member, FunctionType):
                setattr(cls, name, public_call(member))
            elif isinstance(member, property) and member.fget:
                setattr(cls, name, member.getter(public_call(member.fget)))
            elif isinstance(member, cached_property):
                member.func = public_call(member.func)
