"""What every Bayes method offers, and how a loss turns that into an estimate."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar

import numpy as np

from censura.inference.bayes.integrands import Integrand
from censura.inference.bayes.losses import Loss, balance
from censura.inference.bayes.problem import Problem
from censura.inference.results import UNDEFINED, Estimates, Intervals, Standing
from censura.models.arrays import Array
from censura.models.quantities import Quantity, as_quantity

INTERVAL_KINDS = {"hpd": "hpd", "hdi": "hpd", "equal-tail": "equal-tail", "eti": "equal-tail"}


class Method(ABC):
    """One way to compute a batch of posteriors.

    A subclass supplies `average`, and if it can, `quantile`, `hpd` and `draws`. Those take
    quantities of ``problem.space``.
    """

    name: ClassVar[str]
    has_quantiles: ClassVar[bool] = True

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self._averages: dict[Integrand, Estimates] = {}

    @abstractmethod
    def average(self, integrand: Integrand) -> Estimates:
        """Return the u with g(u) = E[g], with the standing that the integral's existence gives."""

    def _cannot(self, what: str) -> str:
        return f"{self.name} gives only expectations, not {what}; use quadrature or nuts"

    def quantile(self, quantity: Quantity, p: float) -> Estimates:
        """Return a posterior quantile."""
        return Estimates.undefined(len(self.problem), self._cannot("a median or an interval"))

    def hpd(self, quantity: Quantity, level: float) -> Intervals:
        """Return the shortest interval with this posterior probability."""
        return Intervals.undefined(len(self.problem), self._cannot("a median or an interval"))

    def draws(self, sample: int) -> tuple[Array, dict[str, Any]] | None:
        """Return one sample's draws (chain, draw, d) in working coordinates, with statistics."""
        return None

    def log_evidence(self, sample: int) -> float | None:
        """Return the log marginal likelihood, if the method computes it."""
        return None

    @property
    def standing(self) -> Standing:
        """The standing of the posterior as a whole."""
        return self.problem.existence.posterior.standing

    def estimates(self, quantity: Quantity, loss: Loss) -> Estimates:
        """Return the Bayes estimates of a quantity under a loss."""
        problem, weight, transform = self.problem, loss.weight, loss.transform
        own = as_quantity(quantity, problem.space)
        if transform is None:
            plain = self.quantile(own, 0.5)
        else:
            integrand = Integrand(own, transform)
            if integrand not in self._averages:
                self._averages[integrand] = self.average(integrand)
            plain = self._averages[integrand]
        if weight == 0:
            return plain
        mle = problem.fits.estimates(as_quantity(quantity, problem.family))
        reason = "a balanced loss rests on the MLE, and " + mle.standing.note
        standing = plain.standing.flag(True, mle.standing.status, reason)
        if transform is not None:
            value, slope = balance(transform, weight, mle.value, plain.value)
            return Estimates(value, slope * plain.error, standing)
        if weight >= 0.5:
            return Estimates(mle.value, 0 * plain.error, standing)
        # The median of the posterior mixed with a point mass at the MLE.
        low, high = (self.quantile(own, p / (1 - weight)) for p in (0.5 - weight, 0.5))
        error = np.select([mle.value < low.value, mle.value > high.value], [low.error, high.error])
        return Estimates(np.clip(mle.value, low.value, high.value), error, standing)

    def intervals(self, quantity: Quantity, kind: str, level: float) -> Intervals:
        """Return ``hpd`` or ``equal-tail`` credible intervals."""
        own = as_quantity(quantity, self.problem.space)
        if kind == "hpd":
            return self.hpd(own, level)
        return self.equal_tail(own, level)

    def equal_tail(self, quantity: Quantity, level: float) -> Intervals:
        """Return the interval that leaves the same posterior probability on each side."""
        lower, upper = (self.quantile(quantity, (1 + side * level) / 2) for side in (-1, 1))
        return Intervals(lower.value, upper.value, lower.standing.worst(upper.standing))

    def integral_standing(self, integrand: Integrand) -> Standing:
        """Return the standing that the existence of the posterior and of E[g] gives."""
        existence = self.problem.existence
        return existence.posterior.standing.worst(existence.expectation(integrand).standing)


def infinite_quantile(standing: Standing, value: Array, quantity: Quantity) -> Standing:
    """Flag quantiles that fall where the quantity is infinite, as a mean lifetime can be."""
    note = f"{quantity} is infinite with too much posterior probability; use a quantile(p) instead"
    return standing.flag(~np.isfinite(value), UNDEFINED, note)
