"""Cells of the ENH paper's simulation, in plain NumPy and SciPy. Nothing here uses censura."""

import numpy as np
from scipy.optimize import minimize

TRUTH = np.array([2.0, 1.0, 2.0])
# The shapes of the gamma priors of alpha, lam and beta. Each has the rate 0.1.
SHAPES, RATE = (0.2, 0.1, 0.2), 0.1


def simulate(removed, rng):
    """Run the test unit by unit."""
    alpha, lam, beta = TRUTH
    u = rng.random(len(removed) + sum(removed))
    alive, failures = list(((1 - np.log1p(-(u ** (1 / beta)))) ** (1 / alpha) - 1) / lam), []
    for count in removed:
        failures.append(alive.pop(int(np.argmin(alive))))
        for _ in range(count):
            alive.pop(rng.integers(len(alive)))
    return np.array(failures)


def _exponentiated(log_hazard, hazard, beta, removed):
    """The log-likelihood of F = (1 - exp(-hazard))^beta. The last axis holds the failures."""
    log_g, left = np.log(-np.expm1(-hazard)), np.flatnonzero(removed)
    total = (log_hazard - hazard).sum(-1) + (beta - 1) * log_g.sum(-1) + len(removed) * np.log(beta)
    return total + sum(removed[i] * np.log(-np.expm1(beta * log_g[..., i])) for i in left)


def loglik(alpha, lam, beta, x, removed):
    alpha, lam = np.asarray(alpha)[..., None], np.asarray(lam)[..., None]
    base = np.log1p(lam * x)
    log_hazard = np.log(alpha * lam) + (alpha - 1) * base
    return _exponentiated(log_hazard, np.expm1(alpha * base), beta, removed)


def _highest(function, starts):
    def cost(z):
        value = function(*np.exp(z))
        return -value if np.isfinite(value) else 1e9

    return min((minimize(cost, start) for start in starts), key=lambda found: found.fun)


@np.errstate(all="ignore")  # the search strays where the formulas overflow
def maximum(x, removed):
    """Return the MLE, or None if the exponentiated Gompertz or the Fréchet limit is as high."""

    def gompertz(rate, beta):
        return _exponentiated(np.log(rate) + rate * x, np.expm1(rate * x), beta, removed)

    def frechet(shape, scale):
        t = (scale / x) ** shape
        return (np.log(shape * t / x) - t).sum() + removed @ np.log(-np.expm1(-t))

    inner = _highest(lambda *p: loglik(*p, x, removed), [np.log(TRUTH), [-0.5, 3, 1.5]])
    limit = min(_highest(law, [[0.5, -0.5]]).fun for law in (gompertz, frechet))
    return np.exp(inner.x) if inner.fun < limit - 1e-6 else None


@np.errstate(all="ignore")  # far corners of the grid have no density
def posterior_of_alpha(x, removed):
    """Return the posterior mean of alpha, and its 95% equal-tail interval, from a dense grid."""
    log_alpha = np.linspace(-3, 5, 81)
    # alpha × lam is well determined, so it is the second axis.
    alpha = np.exp(log_alpha)[:, None, None]
    lam = np.exp(np.linspace(-1.5, 5, 131))[:, None] / alpha
    beta = np.exp(np.linspace(-1.2, 4.5, 58))
    height = loglik(alpha, lam, beta, x, removed)
    for value, shape in zip((alpha, lam, beta), SHAPES, strict=True):
        height = height + shape * np.log(value) - RATE * value
    mass = np.nansum(np.exp(height - np.nanmax(height)), axis=(1, 2))
    mass /= mass.sum()
    ends = np.interp([0.025, 0.975], np.cumsum(mass) - mass / 2, log_alpha)
    return mass @ np.exp(log_alpha), *np.exp(ends)


def cell(removed, replications, seed):
    """Return each replication's part in some figures for alpha, by the figure's name."""
    removed, rng = np.array(removed), np.random.default_rng(seed)
    samples = [simulate(removed, rng) for _ in range(replications)]
    mean, lower, upper = np.array([posterior_of_alpha(x, removed) for x in samples]).T
    return {
        "no MLE": np.array([maximum(x, removed) is None for x in samples]),
        "mean": mean,
        "mse": (mean - TRUTH[0]) ** 2,
        "length": upper - lower,
        "coverage": (lower < TRUTH[0]) & (TRUTH[0] < upper),
    }
