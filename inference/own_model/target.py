"""The Target of an analyst's PyMC model."""

from functools import cached_property, partial
from typing import Any

import numpy as np

from censura.inference.bayes.density import LogPosterior
from censura.inference.estimates import Statuses
from censura.inference.optimize.curvature import flat_directions
from censura.inference.optimize.maxima import Landscape
from censura.inference.optimize.newton import covariance, maximize
from censura.inference.optimize.search import MOST_COORDINATES, Peaks
from censura.inference.own_model.coordinates import Layout
from censura.inference.own_model.factors import Factors, listed
from censura.inference.own_model.graphs import GraphDensity
from censura.inference.own_model.ranges import likelihood_range
from censura.inference.own_model.variables import Variables
from censura.inference.targets.target import Bulk, PlainPrior, Target
from censura.models.arrays import Array
from censura.models.parameter import Parameter
from censura.models.quantities.quantity import Quantity, QuantityLike
from censura.models.space import Space

# Up to this many parameters, every profile of the posterior is followed, and of the likelihood.
_MOST_PROFILED, _MOST_PROFILED_FOR_MLE = 8, 12
# A climb that has gone this far, in working coordinates, is on its way to an edge.
_FAR = 8.0
# A spike is sought with each other coordinate this far from the centre.
_AROUND = 3.0
_ONE = np.arange(1)


