"""What the expansions around a mode share: no quantiles, and a result that can be impossible."""

import numpy as np

from censura.inference.bayes.decision.integrands import Integrand
from censura.inference.bayes.method import Method
from censura.inference.estimates import UNDEFINED, UNRELIABLE, Estimates, Statuses
from censura.models.arrays import Array


class Approximation(Method):
    """A method that approximates E[g]. It gives a number even where the integral is infinite."""

    has_quantiles = False
    # The formula's own value is still worth seeing beside the reason to distrust it.
    worst_status = UNRELIABLE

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
                "impossible: the approximation has broken down here; use quadrature or nuts"
            )
        statuses = own.flag(impossible, UNDEFINED, notes).worst(self.integral_statuses(integrand))
        note = (
            f"E[{integrand}] gathers its mass far from the posterior's peak, where {self.name} "
            "does not look; use quadrature"
        )
        statuses = statuses.flag(existence.expectation(integrand).remote, UNRELIABLE, note)
        return Estimates(value, np.full_like(value, np.nan), statuses)
