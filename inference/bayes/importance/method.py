"""Estimates from Pareto-smoothed importance sampling on quasi-random points.

Points θᵢ come from a proposal q, and weigh wᵢ ∝ posterior(θᵢ) / q(θᵢ). E[g] is Σ wᵢ g(θᵢ). The
proposal starts as a multivariate t at the mode, and is adapted on pilot samples. The largest
weights are smoothed by a generalized Pareto law, whose shape k says whether the average can be
trusted. Where g × posterior lies in the posterior's tail, it is sampled on its own, and E[g] is the
ratio of the two integrals.

References
----------
Geweke, J. (1989). Bayesian inference in econometric models using Monte Carlo integration.
Econometrica, 57, 1317-1339.

Vehtari, A., Simpson, D., Gelman, A., Yao, Y. and Gabry, J. (2024). Pareto smoothed importance
sampling. Journal of Machine Learning Research, 25(72), 1-58.
"""

from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from censura.inference.bayes.decision import modes
from censura.inference.bayes.decision.integrands import Integrand
from censura.inference.bayes.decision.linex_unit import LANDMARKS, Outlying
from censura.inference.bayes.density import Tilted
from censura.inference.bayes.existence.large_models import ridges
from censura.inference.bayes.existence.tails import DEEP
from censura.inference.bayes.existence.verdicts import Verdict
from censura.inference.bayes.importance.marginal import Marginal
from censura.inference.bayes.importance.weighted_points import (
    ImportanceSample,
    PeakedDensity,
    adaptive_sample,
    tail_shape,
)
from censura.inference.bayes.mcmc.chains import MAX_PARETO_K, MIN_ESS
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
from censura.inference.estimates import OK, UNDEFINED, UNRELIABLE, Estimates, Intervals, Statuses
from censura.inference.notes import Note, Use
from censura.inference.optimize.newton import covariance, maximize
from censura.models.arrays import Array, Seed, generator, whole_number
from censura.models.quantities.quantity import Quantity

LEAST_POINTS, _USUAL_POINTS, _MOST_POINTS = 2**10, 2**15, 2**22
# By default the points are fewer where they would make more terms than this, down to a limit.
_MOST_TERMS, _FEWEST_BY_DEFAULT = 2e8, 2**11
# g × posterior gets points of its own past this k, where an average's variance is infinite, or if
# it has less than this share of the posterior's effective points.
_FINITE_VARIANCE, _LEAST_OVERLAP = 0.5, 0.25
# Past this share g is nearly constant. Its k is then that of the weights, which are judged by
# themselves, and a ratio of two integrals would bury its spread under their errors.
_SAME_SHAPE = 0.95
# Draws are resampled from an effective size of this many times their number, so that few repeat.
_SPARE = 2


def _power_of_two(count: float) -> int:
    """Round up to a size that a Sobol net can have."""
    return 2 ** int(np.ceil(np.log2(count)))


