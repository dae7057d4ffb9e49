"""What every Bayes method offers, and how a loss turns that into an estimate."""

from abc import ABC, abstractmethod
from dataclasses import replace
from typing import Any, ClassVar

import numpy as np
from scipy.special import ndtr

from censura.inference import discontinuities
from censura.inference.bayes.decision.integrands import IDENTITY, Exponential, Integrand, Power
from censura.inference.bayes.decision.linex_unit import (
    LANDMARKS,
    TAIL_SCORE,
    Outlying,
    flag_outlying,
)
from censura.inference.bayes.decision.losses import Loss, balance, balanced_median
from censura.inference.bayes.existence.verdicts import ANY_QUANTILE, THE_MEDIAN
from censura.inference.bayes.problem import Problem
from censura.inference.estimates import (
    OK,
    UNDEFINED,
    UNRELIABLE,
    BayesEstimate,
    Estimate,
    Estimates,
    Intervals,
    Statuses,
    resting_on,
)
from censura.inference.memo import Recent
from censura.inference.notes import Note, Use
from censura.inference.sides import TWO_SIDED, Tails
from censura.models.arrays import Array
from censura.models.quantities.quantity import ParameterValue, Quantity

# Below this the draws have no tail to fit a Pareto law to, and no halves to compare.
MIN_DRAWS = 25
# A LINEX estimate is in the posterior's bulk if it lies within this many rough standard deviations
# of the mode, and c is below the inverse of one.
_NEAR_MODE = 1.5
# Below this ratio of the standard deviation to the mean, E[u²] - E[u]² loses too many digits.
_NARROW = 0.05
# The probabilities at which a posterior's quantiles are tabulated, out to 2e-8 a tail.
SHARES = ndtr(np.linspace(-5.5, 5.5, 2201))
INTERVAL_KINDS = {"hpd": "hpd", "hdi": "hpd", "equal-tail": "equal-tail", "eti": "equal-tail"}


