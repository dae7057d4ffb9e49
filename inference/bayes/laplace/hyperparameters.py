"""Let an expansion around a peak see a hierarchical prior with its hyperparameters integrated out.

The likelihood says nothing of a hyperparameter h, so it has no MLE, and its mode often lies on a
bound. The parameters θ have the marginal prior

    p(θ) = ∫ p(θ, h) dh ≈ Σₖ p(θ, hₖ) / q(hₖ),

over quasi-random nodes hₖ from a law q that covers the posterior of h. The expansion is of that
posterior of θ. A function of h enters it as its expectation given θ, from the same nodes.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
from scipy.special import logsumexp, softmax

from censura.inference.bayes.decision.integrands import IDENTITY, Integrand
from censura.inference.bayes.existence.verdicts import Existence, Verdict
from censura.inference.bayes.laplace.approximation import Approximation
from censura.inference.bayes.problem import Problem
from censura.inference.estimates import Estimates, Statuses
from censura.inference.optimize.newton import maximize
from censura.inference.optimize.search import Peaks
from censura.inference.targets.lifetimes import lifetime_target
from censura.inference.targets.target import PlainPrior, Target
from censura.models.arrays import Array
from censura.models.compiler.jet import Jet, differences
from censura.models.data.rows import blocks
from censura.models.parameter import POSITIVE, REAL, Domain
from censura.models.priors.restated import Restated
from censura.models.quantities.quantity import Mapped, Quantity, Signed

# This many nodes give the prior's slope to about three digits.
_NODES = 1024
# The nodes follow a t law with these degrees of freedom, this much wider than the posterior.
_FREEDOM, _WIDER = 4, 1.5
_NUMBERS_AT_ONCE = 2_000_000


class _MarginalPrior:
    """The log of p(θ), in the first coordinates of the prior's own ``space``."""

    def __init__(self, problem: Problem) -> None:
        from scipy.stats import qmc, t

        self._joint = lifetime_target(problem.target).prior.centred
        self.space, self._size = self._joint.space, len(problem.target.space.names)
        modes, size = problem.peaks.z[:, self._size :], len(self.space.names) - self._size
        variance = np.diagonal(problem.covariance, axis1=1, axis2=2)[:, self._size :]
        # One set of nodes serves every sample of a batch.
        centre = np.nanmedian(modes, axis=0)
        width = _WIDER * np.sqrt(np.nanmedian(variance + (modes - centre) ** 2, axis=0))
        scores = t.ppf(qmc.Sobol(size, rng=np.random.default_rng(0)).random(_NODES), _FREEDOM)
        self._nodes = centre + width * scores
        slopes = self.space.log_slopes(self.with_nodes(np.zeros(self._size)))[:, self._size :]
        self._log_weight = (slopes - t.logpdf(scores, _FREEDOM)).sum(axis=1)

    def with_nodes(self, z: Array) -> Array:
        """Join points (..., d) to every node, as (..., node, d + hyperparameters)."""
        shape = (*z.shape[:-1], _NODES)
        parts = [np.broadcast_to(p, (*shape, p.shape[-1])) for p in (z[..., None, :], self._nodes)]
        return np.concatenate(parts, axis=-1)

    def log_parts(self, z: Array, samples: Array) -> Array:
        """Return the log of each node's part (k, ..., node) of the sum."""
        parts = self._joint.value(self.with_nodes(z), samples) + self._log_weight
        return np.where(np.isnan(parts), -np.inf, parts)

    def value(self, z: Array, samples: Array) -> Array:
        runs = blocks(len(z), _NODES * z[0].size, _NUMBERS_AT_ONCE) if len(z) else [slice(0)]
        return np.concatenate([logsumexp(self.log_parts(z[r], samples[r]), axis=-1) for r in runs])

    @np.errstate(invalid="ignore", over="ignore")  # a node of no weight may have NaN derivatives
    def jet(self, z: Array, samples: Array) -> Jet:
        size, width = self._size, _NODES * len(self.space.names) ** 2
        result = Jet(np.empty(len(z)), np.empty(z.shape), np.empty((*z.shape, size)))
        for run in blocks(len(z), width, _NUMBERS_AT_ONCE):
            points = self.with_nodes(z[run])
            jet = self._joint.jet(np.concatenate(points), samples[run].repeat(_NODES))
            value, slope, bend = (a.reshape(*points.shape[:2], *a.shape[1:]) for a in jet)
            value = np.where(np.isnan(value), -np.inf, value + self._log_weight)
            share, slope = softmax(value, axis=1), slope[..., :size]
            second = bend[..., :size, :size] + slope[..., None] * slope[..., None, :]
            gradient = np.nansum(share[..., None] * slope, axis=1)
            hessian = np.nansum(share[..., None, None] * second, axis=1)
            hessian -= gradient[..., None] * gradient[:, None]
            result.put(run, Jet(logsumexp(value, axis=1), gradient, hessian))
        return result


