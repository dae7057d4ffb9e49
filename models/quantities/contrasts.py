"""Contrasts of two quantities: ``ratio(Q1, Q2)`` and ``difference(Q1, Q2)``."""

from abc import abstractmethod
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import numpy as np
import pytensor.tensor as pt

from censura.models.arrays import Array, Tensor
from censura.models.compiler.jet import Jet
from censura.models.errors import InputError, shown
from censura.models.parameter import POSITIVE, REAL, Domain
from censura.models.quantities.quantity import Quantity, Signed
from censura.models.space import Space
from censura.models.spelling import Call, Formula, Number, normal_name


@dataclass(frozen=True)
class Contrast(Quantity):
    """Two quantities of one space, set against each other. ``label`` is the spelling, if any."""

    first: Quantity
    second: Quantity
    label: str = ""
    sign: ClassVar[str]

    @staticmethod
    @abstractmethod
    def of(first: Any, second: Any) -> Any:
        """Return the contrast of two arrays, or of two tensors."""

    @property
    def parts(self) -> tuple[Quantity, Quantity]:
        """The first and the second quantity."""
        return self.first, self.second

    @property
    def of_positives(self) -> bool:
        """Whether neither part can be negative, so that their logs say all."""
        return all(part.domain.low >= 0 for part in self.parts)

    @property
    def is_survival(self) -> bool:
        return any(part.is_survival for part in self.parts)

    @property
    def exact_in_tails(self) -> bool:
        return all(part.exact_in_tails for part in self.parts)

    @np.errstate(all="ignore")  # two infinite parts have no contrast, and NaN is passed on
    def value(self, z: Array) -> Array:
        return self.of(self.first.value(z), self.second.value(z))

    def graph(self, values: Sequence[Tensor]) -> Tensor | None:
        first, second = (part.graph(values) for part in self.parts)
        return None if first is None or second is None else self.of(first, second)

    def law_coordinates(self, z: Array) -> Array | None:
        first, second = (part.law_coordinates(z) for part in self.parts)
        return None if first is None or second is None else np.concatenate([first, second], -1)

    def __str__(self) -> str:
        return self.label or f"{self.first} {self.sign} {self.second}"


class Ratio(Contrast):
    """The first quantity over the second."""

    sign = "/"

    @staticmethod
    def of(first: Any, second: Any) -> Any:
        return first / second

    @property
    def domain(self) -> Domain:
        return POSITIVE if self.of_positives else REAL

    @np.errstate(invalid="ignore")  # two infinite lives have no ratio
    def log_value(self, z: Array) -> Array:
        return self.first.log_value(z) - self.second.log_value(z)

    def value(self, z: Array) -> Array:
        return Quantity.value(self, z) if self.of_positives else super().value(z)

    @np.errstate(invalid="ignore")
    def log_jet(self, z: Array) -> Jet:
        return self.first.log_jet(z).plus(self.second.log_jet(z), -1)

    @np.errstate(all="ignore")  # the derivatives are infinite where the denominator is 0
    def jet(self, z: Array) -> Jet:
        if self.of_positives:
            return super().jet(z)
        below = self.second.jet(z)
        inverse = 1 / below.value
        return self.first.jet(z).times(below.compose(inverse, -(inverse**2), 2 * inverse**3))

    def log_graph(self, values: Sequence[Tensor]) -> Tensor | None:
        first, second = (part.log_graph(values) for part in self.parts)
        return None if first is None or second is None else first - second


class Difference(Contrast, Signed):
    """The first quantity less the second."""

    sign = "-"

    @staticmethod
    def of(first: Any, second: Any) -> Any:
        return first - second

    @property
    def domain(self) -> Domain:
        first, second = self.first.domain, self.second.domain
        return Domain(first.low - second.high, first.high - second.low)

    @np.errstate(all="ignore")  # log 0 is -inf, and two infinite parts give NaN
    def log_value(self, z: Array) -> Array:
        if not self.of_positives:
            return super().log_value(z)
        # The test of existence goes where the parts themselves overflow.
        first, second = (part.log_value(z) for part in self.parts)
        gap = np.where(first == second, 0.0, np.abs(first - second))
        return np.maximum(first, second) + np.log(-np.expm1(-gap))

    @np.errstate(invalid="ignore")
    def jet(self, z: Array) -> Jet:
        return self.first.jet(z).plus(self.second.jet(z), -1)

    def log_graph(self, values: Sequence[Tensor]) -> Tensor | None:
        return None if (graph := self.graph(values)) is None else pt.log(pt.abs(graph))


CONTRASTS: dict[str, type[Contrast]] = {"ratio": Ratio, "difference": Difference}


def is_contrast(call: Call, parameters: Collection[str]) -> bool:
    """Whether a call spells a contrast. A parameter may have its name, but takes only keywords."""
    name = normal_name(call.name)
    positional = any(keyword is None for keyword, _ in call.arguments)
    return name in CONTRASTS and (positional or name not in map(normal_name, parameters))


def spelt_contrast(space: Space, call: Call, read: Callable[[str], Quantity]) -> Contrast:
    """Return the contrast that a call spells; ``read`` turns each part's text into a quantity."""
    name = normal_name(call.name)
    texts = [v.text for k, v in call.arguments if k is None and not isinstance(v, Formula | Number)]
    if len(texts) != 2 or len(call.arguments) != 2:
        raise InputError(
            f"quantity {shown(call.text)} needs two quantities, as in "
            f"{name}(median(group=A), median(group=B))"
        )
    return CONTRASTS[name](space, read(texts[0]), read(texts[1]), call.text)