class Method(ABC):
    """One way to compute a batch of posteriors.

    A subclass supplies `average`, and if it can, `quantile`, `hpd` and `draws`. Those take
    quantities of ``problem.space``.
    """

    name: ClassVar[str]
    has_quantiles: ClassVar[bool] = True
    error_name: ClassVar[str] = "Monte Carlo error"
    # The status that an integral's failure to exist can give.
    worst_status: ClassVar[int] = UNDEFINED
    # Whether `average` goes after an integrand's mass, however far from the posterior's it lies.
    follows_tails = False

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        # The options that a saved posterior needs in order to give the same answers again.
        self.options: dict[str, Any] = {}
        self._averages: dict[Integrand, Estimates] = {}
        self._sds: dict[Quantity, Array] = Recent()

    @classmethod
    def unmet_need(cls, problem: Problem) -> str:
        """End the sentence "the method needs ...", or say nothing if it can take the problem."""
        return ""

    @abstractmethod
    def average(self, integrand: Integrand) -> Estimates:
        """Return the u with g(u) = E[g], with the status that the integral's existence gives."""

    def instead(self, *others: str) -> Use:
        """Advise the exact method that suits the problem, or else ``others``."""
        return Use(self.problem.reference_method, *others)

    def _only_expectations(self) -> Note:
        reason = f"{self.name} gives only expectations, not a median or an interval"
        return Note(reason, self.instead("nuts"))

    def quantile(self, quantity: Quantity, p: float) -> Estimates:
        """Return a posterior quantile."""
        return Estimates.undefined(len(self.problem), self._only_expectations())

    def quantile_table(self, quantity: Quantity) -> Array:
        """Return the first posterior's quantiles at `SHARES`; NaN if the method has none."""
        return np.full(SHARES.size, np.nan)

    def hpd(self, quantity: Quantity, level: float) -> Intervals:
        """Return the shortest interval with this posterior probability."""
        return Intervals.undefined(len(self.problem), self._only_expectations())

    def draws(self, sample: int) -> tuple[Array, dict[str, Any]] | None:
        """Return one sample's draws (chain, draw, d) in working coordinates, with statistics."""
        return None

    def log_integral(self, sample: int) -> float | None:
        """Return the log of the integral of likelihood × prior, if the method computes it."""
        return None

    def log_evidence(self, sample: int) -> float | None:
        """Return the log marginal likelihood; NaN where it has no meaning or is unknown."""
        if (integral := self.log_integral(sample)) is None:
            return None
        mass = self.problem.prior.log_mass(sample) if self.problem.prior.proper else None
        return np.nan if mass is None else float(integral - mass)

    @property
    def statuses(self) -> Statuses:
        """The status of the posterior as a whole."""
        propriety = self.problem.existence.posterior.statuses
        return Statuses.of(len(self.problem)).worst(propriety, self.worst_status)

    def may_be_outlying(self, quantity: Quantity, c: float, value: Array) -> Array:
        """Mark the LINEX estimates that are worth the cost of `outlying`."""
        spread, at_mode = self.problem.spread(quantity), quantity.value(self.problem.peaks.z)
        with np.errstate(invalid="ignore", over="ignore"):  # an infinite quantity is not near
            return ~((abs(c) * spread < 1) & (np.abs(value - at_mode) < _NEAR_MODE * spread))

    def outlying(self, integrand: Integrand, value: Array, rows: Array) -> Outlying:
        """Find which of the estimates ``value[rows]`` lie outside the central 99.9%."""
        landmarks = [self.quantile(integrand.quantity, p).value[rows] for p in LANDMARKS]
        return Outlying.among(value[rows], np.array(landmarks))

    def _in_its_unit(self, integrand: Integrand, found: Estimates) -> Estimates:
        """Flag the estimates whose loss does not suit the quantity's unit."""
        quantity, transform = integrand.quantity, integrand.transform
        if isinstance(transform, Power) and transform.k != 1 and is_log_time(quantity):
            note = Note(
                f"{quantity} is the log of a time, so its estimate under this loss depends on the "
                "unit of time",
                Use("loss squared, absolute or linex"),
            )
            return found.under(Statuses.of(len(found.value), UNRELIABLE, note))
        if not (isinstance(transform, Exponential) and found.statuses.defined.any()):
            return found
        doubtful = found.statuses.defined & self.may_be_outlying(quantity, transform.c, found.value)
        if not (rows := np.flatnonzero(doubtful)).size:
            return found
        outlying = self.outlying(integrand, found.value, rows)
        # An approximation is flagged for the exact estimate too, so its own value may lie inside.
        name = str(quantity) + ", exactly or as approximated here," * (not self.has_quantiles)
        return flag_outlying(found, name, transform.c, rows, outlying)

    @np.errstate(invalid="ignore", over="ignore")  # an infinite quantity has no distance
    def _from_the_bulk(self, integrand: Integrand, found: Estimates) -> Estimates:
        """Flag the moments that come from where the posterior has next to no mass.

        Such an integral is finite, and may be computed well. But the likelihood is flat out there,
        so a slight change in the prior's tail moves it by orders of magnitude.
        """
        quantity, problem, sound = integrand.quantity, self.problem, found.statuses.code == OK
        if not (self.follows_tails and isinstance(integrand.transform, Power) and sound.any()):
            return found
        at_mode = quantity.value(problem.peaks.z)
        far = sound & (np.abs(found.value - at_mode) > TAIL_SCORE * problem.spread(quantity))
        if far.any():
            far &= problem.existence.expectation(integrand).remote
        if (rows := np.flatnonzero(far)).size:
            far[rows] = self.outlying(integrand, found.value, rows).outside
        note = Note(
            f"E[{integrand}] comes from a far tail that the prior decides, and puts the estimate "
            "outside the central 99.9% of the posterior",
            for_long_tail(integrand),
        )
        return replace(found, statuses=found.statuses.flag(far, UNRELIABLE, note))

    def _average(self, integrand: Integrand) -> Estimates:
        if integrand not in self._averages:
            found = self._in_its_unit(integrand, self.average(integrand))
            self._averages[integrand] = self._from_the_bulk(integrand, found)
        return self._averages[integrand]

    def narrow_sd(self, quantity: Quantity, rows: Array) -> Array:
        """Return the standard deviation over the method's own points, for the samples ``rows``."""
        raise NotImplementedError

    @np.errstate(invalid="ignore", over="ignore")  # a moment may be undefined or huge
    def sd(self, quantity: Quantity) -> Array:
        """Return the posterior standard deviations of a quantity.

        One is NaN where it is infinite, or less to be trusted than the posterior as a whole, as
        when a few draws carry it. The approximations give none.
        """
        if not self.has_quantiles:
            return np.full(len(self.problem), np.nan)
        if (own := self.problem.quantity(quantity)) not in self._sds:
            mean = self._average(Integrand(own, IDENTITY))
            root = self.average(Integrand(own, Power(2.0)))
            sound = (mean.statuses.worst(root.statuses).code <= self.statuses.code) & (
                root.statuses.defined & mean.statuses.defined
            )
            size = np.abs(mean.value)
            sd = np.sqrt(root.value - size) * np.sqrt(root.value + size)
            if (rows := np.flatnonzero(sound & ~(sd > _NARROW * size))).size:
                sd[rows] = self.narrow_sd(own, rows)
            self._sds[own] = np.where(sound, sd, np.nan)
        return self._sds[own]

    def with_spread(self, quantity: Quantity, estimate: Estimate) -> Estimate:
        """Add the posterior's spread to the first sample's estimate, for printing."""
        if estimate.status == "undefined":
            return estimate
        if not np.isnan(sd := float(self.sd(quantity)[0])):
            return BayesEstimate.of(estimate, self.error_name, sd)
        lower, upper, *_ = self.intervals(quantity, "equal-tail", 0.95)[0]
        return BayesEstimate.of(estimate, self.error_name, ends=(lower, upper))

    def _with_values[Found: (Estimates, Intervals)](
        self, quantity: Quantity, found: Found
    ) -> Found:
        """Doubt the quantiles of a contrast that has no value in a part of the posterior."""
        if not discontinuities.has_contrast(quantity):
            return found
        problem = self.problem
        own = discontinuities.of_quantile(
            found.statuses, quantity, problem.peaks.z, problem.covariance
        )
        return replace(found, statuses=own)

    def estimates(self, quantity: Quantity, loss: Loss) -> Estimates:
        """Return the Bayes estimates of a quantity under a loss."""
        problem, weight, transform = self.problem, loss.weight, loss.transform
        own = problem.quantity(quantity)
        if transform is None:
            plain = self._with_values(own, self.quantile(own, 0.5))
        else:
            plain = self._average(Integrand(own, transform))
        doubts = problem.answer_doubts(quantity, plain.value)
        plain = replace(plain, statuses=plain.statuses.worst(doubts))
        if weight == 0:
            return plain
        mle = problem.at_mle(quantity)
        statuses = limited_by_mle(plain.statuses, mle)
        if transform is None:
            value = balanced_median(weight, mle.value, lambda p: self.quantile(own, p).value)
            return Estimates(value, plain.error, statuses)
        value, slope = balance(transform, weight, mle.value, plain.value)
        return Estimates(value, slope * plain.error, statuses)

    def intervals(
        self, quantity: Quantity, kind: str, level: float, side: str = TWO_SIDED
    ) -> Intervals:
        """Return ``hpd`` or ``equal-tail`` credible intervals. A bound of either is a quantile."""
        own, tails = self.problem.quantity(quantity), Tails(level, side)
        if tails.side != TWO_SIDED:
            bound = self._with_values(own, self.quantile(own, float(tails.shares[0])))
            found = tails.intervals(bound.value, bound.value, bound.statuses, quantity.domain)
        else:
            both_ends = self.hpd if kind == "hpd" else self.equal_tail
            found = self._with_values(own, both_ends(own, level))
        doubts = self.problem.answer_doubts(quantity, found.upper)
        return replace(found, statuses=found.statuses.worst(doubts))

    def equal_tail(self, quantity: Quantity, level: float) -> Intervals:
        """Return the interval that leaves the same posterior probability on each side."""
        lower, upper = (self.quantile(quantity, (1 + side * level) / 2) for side in (-1, 1))
        # An infinite upper end is a true answer, unlike an infinite estimate.
        endless = lower.statuses.defined & ~upper.statuses.defined
        statuses = lower.statuses.flag(~endless, upper.statuses.code, upper.statuses.note)
        return Intervals(lower.value, np.where(endless, np.inf, upper.value), statuses)

    def integral_statuses(self, integrand: Integrand) -> Statuses:
        """Return the status that the existence of the posterior and of E[g] gives."""
        existence, statuses = self.problem.existence, Statuses.of(len(self.problem))
        if isinstance(integrand.transform, Power) and integrand.transform.k not in (1, 2):
            note = f"{integrand.quantity} can be negative, and entropy loss needs a positive one"
            statuses = statuses.flag(~existence.positive(integrand.quantity), UNDEFINED, note)
        proper, finite = existence.posterior.statuses, existence.expectation(integrand).statuses
        quantity, problem = integrand.quantity, self.problem
        if discontinuities.has_contrast(quantity) and not integrand.transform.bounded_on(
            quantity.domain
        ):
            finite = discontinuities.of_expectation(
                finite, quantity, problem.peaks.z, problem.covariance
            )
        return statuses.worst(proper.worst(finite), self.worst_status)


