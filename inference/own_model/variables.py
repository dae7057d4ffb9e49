"""The variables of a PyMC model as a space: its parameters, and its quantities by name."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.graph.basic import Variable
from pytensor.graph.traversal import ancestors

from censura.inference.optimize.newton import Objective
from censura.inference.own_model.coordinates import Layout, Standardised
from censura.inference.own_model.graphs import Batched, GraphDensity
from censura.inference.own_model.labels import Labels
from censura.inference.own_model.lifetimes import law_chart
from censura.inference.own_model.quantities import Derived, observed_range, of_function
from censura.models.arrays import Array, Tensor
from censura.models.backends.names import escaped
from censura.models.compiler.jet import Jet
from censura.models.errors import InputError, shown, unknown
from censura.models.parameter import REAL, Parameter
from censura.models.quantities.contrasts import CONTRASTS, Contrast, spelt_contrast
from censura.models.quantities.estimands import Estimands
from censura.models.quantities.quantity import (
    Function,
    Mapped,
    ParameterValue,
    Quantity,
    QuantityLike,
)
from censura.models.spelling import normal_name, parse

# The unit of an unbounded coordinate, in posterior standard deviations: about what a log has.
_UNIT = 8.0
# A Deterministic with more elements than this holds a value a row, and is tabulated only if named.
_MOST_LISTED = 50
_ELEMENT = re.compile(r"(.+?)\s*\[(.*)\]", re.DOTALL)


@dataclass(frozen=True)
class _Rescaled:
    """A density of `Layout.working`, at the points z that stand for shift + scale × z."""

    density: GraphDensity
    shift: Array
    scale: Array

    def value(self, z: Array, samples: Array) -> Array:
        return self.density.value(self.shift + self.scale * z)

    @np.errstate(over="ignore", invalid="ignore")  # far-out points have infinite derivatives
    def jet(self, z: Array, samples: Array) -> Jet:
        value, gradient, hessian = self.density.jet(self.shift + self.scale * z)
        return Jet(value, gradient * self.scale, hessian * np.outer(self.scale, self.scale))


class Variables(Estimands):
    """The parameters are the elements of the free variables; every variable is a quantity.

    ``middle`` and ``spread`` say roughly where the posterior lies, in the layout's coordinates. An
    unbounded coordinate is standardised by them, so that no search depends on a variable's unit.
    ``draws`` are named values (chain, draw, p), if there are any.
    """

    def __init__(
        self,
        layout: Layout,
        parameters: Sequence[Parameter],
        middle: Array,
        spread: Array,
        draws: Array | None,
    ) -> None:
        self.name, self.layout, self.draws = "the PyMC model", layout, draws
        real = np.array([parameter.domain == REAL for parameter in parameters])
        # The fold at a closed 0 has a unit too.
        moved = real | [parameter.closed == (True, False) for parameter in parameters]
        self._shift = np.where(moved, middle, 0.0)
        self._scale = np.where(real & (spread > 0), _UNIT * spread, 1.0)
        self._centre = self.standardised(middle)
        self.spread = np.where(spread > 0, spread / self._scale, 1.0)
        self.parameters = tuple(
            replace(p, domain=Standardised(p.domain.low, p.domain.high, shift, scale)) if own else p
            for p, own, shift, scale in zip(
                parameters, moved, self._shift, self._scale, strict=True
            )
        )
        model, self._held = layout.model, layout.initial if draws is None else draws[0, -1]
        values = pt.concatenate([v.ravel().astype("float64") for v in model.free_RVs])
        self._named = Batched(layout.working, layout.of_working([values], self._held), middle)
        self._labels = {free.labels.name: free.labels for free in layout.free}
        self._graphs = dict.fromkeys(self._labels) | self._deterministics(model)
        self.chart = law_chart(model, layout, self.named)
        self._evaluators: dict[str, Batched] = {}
        self._quantities: dict[Any, Quantity] = {}

    def _deterministics(self, model: Any) -> dict[str, Tensor | None]:
        """Write each Deterministic in the named values, unless it draws at random itself."""
        graphs = self.layout.of_named(model.deterministics) if model.deterministics else []
        return {
            variable.name: graph
            for variable, graph in zip(model.deterministics, graphs, strict=True)
            if not any("Random" in type(v.type).__name__ for v in ancestors([graph]))
        }

    def standardised_density(self, density: GraphDensity) -> Objective:
        """Return a density of the `Layout`'s coordinates as one of this space's."""
        return _Rescaled(density, self._shift, self._scale)

    def standardised(self, z: Array) -> Array:
        """Return this space's coordinates of the `Layout`'s."""
        return (z - self._shift) / self._scale

    def named(self, z: Array) -> Array:
        """Return the free variables' values (..., p) at working coordinates (..., d)."""
        return self._named(self._shift + self._scale * z)[0]

    def variable(self, name: str, named: Array) -> Array:
        """Return a free variable or a Deterministic, in its own shape, at named values (..., p)."""
        if (graph := self._graphs[name]) is None:
            free = next(free for free in self.layout.free if free.labels.name == name)
            values = named[..., free.columns].reshape((*named.shape[:-1], *free.labels.shape))
            return values.astype(free.variable.dtype) if free.discrete else values
        if name not in self._evaluators:
            self._evaluators[name] = Batched(self.layout.named, [graph], self._held)
        return self._evaluators[name](named)[0]

    def labels(self, name: str) -> Labels:
        """Return the names of a variable's elements."""
        if name not in self._labels:
            self._labels[name] = Labels.of(
                self.layout.model, name, self.variable(name, self._held).shape
            )
        return self._labels[name]

    @cached_property
    def _probes(self) -> tuple[Array, Array]:
        """Named values where the posterior has its mass, and all over the space."""
        rng = np.random.default_rng(0)
        noise = rng.standard_normal((2, 256, len(self.names)))
        unbounded = np.array([not any(domain.bounded) for domain in self.domains])
        # Each coordinate has a size of its own, so that each in turn decides a sum's sign.
        size = 10 ** (rng.uniform(size=noise[1].shape) ** 2 * np.where(unbounded, 30, 2))
        near = (
            self.named(self._centre + self.spread * noise[0]) if self.draws is None else self.draws
        )
        return near, self.named(self._centre + size * noise[1])

    def _derived(self, function: Callable[[Array], Array], given: Any) -> Quantity:
        return Derived(
            self, function, self.named, given, observed_range(*map(function, self._probes))
        )

    def _element(self, name: str, index: int) -> Quantity:
        labels = self.labels(name)
        label, graph = labels.element(index), self._graphs[name]
        if graph is None and label in self.names:
            return ParameterValue(self, self.index(label))
        if graph is None:
            column = self.layout.columns.index(label)
            return self._derived(lambda named: named[..., column], label)
        element = Batched(self.layout.named, [graph.ravel()[index]], self._held)
        return self._derived(lambda named: element(named)[0], label)

    def of_law(self, text: str) -> Quantity:
        """Return a quantity of the observed law, even where a variable has the same name."""
        assert self.chart is not None
        inner = self.chart.law.quantity(text)
        return Mapped(self, inner, self.chart, str(inner))

    def _of_lifetime(self, text: str) -> Quantity:
        """Return a quantity such as ``survival(2)``, or refuse a name that is no variable's."""
        if self.chart is not None:
            try:
                return self.of_law(text)
            except InputError:
                if "(" in text:
                    raise
        if "(" in text:
            raise InputError(
                f"{shown(text)} is no variable of the model. A quantity of a lifetime needs one "
                "observed family with scalar parameters; else add a pm.Deterministic, or pass a "
                "function of the variables"
            )
        raise unknown("variable", text, self._graphs)

    def _spelt(self, text: str) -> Quantity:
        name, inside = escaped(text), None
        if name not in self._graphs and normal_name(text.partition("(")[0]) in CONTRASTS:
            return spelt_contrast(self, parse("quantity", text), self._spelt)
        if name not in self._graphs and (match := _ELEMENT.fullmatch(text)):
            name, inside = match.groups()
        if name not in self._graphs:
            if inside is not None:
                raise unknown("variable", name, self._graphs)
            return self._of_lifetime(text)
        if (key := (name, self.labels(name).index(inside))) not in self._quantities:
            self._quantities[key] = self._element(*key)
        return self._quantities[key]

    def quantity(self, quantity: QuantityLike) -> Quantity:
        """Return the quantity that a variable's name, an element's or a function stands for."""
        if isinstance(quantity, Quantity):
            if quantity.space is self:
                return quantity
            given = quantity.function if isinstance(quantity, Function) else str(quantity)
            quantity = quantity.given if isinstance(quantity, Derived) else given
        if isinstance(quantity, Variable):
            quantity = quantity.name or ""
        if callable(quantity):
            return self._derived(of_function(quantity, list(self._graphs), self.variable), quantity)
        if not isinstance(quantity, str):
            raise InputError(
                f"a quantity is a variable's name or a function, not {shown(quantity)}"
            )
        return self._spelt(quantity.strip())

    def quantities(self, quantities: Any) -> dict[str, Quantity]:
        """Label quantities. A vector stands for its elements, and None for the usual variables."""
        if isinstance(quantities, dict):
            return super().quantities(quantities)
        if quantities is None:
            graphs = self._graphs.items()
            quantities = [n for n, g in graphs if g is None or self.labels(n).size <= _MOST_LISTED]
        elif isinstance(quantities, str | Variable) or not isinstance(quantities, Iterable):
            quantities = [quantities]
        items: list[Any] = []
        for item in quantities:
            name = item.name if isinstance(item, Variable) else item
            whole = isinstance(name, str) and name in self._graphs
            items += self.labels(name).elements if whole else [name]
        return super().quantities(items)

    def at_draws(self, quantity: Quantity, draws: Array) -> Array:
        """Return a quantity at named values (chain, draw, p)."""
        if isinstance(quantity, Contrast):
            return quantity.of(*(self.at_draws(part, draws) for part in quantity.parts))
        if isinstance(quantity, Mapped) and self.chart is not None:
            return quantity.inner.value(self.chart.of_named(draws))
        if isinstance(quantity, Derived):
            return quantity.function(draws)
        return draws[..., self.layout.columns.index(str(quantity))]
