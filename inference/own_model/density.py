"""The likelihood and the prior of a PyMC model, as the methods take them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pytensor.tensor as pt

from censura.inference.own_model.coordinates import Layout
from censura.inference.own_model.factors import Factors
from censura.inference.own_model.graphs import GraphDensity
from censura.models.arrays import Array, Tensor
from censura.models.compiler.jet import Jet
from censura.models.space import Space


@dataclass(frozen=True)
class Charted:
    """A density of `Layout.working`, at the points z that stand for centre + scale × z."""

    density: GraphDensity
    centre: Array
    scale: Array

    @property
    def coordinates_by_cost(self) -> Array:
        """The coordinates, which all cost the same."""
        return np.arange(len(self.scale))

    def value(self, z: Array, samples: Array) -> Array:
        """Evaluate at points (..., d)."""
        return self.density.value(self.centre + self.scale * z)

    @np.errstate(over="ignore", invalid="ignore")  # far-out points have infinite derivatives
    def jet(self, z: Array, samples: Array) -> Jet:
        """Evaluate with derivatives at points (k, d)."""
        value, gradient, hessian = self.density.jet(self.centre + self.scale * z)
        return Jet(value, gradient * self.scale, hessian * np.outer(self.scale, self.scale))


@dataclass(frozen=True)
class GraphPrior(Charted):
    """What the methods read of a `ModelPrior`."""

    space: Space
    proper: bool


def densities(
    model: Any, layout: Layout, factors: Factors, held: Array, start: Array
) -> tuple[GraphDensity, GraphDensity]:
    """Return the log-likelihood, and the log prior density of the variables as they are named.

    A variable without `Domain`s has the density of its coordinates instead.
    """

    def total(variables: list[Tensor], jacobian: bool = False) -> Tensor:
        if not variables:
            return pt.constant(0.0, dtype="float64")
        return model.logp(variables, jacobian=jacobian).astype("float64")

    joint = [free.variable for free in layout.free if free.domains is None]
    prior = total([factor for factor in factors.prior if factor not in joint]) + total(joint, True)
    graphs = layout.of_working([total(factors.likelihood), prior], held)
    first, second = (GraphDensity(layout.working, graph, start) for graph in graphs)
    return first, second