def is_log_time(quantity: Quantity) -> bool:
    """Whether a change of the unit of time shifts the quantity, so that its zero is arbitrary."""
    if not isinstance(quantity, ParameterValue):
        return False
    return quantity.space.parameters[quantity.index].unit.startswith("log")


def limited_by_mle(statuses: Statuses, mle: Estimates) -> Statuses:
    """Lower a balanced estimate's status to that of its MLE."""
    notes = resting_on("a balanced loss rests on the MLE, and ", mle.statuses)
    return statuses.flag(True, mle.statuses.code, notes)


def infinite_quantile(statuses: Statuses, value: Array, quantity: Quantity) -> Statuses:
    """Flag quantiles that fall where the quantity is infinite, as a mean lifetime can be."""
    note = Note(f"{quantity} is infinite with too much posterior probability", Use(ANY_QUANTILE))
    return statuses.flag(~np.isfinite(value), UNDEFINED, note)


def not_finite(integrand: Integrand) -> Note:
    """Say that an average over weighted points has met an infinite g."""
    return Note(f"{integrand} is not finite where the posterior has mass", Use(THE_MEDIAN))


def weighted_sd(values: Array, weight: Array) -> float:
    """Return the standard deviation of weighted points. One of no weight may have any value."""
    kept = (weight > 0) & np.isfinite(values)
    deviation = values[kept] - np.average(values[kept], weights=weight[kept])
    return float(np.sqrt(np.average(deviation**2, weights=weight[kept])))


def for_long_tail(integrand: Integrand, *methods: str) -> Use:
    """Advise what helps where E[g] rests on a far tail. No loss is milder than the mean's."""
    return Use(*methods, THE_MEDIAN, *["a milder loss"] * (integrand.transform != IDENTITY))


def unmet_by_shape(problem: Problem) -> str:
    """Say why a method that spreads its points from the peak cannot take a problem, if so."""
    if problem.has_profiles:
        return ""
    why = problem.target.no_profiles or "the search has found none"
    return f"a smooth peak that describes the posterior, but {why}"
