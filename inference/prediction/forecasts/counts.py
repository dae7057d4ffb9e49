"""The predictive law of the number of failures, from a posterior or from a fit.

Given the parameters θ the number Y is a sum of binomials, with the mean μ(θ).

**From a posterior**, that law is averaged over the draws, or over weighted quasi-random points.

**At a fit** it is too narrow, since it takes the estimate for the truth. The parametric bootstrap
calibrates it (Escobar and Meeker 1999). With r(y, μ) the signed root of the binomial deviance,
which is close to the normal score of y under the plug-in law,

    P(Y ≤ y) = P*(r(Y*, μ(θ*)) ≤ r(y, μ(estimate))),

where θ* is a resample's estimate and Y* follows the fitted law. The score stands in for the
plug-in probability itself, which in a large fleet rounds to 0 or 1. The fleet is the same in every
resample. With few failures a calibrated upper bound can still fall short, so a quantile is the
outer of this one and the direct bootstrap's, which averages the law over θ* (Tian et al. 2022).

References
----------
Escobar, L. A. and Meeker, W. Q. (1999). Statistical prediction based on censored life data.
Technometrics, 41, 113-124.

Tian, Q., Meng, F., Nordman, D. J. and Meeker, W. Q. (2022). Predicting the number of future events.
Journal of the American Statistical Association, 117, 1296-1310.
"""

import math
from abc import ABC, abstractmethod
from bisect import bisect_left
from collections.abc import Callable
from functools import cache, cached_property
from typing import Any

import numpy as np
from scipy.special import kl_div

from censura.inference.bayes.importance.method import Importance
from censura.inference.bayes.mcmc.chains import array_stats
from censura.inference.bayes.method import Method, weighted_sd
from censura.inference.bayes.quadrature.method import Quadrature
from censura.inference.classical.fits import Fits
from censura.inference.classical.refits import (
    check_resamples,
    qualified,
    refits,
    resampling_statuses,
)
from censura.inference.estimates import UNDEFINED, UNRELIABLE, Estimate, Statuses
from censura.inference.notes import Note, Use
from censura.inference.prediction.forecasts.binomial_sums import BinomialSums
from censura.inference.prediction.forecasts.fleet import Fleet
from censura.models.arrays import Array, Seed, generator

# The law depends on θ almost only through μ(θ), so it is averaged over one point from each of so
# many strata of μ. They are thinner in the tails, and none holds more than 0.0016.
_STRATA = 1024
# Of a posterior's weighted points, no more are used than need so many cumulative hazards.
_MOST_HAZARDS, _LEAST_POINTS = 3e7, 4096
_NEGLIGIBLE_WEIGHT = 1e-13
# A probability that falls short of p by less than this is p, up to the error of computing it.
_ROUNDING = 1e-9
# Each resample is paired with so many quantiles of the fitted law, known at so many counts.
_FUTURES, _KNOTS = 32, 1000
# The bootstrap's coverage has been measured from so many failures on, and from two a parameter.
_LEAST_FAILURES = 5

type Cdf = Callable[[int], float]


def _least_count(cdf: Cdf, p: float, most: int) -> int:
    """Return the least count whose probability reaches p."""
    return bisect_left(range(most), p - _ROUNDING, key=cdf)


