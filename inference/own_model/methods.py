"""The Bayes methods for a PyMC model: its own draws, and the two expansions."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from censura.inference.bayes.decision.integrands import Exponential, Integrand, Power
from censura.inference.bayes.decision.linex_unit import TAIL_SCORE, Strays
from censura.inference.bayes.decision.losses import Loss
from censura.inference.bayes.laplace.approximation import Approximation
from censura.inference.bayes.laplace.lindley import Lindley
from censura.inference.bayes.laplace.tierney_kadane import TierneyKadane
from censura.inference.bayes.mcmc.chains import Chains
from censura.inference.bayes.problem import Problem
from censura.inference.estimates import UNDEFINED, Estimates, Statuses
from censura.inference.own_model.factors import listed
from censura.inference.own_model.mle import no_expansion
from censura.inference.own_model.problem import OwnProblem
from censura.models.arrays import Array
from censura.models.quantities.quantity import Quantity

# The advice in the methods' notes, and what takes its place where the user runs the sampler.
_ADVICE = {
    ", or use quadrature": "",
    "use quadrature or a milder": "use a milder",
    "use quadrature or nuts": "use the draws of pm.sample",
    "use quadrature": "use the draws of pm.sample",
    "use mcmc": "use the draws",
    "; use a quantile(p) instead": "",
    "under the fitted law; use a quantile such as quantile(0.5)": "there",
}


def advised(note: str) -> str:
    """Leave out of a note the remedies that only `censura.posterior` has."""
    for advice, instead in _ADVICE.items():
        note = note.replace(advice, instead)
    return note


class GivenDraws(Chains):
    """Draws that were made elsewhere.

    ``watched`` (chain, draw, p) must have converged. ``evaluate`` gives a quantity at each draw.
    """

    name = "mcmc"

    def __init__(
        self,
        problem: Problem,
        watched: Array,
        evaluate: Callable[[Quantity], Array],
        statistics: dict[str, Array],
    ) -> None:
        super().__init__(problem)
        self._watched, self._evaluate, self._statistics = watched, evaluate, statistics
        self._evaluated: dict[Quantity, Array] = {}

    def run(self, samples: Array) -> tuple[Array, dict[str, Array]]:
        return self._watched[None], {name: s[None] for name, s in self._statistics.items()}

    def _natural(self, quantity: Quantity) -> Array:
        if quantity not in self._evaluated:
            self._evaluated[quantity] = self._evaluate(quantity)[None]
        return self._evaluated[quantity]

    @np.errstate(divide="ignore")  # a draw may have been rounded to 0
    def _of(self, quantity: Quantity) -> Array:
        values = self._natural(quantity)
        return np.log(values) if quantity.domain.low >= 0 else values

    def integral_statuses(self, integrand: Integrand) -> Statuses:
        transform, quantity = integrand.transform, integrand.quantity
        entropy = isinstance(transform, Power) and transform.k not in (1, 2)
        if entropy and (self._natural(quantity) < 0).any():
            note = f"{quantity} can be negative, and entropy loss needs a positive one"
            return Statuses.of(1, UNDEFINED, note)
        return super().integral_statuses(integrand)


class _Expansion(Approximation):
    """An approximation that first asks whether the model has a peak to expand around."""

    problem: OwnProblem

    @cached_property
    def _refusal(self) -> str:
        model = self.problem.model
        if cause := no_expansion(model) or self.problem.maximum.unidentified:
            return (
                f"{self.name} is for models that have an MLE, but {cause}; use quadrature or nuts"
            )
        if tied := [free.labels.name for free in model.layout.free if free.domains is None]:
            return (
                f"{self.name} works in the variables as named, but {listed(tied)} is constrained "
                "by more than fixed bounds; use quadrature or nuts"
            )
        return ""

    @property
    def statuses(self) -> Statuses:
        return Statuses.of(1, UNDEFINED, self._refusal) if self._refusal else super().statuses

    def strays(self, integrand: Integrand, value: Array, rows: Array) -> Strays:
        """Judge as for a normal posterior, whose estimate lies c × variance / 2 from its mean."""
        assert isinstance(integrand.transform, Exponential)
        spread = self.problem.spread(integrand.quantity)
        return Strays(abs(integrand.transform.c) * spread / 2 > TAIL_SCORE, spread)

    def estimates(self, quantity: Quantity, loss: Loss) -> Estimates:
        if self._refusal:
            return Estimates.undefined(1, self._refusal)
        if self.problem.spread(quantity)[0] == 0:
            note = f"{quantity} has no slope at the peak for {self.name} to follow; use quadrature"
            return Estimates.undefined(1, note)
        return super().estimates(quantity, loss)


class OwnLindley(_Expansion, Lindley):
    """Lindley's approximation."""


class OwnTierneyKadane(_Expansion, TierneyKadane):
    """The Tierney-Kadane approximation."""


EXPANSIONS: dict[str, Any] = {method.name: method for method in (OwnLindley, OwnTierneyKadane)}
