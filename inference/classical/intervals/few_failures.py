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

from functools import partial
from itertools import pairwise

import numpy as np

from censura.inference.classical.fits import Fits, standard_error
from censura.inference.classical.intervals.scales import working_jet
from censura.inference.estimates import UNRELIABLE, Intervals, Statuses
from censura.models.arrays import Array
from censura.models.compiler.jet import differences
from censura.models.composed.membership import own_failures
from censura.models.quantities.quantity import Quantity

_MOST_EXCESS = 1 / 3
# Two medians are in a known order if they are this many standard errors apart.
_SURE = 1.96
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
        failures, sizes = np.minimum(failures, fits.batch.m[:, None]), together.sum(axis=1)
        for mixture, own in own_failures(fits.model, fits.batch, fits.z):
            for c, places in enumerate(map(mixture.places, range(own.shape[1]))):
                failures[:, places], sizes[places] = own[:, c, None], len(places) + 1
        fits.cache["counts"] = failures, sizes
    return fits.cache["counts"]


def _with_open_order(statuses: Statuses, fits: Fits, quantity: Quantity) -> Statuses:
    """Doubt what depends on a mixture's labels, where the data leave their order open."""
    for mixture in fits.model.mixtures:
        for pair in (list(pair) for members in mixture.alike for pair in pairwise(members)):
            first, second = (differences(partial(mixture.log_median, c), fits.z) for c in pair)
            error = standard_error(second.gradient - first.gradient, fits.covariance)
            order = np.arange(len(mixture.labels))
            order[pair] = pair[::-1]
            here, there = quantity.value(fits.z), quantity.value(mixture.relabelled(fits.z, order))
            unsure = (second.value - first.value < _SURE * error) & ~np.isclose(here, there, atol=0)
            names = " and ".join(mixture.labels[c] for c in pair)
            note = f"the medians of {names} are so close that the two may be the other way round"
            statuses = statuses.flag(unsure, UNRELIABLE, note)
    return statuses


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
    statuses = _with_open_order(found.statuses.flag(few, UNRELIABLE, _NOTE), fits, quantity)
    return Intervals(found.lower, found.upper, statuses)
