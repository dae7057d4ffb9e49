"""One sample's weighted points, their errors, and the adaptation that leads to them."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from censura.inference.bayes.importance.proposal import Proposal, log_sum
from censura.inference.bayes.importance.tail_components import along_ridges
from censura.inference.bayes.mcmc.chains import array_stats
from censura.inference.bayes.weighted import WeightedPoints, outside
from censura.inference.optimize.ladder import Ladder, known
from censura.inference.optimize.newton import Objective
from censura.models.arrays import Array
from censura.models.priors.labelling import Labelling

# The error is the spread of this many replicates, and so is itself good to an eighth.
REPLICATES = 32
# Their errors are skewed, since a few tail points make most of them. This share of the error that
# random points would have is added, so that four errors cover the truth as they would a normal's.
_MARGIN = 0.2
# A pilot has this share of the final points.
_PILOT = 4
# A proposal that wastes less than this share of its points is not adapted again.
_EFFICIENT = 0.6
_MOST_ADAPTATIONS = 6
# Parts are laid along the ridges after the first so many pilots.
_EXTENSIONS = 2
# A pilot's weights are raised to the first of these powers that leaves this share effective.
_POWERS, _LEAST_EFFICIENCY = 0.8 ** np.arange(12), 0.2
# Where no term is this many times the mean, the tail is light whatever a Pareto law makes of it.
_STANDS_OUT = 6.0


class PeakedDensity(NamedTuple):
    """One sample's density, with its peak, the ladder from there, and its main region's box."""

    objective: Objective
    sample: int
    centre: Array
    covariance: Array
    ladder: Ladder
    low: Array
    high: Array
    labelling: Labelling | None = None

    def draw(
        self, proposal: Proposal, replicates: int, count: int, rng: np.random.Generator
    ) -> Array:
        """Draw from a proposal, and put the components of a mixture in order."""
        z = proposal.draw(replicates, count, rng)
        if self.labelling is None:
            return z
        # A point whose image the prior rules out stays out of order, and so has no weight.
        images = self.labelling.in_order(z)
        return np.where(np.isfinite(images).all(axis=1, keepdims=True), images, z)

    @np.errstate(invalid="ignore")  # an image outside the prior's support is never proposed
    def _log_proposed(self, proposal: Proposal, z: Array) -> Array:
        """Return the log density of `draw`: a sum over the points that lead to each of ``z``."""
        if self.labelling is None:
            return proposal.log_density(z)
        # Relabelling keeps volumes in the parameters themselves, though not in their coordinates.
        log_slopes = self.labelling.space.log_slopes
        logs = [proposal.log_density(w) - log_slopes(w).sum(1) for w in self.labelling.images(z)]
        return log_sum(known(np.array(logs))) + log_slopes(z).sum(axis=1)

    def weigh(self, proposal: Proposal, z: Array) -> tuple[Array, float]:
        """Return log weights that add up to 1, and the log of the integral."""
        height = known(self.objective.value(z[None], np.array([self.sample]))[0])
        height[outside(z, self.low, self.high) | (height == np.inf)] = -np.inf
        height -= self._log_proposed(proposal, z)
        if height.max() == -np.inf:
            return np.full(len(z), -np.log(len(z))), np.nan
        total = float(log_sum(height))
        return height - total, total - np.log(len(z))


@np.errstate(divide="ignore", invalid="ignore", over="ignore")  # points without any weight
def _smoothed(log_terms: Array) -> tuple[Array, float]:
    """Return Pareto-smoothed logs that add up to 1, and k. Only the tail's size is ever read."""
    try:
        smooth, k = array_stats().psislw(-log_terms)
    except ValueError:  # the whole tail is one value
        return log_terms, np.inf
    return smooth, float(k) if k == k else np.inf


def tail_shape(terms: Array) -> float:
    """Return the Pareto k of positive terms, or -inf if none of them stands out."""
    if not terms.max() > _STANDS_OUT * terms.mean():
        return -np.inf
    with np.errstate(divide="ignore"):  # log 0 is -inf
        return _smoothed(np.log(terms))[1]


@dataclass(frozen=True, eq=False)
class ImportanceSample(WeightedPoints):
    """Points (k, d) of a ``proposal``. ``raw`` holds their weights before smoothing.

    ``pareto_k`` is -inf where no weight stands out, so that there is no tail to fit or to smooth.
    """

    proposal: Proposal
    raw: Array
    pareto_k: float

    @classmethod
    def of(
        cls, density: PeakedDensity, proposal: Proposal, count: int, rng: np.random.Generator
    ) -> "ImportanceSample":
        """Draw ``count`` points and weigh them."""
        z = density.draw(proposal, REPLICATES, count // REPLICATES, rng)
        log_weight, log_integral = density.weigh(proposal, z)
        raw, k = np.exp(log_weight), -np.inf
        if raw.max() * count > _STANDS_OUT:
            log_weight, k = _smoothed(log_weight)
        return cls(z, log_weight, log_integral, proposal, raw, k)

    @property
    def effective_size(self) -> float:
        """The number of independent draws that would be as precise as random points like these."""
        return float(1 / (self.weight @ self.weight))

    def error(self, deviation: Array) -> float:
        """Return the standard error of a weighted mean, given each point's deviation from it.

        What the smoothing has changed counts as error too.
        """
        return _error_of_sum(self.raw * deviation)

    @property
    def log_integral_error(self) -> float:
        """The standard error of `log_integral`."""
        return _error_of_sum(self.raw - 1 / len(self.raw))


def _error_of_sum(terms: Array) -> float:
    sums = terms.reshape(REPLICATES, -1).sum(axis=1)
    spread, at_random = np.sqrt(REPLICATES) * sums.std(ddof=1), np.sqrt(terms @ terms)
    return math.hypot(spread, _MARGIN * at_random, sums.sum())


def _tempered(log_weight: Array) -> Array:
    """Flatten weights that a few points carry, which aims at a density part of the way there."""
    for power in _POWERS:
        weight = np.exp(power * (log_weight - log_weight.max()))
        weight /= weight.sum()
        if weight @ weight * len(weight) * _LEAST_EFFICIENCY < 1:
            break
    return weight


def adaptive_sample(
    density: PeakedDensity, count: int, rng: np.random.Generator
) -> ImportanceSample:
    """Adapt a t at the peak on pilots, and then draw ``count`` points that no pilot has seen."""
    factor = np.linalg.cholesky(density.covariance)
    proposal = Proposal(density.centre[None], factor[None], np.ones(1))
    for adaptation in range(_MOST_ADAPTATIONS):
        z = density.draw(proposal, 1, count // _PILOT, rng)
        log_weight, log_integral = density.weigh(proposal, z)
        weight = np.exp(log_weight)
        parts, proposal = len(proposal.mass), proposal.adapted(z, _tempered(log_weight))
        if adaptation < _EXTENSIONS:
            proposal = along_ridges(
                density.objective, density.sample, density.ladder, proposal, log_integral
            )
        if len(proposal.mass) == parts and weight @ weight * len(z) < 1 / _EFFICIENT:
            break
    return ImportanceSample.of(density, proposal, count, rng)
