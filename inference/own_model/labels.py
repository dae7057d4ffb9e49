"""The names of a variable's elements, such as ``slope[1]`` and ``effect[north, 2020]``."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np

from censura.models.errors import InputError, shown


@dataclass(frozen=True)
class Labels:
    """A variable's name, and along each of its axes the coordinates as text, as ArviZ has them."""

    name: str
    axes: tuple[tuple[str, ...], ...]

    @classmethod
    def of(cls, model: Any, name: str, shape: Sequence[int]) -> "Labels":
        """Label a variable of a PyMC model. An axis without coordinates is numbered from 0."""
        dims = model.named_vars_to_dims.get(name) or ()
        axes = []
        for axis, length in enumerate(shape):
            given = model.coords.get(dims[axis]) if len(dims) == len(shape) else None
            texts = () if given is None else tuple(map(str, given))
            distinct = len(texts) == len(set(texts)) == length
            axes.append(texts if distinct else tuple(map(str, range(length))))
        return cls(name, tuple(axes))

    @property
    def shape(self) -> tuple[int, ...]:
        """The variable's shape."""
        return tuple(map(len, self.axes))

    @property
    def size(self) -> int:
        """The number of its elements."""
        return math.prod(self.shape)

    @property
    def elements(self) -> list[str]:
        """The elements' names, in the order of the flattened variable."""
        return [self._spell(place) for place in product(*self.axes)]

    def _spell(self, place: Sequence[str]) -> str:
        return f"{self.name}[{', '.join(place)}]" if place else self.name

    def element(self, index: int) -> str:
        """Return the name of the element at a flat index."""
        place = np.unravel_index(index, self.shape)
        return self._spell([axis[i] for axis, i in zip(self.axes, place, strict=True)])

    def index(self, inside: str | None) -> int:
        """Return the flat index that the text between the brackets stands for."""
        if inside is None and self.size == 1:
            return 0
        parts = [] if inside is None else [inside] if len(self.axes) == 1 else inside.split(",")
        if len(parts) != len(self.axes):
            raise InputError(
                f"{self.name} has shape {self.shape}; name one element, such as {self.element(0)}"
            )
        place = [self._position(a, part.strip()) for a, part in zip(self.axes, parts, strict=True)]
        return int(np.ravel_multi_index(place, self.shape))

    def _position(self, axis: tuple[str, ...], text: str) -> int:
        for label in (text, text.strip("'\""), text.replace(", ", ",")):
            if label in axis:
                return axis.index(label)
        # Beside the coordinates 1, 2, 3, a position would be mistaken for one of them.
        positions = tuple(map(str, range(len(axis))))
        if text in positions and not set(positions).intersection(axis):
            return int(text)
        listed = ", ".join(axis if len(axis) <= 12 else (*axis[:3], "...", axis[-1]))
        raise InputError(f"{self.name} has no element {shown(text)}. Choose from: {listed}")
