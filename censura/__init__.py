"""Inference for lifetime data under progressive censoring, with PyMC and ArviZ.

The public names are listed in ``__init__.pyi``, which also gives them to ``__all__``. Each is
imported on first use, since PyTensor and PyMC take seconds to load.
"""

from types import FunctionType as _Function

import lazy_loader

__version__ = "0.1.0"

_load, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)


def __getattr__(name: str) -> object:
    found = _load(name)
    if isinstance(found, _Function):
        from censura.models.public_calls import public_call
        from censura.samples import taking_any_data

        globals()[name] = found = public_call(taking_any_data(found))
        found.__module__ = __name__  # where pickle finds it
    return found
