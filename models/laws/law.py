"""A lifetime law: its formulas, with the numerical functions that are compiled from them."""

from dataclasses import fields
from functools import cached_property
from typing import Any

import numpy as np

from censura.models.arrays import Array, require
from censura.models.data.sample import Sample
from censura.models.laws.formulas import Formulas
from censura.models.laws.functions import Functions


class Law(Formulas):
    """What the likelihood and the quantities need of a family."""

    @cached_property
    def functions(self) -> Functions:
        """The compiled functions, which take working coordinates."""
        return Functions(self)

    def check(self, sample: Sample, rows: Array | bool = True) -> None:
        """Refuse a sample with a time, in one of ``rows``, that the family cannot produce."""
        low, high = self.support
        last_alive = sample.time if sample.lower is None else sample.lower
        inside = (last_alive < high) & ((sample.time > low) | ~sample.failed)
        rule = f"it lies outside the support of {self.name}, ({low:g}, {high:g})"
        require("time", sample.time, inside | np.logical_not(rows), rule)

    def __getstate__(self) -> dict[str, Any]:
        # A worker process compiles its own functions.
        return {item.name: getattr(self, item.name) for item in fields(self)}
