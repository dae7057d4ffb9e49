"""What the expansions around a mode share: no quantiles, and a result that can be impossible."""

from functools import cached_property

import numpy as np

from censura.inference.bayes.decision.integrands import Exponential, Integrand
from censura.inference.bayes.decision.linex_unit import TAIL_SCORE, Strays
from censura.inference.bayes.method import Method
from censura.inference.bayes.quadrature.grid import SIZES
from censura.inference.bayes.quadrature.method import Quadrature
from censura.inference.estimates import UNDEFINED, UNRELIABLE, Estimates, Statuses
from censura.models.arrays import Array

# Grids this coarse tell the posterior's bulk from its tail.
_ROUGH = 0.01


class Approximation(Method):
    """A method that approximates E[g]. It gives a number even where the integral is infinite."""

    has_quantiles = False
    # The formula's own value is still worth seeing beside the reason to distrust it.
    worst_status = UNRELIABLE

    @cached_property
    def _quadrature(self) -> Quadrature:
        return Quadrature(self.problem, seed=0, tolerance=_ROUGH)

    def strays(self, integrand: Integrand, value: Array, rows: Array) -> Strays:
        """Judge by the exact estimate too: Lindley's stays near the MLE, however large c is."""
        assert isinstance(integrand.transform, Exponential)
        existence, spread = self.problem.existence, self.problem.spread(integrand.quantity)[rows]
        finite = existence.posterior.statuses.worst(existence.expectation(integrand).statuses)
        exists, outside = finite.defined[rows], np.zeros(len(rows), dtype=bool)
        if len(self.problem.space.names) not in SIZES:
            # A normal posterior's estimate lies c × variance / 2 from its mean.
            return Strays(exists & (abs(integrand.transform.c) * spread / 2 > TAIL_SCORE), spread)
        if exists.any():
            outside[exists], spread[exists] = self._quadrature.strays(
                integrand, value, rows[exists]
            )
        return Strays(outside, spread)

    def checked(
        self, integrand: Integrand, value: Array, mean_g: Array, own: Statuses
    ) -> Estimates:
        """Refuse a result outside the quantity's range, and apply the existence test."""
        domain, existence = integrand.quantity.domain, self.problem.existence
        low = np.where(existence.positive(integrand.quantity), max(domain.low, 0), domain.low)
        impossible = own.defined & ~((value >= low) & (value <= domain.high))
        notes = own.note.copy()
        for sample in np.flatnonzero(impossible).tolist():
            notes[sample] = (
                f"{self.name}'s formula gives {mean_g[sample]:.4g} for E[{integrand}], which is "
                f"impossible: the approximation has broken down here; "
                f"use {self.reference_method} or nuts"
            )
        statuses = own.flag(impossible, UNDEFINED, notes).worst(self.integral_statuses(integrand))
        note = (
            f"E[{integrand}] gathers its mass far from the posterior's peak, where {self.name} "
            f"does not look; use {self.reference_method}"
        )
        statuses = statuses.flag(existence.expectation(integrand).remote, UNRELIABLE, note)
        return Estimates(value, np.full_like(value, np.nan), statuses)
