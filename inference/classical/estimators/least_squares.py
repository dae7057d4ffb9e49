"""Least squares between the distribution function and the plotting positions.

The estimate minimises Σ (F(xᵢ) - ηᵢ)² over the failures. With γⱼ units at risk before the j-th, the
plotting position is the mean of F at the i-th failure,

    ηᵢ = 1 - Π γⱼ / (γⱼ + 1),        over j ≤ i,

which is i / (n + 1) in a complete sample.

References
----------
Swain, Venkatraman and Wilson (1988). Least-squares estimation of distribution functions in
    Johnson's translation system. Journal of Statistical Computation and Simulation 29.
Balakrishnan and Aggarwala (2000). Progressive Censoring: Theory, Methods, and Applications.
"""

import numpy as np

from censura.inference.classical.estimators.criterion import Criterion
from censura.inference.classical.fits import Fits, fit_where_possible
from censura.inference.estimates import UNDEFINED, Statuses
from censura.inference.optimize.newton import covariance
from censura.models.arrays import Array
from censura.models.compiler.jet import Jet
from censura.models.data.batch import Batch
from censura.models.data.rows import distinct_failures, informative_rows
from censura.models.families.family import Family


class _Squares(Criterion):
    """Minus the sum of squares, scaled to the size of a log-likelihood."""

    method, title = "lse", "sum of squares"

    def __init__(self, family: Family, batch: Batch) -> None:
        super().__init__(family, batch)
        self.positions = np.take_along_axis(batch.positions, self.rows, axis=1)
        # This makes the curvature about that of the log-likelihood, however heavy the censoring.
        self.weight = 6 / self.positions[:, -1:] ** 2

    def terms(self, z: Array, samples: Array) -> Array:
        cdf = np.exp(self.family.functions.logcdf(self.time[samples], z))
        return -self.weight[samples] * (cdf - self.positions[samples]) ** 2

    def term_jets(self, z: Array, samples: Array) -> Jet:
        log = self.family.functions.logcdf.jet(self.time[samples], z)
        cdf, weight = np.exp(log.value), -self.weight[samples]
        residual = cdf - self.positions[samples]
        slope = 2 * weight * cdf
        return log.compose(weight * residual**2, slope * residual, slope * (residual + cdf))

    @np.errstate(invalid="ignore", over="ignore")  # NaN stays NaN
    def covariance(self, z: Array, hessian: Array) -> Array:
        """Return the sandwich covariance, since the residuals are dependent order statistics.

        1 - F at a failure is a product of independent Beta(γ, 1) factors, one for each failure so
        far, which gives the residuals' covariance exactly.
        """
        log = self.family.functions.logcdf.jet(self.time, z[:, None])
        slopes = (self.real * np.exp(log.value))[..., None] * log.gradient
        at_risk = np.take_along_axis(self.batch.at_risk, self.rows, axis=1).astype(float)
        dispersion = np.expm1(np.cumsum(np.log1p(1 / (at_risk * (at_risk + 2))), axis=1))
        steps = np.diff(dispersion, axis=1, prepend=0.0)[..., None]
        later = np.cumsum((slopes * (1 - self.positions)[..., None])[:, ::-1], axis=1)[:, ::-1]
        bread = covariance(-slopes.mT @ slopes)
        return bread @ (later.mT @ (steps * later)) @ bread


def least_squares(family: Family, batch: Batch) -> Fits:
    """Fit each sample that has at least as many different failure times as there are parameters."""
    size = len(family.parameters)
    note = (
        f"least squares needs at least {size} different failure times to fit {family.name}; "
        "use the mle or a simpler family"
    )
    statuses = Statuses.of(len(batch)).flag(distinct_failures(batch) < size, UNDEFINED, note)
    return fit_where_possible(
        "lse",
        family,
        batch,
        statuses,
        lambda part: _Squares(family, informative_rows(part, family.support[0])).optimise(),
    )