class Importance(Method):
    """A t at the mode, adapted to the posterior and extended along its ridges.

    ``points`` is rounded up to a power of two. ``chains`` × ``draws`` draws are resampled only if
    they are asked for. ``scramble`` fixes the points; by default it is drawn from the seed.
    """

    name = "importance"
    follows_tails = True

    @classmethod
    def unmet_need(cls, problem: Problem) -> str:
        return unmet_by_shape(problem)

    def __init__(
        self,
        problem: Problem,
        seed: Seed = None,
        points: int | None = None,
        draws: int = 1000,
        chains: int = 4,
        scramble: int | None = None,
    ) -> None:
        super().__init__(problem)
        if points is None:
            affordable = _MOST_TERMS / problem.target.rows
            points = int(np.clip(affordable, _FEWEST_BY_DEFAULT, _USUAL_POINTS))
        self._count = _power_of_two(whole_number("points", points, LEAST_POINTS, _MOST_POINTS))
        self._shape = (
            whole_number("chains", chains, 1, 1000),
            whole_number("draws", draws, MIN_DRAWS, 10**7),
        )
        if scramble is None:
            scramble = int(generator(seed).integers(2**31))
        self._scramble = whole_number("scramble", scramble, 0, 2**31)
        self.options = {"points": self._count, "scramble": self._scramble}
        self._marginal = lru_cache(maxsize=len(problem) + 8)(Marginal)

    def _generator(self, sample: int, purpose: int) -> np.random.Generator:
        """Give each use its own numbers, so that no answer depends on what was asked before."""
        return np.random.default_rng([self._scramble, sample, purpose])

    def _density(self, sample: int) -> PeakedDensity:
        problem, main = self.problem, self.problem.existence.posterior
        assert problem.peaks.ladder is not None
        peak = problem.peaks.z[sample], problem.covariance[sample]
        ladder = problem.peaks.ladder.take(sample)
        low, high, labelling = main.low[sample], main.high[sample], problem.prior.labelling
        return PeakedDensity(problem.bulk_density, sample, *peak, ladder, low, high, labelling)

    @cached_property
    def weighted_samples(self) -> dict[int, ImportanceSample]:
        """The weighted points of each sample that has a posterior."""
        live = np.flatnonzero(self.problem.existence.posterior.statuses.defined).tolist()
        return {
            s: adaptive_sample(self._density(s), self._count, self._generator(s, 0)) for s in live
        }

    @cached_property
    def _weights(self) -> Statuses:
        notes = np.full(len(self.problem), "", dtype=object)
        for sample, weighted in self.weighted_samples.items():
            if fault := _fault(weighted):
                reason = f"importance sampling does not cover this posterior ({fault})"
                notes[sample] = Note(reason, "take more points", Use("nuts"))
        return Statuses.of(len(notes)).flag(notes != "", UNRELIABLE, notes)

    @property
    def statuses(self) -> Statuses:
        return super().statuses.worst(self._weights)

    def average(self, integrand: Integrand) -> Estimates:
        statuses = self.integral_statuses(integrand).worst(self._weights)
        verdict = self.problem.existence.expectation(integrand)
        value, error, k, overlap = found = np.full((4, len(self.problem)), np.nan)
        for row in np.flatnonzero(statuses.defined).tolist():
            found[:, row] = _average(self.weighted_samples[row], integrand, verdict, row)
        k[np.abs(np.log(overlap)) < -np.log(_SAME_SHAPE)] = -np.inf
        # N points seldom go where the density is below 1/N of its peak, and then show no tail.
        unseen = statuses.defined & (verdict.remote | (verdict.reach > np.log(self._count)))
        doubtful = unseen | (k > MAX_PARETO_K)
        apart = unseen | (k > _FINITE_VARIANCE) | (overlap < _LEAST_OVERLAP)
        apart &= self._weights.code == OK
        if not integrand.signed and (rows := np.flatnonzero(apart)).size:
            for row, weighted in self._tilted_samples(integrand, verdict, rows).items():
                if not _fault(weighted):
                    value[row], error[row] = _ratio(integrand, weighted, self.weighted_samples[row])
                    doubtful[row] = False
        note = Note(
            f"E[{integrand}] rests on a few extreme points (Pareto k above {MAX_PARETO_K}) or on a "
            "tail that they do not reach",
            for_long_tail(integrand),
        )
        statuses = statuses.flag(doubtful, UNRELIABLE, note)
        note = not_finite(integrand)
        return Estimates(value, error, statuses.flag(~np.isfinite(value), UNDEFINED, note))

    def narrow_sd(self, quantity: Quantity, rows: Array) -> Array:
        samples = [self.weighted_samples[row] for row in rows.tolist()]
        return np.array([weighted_sd(quantity.value(own.z), own.weight) for own in samples])

    def _tilted_samples(
        self, integrand: Integrand, verdict: Verdict, rows: Array
    ) -> dict[int, ImportanceSample]:
        """Sample g × posterior itself, for those of ``rows`` where it has a peak."""
        tilted = Tilted(self.problem.density, integrand)
        ascent = maximize(tilted, self.problem.peaks.z[rows], rows)
        spread = covariance(ascent.jet.hessian)
        if not (peaked := ascent.converged & np.isfinite(spread).all(axis=(1, 2))).any():
            return {}
        rows, z, spread = rows[peaked], ascent.z[peaked], spread[peaked]
        spared = np.full(z.shape[1], self.problem.large)
        ladder, weighted_samples = (
            ridges(tilted, z, ascent.jet.hessian[peaked], rows, DEEP, spared),
            {},
        )
        for i, row in enumerate(rows.tolist()):
            region = verdict.low[row], verdict.high[row], self.problem.prior.labelling
            density = PeakedDensity(tilted, row, z[i], spread[i], ladder.take(i), *region)
            weighted_samples[row] = adaptive_sample(density, self._count, self._generator(row, 1))
        return weighted_samples

    def quantile(self, quantity: Quantity, p: float) -> Estimates:
        value, error = found = np.full((2, len(self.problem)), np.nan)
        for row, weighted in self.weighted_samples.items():
            found[:, row] = self._marginal(weighted, quantity).quantile(p)
        return Estimates(value, error, infinite_quantile(self.statuses, value, quantity))

    def quantile_table(self, quantity: Quantity) -> Array:
        return self._marginal(self.weighted_samples[0], quantity).quantiles(SHARES)

    def hpd(self, quantity: Quantity, level: float) -> Intervals:
        lower, upper, troughs = np.full((3, len(self.problem)), np.nan)
        for row, weighted in self.weighted_samples.items():
            marginal = self._marginal(weighted, quantity)
            lower[row], upper[row] = marginal.shortest(level)
            cells = int(np.clip(weighted.effective_size / modes.DRAWS_A_CELL, 1, modes.MOST_CELLS))
            edges = marginal.quantiles(modes.cell_edges(cells))
            troughs[row] = modes.trough(edges, lower[row], upper[row])
        statuses = infinite_quantile(self.statuses, lower, quantity)
        return Intervals(lower, upper, modes.flag_troughs(statuses, str(quantity), troughs))

    def outlying(self, integrand: Integrand, value: Array, rows: Array) -> Outlying:
        marginals = (
            self._marginal(self.weighted_samples[row], integrand.quantity) for row in rows.tolist()
        )
        landmarks = np.array([marginal.quantiles(np.array(LANDMARKS)) for marginal in marginals])
        return Outlying.among(value[rows], landmarks.T)

    def log_integral(self, sample: int) -> float:
        weighted = self.weighted_samples.get(sample)
        return np.nan if weighted is None else weighted.log_integral

    def diagnostics(self, sample: int) -> dict[str, float]:
        """Describe one sample's points and weights."""
        weighted = self.weighted_samples[sample]
        return {
            "points": self._count,
            "effective_points": weighted.effective_size,
            "pareto_k": weighted.pareto_k,
            "log_evidence_error": weighted.log_integral_error
            if self.problem.prior.proper
            else np.nan,
        }

    def draws(self, sample: int) -> tuple[Array, dict[str, Any]] | None:
        if (weighted := self.weighted_samples.get(sample)) is None:
            return None
        rng, count = self._generator(sample, 2), int(np.prod(self._shape))
        if (short := _SPARE * count / weighted.effective_size) > 1:
            more = min(_power_of_two(short * self._count), _MOST_POINTS, 16 * _power_of_two(count))
            weighted = ImportanceSample.of(self._density(sample), weighted.proposal, more, rng)
        # Systematic resampling repeats a point only if its weight calls for that.
        order = rng.permutation(len(weighted.z))
        marks = (np.arange(count) + rng.random()) / count
        chosen = order[np.searchsorted(np.cumsum(weighted.weight[order])[:-1], marks)]
        return weighted.z[rng.permutation(chosen)].reshape(*self._shape, -1), {}


