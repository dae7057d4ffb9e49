"""The conditions in a quantity's spelling, such as ``temp=130``, and the maps that they give."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

import numpy as np
import pytensor.tensor as pt

from censura.models.arrays import Array, Tensor
from censura.models.compiler.jet import Jet
from censura.models.errors import InputError, shown
from censura.models.space import Space
from censura.models.spelling import Call, Formula


@dataclass(frozen=True)
class LinearMap:
    """The linear map from a model's working coordinates to those of one of its laws.

    Two maps always compare equal: it is a quantity's label that tells its conditions.
    """

    matrix: Array = field(compare=False)

    def point(self, z: Array) -> Array:
        """Return the law's coordinates at the model's points (..., d)."""
        return z @ self.matrix.T

    @np.errstate(invalid="ignore", over="ignore")  # an infinite quantity has NaN derivatives
    def pull_back(self, jet: Jet, z: Array) -> Jet:
        """Express a jet that was taken at ``point(z)`` in the coordinates ``z``."""
        return jet.through(self.matrix)

    def graphs(self, values: Sequence[Tensor], model: Space, law: Space) -> list[Tensor]:
        """Return the law's parameters as expressions of the model's, which are ``values``.

        Each is either one of the model's own, or a linear predictor of its coefficients.
        """
        matrix = self.matrix if model.basis is None else self.matrix @ np.linalg.inv(model.basis)
        parameters = []
        for row, domain in zip(matrix, law.domains, strict=True):
            read = np.flatnonzero(row).tolist()
            if row[read].tolist() == [1] and model.domains[read[0]] == domain:
                parameters.append(values[read[0]])
            else:
                predictor = sum((row[i] * values[i] for i in read), pt.constant(np.float64(0)))
                parameters.append(domain.expression(predictor)[0])
        return parameters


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
    """Return 0 for each acceleration of a law, and 1 for its other parameters.

    Working coordinates times this have every acceleration at 1, as if the first stress were kept.
    """
    mask = np.array([parameter.role != "acceleration" for parameter in law.parameters], dtype=float)
    if mask.all():
        raise InputError(f"step= needs a step-stress model, and {law.name} is not one")
    if step != "1":
        raise InputError(
            f"step is {shown(step)}; only step=1, the life at the first stress, can be asked for"
        )
    return mask