class PyMCTarget(Target):
    """The posterior of a PyMC model, whose ``factors`` are sorted into likelihood and prior.

    ``draws`` are the named values (chain, draw, p) of a `Layout`, if there are any. The bulk is
    then at their median, and otherwise where a climb from PyMC's start ends.

    Attributes
    ----------
    variables : Variables
        The prior's space, with the model's quantities.
    """

    bulk: Bulk

    def __init__(self, layout: Layout, factors: Factors, draws: Array | None) -> None:
        self.factors, self._layout = factors, layout
        self._held = held = layout.initial if draws is None else draws[0, -1]
        start = layout.unconstrain(layout.initial)
        parts = layout.log_density(factors.likelihood), layout.log_density(factors.prior)
        likelihood, prior = (
            GraphDensity(layout.working, graph, start)
            for graph in layout.of_working(list(parts), held)
        )
        if draws is None:
            middle, spread = self._climb(likelihood, prior, start)
        else:
            middle, spread = _middle(layout.unconstrain(draws))
        self.variables = own = Variables(layout, layout.parameters, middle, spread, draws)
        self.likelihood_on_support = own.standardised_density(likelihood)
        self.prior = PlainPrior(own, own.standardised_density(prior), factors.proper, True)
        centre = own.standardised(middle)
        self.density = LogPosterior(self.likelihood_on_support, self.prior)
        if draws is not None and not np.isfinite(self.density.value(centre[None], _ONE)[0]):
            # The medians need not meet a constraint that every draw does.
            centre = own.standardised(layout.unconstrain(held))
        self.start_on_support = centre[None]
        self.bulk = Bulk(centre, own.spread, *self._dependence())

    def __len__(self) -> int:
        return 1

    def _climb(
        self, likelihood: GraphDensity, prior: GraphDensity, start: Array
    ) -> tuple[Array, Array]:
        """Return the posterior's mode and rough standard deviations, if it has them."""
        unknown_spread, plain = np.full_like(start, np.nan), Space()
        if self.factors.outside_likelihood or len(start) > MOST_COORDINATES:
            return start, unknown_spread
        plain.parameters = self._layout.parameters
        density = LogPosterior(likelihood, PlainPrior(plain, prior, self.factors.proper))
        ascent = maximize(density, start[None], _ONE, iterations=500)
        spread = np.sqrt(np.diag(covariance(ascent.jet.hessian)[0]))
        peaked = np.isfinite(spread).all() and not flat_directions(ascent.jet.hessian[0]).any()
        return (ascent.z[0], spread) if peaked else (start, unknown_spread)

    def _dependence(self) -> tuple[list[Array], Array]:
        """Return each variable's coordinates, and which of them a prior ties to which."""
        size = len(self.variables.names)
        places = {free.variable: free.coordinates for free in self._layout.free}
        # Past the limit no ridge is followed, and the matrix could be too large to hold.
        children = np.zeros((size, size) if size <= MOST_COORDINATES else (0, 0), dtype=bool)
        for variable, place in places.items():
            for parent in self.factors.parents(variable):
                children[places[parent], place] = True
        return [np.arange(size)[place] for place in places.values()], children

    def quantity_on_support(self, quantity: QuantityLike) -> Quantity:
        return self.variables.quantity(quantity)

    @cached_property
    def no_maximum(self) -> str:  # type: ignore[override]
        """Why the model's form rules out a search for a maximum, if it does."""
        free, size = self._layout.free, len(self.variables.names)
        if discrete := [f.labels.name for f in free if f.discrete]:
            return f"the model has the discrete variable {listed(discrete)}"
        if not self.factors.likelihood:
            return (
                "the model has no observed variable; name the Potentials that are its likelihood "
                "with likelihood=[...]"
            )
        if idle := self.factors.outside_likelihood:
            return f"the likelihood does not depend on {listed(idle)}, as in a hierarchical model"
        if size > MOST_COORDINATES:
            return f"the model has {size} parameters, and the limit is {MOST_COORDINATES}"
        start = self.start_on_support
        top = maximize(self.likelihood_on_support, start, _ONE, iterations=100)
        flat = flat_directions(top.jet.hessian[0])
        if flat.any() and np.abs(top.z - start).max() < _FAR:
            names = listed(f.labels.name for f in free if flat[f.coordinates].any())
            return (
                f"the likelihood is flat along a combination of {names}, as in a hierarchical "
                "model or with collinear covariates"
            )
        return ""

    @property
    def _constrained(self) -> str:
        tied = [free.labels.name for free in self._layout.free if free.domains is None]
        return f"{listed(tied)} is constrained by more than fixed bounds" if tied else ""

    @cached_property
    def no_expansion(self) -> str:  # type: ignore[override]
        """Why Lindley and Tierney-Kadane have no meaning here, if so."""
        if self.no_maximum:
            return f"is for models that have an MLE, but {self.no_maximum}"
        return self._constrained and f"works in the variables as named, but {self._constrained}"

    @cached_property
    def no_profiles(self) -> str:  # type: ignore[override]
        """Why the posterior cannot be judged from its peak, if so."""
        if (size := len(self.variables.names)) > _MOST_PROFILED:
            return f"the model has {size} parameters, and the limit is {_MOST_PROFILED}"
        if self.bulk.children.any():
            return "the model is hierarchical"
        return self._constrained or (self.no_maximum if self.factors.likelihood else "")

    @cached_property
    def _ranges(self) -> tuple[list[Parameter], list[float]]:
        """The parameters as the likelihood has them, and their ceilings."""
        layout, own = self._layout, self.variables
        bounded = any(any(domain.bounded) for domain in own.domains)
        if not bounded or self._constrained or self.no_maximum:
            return list(layout.parameters), [np.inf] * len(own.names)
        steps = _AROUND * np.eye(len(own.names))
        around = own.named(self.bulk.centre + np.vstack([0 * steps[:1], steps, -steps]))
        graph = layout.of_named([layout.log_density(self.factors.likelihood)])[0]
        likelihood = GraphDensity(layout.named, graph, around[0])

        def probe(index: int, value: float) -> Array:
            return likelihood.value(np.where(np.arange(len(steps)) == index, value, around))

        found = [likelihood_range(p, partial(probe, i)) for i, p in enumerate(layout.parameters)]
        return [parameter for parameter, _ in found], [ceiling for _, ceiling in found]

    @cached_property
    def space(self) -> Variables:  # type: ignore[override]
        """The variables over the ranges that the likelihood gives them."""
        own, parameters = self.variables, tuple(self._ranges[0])
        if parameters == self._layout.parameters:
            return own
        layout = self._layout.over([parameter.domain for parameter in parameters])
        below, middle, above = layout.unconstrain(
            own.named(self.bulk.centre + np.outer([-1, 0, 1], own.spread))
        )
        return Variables(layout, parameters, middle, (above - below) / 2, own.draws)

    @cached_property
    def start(self) -> Array:  # type: ignore[override]
        """The posterior's centre."""
        if self.space is self.variables:
            return self.start_on_support
        return self.space.unconstrain(self.variables.constrain(self.start_on_support))

    @cached_property
    def likelihood(self) -> Any:  # type: ignore[override]
        """The log-likelihood over `space`."""
        if self.space is self.variables:
            return self.likelihood_on_support
        layout = self.space.layout
        graph = layout.of_working([layout.log_density(self.factors.likelihood)], self._held)[0]
        start = layout.unconstrain(self.variables.named(self.bulk.centre))
        return self.space.standardised_density(GraphDensity(layout.working, graph, start))

    @cached_property
    def landscape(self) -> Landscape:
        size = len(self.space.names)
        return Landscape(
            self.start,
            slopes=np.ones(size, dtype=bool) if size > _MOST_PROFILED_FOR_MLE else None,
            ceilings=np.array(self._ranges[1]),
            spiking=np.array([parameter.spikes for parameter in self.space.parameters]),
        )

    def with_caveats(self, statuses: Statuses, peaks: Peaks) -> Statuses:
        status, note = self.factors.doubt
        notes = Statuses.of(1, note=note).note
        return statuses.doubt(notes) if status else statuses.remark(notes)


@np.errstate(invalid="ignore")  # a draw that was rounded onto a bound has an infinite coordinate
def _middle(z: Array) -> tuple[Array, Array]:
    """Return the draws' medians, and a measure of their spread that heavy tails do not upset."""
    low, middle, high = np.quantile(z, [0.16, 0.5, 0.84], axis=(0, 1), method="nearest")
    return middle, np.nan_to_num((high - low) / 2, posinf=1.0)
