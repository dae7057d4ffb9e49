"""The proposal: a multivariate t, or a mixture of them where one cannot cover the posterior.

It is adapted by one weighted EM step on each pilot sample.

References
----------
Cappé, O., Douc, R., Guillin, A., Marin, J.-M. and Robert, C. P. (2008). Adaptive importance
sampling in general mixture classes. Statistics and Computing, 18, 447-459.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from censura.inference.bayes.importance.points import log_density, standard_points
from censura.models.arrays import Array

# A part's share of the points is this power of its mass, so that light tails are well seen too.
_TEMPERING = 0.5
# A part keeps at least this share of its covariance, which a few heavy points would collapse.
_LEAST_KEPT = 0.1


def log_sum(logs: Array) -> Array:
    """Add up over the first axis, on the log scale."""
    top = logs.max(axis=0)
    return top + np.log(np.exp(logs - top).sum(axis=0))


def _trust(change: Array, noise: float) -> float:
    """Return the share of an estimated change that is not noise, as James and Stein do."""
    return max(1 - noise / max(float((change**2).sum()), noise), 0.0)


@dataclass(frozen=True, eq=False)
class Proposal:
    """Parts with a ``centre`` (part, d), a triangular ``factor`` of their scale, and a ``mass``."""

    centre: Array
    factor: Array
    mass: Array

    @cached_property
    def _share(self) -> Array:
        share = (self.mass / self.mass.max()) ** _TEMPERING
        return share / share.sum()

    @cached_property
    def _whitening(self) -> Array:
        return np.linalg.inv(self.factor).mT

    def joined(self, other: "Proposal") -> "Proposal":
        """Add another's parts."""
        pairs = (self.centre, other.centre), (self.factor, other.factor), (self.mass, other.mass)
        return Proposal(*map(np.concatenate, pairs))

    def draw(self, replicates: int, count: int, rng: np.random.Generator) -> Array:
        """Return quasi-random points (replicate × count, d), one replicate after the other."""
        z, uniform = standard_points(replicates, count, self.centre.shape[1], rng)
        if len(self.mass) == 1:
            return self.centre + z @ self.factor[0].T
        owner = np.searchsorted(np.cumsum(self._share)[:-1], uniform)
        for part, (centre, factor) in enumerate(zip(self.centre, self.factor, strict=True)):
            z[owner == part] = centre + z[owner == part] @ factor.T
        return z

    def _whitened(self, z: Array, part: int) -> Array:
        return (z - self.centre[part]) @ self._whitening[part]

    def _log_parts(self, z: Array) -> Array:
        """Return each part's own log density (part, point)."""
        whitened = (self._whitened(z, part) for part in range(len(self.mass)))
        squares = np.array([np.vecdot(own, own) for own in whitened])
        log_volume = np.log(np.diagonal(self.factor, axis1=1, axis2=2)).sum(axis=1)
        return log_density(squares, z.shape[1]) - log_volume[:, None]

    def log_density(self, z: Array) -> Array:
        """Return the log density at points (k, d)."""
        parts = self._log_parts(z)
        return parts[0] if len(parts) == 1 else log_sum(parts + np.log(self._share)[:, None])

    def adapted(self, z: Array, weight: Array) -> "Proposal":
        """Move each part towards the mean and covariance of the weighted points that it explains.

        The covariance becomes the t's scale, which leaves the proposal the wider of the two.
        """
        size, weights = z.shape[1], weight[None]
        if len(self.mass) > 1:
            parts = self._log_parts(z) + np.log(self.mass)[:, None]
            weights = weight * np.exp(parts - log_sum(parts))
        centre, factor, mass = self.centre.copy(), self.factor.copy(), weights.sum(axis=1)
        for part in np.flatnonzero(mass > 0).tolist():
            own, points = weights[part] / mass[part], self._whitened(z, part)
            noise, mean = float(own @ own), own @ points
            mean *= _trust(mean, size * noise)
            change = ((points - mean).T * own) @ (points - mean) - np.eye(size)
            trust = min(_trust(change, size * (size + 1) * noise), 1 - _LEAST_KEPT)
            centre[part] += factor[part] @ mean
            factor[part] = factor[part] @ np.linalg.cholesky(np.eye(size) + trust * change)
        return Proposal(centre, factor, np.maximum(mass, _LEAST_KEPT * self.mass))