class Counts(ABC):
    """The numbers of failures in a fleet. A ``part`` is 0 for all causes, and from 1 for each."""

    title: str
    error_name = "Monte Carlo error"

    def __init__(self, fleet: Fleet, statuses: Statuses) -> None:
        self.fleet, self.statuses = fleet, statuses
        # These hold what is computed for a horizon, or for a horizon and a part.
        self._expected, self._averaged = cache(self._at_points), cache(self._averaged_law)

    @property
    @abstractmethod
    def points(self) -> tuple[Array, Array]:
        """The points (point, d) over which the law is averaged, and their weights."""

    @abstractmethod
    def mean(self, horizon: float, part: int) -> tuple[float, float]:
        """Return the expected number, and the error of computing it."""

    @abstractmethod
    def quantile(self, horizon: float, part: int, p: float) -> Estimate:
        """Return a quantile of the number."""

    def _at_points(self, horizon: float) -> Array:
        return self.fleet.expected(self.points[0], horizon)

    def _laws(self, z: Array, horizon: float, part: int) -> BinomialSums:
        chances = self.fleet.chances(z, horizon)
        laws = [BinomialSums.of(self.fleet.counts, own[part]) for own in chances]
        return BinomialSums(*map(np.concatenate, zip(*laws, strict=True)))

    def _averaged_law(self, horizon: float, part: int) -> Cdf:
        (z, weight), order = self.points, np.argsort(self._expected(horizon)[part])
        edges = (1 - np.cos(np.linspace(0, np.pi, _STRATA + 1))) / 2
        middles = np.searchsorted(np.cumsum(weight[order])[:-1], (edges[1:] + edges[:-1]) / 2)
        chosen, stratum = np.unique(order[middles], return_inverse=True)
        laws, shares = self._laws(z[chosen], horizon, part), np.bincount(stratum, np.diff(edges))
        return cache(lambda count: float(shares @ laws.cdf(count)))

    def _quantile(self, cdf: Cdf, p: float, size: float) -> tuple[float, float]:
        """Return a quantile, and its error if ``size`` independent points had given the law."""
        noise = math.sqrt(p * (1 - p) / size)
        low, value, high = (_least_count(cdf, p + k * noise, self.fleet.size) for k in (-1, 0, 1))
        return value, (high - low) / 2


class PosteriorCounts(Counts):
    """The law averaged over a posterior. ``draws`` returns those of a sampler."""

    def __init__(self, fleet: Fleet, method: Method, draws: Callable[[], Array]) -> None:
        reason = Note(f"{method.name} cannot forecast", method.instead("nuts"))
        super().__init__(fleet, method.statuses.flag(not method.has_quantiles, UNDEFINED, reason))
        self._method, self._draws, self.error_name = method, draws, method.error_name
        self.title = f"the posterior of {method.problem.target.space.name} by {method.name}"
        # In a large fleet P(Y ≤ y | θ) is nearly a step, which could run between a grid's rows.
        self._sampler = method._scattered if isinstance(method, Quadrature) else method

    @cached_property
    def points(self) -> tuple[Array, Array]:
        if isinstance(self._sampler, Importance):
            # The first 2ᵏ points are a balanced sample too.
            most = 2 ** int(np.log2(max(_MOST_HAZARDS / self.fleet.cost, _LEAST_POINTS)))
            weighted = self._sampler.weighted_samples[0]
            return self._weighty(weighted.z[:most], weighted.weight[:most])
        chains = self._draws()
        return self._weighty(chains, np.ones(chains.shape[:2]).ravel())

    def _weighty(self, z: Array, weight: Array) -> tuple[Array, Array]:
        """Return the points that have some weight, in the model's own coordinates."""
        kept = weight > _NEGLIGIBLE_WEIGHT
        z = self._method.problem.in_model(z.reshape(weight.size, -1)[kept])
        return z, weight[kept] / weight[kept].sum()

    def _effective_size(self, horizon: float, part: int) -> float:
        weight, expected = self.points[1], self._expected(horizon)[part]
        if isinstance(self._sampler, Importance) or not np.ptp(expected):
            return float(1 / (weight @ weight))
        return float(array_stats().ess(expected.reshape(self._draws().shape[:2]), method="mean"))

    def mean(self, horizon: float, part: int) -> tuple[float, float]:
        if isinstance(method := self._method, Quadrature):

            def measure(grid: Any, _: int) -> float:
                z, weight = self._weighty(grid.z, grid.weight)
                return float(self.fleet.expected(z, horizon)[part] @ weight)

            tolerance = method.options["tolerance"] / 2
            found = method._grids.converge(np.array([0]), measure, lambda mean, _: tolerance * mean)
            return float(found[0][0]), float(found[1][0])
        weight, expected = self.points[1], self._expected(horizon)[part]
        size = self._effective_size(horizon, part)
        return float(expected @ weight), weighted_sd(expected, weight) / math.sqrt(size)

    def quantile(self, horizon: float, part: int, p: float) -> Estimate:
        size = self._effective_size(horizon, part)
        value, error = self._quantile(self._averaged(horizon, part), p, size)
        statuses = self.statuses.worst(self._sampler.statuses, UNRELIABLE)
        note = "so far into the tail, a single point of the posterior can decide this count"
        statuses = statuses.flag(size * min(p, 1 - p) < 1, UNRELIABLE, note)
        return Estimate(value, *statuses.at(0), error)


