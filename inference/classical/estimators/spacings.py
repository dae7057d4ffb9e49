"""The maximum product of spacings.

For ordered failures x₁, ..., xₘ, with Rᵢ units withdrawn at xᵢ, the estimate maximises

    Σ log(F(xᵢ) - F(xᵢ₋₁)) + log S(xₘ) + Σ Rᵢ log S(xᵢ),        where F(x₀) = 0.

A tie has no spacing, and gives its density instead. A spacing is at most 1, so the criterion is
bounded even where the likelihood is not, as with a threshold. In regular cases the estimate has the
MLE's large-sample law.

References
----------
Cheng and Amin (1983). Estimating parameters in continuous univariate distributions with a shifted
    origin. JRSS B 45.
Ranneby (1984). The maximum spacing method. Scandinavian Journal of Statistics 11.
"""

import numpy as np

from censura.inference.classical.estimators.criterion import Criterion
from censura.inference.classical.fits import Fits, fit_where_possible
from censura.inference.estimates import UNDEFINED, Statuses
from censura.inference.optimize.newton import covariance
from censura.models.arrays import Array
from censura.models.compiler.jet import Jet
from censura.models.data.batch import Batch
from censura.models.data.rows import informative_rows
from censura.models.families.family import Family
from censura.models.likelihood.log_likelihood import Likelihood
from censura.models.likelihood.observations import survivors

# Where log S changes by less than this share, density × width is more exact than a difference.
_NARROW = 3e-5


def _before(values: Array) -> Array:
    """Shift log S, or a derivative of it, to the previous failure; it is 0 before the first."""
    return np.concatenate([np.zeros_like(values[:, :1]), values[:, :-1]], axis=1)


class _Spacings(Criterion):
    """The log of the product of spacings. The survivors' terms are those of the likelihood."""

    method, title = "mps", "product of spacings"

    def __init__(self, family: Family, batch: Batch) -> None:
        super().__init__(family, batch)
        width = np.diff(self.time, axis=1, prepend=family.support[0])
        self.middle, self.tied = self.time - width / 2, width == 0
        self.log_width = np.log(np.where(self.tied, 1.0, width))
        # The gap after the last failure counts as one more unit withdrawn there.
        alive = batch.removed.copy()
        alive[np.arange(len(batch)), self.rows[:, -1]] += 1
        own = tuple(range(len(family.parameters)))
        self.survivors = Likelihood(family, [survivors(family, batch.time, alive, own)])

    def _narrow(self, logsf: Array, z: Array, samples: Array) -> tuple[Array, Array, Array, Array]:
        """Mark the ties and near ties, and return their times, points and log widths."""
        narrow = (_before(logsf) - logsf <= -_NARROW * logsf) | self.tied[samples]
        point, row = np.nonzero(narrow)
        place = samples[point], row
        return narrow, self.middle[place], z[point, 0], self.log_width[place]

    def terms(self, z: Array, samples: Array) -> Array:
        logsf = self.family.functions.logsf(self.time[samples], z)
        terms = _before(logsf) + np.log(-np.expm1(logsf - _before(logsf)))
        narrow, time, points, log_width = self._narrow(logsf, z, samples)
        if time.size:
            terms[narrow] = self.family.functions.logpdf(time, points) + log_width
        return terms

    def term_jets(self, z: Array, samples: Array) -> Jet:
        logsf = self.family.functions.logsf.jet(self.time[samples], z)
        before = Jet(*map(_before, logsf))
        fall, gradient, hessian = before.plus(logsf, -1)
        # Derivatives relative to the fall cannot overflow where it is tiny.
        relative = Jet(fall, gradient / fall[..., None], hessian / fall[..., None, None])
        slope = fall / np.expm1(fall)
        terms = before.plus(
            relative.compose(np.log(-np.expm1(-fall)), slope, -slope * (slope + fall))
        )
        narrow, time, points, log_width = self._narrow(logsf.value, z, samples)
        if time.size:
            density = self.family.functions.logpdf.jet(time, points)
            terms.put(narrow, density._replace(value=density.value + log_width))
        return terms

    @np.errstate(invalid="ignore")  # inf - inf at far-out parameters
    def value(self, z: Array, samples: Array) -> Array:
        return super().value(z, samples) + self.survivors.value(z, samples)

    @np.errstate(invalid="ignore")
    def jet(self, z: Array, samples: Array) -> Jet:
        return super().jet(z, samples).plus(self.survivors.jet(z, samples))

    def covariance(self, z: Array, hessian: Array) -> Array:
        """Invert the curvature, which tends to the information as the sample grows."""
        return covariance(hessian)


def product_of_spacings(family: Family, batch: Batch) -> Fits:
    """Fit each sample that has at least as many different times as the family has parameters."""

    def estimator(part: Batch) -> Fits:
        return _Spacings(family, part).optimise(family.single_peak)

    size = len(family.parameters)
    time = informative_rows(batch, family.support[0]).time
    distinct = 1 + (np.diff(time, axis=1) > 0).sum(axis=1)
    note = (
        f"the product of spacings needs at least {size} different times to fit {family.name}; "
        "use a simpler family"
    )
    statuses = Statuses.of(len(batch)).flag(distinct < size, UNDEFINED, note)
    return fit_where_possible("mps", family, batch, statuses, estimator)
