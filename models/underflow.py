"""Let small numbers underflow to 0, as NumPy does by default, whatever ``np.seterr`` was told.

Tail probabilities and far weights underflow all the time, and 0 is then the right value.
"""

from functools import cached_property
from types import FunctionType
from typing import Any

import numpy as np

allowing_underflow = np.errstate(under="ignore")
_SPECIAL = ("__init__", "__call__", "__repr__", "_repr_html_")


class AllowsUnderflow:
    """A public class, whose subclasses' public methods and properties all allow underflow."""

    def __init_subclass__(cls, **options: Any) -> None:
        super().__init_subclass__(**options)
        for name, member in list(vars(cls).items()):
            if name.startswith("_") and name not in _SPECIAL:
                continue
            if isinstance(member, FunctionType):
                setattr(cls, name, allowing_underflow(member))
            elif isinstance(member, property) and member.fget:
                setattr(cls, name, member.getter(allowing_underflow(member.fget)))
            elif isinstance(member, cached_property):
                member.func = allowing_underflow(member.func)
