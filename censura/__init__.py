"""Inference for lifetime data under progressive censoring, with PyMC and ArviZ.

The public names are listed in ``__init__.pyi``, which also gives them to ``__all__``. Each is
imported on first use, since PyTensor and PyMC take seconds to load.
"""

import lazy_loader

__version__ = "0.1.0"

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