@dataclass(frozen=True)
class _GivenParameters(Signed):
    """E[g | θ], for an ``integrand`` g that reads the hyperparameters."""

    integrand: Integrand
    prior: _MarginalPrior = field(compare=False)

    @property
    def domain(self) -> Domain:
        return REAL if self.integrand.signed else POSITIVE

    @np.errstate(invalid="ignore", over="ignore")  # `checked` refuses what is not finite
    def value(self, z: Array) -> Array:
        own, points = self.integrand, self.prior.with_nodes(z)
        share = softmax(self.prior.log_parts(z[None], np.zeros(1, int))[0], axis=-1)
        g = own.quantity.value(points) if own.signed else np.exp(own.log_value(points))
        return np.where(share > 0, share * g, 0.0).sum(axis=-1)

    def jet(self, z: Array) -> Jet:
        return differences(self.value, z)

    def __str__(self) -> str:
        return str(self.integrand)


class _Untested(Existence):
    """The nodes do not reach into the tails, which are tested with the hyperparameters in."""

    def __init__(self, count: int) -> None:
        super().__init__()
        self._count = count

    @property
    def posterior(self) -> Verdict:
        return Verdict.everywhere(Statuses.of(self._count), 1)

    def _judge(self, integrand: Integrand) -> Verdict:
        return self.posterior

    def positive(self, quantity: Quantity) -> Array:
        return np.full(self._count, quantity.domain.low >= 0)


class _MarginalProblem(Problem):
    """The posteriors of the parameters alone, of a ``whole`` problem that has hyperparameters."""

    def __init__(self, whole: Problem) -> None:
        self.marginal, target = _MarginalPrior(whole), whole.target
        assert isinstance(self.marginal.space, Restated)
        space = self.marginal.space.without_hyperparameters()
        prior = PlainPrior(space, self.marginal, whole.prior.proper)
        super().__init__(Target(target.space, target.likelihood, target.start, prior), whole.mle)
        start = self.from_model(whole.in_model(whole.peaks.z))
        z, jet, found = maximize(self.density, start, self.samples)
        self.peaks = Peaks(z, jet, found, np.full(len(z), -np.inf), z - start)
        self.existence = _Untested(len(z))


class IntegratedOut(Approximation):
    """An approximation of some ``kind``, on a problem whose prior has hyperparameters."""

    def __init__(self, problem: Problem, kind: type[Approximation]) -> None:
        super().__init__(problem)
        vars(self)["name"], self._kind = kind.name, kind

    @cached_property
    def _marginal(self) -> Approximation:
        return self._kind(_MarginalProblem(self.problem))

    @np.errstate(divide="ignore", invalid="ignore")  # `checked` refuses such results
    def average(self, integrand: Integrand) -> Estimates:
        own, method, inner = integrand.quantity, self._marginal, self._marginal.problem
        assert isinstance(inner, _MarginalProblem)
        if isinstance(own, Mapped) or str(own) in inner.space.names:
            same = inner.quantity(own.inner if isinstance(own, Mapped) else str(own))
            found = method.average(replace(integrand, quantity=same))
            value = found.value
        else:
            given = replace(integrand, quantity=replace(own, space=inner.marginal.space))
            mean = _GivenParameters(inner.space, given, inner.marginal)
            value = (found := method.average(Integrand(mean, IDENTITY))).value
            value = value if integrand.signed else integrand.transform.invert(np.log(value))
        return self.checked(integrand, value, found.value, found.statuses)
