"""The time scale of a PyMC model in which a quantity has the prior."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pytensor.graph import Op

from censura.models.arrays import Tensor
from censura.models.backends.names import escaped
from censura.models.compiler.kernel import NO_DERIVATIVE
from censura.models.priors.restated import Restated
from censura.models.quantities.quantity import parameter_value


class _Solved(Op):
    """One of the model's parameters and its gradient, from the vector of those that have priors.

    It runs in Python, and serves where the law has no formula for a quantity, or for its slopes.
    """

    gufunc_signature = "(d)->(),(d)"
    itypes, otypes = [pt.dvector], [pt.dscalar, pt.dvector]

    def __init__(self, space: Restated, index: int) -> None:
        self._space, self._scale = space, parameter_value(space.whole, index).within(space)

    @np.errstate(all="ignore")  # a sampler tries values that overflow, and rejects them
    def perform(self, node: Any, inputs: Any, outputs: Any) -> None:
        z = self._space.unconstrain(inputs[0])
        value, gradient, _ = self._scale.jet(z[None])
        slopes = np.exp(self._space.log_slopes(z))
        inverse = np.eye(len(z)) if self._space.basis is None else np.linalg.inv(self._space.basis)
        outputs[0][0], outputs[1][0] = np.asarray(value[0]), gradient[0] / slopes @ inverse

    def pullback(self, inputs: Any, outputs: Any, cotangents: Any) -> list[Tensor]:
        return [cotangents[0] * outputs[1]]


def _has_smooth_formulas(space: Restated) -> bool:
    values = [pt.dscalar() for _ in space.names]
    if (formulas := space.graphs(values)) is None:
        return False
    try:
        pt.grad(pt.add(*formulas), values, disconnected_inputs="ignore")
    except NO_DERIVATIVE:
        return False
    return True


def add_scales(space: Restated, values: Sequence[Tensor]) -> list[Tensor]:
    """Return the model's parameters, and record each that a quantity stands for."""
    whole = list(values[: len(space.whole.names)])
    formulas = space.graphs(values) if _has_smooth_formulas(space) else None
    for i in (own.index for own in space.substitutions):
        scale = formulas[i] if formulas else _Solved(space, i)(pt.stack(values))[0]
        whole[i] = pm.Deterministic(escaped(space.whole.names[i]), scale)
    return whole
