"""Where the components of a mixture lie among a model's coordinates, and how to relabel them.

Two components of one family can change places and leave the law as it is. So that a label means
something, the component that is listed first is always the one with the shorter median.

References
----------
Stephens, M. (2000). Dealing with label switching in mixture models. JRSS B, 62, 795-809.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import permutations, product
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy.special import expit, logit

from censura.models.arrays import Array
from censura.models.errors import InputError

if TYPE_CHECKING:
    from censura.models.laws.law import Law

# Log medians this close are equal. A posterior's mode can lie where two components coincide.
_TIE = 1e-9


class Source(NamedTuple):
    """Where the working coordinate of one of a mixture's parameters comes from.

    It is one of the model's, a ``known`` number, or a regression on the ``columns`` of a design.
    For the average unit it is ``known + average · z[places]``.
    """

    places: tuple[int, ...] = ()
    average: tuple[float, ...] = ()
    known: float = 0.0
    columns: tuple[str, ...] = ()

    @classmethod
    def at(cls, place: int) -> "Source":
        """Return the source that is one coordinate of the model."""
        return cls((place,), (1.0,))

    def value(self, z: Array) -> Array:
        """Return the coordinate for the average unit, at points (..., d) of the model."""
        return z[..., list(self.places)] @ np.array(self.average) + self.known


@dataclass(frozen=True)
class Components:
    """The components of one mixture within a model. Points are the model's, of shape (..., d).

    Attributes
    ----------
    labels, laws : tuple
        Each component's label and family.
    sources : tuple of tuple of Source
        Those of each component's parameters.
    weights : tuple of Source
        Those of the weights, which each component but the last has.
    tied : bool
        Whether another law of the model shares one of the parameters, which fixes the labels.
    """

    labels: tuple[str, ...]
    laws: tuple["Law", ...]
    sources: tuple[tuple[Source, ...], ...]
    weights: tuple[Source, ...]
    tied: bool = False

    def within(self, sources: Sequence[Source], tied: bool = False) -> "Components":
        """Return the same components in a model that gives each coordinate one of ``sources``."""
        *own, weights = (
            tuple(sources[source.places[0]] if source.places else source for source in part)
            for part in (*self.sources, self.weights)
        )
        return replace(self, sources=tuple(own), weights=weights, tied=tied)

    def places(self, component: int) -> list[int]:
        """Return the positions of a component's own coordinates, without its weight's."""
        return [place for source in self.sources[component] for place in source.places]

    @property
    def weight_places(self) -> list[int]:
        """The positions of the weights' coordinates."""
        return [place for source in self.weights for place in source.places]

    @cached_property
    def alike(self) -> list[list[int]]:
        """The sets of components that can change places: those of one family and one form."""
        count, sets = len(self.labels), dict[object, list[int]]()
        for c, (law, sources) in enumerate(zip(self.laws, self.sources, strict=True)):
            # A known weight tells its component apart. Of two, it also gives the other's.
            weight = self.weights[0 if count == 2 else c] if count == 2 or c < count - 1 else None
            if weight is None or weight.places or (count == 2 and not weight.known):
                sets.setdefault((law, *(source[1:] for source in sources)), []).append(c)
        return [] if self.tied else [members for members in sets.values() if members[1:]]

    def shares(self, z: Array) -> Array:
        """Return each component's weight (..., component)."""
        logits = np.stack([source.value(z) for source in self.weights], axis=-1)
        last = expit(-logits[..., :1]) - expit(logits[..., 1:]).sum(axis=-1, keepdims=True)
        return np.concatenate([expit(logits), last], axis=-1)

    def with_shares(self, z: Array, shares: Array) -> Array:
        """Return the points with other weights (..., component), the same for every unit."""
        z = np.array(z)
        for c, source in enumerate(self.weights):
            z[..., list(source.places)] = logit(shares[..., c, None]) * np.array(source.average)
        return z

    def point(self, component: int, z: Array) -> Array:
        """Return the coordinates of one component's family, for the average unit."""
        return np.stack([source.value(z) for source in self.sources[component]], axis=-1)

    def log_median(self, component: int, z: Array) -> Array:
        """Return the log of one component's median."""
        return self.laws[component].functions.log_time(np.log(2), self.point(component, z))

    def relabellings(self) -> Iterator[Array]:
        """Yield each order of the components that gives the same law, the present one first."""
        for choice in product(*map(permutations, self.alike)):
            order = np.arange(len(self.labels))
            for members, chosen in zip(self.alike, choice, strict=True):
                order[members] = chosen
            yield order

    def swapped(self, values: Array, order: Array) -> Array:
        """Give each component the entries of the one that ``order`` (..., component) names."""
        result = np.array(values)
        for members in self.alike:
            for c, other in permutations(members, 2):
                own, theirs = self.places(c), self.places(other)
                taken = order[..., c, None] == other
                result[..., own] = np.where(taken, values[..., theirs], result[..., own])
        return result

    def relabelled(self, z: Array, order: Array) -> Array:
        """Return the points of the same laws, with the components and their weights in an order."""
        order = np.broadcast_to(order, (*z.shape[:-1], len(self.labels)))
        result, moved = self.swapped(z, order), (np.diff(order) != 1).any(axis=-1, keepdims=True)
        if len(self.weights) == 1:  # the logit of 1 - w is minus that of w, in a regression too
            result[..., self.weight_places] *= np.where(moved, -1, 1)
            return result
        shares = np.take_along_axis(self.shares(z), order, axis=-1)
        return np.where(moved, self.with_shares(result, shares), z)

    @np.errstate(invalid="ignore")  # far-out points have infinite medians, and keep their order
    def order(self, z: Array) -> Array:
        """Return the order (..., component) in which like components have rising medians."""
        order = np.tile(np.arange(len(self.labels)), (*z.shape[:-1], 1))
        for members in self.alike:
            medians = np.stack([self.log_median(c, z) for c in members], axis=-1)
            wrong = (np.diff(medians) < -_TIE).any(axis=-1, keepdims=True)
            order[..., members] = np.where(wrong, np.array(members)[medians.argsort()], members)
        return order

    def check(self, z: Array) -> None:
        """Refuse weights that leave nothing for the last component."""
        if ((last := self.shares(z)[..., -1]) <= 0).any():
            raise InputError(
                f"the weights of {' and '.join(self.labels[:-1])} sum to {1 - last.min():g}; they "
                f"must sum to less than 1, since {self.labels[-1]} has the rest"
            )


def in_order(mixtures: Sequence[Components], z: Array) -> Array:
    """Relabel points (..., d), so that the like components of each mixture have rising medians."""
    for mixture in mixtures:
        z = mixture.relabelled(z, mixture.order(z))
    return z


def is_admissible(mixtures: Sequence[Components], z: Array) -> Array:
    """Test points (..., d) for components that are in order, and weights that sum to below 1."""
    admitted = np.ones(z.shape[:-1], dtype=bool)
    for mixture in mixtures:
        admitted &= (np.diff(mixture.order(z)) == 1).all(axis=-1)
        admitted &= mixture.shares(z)[..., -1] >= 0
    return admitted
