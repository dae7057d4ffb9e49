"""The EM algorithm, with the unseen lifetimes as the missing data.

Each step maximises over θ the expected log-likelihood of the complete data,

    Q(θ | θ') = Σ log f(xᵢ; θ) + Σ Rᵢ E[log f(X; θ) | X > xᵢ, θ'],

where Rᵢ units were withdrawn at xᵢ. A failure in an interval gives the same expectation over its
interval. Given X > x, the cumulative hazard H(X) - H(x) is standard exponential in every family, so
one fixed quadrature rule does the E-step. Newton's method does the M-step.

Plain EM is slow where most of the information is missing. After `PLAIN_ITERATIONS`, or near the
maximum, a step is multiplied by (observed information)⁻¹ × (complete information), which is Louis's
acceleration, or by a constant if that gains more. No step lowers the likelihood.

References
----------
Dempster, Laird and Rubin (1977). Maximum likelihood from incomplete data via the EM algorithm. JRSS
    B 39.
Louis (1982). Finding the observed information matrix when using the EM algorithm. JRSS B 44.
Ng, Chan and Balakrishnan (2002). Estimation of parameters from progressively censored data using EM
    algorithm. Computational Statistics & Data Analysis 39.
"""

from dataclasses import dataclass

import numpy as np

from censura.inference.classical.estimators.mle import maximum_likelihood
from censura.inference.classical.fits import Fits
from censura.inference.estimates import UNDEFINED
from censura.inference.optimize.ladder import known
from censura.inference.optimize.newton import covariance, maximize
from censura.models.arrays import Array
from censura.models.compiler.jet import Jet
from censura.models.data.batch import Batch
from censura.models.data.rows import informative_rows
from censura.models.families.family import Family
from censura.models.likelihood.components import is_admissible
from censura.models.likelihood.log_likelihood import Likelihood, LogDensity
from censura.models.likelihood.observations import late_entries

MAX_ITERATIONS = 300
# Plain EM needs thousands of steps where most of the information is missing.
PLAIN_ITERATIONS = 20
# Where some units never fail, the complete data end at this multiple of the test's last time.
_HORIZON = 10.0

# A double-exponential rule for the standard exponential law.
_GRID = np.arange(-2.8, 3.3, 0.4)
_NODES = np.exp(_GRID - np.exp(-_GRID))
_WEIGHTS = _NODES * np.exp(-_NODES) * (1 + np.exp(-_GRID))
_WEIGHTS /= _WEIGHTS.sum()


def _within_intervals(family: Family, batch: Batch, z: Array) -> tuple[Array, Array]:
    """Return times and weights that spread each inspected failure over its interval."""
    found = batch.failed * (batch.lower < batch.time)
    columns, clock = found.any(axis=0), family.functions.clock(z)
    start, end = (clock.cumulative_hazard(x[:, columns]) for x in (batch.lower, batch.time))
    share = -np.expm1(start - end)[..., None] * -np.expm1(-_NODES)
    time = clock.time((start[..., None] - np.log1p(-share)).reshape(len(z), -1))
    return time, (found[:, columns, None] * _WEIGHTS).reshape(len(z), -1)


def _expectation(family: Family, batch: Batch, z: Array) -> LogDensity:
    """Return Q(· | z), as a likelihood that has a weighted failure at each quadrature node."""
    columns = batch.removed.any(axis=0)
    parts = [(batch.time, batch.failed * (batch.lower == batch.time))]
    if columns.any():
        # The cumulative hazard that a survivor has yet to live through is standard exponential.
        clock = family.functions.clock(z)
        hazard = clock.cumulative_hazard(batch.time[:, columns])[..., None] + _NODES
        weights = (batch.removed[:, columns, None] * _WEIGHTS).reshape(len(z), -1)
        parts.append((clock.time(hazard.reshape(len(z), -1)), weights))
    if batch.has_intervals:
        parts.append(_within_intervals(family, batch, z))
    time, weight = map(np.hstack, zip(*parts, strict=True))
    failed = weight
    if family.log_never is not None:
        # An infinite lifetime has no density, so the complete data are censored at a far horizon.
        horizon = _HORIZON * batch.time.max(axis=1, keepdims=True)
        time, failed = np.minimum(time, horizon), weight * (time < horizon)
    terms, own = family.terms(Batch(time, failed, weight - failed)), range(len(family.parameters))
    if batch.has_late_entry:
        terms.append(late_entries(family, batch.entry, batch.failed + batch.removed, tuple(own)))
    return Likelihood(family, terms)


@dataclass(frozen=True)
class _PlusLinear:
    """A function plus a linear term that vanishes at ``origin``."""

    function: LogDensity
    origin: Array
    slope: Array

    def value(self, z: Array, samples: Array) -> Array:
        offset = np.moveaxis(z, 0, -2) - self.origin[samples]
        linear = np.moveaxis(np.vecdot(offset, self.slope[samples]), -1, 0)
        return self.function.value(z, samples) + linear

    def jet(self, z: Array, samples: Array) -> Jet:
        value, gradient, hessian = self.function.jet(z, samples)
        linear = np.vecdot(z - self.origin[samples], self.slope[samples])
        return Jet(value + linear, gradient + self.slope[samples], hessian)


