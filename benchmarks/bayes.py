"""The ENH posterior on the censored bladder cancer data, beside a hand-written PyMC model."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import arviz as az
import numpy as np
import pymc as pm
import pytensor.tensor as pt
from measure import Row, aim, duration, once, times
from workloads import BLADDER, GAMMAS, PRIOR, quadrature_study

import censura as cs

REPLICATIONS = 200


def _hand_written(seed: int) -> Any:
    x, removed = BLADDER.time, BLADDER.removed
    start = {"alpha": 0.8, "lam": 0.2, "beta": 1.5}
    with pm.Model():
        alpha, lam, beta = (pm.Gamma(name, *numbers) for name, numbers in GAMMAS.items())
        base = 1 - (1 + lam * x) ** alpha
        logpdf = pt.log(alpha * lam * beta) + (alpha - 1) * pt.log1p(lam * x) + base
        pm.Potential("failed", logpdf + (beta - 1) * pt.log1mexp(base))
        logsf = pt.log1mexp(beta * pt.log1mexp(base[removed > 0]))
        pm.Potential("withdrawn", removed[removed > 0] * logsf)
        return pm.sample(
            chains=4, nuts_sampler="nutpie", initvals=start, random_seed=seed, quiet=True
        )


def _ours(seed: int) -> Any:
    return cs.posterior(BLADDER, "enh", PRIOR, seed=seed).idata


def _rate(sampler: Callable[[int], Any]) -> tuple[float, float]:
    """Check a sampler against quadrature; return its seconds a call and its worst ESS a second."""
    exact = cs.posterior(BLADDER, "enh", PRIOR, "quadrature")
    sampler(0)
    taken, sizes = [], []
    for seed in (1, 2, 3):
        spent, idata = once(partial(sampler, seed))
        taken.append(spent)
        summary = az.summary(idata, var_names=list(PRIOR), round_to="none")
        misses = summary["mean"] - [exact.estimate(name).value for name in PRIOR]
        np.testing.assert_array_less(misses.abs(), 4 * summary["mcse_mean"])
        sizes.append(summary["ess_bulk"].min())
    return float(np.mean(taken)), sum(sizes) / sum(taken)


def _quadrature_error(life: cs.Distribution) -> float:
    """Return the worst error of a study's quadrature, in posterior standard deviations."""
    errors = []
    for seed in range(5):
        sample = life.simulate(BLADDER.scheme, seed)
        quick, exact = (
            cs.posterior(sample, "enh", PRIOR, "quadrature", tolerance=t) for t in (0.01, 1e-4)
        )
        for name in PRIOR:
            mean, root = (exact.estimate(name, loss).value for loss in ("squared", "precautionary"))
            errors.append(abs(quick.estimate(name).value - mean) / np.sqrt(root**2 - mean**2))
    return max(errors)


def rows() -> Iterator[Row]:
    """Measure NUTS and quadrature."""
    (peer_time, peer_rate), (_, rate) = _rate(_hand_written), _rate(_ours)
    peer = f"hand-written PyMC model with nutpie: {peer_rate:.0f}"
    work, ratio = "NUTS, ENH, ESS a second for the whole call", rate / peer_rate
    yield Row(work, f"{rate:.0f}", peer, times(ratio), aim(ratio, 10))

    error = _quadrature_error(cs.fit(BLADDER, "enh").distribution)
    np.testing.assert_array_less(error, 0.01)
    each = once(quadrature_study(REPLICATIONS))[0] / REPLICATIONS
    work, ratio = "a replication by quadrature, ENH, m = 88, against PyMC", peer_time / each
    peer = f"that model, {duration(peer_time)}"
    yield Row(work, duration(each), peer, times(ratio), aim(ratio, 100))
