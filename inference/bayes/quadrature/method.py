"""The deterministic posterior of one to three parameters: the reference for the other methods.

E[g] is Σ wᵢ g(θᵢ) over the nodes of a grid (`grid`), whose weights add up to 1. The grid is refined
until the answer changes by less than the tolerance, and that change is the reported error. Where g
moves the mass off the posterior's grid, g × posterior gets a grid of its own, and E[g] is the ratio
of the two integrals.

References
----------
Naylor, J. C. and Smith, A. F. M. (1982). Applications of a method for the efficient computation of
posterior distributions. Applied Statistics, 31, 214-225.

Trefethen, L. N. and Weideman, J. A. C. (2014). The exponentially convergent trapezoidal rule. SIAM
Review, 56, 385-458.
"""

from collections.abc import Callable
from functools import cached_property, lru_cache, partial
from typing import Any

import numpy as np
from scipy.special import ndtri

from censura.inference.bayes.conjugate import gamma as conjugate
from censura.inference.bayes.decision import modes
from censura.inference.bayes.decision.integrands import Integrand
from censura.inference.bayes.decision.linex_unit import LANDMARKS, TAIL, TAIL_SCORE, Outlying
from censura.inference.bayes.density import Tilted
from censura.inference.bayes.existence.tails import DEEP, DEEPEST
from censura.inference.bayes.existence.verdicts import Verdict, no_expectation
from censura.inference.bayes.importance.method import Importance
from censura.inference.bayes.method import (
    MIN_DRAWS,
    SHARES,
    Method,
    for_long_tail,
    infinite_quantile,
    not_finite,
    unmet_by_shape,
    weighted_sd,
)
from censura.inference.bayes.problem import Problem
from censura.inference.bayes.quadrature.grid import SIZES, Grid, Region
from censura.inference.bayes.quadrature.marginal import Marginal, independent_draws
from censura.inference.bayes.quadrature.refinement import Built, Refinement
from censura.inference.estimates import UNDEFINED, UNRELIABLE, Estimates, Intervals, Statuses, boxed
from censura.inference.notes import Note, Use
from censura.inference.optimize.ladder import known, profile_ladder
from censura.inference.optimize.newton import covariance, maximize
from censura.models.arrays import Array, Seed, generator, probability, whole_number
from censura.models.quantities.quantity import Quantity

# An error below this many posterior standard deviations misleads nobody, whatever the tolerance.
_HARMLESS = 0.02
# A value with this much of a grid's weight on each side is in the bulk, however coarse the grid.
_PLAINLY_INSIDE = 0.03
# Fewer than the nodes along any axis of a grid.
_MOST_STEPS = 6
_UNRESOLVED = Note(
    "the finest grid does not resolve this posterior", Use("nuts", "a tighter prior")
)


