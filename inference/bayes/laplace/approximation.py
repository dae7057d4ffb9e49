"""What the expansions around a mode share: no quantiles, and a result that can be impossible."""

from functools import cached_property

import numpy as np

from censura.inference.bayes.decision.integrands import Exponential, Integrand
from censura.inference.bayes.decision.linex_unit import TAIL_SCORE, Outlying
from censura.inference.bayes.decision.losses import Loss
from censura.inference.bayes.method import Method
from censura.inference.bayes.quadrature.method import Quadrature
from censura.inference.estimates import UNDEFINED, UNRELIABLE, Estimates, Statuses
from censura.inference.notes import Note
from censura.models.arrays import Array
from censura.models.quantities.quantity import Quantity

# Grids this coarse tell the posterior's bulk from its tail.
_ROUGH = 0.01


class Approximation(Method):
    """A method that approximates E[g]. It gives a number even where the integral is infinite."""

    has_quantiles = False
    # The formula's own value is still worth seeing beside the reason to distrust it.
    worst_status = UNRELIABLE

    @property
    def _refusal(self) -> str:
        """Why the target has no expansion at all, if it has none."""
        why = self.problem.target.no_expansion
        return why and Note(f"{self.name} {why}", self.instead("nuts"))

    @property
    def statuses(self) -> Statuses:
        if refusal := self._refusal:
            return Statuses.of(len(self.problem), UNDEFINED, refusal)
        return super().statuses

    def estimates(self, quantity: Quantity, loss: Loss) -> Estimates:
        if refusal := self._refusal:
            return Estimates.undefined(len(self.problem), refusal)
        found, own = super().estimates(quantity, loss), self.problem.quantity(quantity)
        if own.exact_in_tails:
            return found
        # A user's function may be a step, as a probability is, which no derivative can see.
        note = Note(f"{own} has no slope at the peak for {self.name} to follow", self.instead())
        return found.under(
            Statuses.of(len(found.value)).flag(self.problem.spread(own) == 0, UNDEFINED, note)
        )

    @cached_property
    def _quadrature(self) -> Quadrature:
        return Quadrature(self.problem, seed=0, tolerance=_ROUGH)

    def outlying(self, integrand: Integrand, value: Array, rows: Array) -> Outlying:
        """Judge by the exact estimate too: Lindley's stays near the MLE, however large c is."""
        assert isinstance(integrand.transform, Exponential)
        existence, spread = self.problem.existence, self.problem.spread(integrand.quantity)[rows]
        finite = existence.posterior.statuses.worst(existence.expectation(integrand).statuses)
        exists, outside = finite.defined[rows], np.zeros(len(rows), dtype=bool)
        if Quadrature.unmet_need(self.problem):
            # A normal posterior's estimate lies c × variance / 2 from its mean.
            return Outlying(exists & (abs(integrand.transform.c) * spread / 2 > TAIL_SCORE), spread)
        if exists.any():
            outside[exists], spread[exists] = self._quadrature.outlying(
                integrand, value, rows[exists]
            )
        return Outlying(outside, spread)

    def checked(
        self, integrand: Integrand, value: Array, mean_g: Array, own: Statuses
    ) -> Estimates:
        """Refuse a result outside the quantity's range, and apply the existence test."""
        domain, existence = integrand.quantity.domain, self.problem.existence
        low = np.where(existence.positive(integrand.quantity), max(domain.low, 0), domain.low)
        impossible = own.defined & ~((value >= low) & (value <= domain.high))
        notes = own.note.copy()
        for sample in np.flatnonzero(impossible).tolist():
            notes[sample] = Note(
                f"{self.name}'s formula gives {mean_g[sample]:.4g} for E[{integrand}], which is "
                "impossible: the approximation has broken down here",
                self.instead("nuts"),
            )
        statuses = own.flag(impossible, UNDEFINED, notes).worst(self.integral_statuses(integrand))
        note = Note(
            f"E[{integrand}] gathers its mass far from the posterior's peak, where {self.name} "
            "does not look",
            self.instead(),
        )
        statuses = statuses.flag(existence.expectation(integrand).remote, UNRELIABLE, note)
        return Estimates(value, np.full_like(value, np.nan), statuses)
