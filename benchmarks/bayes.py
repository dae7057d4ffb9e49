"""The ENH posterior on the censored bladder cancer data, beside a hand-written PyMC model."""

import time
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import arviz as az
import numpy as np
import pymc as pm
import pytensor.tensor as pt
from measure import Row, duration, seconds

import censura as cs

SAMPLE = cs.datasets.load("bladder-cancer-censored")
GAMMAS = {"alpha": (2, 2), "lam": (2, 4), "beta": (2, 1)}
PRIOR = {name: f"gamma{numbers}" for name, numbers in GAMMAS.items()}
REPLICATIONS = 200


def _hand_written(seed: int) -> Any:
    x, removed = SAMPLE.time, SAMPLE.removed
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
    return cs.posterior(SAMPLE, "enh", PRIOR, seed=seed).idata


def _rate(sampler: Callable[[int], Any]) -> tuple[float, float]:
    """Check a sampler against quadrature; return its seconds a call and its worst ESS a second."""
    exact = cs.posterior(SAMPLE, "enh", PRIOR, "quadrature")
    sampler(0)
    times, sizes = [], []
    for seed in (1, 2, 3):
        start = time.perf_counter()
        idata = sampler(seed)
        times.append(time.perf_counter() - start)
        summary = az.summary(idata, var_names=list(PRIOR), round_to="none")
        misses = summary["mean"] - [exact.estimate(name).value for name in PRIOR]
        np.testing.assert_array_less(misses.abs(), 4 * summary["mcse_mean"])
        sizes.append(summary["ess_bulk"].min())
    return float(np.mean(times)), sum(sizes) / sum(times)


def _quadrature_error(life: cs.Distribution) -> float:
    """Return the worst error of a study's quadrature, in posterior standard deviations."""
    errors = []
    for seed in range(5):
        sample = life.simulate(SAMPLE.scheme, seed)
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
    yield Row(
        "NUTS, ENH, ESS a second for the whole call",
        f"{rate:.0f}",
        peer,
        f"{rate / peer_rate:.0f}×",
        "10×",
    )

    life = cs.fit(SAMPLE, "enh").distribution
    error = _quadrature_error(life)
    np.testing.assert_array_less(error, 0.01)
    study = partial(
        cs.study,
        "enh",
        life.params,
        [SAMPLE.scheme],
        PRIOR,
        ["quadrature"],
        ["squared", "linex(0.5)", "entropy(0.5)"],
    )
    each = seconds(partial(study, replications=REPLICATIONS, seed=1, jobs=1), 1) / REPLICATIONS
    work = (
        f"a replication by quadrature, ENH, m = 88, one core (error {error:.1%} of a posterior SD)"
    )
    yield Row(
        work,
        duration(each),
        f"that model, {duration(peer_time)}",
        f"{peer_time / each:.0f}×",
        "100×",
    )
