"""A normal approximation of a posterior with random effects, which stands in for its peak.

It gives the sampler its axes, and the test of existence its paths.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from censura.inference.bayes.density import LogPosterior
from censura.inference.optimize.newton import covariance, maximize
from censura.inference.targets.effects.evidence import conditionals, evidence_of
from censura.inference.targets.effects.rough_fit import RoughFit
from censura.models.arrays import Array
from censura.models.backends.effect_coordinates import Evidence, packed, with_effects
from censura.models.compiler.jet import Jet
from censura.models.likelihood.log_likelihood import within
from censura.models.priors.joint import ModelPrior
from censura.models.space import Support

# A ridge of correlated parameters is taken to be no narrower than this, as a ratio of variances.
_NARROWEST = 1e-4
# With this many levels, nine tenths of them with a few failures, the approximation is close.
_MANY_LEVELS, _FEW = 30, 3


@dataclass(frozen=True)
class _Normal:
    """The log density of a normal law, as an objective."""

    mean: Array
    precision: Array

    def value(self, z: Array, samples: Array) -> Array:
        return -np.vecdot(z - self.mean, (z - self.mean) @ self.precision) / 2

    def jet(self, z: Array, samples: Array) -> Jet:
        hessian = np.tile(-self.precision, (len(z), 1, 1))
        return Jet(self.value(z, samples), (self.mean - z) @ self.precision, hessian)


def _marginal(fit: RoughFit) -> tuple[_Normal, Array]:
    """Approximate the likelihood of the other parameters; give the effects' slopes in them too."""
    model, size = fit.model, len(fit.model.population.names)
    curvature, here = fit.curvature(fit.z), conditionals(fit, fit.z)
    slopes = -np.linalg.solve(curvature[size:, size:], curvature[size:, :size])
    precision = curvature[:size, :size] + curvature[:size, size:] @ slopes
    for grouping, (share, *_) in zip(model.effect_places, here, strict=True):
        i = model.index(grouping.spread)
        precision[i] = precision[:, i] = 0.0
        precision[i, i] = 2 * share @ share + 1  # Fisher's information for a log spread
    # Beside small lots the joint density may have a saddle here, so the curvature's size is used.
    root = np.sqrt(np.abs(np.diag(precision := np.nan_to_num(precision))) + _NARROWEST)
    values, axes = np.linalg.eigh(precision / np.outer(root, root))
    precision = (axes * np.maximum(np.abs(values), _NARROWEST)) @ axes.T * np.outer(root, root)
    slopes[:, fit.outer] = 0.0
    return _Normal(fit.z[:size], precision), slopes


class Approximation:
    """The posterior of a fit's model under the ``prior`` of its other parameters, roughly.

    Attributes
    ----------
    centre, covariance : ndarray
        Of the parameters other than the effects, in the coordinates of the prior's space.
    spreads : list of int
        The place among them of each grouping's standard deviation.
    count : int
        The number of effects.
    """

    def __init__(self, fit: RoughFit, prior: ModelPrior) -> None:
        self._fit, self._space, (marginal, self._slopes) = fit, prior.space, _marginal(fit)
        density = LogPosterior(within(prior.space, marginal), prior)
        (self.centre,), jet, _ = maximize(density, prior.adopt(marginal.mean[None]), np.arange(1))
        (spread,) = covariance(jet.hessian)
        self.covariance = spread if np.isfinite(spread).all() else np.eye(len(spread))
        self.count = len(fit.z) - len(marginal.mean)
        self.spreads = [prior.space.index(own.spread) for own in fit.model.effect_places]

    @property
    def is_close(self) -> bool:
        """Whether there are enough levels, and failures in them, for a nearly normal posterior."""
        counts = self._fit.failures
        return all(len(own) >= _MANY_LEVELS and np.quantile(own, 0.1) >= _FEW for own in counts)

    @cached_property
    def evidence(self) -> list[Evidence]:
        """What the data say of the effects, in the model's coordinates."""
        return evidence_of(self._fit)

    @cached_property
    def _affine(self) -> Array:
        """The map from 1 and the prior's coordinates to 1 and the model's, near the centre."""
        steps = np.linalg.cholesky(self.covariance).T / 2
        points = self.centre + np.vstack([steps, -steps])
        own = self._space.point(points) if isinstance(self._space, Support) else points
        sides = (np.column_stack([np.ones(len(points)), part]) for part in (points, own))
        return np.linalg.lstsq(next(sides), next(sides))[0].T

    @cached_property
    def numbers(self) -> Array:
        """The `evidence` in the prior's coordinates, as the compiled loops take it."""
        count, first = len(self.evidence[0].observation), self.spreads[0]
        variance = self._space.constrain(self.centre)[first] ** 2
        # The slope of a variance in log sd² is the sum of its squared covariances with the effects,
        # over sd². That share of it is taken to grow as the first grouping's sd² does.
        covariances = self._slopes[:count] @ self._affine[1:, 1:] @ self.covariance
        share = np.minimum((covariances**2).sum(axis=0) / variance / np.diag(self.covariance), 0.99)
        share[self.spreads] = 0.0
        widening = np.column_stack([self.centre, share / variance, 1 - share])
        return packed([own.through(self._affine) for own in self.evidence], self._space, widening)

    @np.errstate(divide="ignore", invalid="ignore")  # a far-out spread is 0 or infinite
    def typical(self, others: Array, standard: float = 0.0) -> tuple[Array, Array]:
        """Add typical effects to points (..., k), however far out; give their log volume too."""
        fit, affine = self._fit, self._affine.copy()
        # The slopes in the shapes and the spreads hold only near the fit.
        affine[1 + fit.outer] = np.outer(fit.z[fit.outer], np.eye(1, affine.shape[1]))
        numbers = packed([own.through(affine) for own in self.evidence], self._space)
        points = np.concatenate([others, np.full((*others.shape[:-1], self.count), standard)], -1)
        z, volume = with_effects(points, numbers)
        # The data bound a lot with no failure on one side only, so its range grows with the spread.
        now, usual = (
            self._space.constrain(own)[..., self.spreads] for own in (others, self.centre)
        )
        unbounded = [np.count_nonzero(own == 0) for own in fit.failures]
        return z, volume + np.log(np.maximum(now / usual, 1)) @ unbounded

    @cached_property
    def bulk(self) -> tuple[Array, Array]:
        """The centre and the standard deviations of all the coordinates."""
        middle, above = (self.typical(self.centre, standard)[0] for standard in (0.0, 1.0))
        effects = np.abs(above - middle)[len(self.centre) :]
        return middle, np.append(np.sqrt(np.diag(self.covariance)), effects)

    def completed(self, others: Array, standard: Array) -> Array:
        """Add effects to points (..., k), from the ``standard`` ones that a sampler has drawn."""
        return with_effects(np.concatenate([others, standard], axis=-1), self.numbers)[0]