class BootstrapCounts(Counts):
    """The law at a fit, calibrated by resamples that are made when a quantile is first needed."""

    def __init__(self, fleet: Fleet, fits: Fits, resamples: int, seed: Seed) -> None:
        super().__init__(fleet, fits.statuses)
        self._fits, self._resamples = fits, check_resamples(resamples)
        # A generator is read at once, so that the answers do not depend on when they are asked for.
        self._seed, self._calibrated = generator(seed).integers(2**62), cache(self._calibrated_law)
        self.title = f"{fits.model.name} by {fits.method}"

    @cached_property
    def points(self) -> tuple[Array, Array]:
        resampled = refits(self._fits, self._resamples, generator(int(self._seed)))
        z = np.vstack([again.z[again.statuses.defined] for _, again in resampled])
        return z, np.ones(len(z)) / max(len(z), 1)

    def mean(self, horizon: float, part: int) -> tuple[float, float]:
        return float(self.fleet.expected(self._fits.z, horizon)[part, 0]), 0.0

    def _score(self, count: Array | int, mean: Array | float) -> Array:
        """Return the signed root of the deviance, where the count y is spread over (y, y + 1)."""
        units, mean = self.fleet.size + 1, mean + 0.5
        deviance = 2 * (kl_div(count, mean) + kl_div(units - count, units - mean))
        return np.sign(count - mean) * np.sqrt(np.maximum(deviance, 0))

    def _calibrated_law(self, horizon: float, part: int) -> Cdf:
        law, means = self._laws(self._fits.z, horizon, part), self._expected(horizon)[part]
        window = np.linspace(law.first[0], law.first[0] + law.length[0], _KNOTS)
        knots = np.unique(np.clip(window.round(), 0, self.fleet.size + 1))
        shares = (np.arange(_FUTURES * means.size) + 0.5) / (_FUTURES * means.size)
        futures = np.interp(shares, np.maximum.accumulate(law.cdf(knots - 1)), knots)
        scores = np.sort(self._score(futures.reshape(_FUTURES, -1), means), axis=None)
        mean, _ = self.mean(horizon, part)
        return lambda count: int(scores.searchsorted(self._score(count + 1, mean))) / scores.size

    def _doubts(self, part: int) -> Statuses:
        """Return the fit's status, lowered where the bootstrap cannot be trusted."""
        fits, batch, cause = self._fits, self._fits.batch, ("", *self.fleet.causes)[part]
        failures = batch.failed[0]
        few = failures.sum() < max(_LEAST_FAILURES, 2 * fits.z.shape[1])
        if cause in batch.causes:
            own = batch.columns["cause"][0] == batch.causes.index(cause)
            few |= failures[own].sum() < _LEAST_FAILURES
        note = Note("there are too few failures to calibrate a forecast", Use("a posterior"))
        statuses = self.statuses.flag(few, UNRELIABLE, note)
        note = Note("the estimate is on a boundary, where the bootstrap fails", Use("a posterior"))
        return statuses.flag(fits.pinned.any(axis=1), UNRELIABLE, note)

    def quantile(self, horizon: float, part: int, p: float) -> Estimate:
        size, tail = len(self.points[0]), min(p, 1 - p)
        missing = np.array([self._resamples - size])
        own = resampling_statuses(self._fits, True, self._resamples, missing, tail)
        if not own.defined[0]:
            return Estimate(math.nan, *own.at(0), math.nan)
        own = own.flag(size * tail < 1, UNRELIABLE, own.note + ", too few for so thin a tail")
        laws = [self._calibrated, *[self._averaged] * (p != 0.5)]
        found = [self._quantile(law(horizon, part), p, size) for law in laws]
        value, error = max(found) if p > 0.5 else min(found)
        return Estimate(value, *qualified(own, self._doubts(part)).at(0), error)
