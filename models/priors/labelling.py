"""The order of a mixture's labels, as a restriction of its prior.

A prior that is stated for ``early.scale`` is that of the component with the shorter median. So the
joint prior is the product of the stated ones, cut down to where like components are in order and
the weights sum to less than 1. For a prior that treats the components alike, as the default does,
that is the same as relabelling every draw.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from censura.models.arrays import Array
from censura.models.likelihood.components import Components, in_order, is_admissible
from censura.models.space import Space, Support


@dataclass(frozen=True)
class Labelling:
    """The ``mixtures`` of a model, for points (..., d) of the ``space`` that its prior leaves."""

    mixtures: Sequence[Components]
    space: Space

    def _in_model(self, z: Array) -> Array:
        return self.space.point(z) if isinstance(self.space, Support) else z

    def _from_model(self, image: Array, z: Array) -> Array:
        """Carry the images of ``z`` back. One outside the prior's support has NaN in it."""
        if not isinstance(self.space, Support):
            return image
        size = image.shape[-1]  # any hyperparameters follow, and stay as they were
        return np.concatenate([self.space.locate(image)[..., :size], z[..., size:]], axis=-1)

    def admits(self, z: Array) -> Array:
        """Test for points at which the prior has weight."""
        return is_admissible(self.mixtures, self._in_model(z))

    def in_order(self, z: Array) -> Array:
        """Relabel the points that are out of order."""
        after = in_order(self.mixtures, before := self._in_model(z))
        return np.where(
            (after != before).any(axis=-1, keepdims=True), self._from_model(after, z), z
        )

    def images(self, z: Array) -> list[Array]:
        """Return the points under every labelling that gives the same law, their own included."""
        found = []
        for orders in product(*(mixture.relabellings() for mixture in self.mixtures)):
            image = self._in_model(z)
            for mixture, order in zip(self.mixtures, orders, strict=True):
                image = mixture.relabelled(image, order)
            found.append(self._from_model(image, z))
        return [z, *found[1:]]
