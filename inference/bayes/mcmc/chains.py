"""Estimates from Markov chains, with ArviZ's diagnostics and Monte Carlo errors.

An expectation is the average over the draws. It is ``unreliable`` if the chains have not converged
by the rank-normalised R-hat and bulk effective sample size, or if a few draws carry it.

References
----------
Vehtari, A., Gelman, A., Simpson, D., Carpenter, B. and Bürkner, P.-C. (2021). Rank-normalization,
folding, and localization: an improved R-hat for assessing convergence of MCMC. Bayesian Analysis,
16, 667-718.
"""

from abc import abstractmethod
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from censura.inference.bayes.decision import modes
from censura.inference.bayes.decision.integrands import Integrand, log_average
from censura.inference.bayes.decision.linex_unit import LANDMARKS, Outlying
from censura.inference.bayes.existence.verdicts import THE_MEDIAN
from censura.inference.bayes.mcmc.relabelling import UNSEEN_MASS, relabelled
from censura.inference.bayes.method import SHARES, Method, for_long_tail, infinite_quantile
from censura.inference.estimates import UNDEFINED, UNRELIABLE, Estimates, Intervals, Statuses
from censura.inference.memo import Recent
from censura.inference.notes import Note, Use
from censura.models.arrays import Array
from censura.models.quantities.quantity import Quantity
from censura.models.space import Space

# The limits that ArviZ recommends.
MAX_RHAT = 1.01
MIN_ESS = 400
MAX_PARETO_K = 0.7
# Fewer divergences than this share move no estimate by as much as its Monte Carlo error.
MAX_DIVERGENT = 0.005
# A part of the posterior with less than this share of its mass moves no interval by much.
_MOST_UNSEEN = 0.01
_HUGE = 1e300


def array_stats() -> Any:
    """Return ArviZ's functions of plain arrays, whose last two axes are chain and draw."""
    from arviz_stats.base import array_stats

    return array_stats


@np.errstate(invalid="ignore", divide="ignore")  # a chain that never moves has a NaN R-hat
def convergence(z: Array) -> tuple[Array, Array]:
    """Return the largest R-hat and the smallest bulk ESS of draws (sample, chain, draw, d)."""
    series = np.moveaxis(z, -1, 1)
    ess = array_stats().ess(series, method="bulk").min(axis=1)
    if z.shape[1] == 1:  # compare the halves of a single chain
        half = z.shape[2] // 2
        series = series[..., : 2 * half].reshape(len(z), -1, 2, half)
    return array_stats().rhat(series).max(axis=1), ess


def working_draws(space: Space, values: Array) -> Array:
    """Return the working coordinates of parameter values that a sampler or a file has given."""
    # A draw that was rounded onto an end of its domain gets a far coordinate, not an infinite one.
    return np.nan_to_num(space.unconstrain(values), posinf=700, neginf=-700)