class Quadrature(Method):
    """Trapezoid rules on grids that follow the posterior's ridge, refined to a tolerance.

    ``tolerance`` is in posterior standard deviations. ``chains`` × ``draws`` independent draws are
    made only if they are asked for.
    """

    name = "quadrature"
    error_name = "quadrature error"

    @classmethod
    def unmet_need(cls, problem: Problem) -> str:
        if (size := len(problem.space.names)) in SIZES:
            return unmet_by_shape(problem)
        instead = "past three, 'importance' takes its place"
        return f"one to three parameters, and {problem.space.name} has {size} ({instead})"

    def __init__(
        self,
        problem: Problem,
        seed: Seed = None,
        tolerance: float = 2e-4,
        draws: int = 1000,
        chains: int = 4,
    ) -> None:
        super().__init__(problem)
        self._tolerance = probability("tolerance", tolerance)
        self.options = {"tolerance": self._tolerance}
        self._shape = (
            whole_number("chains", chains, 1, 1000),
            whole_number("draws", draws, MIN_DRAWS, 10**7),
        )
        self._seeds = generator(seed).integers(2**62, size=len(problem))
        self._order = problem.density.coordinates_by_cost
        self._marginal = lru_cache(maxsize=4 * len(problem) + 8)(
            partial(Marginal, tolerance=self._tolerance)
        )
        self._gamma = problem.target.gamma_posterior()
        self.follows_tails = self._gamma is None

    def _refinement(
        self, objective: Any, region: Region, samples: Array, built: Built | None = None
    ) -> Refinement:
        return Refinement(
            objective, region, samples, self.problem.target.rows, self._tolerance, built
        )

    @cached_property
    def _grids(self) -> Refinement:
        problem, main = self.problem, self.problem.existence.posterior
        assert problem.peaks.ladder is not None
        region = Region(
            problem.peaks.z,
            problem.covariance,
            problem.peaks.ladder,
            main.low,
            main.high,
            self._order,
            problem.prior.irregular,
        )
        return self._refinement(problem.bulk_density, region, problem.samples, problem.grids)

    @cached_property
    def _scattered(self) -> Importance:
        """Quasi-random points. A jump can run between two rows of a grid, but not between those."""
        return Importance(self.problem, scramble=0)

    def _scale(self, quantity: Quantity) -> Callable[[Array, Array], Array]:
        """Return the scale of an error: the spread, or a positive value if that is smaller."""
        spread, at_mode = self.problem.spread(quantity), quantity.value(self.problem.peaks.z)

        @np.errstate(invalid="ignore")  # an infinite quantity has no spread
        def scale(value: Array, samples: Array) -> Array:
            size, own = np.abs(value), spread[samples]
            # Far from the mode, as under an extreme loss, the spread there says too little.
            own = np.fmax(own, 1e-3 * np.abs(value - at_mode[samples]))
            return (np.fmin(own, size) if quantity.domain.low >= 0 else own) + 1e-9 * size

        return scale

    def _converge(
        self,
        quantity: Quantity,
        rows: Array,
        measure: Callable[[Grid, int], float],
        slack: float = 1,
    ) -> Array:
        """Return values and errors (2, sample), NaN outside ``rows``."""
        scale, result = self._scale(quantity), np.full((2, len(self.problem)), np.nan)
        tolerance = min(slack * self._tolerance, max(self._tolerance, _HARMLESS))
        result[:, rows] = self._grids.converge(
            rows, measure, lambda value, own: tolerance * scale(value, own)
        )
        return result

    def _estimates(
        self, quantity: Quantity, result: Array, statuses: Statuses, note: Array | str = _UNRESOLVED
    ) -> Estimates:
        value, error = result
        limit = max(_HARMLESS, 3 * self._tolerance) * self._scale(quantity)(
            value, self.problem.samples
        )
        return Estimates(value, error, statuses.flag(error > limit, UNRELIABLE, note))

    def average(self, integrand: Integrand) -> Estimates:
        quantity = integrand.quantity
        if self._gamma is not None and conjugate.has_closed_form(quantity):
            log_mean = conjugate.log_expectation(integrand, *self._gamma)
            note = Note(no_expectation(integrand), for_long_tail(integrand))
            statuses = Statuses.of(len(log_mean)).flag(log_mean == np.inf, UNDEFINED, note)
            return Estimates(
                integrand.transform.invert(log_mean), np.zeros(len(log_mean)), statuses
            )
        statuses = self.integral_statuses(integrand)
        verdict = self.problem.existence.expectation(integrand)
        rows = np.flatnonzero(statuses.defined)
        grids = self._grids.grids(rows)
        if not quantity.exact_in_tails and any(_is_step(grid.values(quantity)) for grid in grids):
            return self._scattered.average(integrand)
        escapes = partial(self._escapes, integrand, verdict)
        apart = np.array(list(map(escapes, grids, rows.tolist())), dtype=bool)
        result = self._converge(quantity, rows[~apart], partial(_on_grid, integrand, verdict))
        if apart.any():
            result[:, rows[apart]] = self._on_own_grids(integrand, verdict, rows[apart])
        note = not_finite(integrand)
        statuses = statuses.flag(~np.isfinite(result[0]), UNDEFINED, note)
        # A sampler would miss such a tail too.
        reason = f"E[{integrand}] rests on a far tail of the posterior, which no grid resolves"
        note = Note(reason, for_long_tail(integrand), "give a tighter prior")
        notes = np.where(verdict.remote, boxed(note), boxed(_UNRESOLVED))
        return self._estimates(quantity, result, statuses, notes)

    def narrow_sd(self, quantity: Quantity, rows: Array) -> Array:
        def measure(grid: Grid, _: int) -> float:
            return weighted_sd(grid.values(quantity).ravel(), grid.weight)

        return self._converge(quantity, rows, measure)[0, rows]

    @np.errstate(invalid="ignore")  # an infinite g has no shares
    def _escapes(self, integrand: Integrand, verdict: Verdict, grid: Grid, row: int) -> bool:
        """Whether g pushes the mass off the posterior's own grid."""
        if integrand.signed or verdict.remote[row]:
            return not integrand.signed
        log_g = grid.log_g(integrand, verdict.low[row], verdict.high[row])
        height = known(grid.log_weight.ravel() + log_g)
        rim = height[grid.rim].max() - height.max()
        return bool(
            rim > np.log(self._tolerance) and rim > grid.log_weight.take(grid.rim).max() + 7
        )

    def _on_own_grids(self, integrand: Integrand, verdict: Verdict, samples: Array) -> Array:
        """Integrate g × posterior on grids around its own peak; return values and errors."""
        problem, transform = self.problem, integrand.transform
        tilted = Tilted(problem.density, integrand)
        ascent = maximize(tilted, problem.peaks.z[samples], samples)
        depth = np.where(verdict.remote[samples], DEEPEST, DEEP)
        ladder = profile_ladder(tilted, ascent.z, ascent.jet.hessian, samples, depth)
        spread = covariance(ascent.jet.hessian)
        spread = np.where(np.isnan(spread), problem.covariance[samples], spread)
        region = Region(
            ascent.z,
            spread,
            ladder,
            verdict.low[samples],
            verdict.high[samples],
            self._order,
            problem.prior.irregular,
        )
        (top, top_error), (bottom, bottom_error) = (
            self._log_integrals(self._refinement(tilted, region, samples), np.arange(len(samples))),
            self._log_integrals(self._grids, samples),
        )
        value = transform.invert(top - bottom)
        return np.stack([value, (top_error + bottom_error) * transform.sensitivity(value)])

    def _integral_tolerance(self, value: Array, rows: Array) -> Array:
        return np.full_like(value, self._tolerance / 2)

    def _log_integrals(self, grids: Refinement, rows: Array) -> tuple[Array, Array]:
        return grids.converge(rows, lambda grid, _: grid.log_integral, self._integral_tolerance)

    def quantile(self, quantity: Quantity, p: float) -> Estimates:
        if self._gamma is not None and conjugate.has_closed_form(quantity):
            value = conjugate.quantile(quantity, p, *self._gamma)
            return Estimates(value, np.zeros(len(value)), Statuses.of(len(value)))
        rows = np.flatnonzero(self.statuses.defined)
        # The same error in probability moves a quantile further where the density is thin.
        slack = 0.25 / (p * (1 - p))
        result = self._converge(
            quantity, rows, lambda grid, _: self._marginal(grid, quantity).quantile(p), slack
        )
        return self._estimates(
            quantity, result, infinite_quantile(self.statuses, result[0], quantity)
        )

    def quantile_table(self, quantity: Quantity) -> Array:
        if self._gamma is not None and conjugate.has_closed_form(quantity):
            return conjugate.quantile(quantity, SHARES, *(part[0] for part in self._gamma))
        marginals: list[Marginal] = []

        def median(grid: Grid, _: int) -> float:
            marginals.append(self._marginal(grid, quantity))
            return marginals[-1].quantile(0.5)

        self._converge(quantity, np.zeros(1, dtype=int), median)
        return marginals[-1].quantiles(SHARES)

    def hpd(self, quantity: Quantity, level: float) -> Intervals:
        rows, ends = np.flatnonzero(self.statuses.defined), np.full((2, len(self.problem)), np.nan)
        troughs, shares = np.full(len(self.problem), np.nan), modes.cell_edges(modes.MOST_CELLS)

        def middle(grid: Grid, row: int) -> float:
            marginal = self._marginal(grid, quantity)
            # The ends slide together along a flat minimum, so their mean shows the error.
            ends[:, row] = lower, upper = marginal.shortest(level)
            troughs[row] = modes.trough(marginal.quantiles(shares), lower, upper)
            return (lower + upper) / 2 if upper < np.inf else lower

        result = self._converge(quantity, rows, middle, slack=1 / (1 - level))
        statuses = infinite_quantile(self.statuses, result[0], quantity)
        statuses = self._estimates(quantity, result, statuses).statuses
        return Intervals(ends[0], ends[1], modes.flag_troughs(statuses, str(quantity), troughs))

    def outlying(self, integrand: Integrand, value: Array, rows: Array) -> Outlying:
        """Find the ``rows`` where ``value``, or the exact LINEX estimate, is outside the 99.9%.

        They differ where ``value`` is an approximation's. Only a close call refines a grid.
        """
        quantity = integrand.quantity
        if self._gamma is not None and conjugate.has_closed_form(quantity):
            gamma = [part[rows] for part in self._gamma]
            landmarks = np.array([conjugate.quantile(quantity, p, *gamma) for p in LANDMARKS])
            exact = integrand.transform.invert(conjugate.log_expectation(integrand, *gamma))
            outside, spread = Outlying.among(np.stack([value[rows], exact]), landmarks)
            return Outlying(outside.any(axis=0), spread)
        verdict = self.problem.existence.expectation(integrand)
        spread = np.full(len(self.problem), np.nan)

        inside = -ndtri(_PLAINLY_INSIDE)

        def normal_score(grid: Grid, row: int) -> float:
            both = np.array([value[row], _on_grid(integrand, verdict, grid, row)])
            nodes = grid.values(quantity)
            sides = (nodes <= both[:, None]) @ grid.weight, (nodes >= both[:, None]) @ grid.weight
            if np.min(sides) > _PLAINLY_INSIDE:
                return inside
            marginal = self._marginal(grid, quantity)
            landmarks = marginal.quantiles(np.array(LANDMARKS))
            outside, spread[row] = Outlying.among(both, landmarks)
            below = np.array([marginal.probability(one) for one in both[np.isfinite(both)]])
            score = -ndtri(np.clip(np.minimum(below, 1 - below).min(), TAIL**2, _PLAINLY_INSIDE))
            return score if outside.any() else min(score, TAIL_SCORE)

        score, _ = self._grids.converge(
            rows,
            normal_score,
            lambda score, _: np.maximum(np.abs(score - TAIL_SCORE) / 2, _HARMLESS),
        )
        return Outlying(score > TAIL_SCORE, spread[rows])

    def log_integral(self, sample: int) -> float:
        if not self.statuses.defined[sample]:
            return np.nan
        return float(self._log_integrals(self._grids, np.array([sample]))[0][0])

    def draws(self, sample: int) -> tuple[Array, dict[str, Any]]:
        rng, count = generator(int(self._seeds[sample])), int(np.prod(self._shape))
        if self._gamma is not None:
            shape, rate = (part[sample] for part in self._gamma)
            return np.log(rng.gamma(shape, 1 / rate, (*self._shape, 1))), {}
        grids: list[Grid] = []

        def log_integral(grid: Grid, _: int) -> float:
            grids.append(grid)
            return grid.log_integral

        self._grids.converge(np.array([sample]), log_integral, self._integral_tolerance)
        return independent_draws(grids[-1], count, rng).reshape(*self._shape, -1), {}


def _is_step(values: Array) -> bool:
    """Whether a function takes so few values that it must jump between them, as an event does."""
    return np.unique(values).size <= _MOST_STEPS


def _on_grid(integrand: Integrand, verdict: Verdict, grid: Grid, row: int) -> float:
    return grid.estimate(integrand, verdict.low[row], verdict.high[row])
