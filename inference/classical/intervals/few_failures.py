"""Doubt a large-sample interval where there are too few failures for the number of parameters.

The deviance W at the truth should have the mean 1. In a normal linear model with m observations and
d parameters, its mean exceeds that by about

    (3 d² - 1) / (6 m)  for the spread,    and by (d - 1/2) / m  for a coefficient.

Here m counts the failures that bear on a parameter, and d the parameters that those must also fix.
A shape stands for the spread. In a regression, a quantity lies between the two by its squared
correlation with a shape. That correlation follows the fitted shape, and is lowest in just the
samples that mislead, so it is raised by two standard errors on Fisher's scale. Without covariates
the larger excess holds for all. With an excess of 1/3, a 95% interval covers 91%.

References
----------
Lawley, D. N. (1956). A general method for approximating to the distribution of likelihood ratio
criteria. Biometrika, 43, 295-303.
"""

import numpy as np

from censura.inference.classical.fits import Fits
from censura.inference.classical.intervals.scales import working_jet
from censura.inference.estimates import UNRELIABLE, Intervals
from censura.models.arrays import Array
from censura.models.quantities.quantity import Quantity

_MOST_EXCESS = 1 / 3
_NOTE = (
    "there are too few failures for this many parameters, so the interval may cover less than it "
    "states; use a posterior, or fix a parameter that you know"
)


def _counts(fits: Fits) -> tuple[Array, Array]:
    """Return for each coordinate the failures (sample, d) and the parameters (d,) it goes with."""
    if "counts" not in fits.cache:
        size = fits.z.shape[1]
        failures, together = np.zeros(fits.z.shape), np.eye(size, dtype=bool)
        for term in fits.model.terms(fits.batch):
            if term.units == "failed":
                reads = term.shape.reads
                failures[:, reads] += term.weight.sum(axis=1, keepdims=True)
                together[np.ix_(reads, reads)] |= term.weight.any()
        # Several terms may share a failure between them.
        fits.cache["counts"] = np.minimum(failures, fits.batch.m[:, None]), together.sum(axis=1)
    return fits.cache["counts"]


@np.errstate(invalid="ignore", divide="ignore", over="ignore")  # NaN on a boundary, or with no fit
def with_few_failures(found: Intervals, fits: Fits, quantity: Quantity) -> Intervals:
    """Call those intervals unreliable whose deviance is expected to be too large."""
    (failures, sizes), gradient = _counts(fits), working_jet(quantity, fits.z).gradient
    covariances = np.matvec(fits.covariance, gradient)
    variances = np.diagonal(fits.covariance, axis1=1, axis2=2)
    shared = covariances**2 / variances / np.vecdot(gradient, covariances)[:, None]
    shared = np.tanh(np.arctanh(np.sqrt(shared)) + 2 / np.sqrt(failures)) ** 2
    shapes = (fits.model.shifts == 0) & [not parameter.role for parameter in fits.model.parameters]
    share = np.where(shapes, np.nan_to_num(shared, nan=1.0), 0.0)
    spread, coefficient = (3 * sizes**2 - 1) / 6, sizes - 0.5
    excess = share * spread + (1 - share) * coefficient
    if not any(parameter.role == "coefficient" for parameter in fits.model.parameters):
        excess = np.maximum(spread, coefficient)
    few = ((excess / failures > _MOST_EXCESS) & (gradient != 0)).any(axis=1)
    return Intervals(found.lower, found.upper, found.statuses.flag(few, UNRELIABLE, _NOTE))
