"""The conditions in a quantity's spelling, such as ``temp=130``, and the maps that they give."""

from collections.abc import Collection
from dataclasses import dataclass, field

import numpy as np

from censura.models.arrays import Array
from censura.models.compiler.jet import Jet
from censura.models.errors import InputError, shown
from censura.models.space import Space
from censura.models.spelling import Call, Formula


@dataclass(frozen=True)
class Affine:
    """A linear map from a model's working coordinates to those of one of its laws.

    The label of the quantity that uses it tells one from another.
    """

    matrix: Array = field(compare=False)

    def point(self, z: Array) -> Array:
        """Map points."""
        return z @ self.matrix.T

    @np.errstate(invalid="ignore", over="ignore")  # an infinite quantity has NaN derivatives
    def pull_back(self, jet: Jet, z: Array) -> Jet:
        """Express a jet that was taken at ``point(z)`` in the coordinates ``z``."""
        return jet.through(self.matrix)


def split_conditions(call: Call, names: Collection[str]) -> tuple[Call, dict[str, str]]:
    """Take the keywords among ``names`` out of a call, with their values as written."""
    conditions, rest = {}, []
    for keyword, value in call.arguments:
        if keyword is None or keyword not in names or isinstance(value, Formula):
            rest.append((keyword, value))
        elif keyword in conditions:
            raise InputError(f"quantity {shown(call.text)} gives {keyword} twice")
        else:
            conditions[keyword] = value.text
    return Call(call.name, tuple(rest), call.text), conditions


def first_step_mask(law: Space, step: str) -> Array:
    """Return the factors of a law's coordinates that keep its first stress for ever."""
    mask = np.array([parameter.role != "acceleration" for parameter in law.parameters], dtype=float)
    if mask.all():
        raise InputError(f"step= needs a step-stress model, and {law.name} is not one")
    if step != "1":
        raise InputError(
            f"step is {shown(step)}; only step=1, the life at the first stress, can be asked for"
        )
    return mask
