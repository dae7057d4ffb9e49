"""The quantities of a lifetime, such as ``survival(2)``, in a PyMC model that observes one law."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
import pytensor.tensor as pt

from censura.inference.own_model.coordinates import Layout
from censura.inference.own_model.graphs import Batched
from censura.models.arrays import Array
from censura.models.compiler.jet import Jet, differences
from censura.models.data.sample import Sample
from censura.models.errors import InputError
from censura.models.likelihood.model import Model


@dataclass(frozen=True)
class LawChart:
    """The map from a model's coordinates, through its ``named`` values, to those of its ``law``."""

    law: Model
    sample: Sample | None
    parameters: Batched
    named: Callable[[Array], Array]

    def of_named(self, named: Array) -> Array:
        """Map named values (..., p)."""
        return self.law.unconstrain(self.parameters(named)[0])

    def point(self, z: Array) -> Array:
        """Map points. Where a parameter has overflowed, the law is unknown."""
        point = self.of_named(self.named(z))
        return np.where(np.isfinite(point), point, np.nan)

    @np.errstate(invalid="ignore", over="ignore")  # far-out points have NaN derivatives
    def pull_back(self, jet: Jet, z: Array) -> Jet:
        """Express a jet that was taken at ``point(z)`` in the coordinates ``z``."""
        size = len(self.law.names)

        def own(points: Array) -> Array:  # each of the law's coordinates, at a point of its own
            return np.diagonal(self.point(points), axis1=-2, axis2=-1)

        _, slopes, bends = differences(own, np.repeat(z[..., None, :], size, axis=-2))
        hessian = slopes.mT @ jet.hessian @ slopes + (jet.gradient[..., None, None] * bends).sum(-3)
        return Jet(jet.value, np.vecmat(jet.gradient, slopes), hessian)


def law_chart(model: Any, layout: Layout, named: Callable[[Array], Array]) -> LawChart | None:
    """Return the chart of the model's one observed lifetime, if all its units share one law."""
    lifetimes = [variable for variable in model.observed_RVs if hasattr(variable.owner.op, "role")]
    if len(lifetimes) != 1:
        return None
    node = lifetimes[0].owner
    law, values = node.op.role.law, node.op.dist_params(node)
    if not (isinstance(law, Model) and all(all(value.type.broadcastable) for value in values)):
        return None
    graphs = layout.of_named([pt.stack([value.squeeze() for value in values])])
    sample = None
    if node.op.observation:
        # ``pm.observe`` can give a complete sample another length, and so other units.
        with suppress(InputError):
            sample = node.op.observation.sample_at(model.rvs_to_values[lifetimes[0]])
    return LawChart(law, sample, Batched(layout.named, graphs, layout.initial), named)