class Chains(Method):
    """A method that represents each posterior by draws of shape (chain, draw, d)."""

    def __init__(self, problem: Any) -> None:
        super().__init__(problem)
        self._values: dict[Quantity, Array] = Recent()

    @abstractmethod
    def run(self, samples: Array) -> tuple[Array, dict[str, Array]]:
        """Return draws (sample, chain, draw, d), and statistics that start with the same axes."""

    @cached_property
    def _live(self) -> Array:
        """The samples that have a posterior to draw from."""
        return np.flatnonzero(self.problem.existence.posterior.statuses.defined)

    @cached_property
    def _trace(self) -> tuple[Array, dict[str, Array]]:
        z, statistics = self.run(self._live)
        if self.problem.prior.labelling is None or UNSEEN_MASS in statistics:
            return z, statistics
        z, unseen = relabelled(self.problem.prior, z, self._live)
        return z, statistics | {UNSEEN_MASS: unseen}

    def draws(self, sample: int) -> tuple[Array, dict[str, Any]] | None:
        if sample not in self._live:
            return None
        row = int(np.searchsorted(self._live, sample))
        z, statistics = self._trace
        return z[row], {name: values[row] for name, values in statistics.items()}

    def _spread(self, values: Array) -> Array:
        """Place the live samples' values in an array over all samples."""
        result = np.full((len(self.problem), *values.shape[1:]), np.nan)
        result[self._live] = values
        return result

    @cached_property
    def _mixing(self) -> Statuses:
        statuses = Statuses.of(len(self.problem))
        if not self._live.size:
            return statuses
        z, statistics = self._trace
        rhat, ess = convergence(z)
        for row, sample in enumerate(self._live.tolist()):
            divergent = statistics["diverging"][row] if "diverging" in statistics else np.zeros(1)
            if not (rhat[row] <= MAX_RHAT and ess[row] >= MIN_ESS):
                statuses.note[sample] = Note(
                    f"the chains have not converged (R-hat {rhat[row]:.3f}, effective sample size "
                    f"{ess[row]:.0f}; the limits are at most {MAX_RHAT} and at least {MIN_ESS})",
                    "take more draws",
                    self.instead(),
                )
            elif UNSEEN_MASS in statistics and statistics[UNSEEN_MASS][row].mean() > _MOST_UNSEEN:
                statuses.note[sample] = Note(
                    "the prior tells the components apart, but their order is in doubt, so the "
                    "chains may have missed a part of the posterior",
                    self.instead(),
                )
            elif divergent.mean() > MAX_DIVERGENT:
                statuses.note[sample] = Note(
                    f"{divergent.sum()} of {divergent.size} transitions diverged",
                    "raise target_accept",
                    self.instead(),
                )
        statuses.code[statuses.note != ""] = UNRELIABLE
        return statuses

    @property
    def statuses(self) -> Statuses:
        return super().statuses.worst(self._mixing)

    def _of(self, quantity: Quantity) -> Array:
        """Return the quantity at each draw, as its log if it is positive."""
        if quantity not in self._values:
            z = self._trace[0]
            positive = quantity.domain.low >= 0
            self._values[quantity] = quantity.log_value(z) if positive else quantity.value(z)
        return self._values[quantity]

    @np.errstate(over="ignore")
    def _natural(self, quantity: Quantity) -> Array:
        return np.exp(self._of(quantity)) if quantity.domain.low >= 0 else self._of(quantity)

    @np.errstate(invalid="ignore", over="ignore", divide="ignore")  # an infinite g is flagged
    def average(self, integrand: Integrand) -> Estimates:
        statuses = self.integral_statuses(integrand).worst(self._mixing)
        if not statuses.defined.any():
            return Estimates.undefined(len(self.problem), "").under(statuses)
        values, transform = self._of(integrand.quantity), integrand.transform
        if integrand.signed:
            value = values.mean(axis=(1, 2))
            scale = values.std(axis=(1, 2))
            terms = (values - value[:, None, None]) / scale[:, None, None]
        else:
            positive = integrand.quantity.domain.low >= 0
            log_g = integrand.from_log(values) if positive else transform.log(values)
            flat = log_g.reshape(len(log_g), -1)
            log_mean = log_average(flat, np.full(flat.shape[1], 1 / flat.shape[1]))
            value = transform.invert(log_mean)
            terms = np.expm1(log_g - log_mean[:, None, None])
            size = terms.std(axis=(1, 2))
            scale, terms = size * transform.sensitivity(value), terms / size[:, None, None]
        error, heavy = np.zeros(len(value)), np.zeros(len(value), dtype=bool)
        for row in np.flatnonzero(np.isfinite(terms).all(axis=(1, 2))):
            error[row] = scale[row] * array_stats().mcse(terms[row], method="mean")
            heavy[row] = _few_draws_carry(np.abs(terms[row]) if integrand.signed else terms[row])
        # N draws seldom go where the density is below 1/N of its peak, and then show no heavy tail.
        verdict = self.problem.existence.expectation(integrand)
        remote = verdict.remote | (verdict.reach > np.log(values[0].size))
        note = Note(
            f"E[{integrand}] rests on a few extreme draws (Pareto k above {MAX_PARETO_K}) or on a "
            "tail that the chains do not reach",
            for_long_tail(integrand, *self.instead()),
        )
        statuses = statuses.flag((self._spread(heavy) == 1) | remote, UNRELIABLE, note)
        note = Note(f"{integrand} is not finite at some draws", Use(THE_MEDIAN))
        statuses = statuses.flag(~np.isfinite(self._spread(value)), UNDEFINED, note)
        return Estimates(self._spread(value), self._spread(error), statuses)

    def narrow_sd(self, quantity: Quantity, rows: Array) -> Array:
        return self._spread(self._natural(quantity).std(axis=(1, 2)))[rows]

    def _capped(self, quantity: Quantity) -> Array:
        """Return the quantity at each draw, with the largest float in place of infinity."""
        return np.clip(self._natural(quantity), -_HUGE, _HUGE)

    def _ends(self, ends: Array) -> Array:
        return self._spread(np.where(np.abs(ends) > _HUGE / 1e6, np.copysign(np.inf, ends), ends))

    def quantile(self, quantity: Quantity, p: float) -> Estimates:
        if not self._live.size:
            return Estimates.undefined(len(self.problem), "").under(self.statuses)
        values = self._capped(quantity)
        value = self._ends(np.quantile(values, p, axis=(1, 2)))
        error = self._spread(array_stats().mcse(values, method="quantile", prob=p))
        return Estimates(value, error, infinite_quantile(self.statuses, value, quantity))

    def quantile_table(self, quantity: Quantity) -> Array:
        return np.quantile(self._capped(quantity)[0], SHARES)

    def may_be_outlying(self, quantity: Quantity, c: float, value: Array) -> Array:
        return np.ones(len(value), dtype=bool)  # the draws' quantiles cost next to nothing

    def outlying(self, integrand: Integrand, value: Array, rows: Array) -> Outlying:
        values = self._capped(integrand.quantity)[np.searchsorted(self._live, rows)]
        return Outlying.among(value[rows], np.quantile(values, LANDMARKS, axis=(1, 2)))

    def _interval(self, function: Any, quantity: Quantity, level: float) -> Intervals:
        if not self._live.size:
            return Intervals.undefined(len(self.problem), "").under(self.statuses)
        values = self._capped(quantity).reshape(len(self._live), -1)
        lower, upper = self._ends(function(values, level, axis=-1)).T
        return Intervals(lower, upper, self.statuses)

    def hpd(self, quantity: Quantity, level: float) -> Intervals:
        found = self._interval(array_stats().hdi, quantity, level)
        if not self._live.size:
            return found
        troughs = np.full(len(self.problem), np.nan)
        for sample, values in zip(self._live.tolist(), self._capped(quantity), strict=True):
            edges = np.quantile(values, modes.cell_edges(_cells(values)))
            troughs[sample] = modes.trough(edges, found.lower[sample], found.upper[sample])
        return replace(found, statuses=modes.flag_troughs(found.statuses, str(quantity), troughs))

    def equal_tail(self, quantity: Quantity, level: float) -> Intervals:
        return self._interval(array_stats().eti, quantity, level)


def _cells(values: Array) -> int:
    """Return how many cells of equal mass the draws (chain, draw) can fill."""
    moved = np.mean(np.diff(values) != 0)
    # A rejected proposal repeats a draw, which makes a histogram this much noisier.
    independent = values.size * moved / (2 - moved)
    return int(np.clip(independent / modes.DRAWS_A_CELL, 1, modes.MOST_CELLS))


def _few_draws_carry(terms: Array) -> bool:
    """Whether the upper tail of standardised terms (chain, draw) is too heavy to average."""
    flat = np.sort(terms, axis=None)
    # A tail in which no draw stands out is light, and ties in it would upset the Pareto fit.
    if flat[-1] - flat[flat.size // 2] < 6:
        return False
    k = array_stats().pareto_khat(terms, tail="right")
    return not k <= MAX_PARETO_K
