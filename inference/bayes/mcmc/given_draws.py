"""Estimates from draws that were made elsewhere."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from censura.inference.bayes.decision.integrands import Integrand, Power
from censura.inference.bayes.mcmc.chains import Chains
from censura.inference.bayes.problem import Problem
from censura.inference.estimates import UNDEFINED, Statuses
from censura.inference.memo import Recent
from censura.models.arrays import Array
from censura.models.quantities.quantity import Quantity

# Whoever has run a sampler of their own is not sent to another method.
NO_OTHER_METHOD = dict.fromkeys(("quadrature", "importance", "nuts"))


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
        self._evaluated: dict[Quantity, Array] = Recent()

    def run(self, samples: Array) -> tuple[Array, dict[str, Array]]:
        return self._watched[None], {name: s[None] for name, s in self._statistics.items()}

    @cached_property
    def _trace(self) -> tuple[Array, dict[str, Array]]:
        """The draws as they were given, with no relabelling, since there may be no prior."""
        return self.run(self._live)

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
