"""An analyst's PyMC model behind the seam."""

import re
from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.graph.basic import Variable
from pytensor.graph.traversal import ancestors

from censura.inference.bayes.density import LogPosterior
from censura.inference.optimize.newton import covariance, maximize
from censura.inference.own_model.coordinates import Layout, Standardised
from censura.inference.own_model.density import Charted, GraphPrior, densities
from censura.inference.own_model.factors import Factors
from censura.inference.own_model.graphs import Batched
from censura.inference.own_model.labels import Labels
from censura.inference.own_model.lifetimes import law_chart
from censura.inference.own_model.quantities import Derived, label_of, observed_range, of_function
from censura.models.arrays import Array, Tensor
from censura.models.backends.names import escaped
from censura.models.data.batch import Batch
from censura.models.errors import InputError, shown, unknown
from censura.models.likelihood.model import Model
from censura.models.likelihood.term import Term
from censura.models.parameter import REAL, Parameter
from censura.models.quantities.quantity import (
    Function,
    Mapped,
    ParameterValue,
    Quantity,
    QuantityLike,
)
from censura.models.space import Space

# Past this many coordinates, the Hessians of a search take longer than the sampling did.
MOST_COORDINATES = 150
# The unit of an unbounded coordinate, in posterior standard deviations: about what a log has.
_UNIT = 8.0
# A Deterministic with more elements than this holds a value a row, and is tabulated only if named.
_MOST_LISTED = 50
_ONE = np.arange(1)
_ELEMENT = re.compile(r"(.+?)\s*\[(.*)\]", re.DOTALL)


