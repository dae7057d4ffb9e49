"""The MLE less its first-order bias, by Cox and Snell's formula.

With l the log-likelihood, subscripts for its derivatives, and K the inverse of the expected
information, the bias of order 1/m in coordinate s is

    b[s] = Σ K[s, r] K[t, u] (E[l_rtu] / 2 + E[l_rt l_u]),        summed over r, t and u.

Under censoring these expectations have no closed form, so they are averaged over tests simulated
from the fit. The bias is found in working coordinates, and a second-order delta method carries it
to each parameter's own scale.

References
----------
Cox and Snell (1968). A general definition of residuals. JRSS B 30.
"""

import numpy as np

from censura.inference.classical.estimators.mle import maximum_likelihood
from censura.inference.classical.fits import Fits
from censura.inference.estimates import UNDEFINED, UNRELIABLE
from censura.inference.optimize.newton import covariance
from censura.models.arrays import Array
from censura.models.data.batch import Batch
from censura.models.likelihood.model import Model

# The simulation's error in the bias is about 1 / √(this many failures) standard errors.
_SIMULATED_FAILURES = 12_000
_MOST_TESTS, _MOST_ROWS = 2000, 1_000_000
_STEP = 1e-3


@np.errstate(invalid="ignore", over="ignore")  # a bias that cannot be computed is NaN
def _bias(fits: Fits, sample: int) -> Array:
    """Return the bias of each parameter's MLE, on the parameter's own scale.

    The simulated tests always use the same random numbers, which makes the estimate a function of
    the sample alone.
    """
    model, z = fits.model, fits.z[sample]
    observed = fits.batch.take(slice(sample, sample + 1))
    times = observed.time[(observed.failed + observed.removed > 0) & (observed.time > 0)]
    rows = max(int(observed.m[0]), np.unique(times).size)
    # The regression below needs more tests than parameters. Its slopes are the noisiest part, and
    # for those each group or cause needs its own share of the simulated failures.
    size, fewest = len(z), max(int(model.parts(observed)[:, 0].min()), 1)
    few = int(max(min(_SIMULATED_FAILURES // rows, _MOST_TESTS), 20, size + 15))
    wanted = _SIMULATED_FAILURES * int(observed.m[0]) // (rows * fewest)
    count = max(few, min(wanted, _MOST_TESTS, _MOST_ROWS // rows))
    likelihood = model.likelihood(model.redraw(z, observed, count, np.random.default_rng(0)))

    steps = _STEP * np.minimum(1, 1 / np.sqrt(np.diag(covariance(-fits.covariance[[sample]])[0])))
    _, score, hessian = likelihood.jet(np.tile(z, (count, 1)), np.arange(count))
    design = np.column_stack([np.ones(count), score * steps / _STEP])
    if not (np.isfinite(hessian).all() and np.isfinite(design).all()):
        return np.full(size, np.nan)
    # The score has mean 0. So a regression on it gives the Hessians' means with little noise, and
    # its slopes are their covariances with the score, times the inverse information.
    fitted = np.tensordot(np.linalg.pinv(design), hessian, 1)
    spread, slopes = covariance(fitted[:1])[0], fitted[1:] * (steps / _STEP)[:, None, None]
    weights = np.linalg.pinv(design[:few])[0]

    def mean_curvature(point: Array) -> float:
        hessians = likelihood.jet(np.tile(point, (few, 1)), np.arange(few)).hessian
        return float(weights @ np.tensordot(hessians, spread))

    third = np.array([mean_curvature(z + h) - mean_curvature(z - h) for h in np.diag(steps)])
    bias = spread @ (np.einsum("trt->r", slopes) + third / (4 * steps))
    return model.jacobian(z) @ (bias + model.bends(z) * np.diag(spread) / 2)


@np.errstate(invalid="ignore")  # a corrected value outside its range has no coordinate
def bias_corrected(model: Model, batch: Batch) -> Fits:
    """Subtract from each parameter's MLE its bias of order 1/m. The covariance is the MLE's."""
    fits = maximum_likelihood(model, batch)
    bias = np.full(fits.z.shape, np.nan)
    # The expansion fails where the support moves with a parameter, and on a boundary.
    regular = ~fits.pinned.any(axis=1) & np.isinf(model.ceilings(batch)).all(axis=1)
    for sample in np.flatnonzero(np.isfinite(fits.covariance).all(axis=(1, 2)) & regular).tolist():
        bias[sample] = _bias(fits, sample)
    z = model.unconstrain(model.constrain(fits.z) - bias)
    loglik = model.likelihood(batch).value(z, np.arange(len(z)))
    advice = "the sample is too small for a first-order correction; use the mle or mps"
    # Nearer to an end than the error of the differences is at the end.
    inside = np.isfinite(z) & (model.log_slopes(z) > model.log_slopes(fits.z) - 12)
    note = (
        "the first-order bias does not hold for a threshold, or on a boundary; use the mle or mps"
    )
    statuses = fits.statuses.flag(~regular, UNDEFINED, note).flag(
        np.isnan(bias).any(axis=1), UNDEFINED, "the bias cannot be computed here; use the mle"
    )
    note = f"the correction takes a parameter out of its range: {advice}"
    statuses = statuses.flag(~inside.all(axis=1), UNDEFINED, note)
    # Each parameter's correction has its own cost, so a large model is allowed more.
    allowed = max(2, len(model.names) / 2)
    statuses = statuses.flag(
        ~(loglik > fits.loglik - allowed),
        UNRELIABLE,
        f"the correction lowers the log-likelihood by more than {allowed:g}: {advice}",
    )
    found = statuses.defined
    return Fits(
        "bias-corrected",
        model,
        batch,
        np.where(found[:, None], z, np.nan),
        np.where(found[:, None, None], fits.covariance, np.nan),
        np.where(fits.statuses.defined, loglik, fits.loglik),
        statuses,
    )
