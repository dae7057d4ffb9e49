"""The posterior predictive distribution of one failure time.

For a failure time Y, the predictive distribution function is

    P(Y ≤ y | data) = ∫ P(Y ≤ y | θ) p(θ | data) dθ.

`targets` gives P(Y ≤ y | θ) exactly, so the integral is a weighted mean over the quadrature grid or
the draws. A quantile is its root in y, which is sought on a log-like working scale. With draws, the
quantile's Monte Carlo error is that of the mean, over the predictive density.

References
----------
Aitchison and Dunsmore (1975). Statistical Prediction Analysis.
"""

import math
from collections.abc import Callable
from functools import cache, cached_property
from typing import Any

import numpy as np
from scipy.optimize import brentq

from censura.inference.bayes.mcmc.chains import array_stats
from censura.inference.bayes.method import Method
from censura.inference.bayes.quadrature.method import Quadrature
from censura.inference.display import Displayed, Footnotes, Section, interval_spread, rounded
from censura.inference.doubts import doubted
from censura.inference.estimates import STATUS_NAMES, BayesEstimate, Estimate, Interval, Statuses
from censura.inference.needs import as_family
from censura.inference.prediction.targets import Target
from censura.inference.sides import TWO_SIDED, Tails
from censura.inference.targets.lifetimes import lifetime_target
from censura.models.arrays import Array, probability
from censura.models.parameter import Domain

# Times are sought in a working coordinate, up to the ends of a float's range.
_REACH = 700.0
# An error below this share of the interquartile range misleads nobody.
_HARMLESS = 0.03
_NEGLIGIBLE_WEIGHT = 1e-13
# Below this, the chance that a failure ever comes is lost in rounding.
_LEAST_CHANCE = 1e-10