class OwnModel(Model):
    """The parameters are the elements of the free variables; every variable is a quantity.

    ``draws`` are the named values (chain, draw, p) of a `Layout`, if there are any. ``centre``
    is the draws' median in working coordinates, or else where a climb from PyMC's start ends.
    """

    def __init__(
        self, model: Any, factors: Factors, layout: Layout, draws: Array | None = None
    ) -> None:
        self.name, self.factors, self.layout, self.draws = "the PyMC model", factors, layout, draws
        self.parameters = tuple(Parameter(n, domain=d) for n, d in layout.coordinates.items())
        self._held = layout.initial if draws is None else draws[0, -1]
        start = layout.unconstrain(layout.initial)
        self._densities = densities(model, layout, factors, self._held, start)
        values = pt.concatenate(
            [v.ravel().astype("float64") for v in model.replace_rvs_by_values(model.free_RVs)]
        )
        self._named = Batched(layout.working, layout.of_working([values], self._held)).tried_at(
            start
        )
        self._graphs = {free.labels.name: None for free in layout.free} | self._deterministics(
            model
        )
        self._labels = {free.labels.name: free.labels for free in layout.free}
        self._label = lambda name, shape: Labels.of(model, name, shape)
        self.chart = law_chart(model, layout, self.named)
        self._evaluators: dict[str, Batched] = {}
        self._quantities: dict[Any, Quantity] = {}

        middle, spread = self._climb(start) if draws is None else _middle(layout.unconstrain(draws))
        real = np.array([parameter.domain == REAL for parameter in self.parameters])
        self._shift = np.where(real, middle, 0.0)
        self._scale = np.where(real & (spread > 0), _UNIT * spread, 1.0)
        self.centre = self.standardised(middle)
        self.spread = np.where(spread > 0, spread / self._scale, 1.0)
        self.parameters = tuple(
            Parameter(p.name, domain=Standardised(-np.inf, np.inf, shift, scale)) if own else p
            for p, own, shift, scale in zip(
                self.parameters, real, self._shift, self._scale, strict=True
            )
        )
        self.density = self._posterior(self, self._shift, self._scale)
        if draws is not None and not np.isfinite(self.density.value(self.centre[None], _ONE)[0]):
            # The medians need not meet a constraint that every draw does.
            self.centre = self.standardised(layout.unconstrain(self._held))

    def _deterministics(self, model: Any) -> dict[str, Tensor | None]:
        """Write each Deterministic in the named values, unless it draws at random itself."""
        graphs = self.layout.of_named(model.deterministics) if model.deterministics else []
        return {
            variable.name: graph
            for variable, graph in zip(model.deterministics, graphs, strict=True)
            if not any("Random" in type(v.type).__name__ for v in ancestors([graph]))
        }

    def _posterior(self, space: Space, shift: Array, scale: Array) -> LogPosterior:
        likelihood, prior = self._densities
        joint: Any = GraphPrior(prior, shift, scale, space, self.factors.proper)
        return LogPosterior(Charted(likelihood, shift, scale), joint)

    def _climb(self, start: Array) -> tuple[Array, Array]:
        """Return the posterior's mode and rough standard deviations, if it has them."""
        unknown_spread, plain = np.full_like(start, np.nan), Space()
        if self.factors.outside_likelihood or len(start) > MOST_COORDINATES:
            return start, unknown_spread
        plain.parameters = self.parameters
        density = self._posterior(plain, np.zeros_like(start), np.ones_like(start))
        ascent = maximize(density, start[None], _ONE, iterations=500)
        spread = np.sqrt(np.diag(covariance(ascent.jet.hessian)[0]))
        return (ascent.z[0], spread) if np.isfinite(spread).all() else (start, unknown_spread)

    def terms(self, batch: Batch) -> list[Term]:
        raise InputError("a PyMC model holds its own data, and takes no sample")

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
            self._evaluators[name] = Batched(self.layout.named, [graph]).tried_at(self._held)
        return self._evaluators[name](named)[0]

    def labels(self, name: str) -> Labels:
        """Return the names of a variable's elements."""
        if name not in self._labels:
            self._labels[name] = self._label(name, self.variable(name, self._held).shape)
        return self._labels[name]

    @cached_property
    def _probes(self) -> tuple[Array, Array]:
        """Named values where the posterior has its mass, and all over the space."""
        rng = np.random.default_rng(0)
        noise = rng.standard_normal((2, 256, len(self.names)))
        unbounded = np.array([isinstance(domain, Standardised) for domain in self.domains])
        # Each coordinate has a size of its own, so that each in turn decides a sum's sign.
        size = 10 ** (rng.uniform(size=noise[1].shape) ** 2 * np.where(unbounded, 30, 2))
        near = (
            self.named(self.centre + self.spread * noise[0]) if self.draws is None else self.draws
        )
        return near, self.named(self.centre + size * noise[1])

    def _derived(self, function: Callable[[Array], Array], label: str) -> Quantity:
        return Derived(
            self, function, self.named, label, observed_range(*map(function, self._probes))
        )

    def _element(self, name: str, index: int) -> Quantity:
        labels = self.labels(name)
        label, graph = labels.element(index), self._graphs[name]
        if graph is None and label in self.names:
            return ParameterValue(self, self.index(label))
        if graph is None:
            column = self.layout.columns.index(label)
            return self._derived(lambda named: named[..., column], label)
        element = Batched(self.layout.named, [graph.ravel()[index]]).tried_at(self._held)
        return self._derived(lambda named: element(named)[0], label)

    def _of_lifetime(self, text: str) -> Quantity:
        """Return a quantity such as ``survival(2)``, or refuse a name that is no variable's."""
        if self.chart is not None:
            law = self.chart.law
            try:
                inner = law.quantity(text)
            except InputError:
                if "(" in text:
                    raise
            else:
                return Mapped(self, inner, self.chart, str(inner))
        if "(" in text:
            raise InputError(
                f"{shown(text)} is no variable of the model. A quantity of a lifetime needs one "
                "observed family with scalar parameters; else add a pm.Deterministic, or pass a "
                "function of the variables"
            )
        raise unknown("variable", text, self._graphs)

    def _spelt(self, text: str) -> Quantity:
        name, inside = escaped(text), None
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
            quantity = quantity.function if type(quantity) is Function else str(quantity)
        if isinstance(quantity, Variable):
            quantity = quantity.name or ""
        if callable(quantity):
            if quantity not in self._quantities:
                at = of_function(quantity, list(self._graphs), self.variable)
                self._quantities[quantity] = self._derived(at, label_of(quantity))
            return self._quantities[quantity]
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

    def at_draws(self, quantity: Quantity) -> Array:
        """Return a quantity at each draw, as an array (chain, draw)."""
        assert self.draws is not None
        if isinstance(quantity, Mapped) and self.chart is not None:
            return quantity.inner.value(self.chart.of_named(self.draws))
        if isinstance(quantity, Derived):
            return quantity.function(self.draws)
        return self.draws[..., self.layout.columns.index(str(quantity))]


@np.errstate(invalid="ignore")  # a draw that was rounded onto a bound has an infinite coordinate
def _middle(z: Array) -> tuple[Array, Array]:
    """Return the draws' medians, and a measure of their spread that heavy tails do not upset."""
    low, middle, high = np.quantile(z, [0.16, 0.5, 0.84], axis=(0, 1), method="nearest")
    return middle, np.nan_to_num((high - low) / 2, posinf=1.0)