def _fault(weighted: ImportanceSample) -> str:
    """Say what is wrong with the weights, if anything."""
    if np.isnan(weighted.log_integral):
        return "no point has any weight"
    if weighted.pareto_k > MAX_PARETO_K:
        return f"Pareto k {weighted.pareto_k:.2f}, above {MAX_PARETO_K}"
    size = weighted.effective_size
    return f"effective sample size {size:.0f}" if size < MIN_ESS else ""


@np.errstate(invalid="ignore", over="ignore")  # an infinite g has a NaN mean, which is flagged
def _average(
    weighted: ImportanceSample, integrand: Integrand, verdict: Verdict, row: int
) -> tuple[float, ...]:
    """Return an estimate, its error, and the Pareto k and relative effective size of weight × g."""
    box, transform = (verdict.low[row], verdict.high[row]), integrand.transform
    if integrand.signed:
        g = weighted.signed_g(integrand, *box)
        value = float(weighted.weight @ g)
        deviation, scale = g - value, 1.0
        terms = np.abs(deviation) + weighted.weight @ np.abs(deviation)
    else:
        log_g = weighted.log_g(integrand, *box)
        log_mean = weighted.log_mean(log_g)
        value = float(transform.invert(np.array(log_mean)))
        deviation = np.expm1(np.minimum(log_g - log_mean, 700))
        terms, scale = deviation + 1, float(transform.sensitivity(np.array(value)))
    if not np.isfinite(value):
        return value, np.nan, np.nan, np.nan
    terms *= weighted.raw
    overlap = terms.sum() ** 2 / (terms @ terms) * (weighted.raw @ weighted.raw)
    return value, scale * weighted.error(deviation), tail_shape(terms), overlap


def _ratio(
    integrand: Integrand, tilted: ImportanceSample, plain: ImportanceSample
) -> tuple[float, float]:
    """Return an estimate and its error from the integrals of g × posterior and of the posterior."""
    value = integrand.transform.invert(np.array(tilted.log_integral - plain.log_integral))
    error = np.hypot(tilted.log_integral_error, plain.log_integral_error)
    return float(value), float(error * integrand.transform.sensitivity(value))