def _step(family: Family, batch: Batch, z: Array, score: Array) -> tuple[Array, Array]:
    """Return one EM step, and the complete-data information where it starts."""
    expected, samples = _expectation(family, batch, z), np.arange(len(z))
    here = expected.jet(z, samples)
    # The exact expectation has the score as its gradient (Fisher's identity). Restoring that keeps
    # the quadrature's error from moving the point at which the iteration comes to rest.
    ascent = maximize(_PlusLinear(expected, z, score - here.gradient), z, samples, iterations=30)
    return ascent.z - z, -here.hessian


@np.errstate(invalid="ignore", over="ignore")  # a move that cannot be computed is not chosen
def _iterate(family: Family, batch: Batch, start: Array, target: Array) -> tuple[Array, Array]:
    """Return the histories from ``start``, and which reached the log-likelihood ``target``."""
    likelihood, z = family.likelihood(batch), start.copy()
    active, arrived = np.arange(len(z)), np.zeros(len(z), dtype=bool)
    jet = likelihood.jet(z, active)
    history = [np.column_stack([z, jet.value, np.zeros(len(z))])]
    for iteration in range(MAX_ITERATIONS):
        spread = covariance(jet.hessian)
        distance = np.einsum("ki,kij,kj->k", jet.gradient, spread, jet.gradient)
        step, complete = _step(family, batch.take(active), z[active], jet.gradient)
        # Louis (1982): the ratio of complete to observed information sums the steps to come.
        accelerated = (spread @ complete @ step[..., None])[..., 0]
        damped = [accelerated / 3**k for k in (1, 2, 3)]
        moves = [accelerated, step, *damped, *(step * 4**k for k in range(1, 7))]
        points = z[active, None] + np.stack(moves, axis=1)
        height = known(likelihood.value(points, active))
        noise = 1e-13 * (10 + np.abs(jet.value))
        plain = (iteration < PLAIN_ITERATIONS) & ~(distance < 1e-6) & (height[:, 1] > jet.value)
        # At the top the heights differ by rounding alone, so the accelerated step is preferred.
        best = np.where(height[:, 0] >= height.max(axis=1) - noise, 0, height.argmax(axis=1))
        chosen = np.arange(active.size), np.where(plain, 1, best)
        rising = height[chosen] >= jet.value - noise
        z[active[rising]] = points[chosen][rising]
        row = np.full(history[0].shape, np.nan)
        row[active[rising]] = np.column_stack([z[active], height[chosen], chosen[1] != 1])[rising]
        history.append(row)

        settled = distance < 1e-10 + noise
        arrived[active] = settled & (np.abs(jet.value - target[active]) < 1e-6 + noise)
        active = active[rising & ~settled & (jet.value < target[active] + 1e-3)]
        if not active.size:
            break
        jet = likelihood.jet(z[active], active)
    return np.stack(history, axis=1), arrived & is_admissible(family.mixtures, z)


def expectation_maximization(family: Family, batch: Batch) -> Fits:
    """Iterate to the MLE, and keep the history of the steps.

    The history's columns are z, the log-likelihood, and 1 for an accelerated step. EM cannot tell a
    slow ascent from one without an end, or a local maximum from the highest, so the direct search
    decides whether there is an estimate.
    """
    direct, size = maximum_likelihood(family, batch), len(family.parameters)
    history = np.full((len(batch), MAX_ITERATIONS + 1, size + 2), np.nan)
    notes = direct.statuses.note + ", which EM's steps only approach; use the mle"
    statuses = direct.statuses.flag(direct.pinned.any(axis=1), UNDEFINED, notes)
    pending, tidied = np.flatnonzero(statuses.defined), informative_rows(batch, family.support[0])
    for again in (False, True):
        if not pending.size:
            break
        part = tidied.take(pending)
        if again:
            # The first start led elsewhere. Begin half a standard error from the highest peak.
            row = direct.covariance[pending, 0]
            start = direct.z[pending] + row / np.sqrt(row[:, :1]) / np.maximum(2, 10 * row[:, :1])
        else:
            start = family.start(part)
        steps, arrived = _iterate(family, part, start, direct.loglik[pending])
        history[pending[arrived], : steps.shape[1]] = steps[arrived]
        pending = pending[~arrived]

    length = (~np.isnan(history[..., 0])).sum(axis=1)
    last = history[np.arange(len(batch)), length - 1]
    note = f"EM did not reach the maximum in {MAX_ITERATIONS} iterations; use the mle"
    return Fits(
        "em",
        family,
        batch,
        last[:, :size],
        np.where(length[:, None, None] > 0, direct.covariance, np.nan),
        np.where(length > 0, last[:, size], direct.loglik),
        statuses.flag(length == 0, UNDEFINED, note),
        history[:, : length.max(initial=0)].copy(),
        direct.folds,
    )
