"""Check one test's figures by plain differences and integrals of the law's hazard and survival.

Nothing here uses the likelihood's terms, its derivatives or a Bayes method.
"""

from collections.abc import Iterator
from itertools import product

import numpy as np
from scipy import stats
from scipy.special import logsumexp

import censura as cs
from censura.inference.bayes.reference_method import reference_method
from censura.models.arrays import Array

_POINTS, _FEWEST_EFFECTIVE = 8192, 500
# Differences step by this many standard errors. A long step leaves a curved ridge and a short one
# drowns in rounding, so a standard error must agree with one of them.
_STEPS = 1e-3, 1e-4, 1e-5, 1e-6


class PlainLikelihood:
    """A sample's log-likelihood, row by row from the model's own quantities."""

    def __init__(self, model: cs.Family, sample: cs.Sample) -> None:
        self.model, self.sample = model, sample

    def _log(self, name: str, time: float, row: int, z: Array, cause: object = None) -> Array:
        table = self.sample.covariates
        settings = [] if table is None else [f"{k}={table[k].iloc[row]}" for k in table]
        settings += [] if cause is None else [f"cause={cause}"]
        if not time:
            return np.full(len(z), 0.0 if name == "survival" else -np.inf)
        return self.model.quantity(f"{name}({', '.join([repr(time), *settings])})").log_value(z)

    @np.errstate(all="ignore")  # far-out points have no weight
    def __call__(self, z: Array) -> Array:
        """Evaluate at working coordinates (k, d)."""
        sample, total = self.sample, np.zeros(len(z))
        for row, time in enumerate(sample.time.tolist()):
            failed, removed = int(sample.failed[row]), int(sample.removed[row])
            lower = time if sample.lower is None else float(sample.lower[row])
            cause = None if sample.cause is None else sample.cause[row]
            survival = self._log("survival", time, row, z)
            total += removed * survival if removed else 0
            if sample.entry is not None:
                total -= (failed + removed) * self._log(
                    "survival", float(sample.entry[row]), row, z
                )
            if failed and lower == time:
                total += failed * (self._log("hazard", time, row, z, cause) + survival)
            elif failed:
                name, ends = ("incidence", (time, lower)) if cause else ("survival", (lower, time))
                more, less = (self._log(name, end, row, z, cause) for end in ends)
                total += failed * (more + np.log(-np.expm1(less - more)))
        return np.where(np.isfinite(total), total, -np.inf)


def _by_differences(fit: cs.Fit, plain: PlainLikelihood, names: list[str], step: float) -> Array:
    z, root = fit._fits.z[0], np.linalg.cholesky(fit._fits.covariance[0])
    steps, size = step * root.T, len(z)
    signs = np.array(list(product((1, -1), repeat=2)))
    corners = signs[:, :1, None, None] * steps[:, None] + signs[:, 1:, None, None] * steps
    heights = plain(z + corners.reshape(-1, size)).reshape(4, size, size)
    information = -np.tensordot(signs.prod(axis=1), heights, 1) / 4
    with np.errstate(invalid="ignore"):  # an infinite moment is not ok, and is passed over
        values = (fit.family.quantity(name).value for name in names)
        slopes = np.array([(value(z + steps) - value(z - steps)) / 2 for value in values])
        return np.sqrt(np.vecdot(slopes, np.linalg.solve(information, slopes.T).T))


def _errors(fit: cs.Fit, plain: PlainLikelihood, names: list[str]) -> Iterator[str]:
    errors = np.array([_by_differences(fit, plain, names, step) for step in _STEPS])
    for name, own in zip(names, errors.T, strict=True):
        found, own = fit.estimate(name), own[np.isfinite(own) & (own > 0)]
        if found.status == "ok" and own.size and not (abs(found.error / own - 1) < 0.05).any():
            yield f"the standard error of {name} is {found.error:.5g}, by differences {own[0]:.5g}"


def _forecast(fit: cs.Fit, plain: PlainLikelihood) -> Iterator[str]:
    """Forecast for units like a few of the sample's rows, and compare each one's own chances."""
    sample, z, horizon = fit.sample, fit._fits.z, float(np.median(fit.sample.time)) / 2
    rows = np.linspace(0, sample.time.size - 1, 4).astype(int).tolist()
    fleet = {} if sample.covariates is None else dict(sample.covariates.iloc[rows])
    ages = 0.9 * sample.time[rows]
    forecast = fit.forecast(horizon, fleet | {"time": ages})
    for cause, own in {None: forecast, **forecast.causes}.items():
        name, expected = "incidence" if cause else "survival", 0.0
        for row, age in zip(rows, ages.tolist(), strict=True):
            ends = [plain._log(name, time, row, z, cause) for time in (age, age + horizon)]
            expected += np.ptp(np.exp(ends - plain._log("survival", age, row, z)))
        if not np.isclose(own.mean, expected, rtol=1e-3, atol=1e-5):
            yield f"the forecast of {cause or 'all'} is {own.mean:.6g}, by unit {expected:.6g}"


def _posterior_mean(post: cs.Posterior, plain: PlainLikelihood, time: float) -> Iterator[str]:
    """Weigh draws of a wide Student law, placed by the posterior's own, by the plain density."""
    problem, table = post._method.problem, post.sample.covariates
    where = [] if table is None else [f"{k}={table[k].iloc[0]}" for k in table]
    name = f"survival({', '.join([repr(time), *where])})"
    if (found := post.estimate(name)).status != "ok":
        return
    draws = post._draws[0].reshape(-1, len(post.family.names))
    proposal = stats.multivariate_t(draws.mean(axis=0), 1.5 * np.cov(draws.T), df=4, seed=1)
    z = proposal.rvs(_POINTS).reshape(_POINTS, -1)
    log_prior = problem.prior.value(z[None], problem.samples)[0] + problem.space.log_slopes(z).sum(
        1
    )
    log_weight = (
        plain(problem.in_model(z)) + np.nan_to_num(log_prior, nan=-np.inf) - proposal.logpdf(z)
    )
    weight = np.exp(log_weight - logsumexp(log_weight))
    values = np.nan_to_num(post.family.quantity(name).value(problem.in_model(z)))
    mean = weight @ values
    error, spread = np.linalg.norm(weight * (values - mean)), np.sqrt(weight @ (values - mean) ** 2)
    if (
        weight @ weight < 1 / _FEWEST_EFFECTIVE
        and abs(found.value - mean) > 5 * error + spread / 25
    ):
        yield f"the posterior mean of {name} is {found.value:.6g}, by integration {mean:.6g}"


def disagreements(model: cs.Family, sample: cs.Sample, quantities: list[str]) -> Iterator[str]:
    """Yield each ok log-likelihood, standard error, forecast or posterior mean that is wrong."""
    model = model.for_sample(sample)
    plain = PlainLikelihood(model, sample)
    try:
        fit = cs.fit(sample, model)
    except cs.NoEstimateError:
        fit = None
    if fit is not None and fit.status == "ok":
        if not np.isclose(height := plain(fit._fits.z)[0], fit.loglik, rtol=1e-6, atol=1e-4):
            yield f"the log-likelihood is {fit.loglik:.6f}, row by row {height:.6f}"
        yield from _forecast(fit, plain)
        if not fit._fits.pinned.any():
            yield from _errors(fit, plain, list(dict.fromkeys([*model.names, *quantities])))
    try:
        post = cs.posterior(sample, model, method=reference_method(model), seed=1)
    except cs.InputError:  # there is no default prior
        return
    if post.status == "ok":
        yield from _posterior_mean(post, plain, float(np.median(sample.time)))