class Prediction(Displayed):
    """When a failure will come, or would have. A `Posterior`'s ``predict`` methods make one.

    Times are ages, which count from the start of the test. The law of the failure is known given
    the parameters, and is averaged over the quadrature grid or the draws, so no lifetime is
    simulated. Where some units never fail, a quantile past the chance that it comes is ``inf``.

    Attributes
    ----------
    median : float
    title : str
        Which failure this is.
    status, note : str
        The status of the median.
    """

    def __init__(
        self, method: Method, target: Target, draws: Callable[[], Array], doubt: str = ""
    ) -> None:
        self._doubt = doubt
        self._method, self._target, self._draws, self.title = method, target, draws, target.title
        self._family = as_family(lifetime_target(method.problem.target).model, "a prediction")
        low, high = self._family.support
        self._range = Domain(max(target.start, low), high)
        self._solved: dict[float, tuple[float, float]] = {}
        self.median, self.status, self.note, _ = self.quantile(0.5)

    @np.errstate(invalid="ignore")  # inf - inf where survival to the start is already 0
    def _conditional(self, z: Array) -> Callable[[float], Array]:
        """Return the distribution function of the working coordinate, at each point of ``z``."""
        z, start = self._method.problem.in_model(z), self._range.low
        logsf, (low, high) = self._family.functions.logsf, self._family.support
        before = logsf(start, z) if start > low else np.zeros(len(z))

        @np.errstate(invalid="ignore")
        def cdf(coordinate: float) -> Array:
            time = float(self._range.constrain(np.array(coordinate)))
            if not start < time < high:
                return np.full(len(z), float(time >= high))
            hazard = np.nan_to_num(before - logsf(time, z), nan=np.inf, posinf=np.inf)
            return self._target.cdf(np.maximum(hazard, 0))

        return cdf

    def _root(self, z: Array, weight: Array, p: float, guess: float) -> float:
        """Return the p-quantile of the working coordinate, under weighted points ``z``."""
        kept = weight > _NEGLIGIBLE_WEIGHT
        cdf, weight = self._conditional(z[kept]), weight[kept] / weight[kept].sum()
        excess = cache(lambda coordinate: float(weight @ cdf(coordinate)) - p)
        side, near, step = (1 if excess(guess) < 0 else -1), guess, 0.1
        while side * excess(far := float(np.clip(near + side * step, -_REACH, _REACH))) < 0:
            if abs(far) == _REACH:
                return far
            near, step = far, 4 * step
        return float(brentq(excess, near, far, xtol=1e-10))

    @cached_property
    def _rough(self) -> tuple[float, float]:
        """The working coordinate's median and interquartile range at the posterior mode.

        They are conditional on the failure coming at all, and set a search's start and tolerance.
        """
        z = self._method.problem.peaks.z
        ever = 1.0 if self._family.log_never is None else float(self._conditional(z)(_REACH)[0])
        if ever < _LEAST_CHANCE:
            batch = lifetime_target(self._method.problem.target).batch
            return float(batch.log_typical_time[0]), 1.0
        low, middle, high = (self._root(z, np.ones(1), ever * p, 0.0) for p in (0.25, 0.5, 0.75))
        return middle, max(high - low, 1e-6)

    @cached_property
    def _ever(self) -> tuple[float, float]:
        """The chance that the failure comes at all, and its error."""
        if isinstance(method := self._method, Quadrature):

            def measure(grid: Any, _: int) -> float:
                kept = grid.weight > _NEGLIGIBLE_WEIGHT
                z = grid.z.reshape(len(kept), -1)[kept]
                return float(np.average(self._conditional(z)(_REACH), weights=grid.weight[kept]))

            tolerance = 10 * method.options["tolerance"]
            found, error = method._grids.converge(np.array([0]), measure, lambda *_: tolerance)
            return float(found[0]), float(error[0])
        chains = self._draws()
        each = self._conditional(chains.reshape(-1, chains.shape[-1]))(_REACH)
        noise = array_stats().mcse(each.reshape(chains.shape[:2]), method="mean")
        return float(each.mean()), float(noise)

    def _solve(self, p: float) -> tuple[float, float]:
        """Return a quantile of the working coordinate, and its error."""
        method, (guess, spread) = self._method, self._rough
        if isinstance(method, Quadrature):
            size = len(method.problem.space.names)
            # A line of nodes costs next to nothing, so one parameter gets more digits.
            tolerance = spread * method.options["tolerance"] * {1: 1e-3, 2: 1}.get(size, 25)

            def measure(grid: Any, _: int) -> float:
                nonlocal guess
                guess = self._root(grid.z.reshape(-1, size), grid.weight, p, guess)
                return guess

            found, error = method._grids.converge(np.array([0]), measure, lambda *_: tolerance)
            return float(found[0]), float(error[0])
        chains = self._draws()
        z = chains.reshape(-1, chains.shape[-1])
        value = self._root(z, np.ones(len(z)), p, guess)
        cdf, step = self._conditional(z), 0.01 * spread
        density = (cdf(value + step).mean() - cdf(value - step).mean()) / (2 * step)
        if not density > 0:
            return value, math.nan
        noise = array_stats().mcse(cdf(value).reshape(chains.shape[:2]), method="mean")
        return value, float(noise / density)

    def quantile(self, p: float) -> Estimate:
        """Return the time by which the failure has come with probability ``p``.

        Its ``error`` is the Monte Carlo or quadrature error.

        Parameters
        ----------
        p : float
            The probability, between 0 and 1.
        """
        found = doubted(self._quantile(probability("p", p)), self._doubt)
        return BayesEstimate.of(found, self._method.error_name)

    def _quantile(self, p: float) -> Estimate:
        method = self._method
        status, note = method.statuses.at(0)
        if not method.has_quantiles and status != "undefined":
            status, note = "undefined", f"{method.name} cannot predict; use quadrature or nuts"
        if status == "undefined":
            return Estimate(math.nan, status, note, math.nan)
        if self._family.log_never is not None:
            ever, error = self._ever
            never = f"with probability {1 - ever:.3g} this failure never comes"
            if status == "ok" and abs(p - ever) < 3 * error:
                status, note = "unreliable", f"{never}, too close to tell if this time is finite"
            if p >= ever:
                return Estimate(math.inf, status, note or never, math.nan)
        if p not in self._solved:
            self._solved[p] = self._solve(p)
        coordinate, error = self._solved[p]
        if abs(coordinate) == _REACH:
            end = self._range.high if coordinate > 0 else self._range.low
            note = note or "the prediction reaches past the range of a float; use a tighter prior"
            return Estimate(end, "unreliable", note, math.nan)
        middle, spread = self._rough
        scale = spread + abs(coordinate - middle)
        if status == "ok" and isinstance(method, Quadrature) and error > _HARMLESS * scale:
            status, note = (
                "unreliable",
                "the finest grid does not resolve this prediction; use nuts",
            )
        at = np.array(coordinate)
        slope = math.exp(self._range.log_slope(at))
        return Estimate(float(self._range.constrain(at)), status, note, error * slope)

    def interval(self, level: float = 0.95, *, side: str = TWO_SIDED) -> Interval:
        """Return the equal-tail prediction interval, or a one-sided bound.

        Parameters
        ----------
        level : float
            The probability that the failure comes within the interval.
        side : {"two-sided", "lower", "upper"}
            Whether to give both ends, or only a lower or an upper bound at this level.

        Returns
        -------
        Interval
        """
        tails = Tails(level, side)
        lower, upper = (self._quantile(p) for p in tails.shares.tolist())
        worse = upper if lower.status == "ok" else lower
        statuses = Statuses.of(1, STATUS_NAMES.index(worse.status), worse.note)
        ends = np.array([[lower.value], [upper.value]])
        return doubted(tails.intervals(ends[0], ends[1], statuses, self._range)[0], self._doubt)

    def sections(self) -> list[Section]:
        """Return what is shown when the prediction is printed."""
        return [prediction_section([self], 0.95)]


def prediction_section(predictions: list[Prediction], level: float) -> Section:
    """Tabulate predictions from one posterior."""
    import pandas as pd

    footnotes, rows, method = Footnotes(), {}, predictions[0]._method
    for prediction in predictions:
        lower, upper, status, note = prediction.interval(level)
        spread = interval_spread(lower, upper)
        median = rounded(prediction.median, spread)
        rows[prediction.title] = {
            "median": footnotes.mark(median, prediction.status, prediction.note),
            f"{100 * level:g}% lower": rounded(lower, spread),
            f"{100 * level:g}% upper": footnotes.mark(rounded(upper, spread), status, note),
        }
    table = pd.DataFrame.from_dict(rows, orient="index")
    title = f"Prediction from the posterior of {method.problem.target.space.name} by {method.name}"
    prior = lifetime_target(method.problem.target).prior
    return Section(title, prior.describe(), table, footnotes.notes)
