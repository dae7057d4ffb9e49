"""The approximate MLE of a log-location-scale family, in closed form.

Let log X = μ + σV, and vᵢ = (log xᵢ - μ) / σ. A row's score is the derivative in v of its term of
the log-likelihood. Expanded to first order about the quantile of V at the row's plotting position,
it is aᵢ - bᵢv. With yᵢ = log xᵢ and ȳ = Σ bᵢyᵢ / Σ bᵢ, the likelihood equations of m failures
become

    m σ² + σ Σ aᵢ(yᵢ - ȳ) - Σ bᵢ(yᵢ - ȳ)² = 0,        μ = ȳ - σ Σ aᵢ / Σ bᵢ,

and σ is the positive root. The coefficients come from the derivatives of the family's own formulas.

References
----------
Balakrishnan and Varadan (1991). Approximate MLEs for the location and scale parameters of the
    extreme value distribution with censoring. IEEE Transactions on Reliability 40.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from censura.inference.classical.fits import Fits, fit_where_possible
from censura.inference.estimates import UNDEFINED, UNRELIABLE, Statuses
from censura.inference.optimize.newton import covariance
from censura.models.arrays import Array
from censura.models.compiler.kernel import compiled
from censura.models.data.batch import Batch
from censura.models.data.rows import informative_rows, latest_failure
from censura.models.families.family import Family

type Coordinates = Callable[[Array, Array], Array]


def _linear_score(family: Family, coordinates: Coordinates, batch: Batch) -> tuple[Array, Array]:
    """Return a and b such that each row's score is about a - b v at the standardised log time v."""
    # A withdrawal between two failures is expected half way between their positions.
    positions = batch.positions
    between = batch.time > latest_failure(batch)
    positions = positions + between * (1 - positions) / (2 * batch.at_risk + 2)

    # The first and second derivatives of the working coordinates in the location.
    step = 0.01
    back, standard, ahead = coordinates(np.array([-step, 0, step]), np.ones(3))
    first, second = (ahead - back) / (2 * step), (ahead - 2 * standard + back) / step**2
    centre = family.functions.log_time(-np.log1p(-positions), standard)
    slope, bend = np.zeros((2, *centre.shape))
    for term in family.terms(replace(batch, time=np.exp(centre))):
        # A derivative in v is minus the derivative in the location.
        _, gradient, hessian = compiled(term.formula, family.domains, 1).jet(
            *term.columns, standard
        )
        slope -= term.weight * (gradient @ first)
        bend += term.weight * (hessian @ first @ first + gradient @ second)
    return slope - bend * centre, -bend


@np.errstate(invalid="ignore", divide="ignore", over="ignore")  # no positive root: flagged below
def _solve(family: Family, coordinates: Coordinates, batch: Batch) -> Fits:
    """Solve the linearised equations. ``coordinates`` maps μ and σ to working coordinates."""
    a, b = _linear_score(family, coordinates, batch)
    log_time, total = np.log(batch.time), b.sum(axis=1)
    mean = np.vecdot(b, log_time) / total
    offset = log_time - mean[:, None]
    linear, square = np.vecdot(a, offset), np.vecdot(b, offset**2)
    scale = (np.sqrt(linear**2 + 4 * batch.m * square) - linear) / (2 * batch.m)
    z = coordinates(mean - scale * a.sum(axis=1) / total, scale)

    loglik, score, hessian = family.likelihood(batch).jet(z, np.arange(len(z)))
    spread = covariance(hessian)
    # The score statistic is about the squared distance to the MLE, in standard errors.
    near = np.einsum("ki,kij,kj->k", score, spread, score) < 4
    statuses = Statuses.of(len(z)).flag(
        ~np.isfinite(z).all(axis=1), UNDEFINED, "the linearised score has no root; use the mle"
    )
    note = "the linearised score is a poor guide for this sample, far from the mle; use the mle"
    return Fits("amle", family, batch, z, spread, loglik, statuses.flag(~near, UNRELIABLE, note))


def approximate_mle(family: Family, batch: Batch) -> Fits:
    """Solve the score equations, linearised at the quantiles of the plotting positions."""
    parameters = family.location_scale
    assert parameters is not None  # the registry has checked

    def coordinates(location: Array, scale: Array) -> Array:
        return family.unconstrain(np.stack(parameters(location, scale), axis=-1))

    def estimator(part: Batch) -> Fits:
        return _solve(family, coordinates, informative_rows(part, family.support[0]))

    last = informative_rows(batch, family.support[0]).time[:, -1:]
    earlier = ((batch.failed > 0) & (batch.time < last)).any(axis=1)
    note = (
        "every failure is at the largest time, so the spread of the lifetimes has no estimate. "
        "Fit a simpler family, or use a posterior with a proper prior"
    )
    statuses = Statuses.of(len(batch)).flag(~earlier, UNDEFINED, note)
    return fit_where_possible("amle", family, batch, statuses, estimator)
