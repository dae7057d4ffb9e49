"""A random effect for 100 lots of 20 units, beside both usual forms of a PyMC model."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import arviz as az
import numpy as np
import nutpie
import pandas as pd
import pymc as pm
import pytensor.tensor as pt
from measure import Row, aim, once, times

import censura as cs

LOTS, SIZE, END = 100, 20, 130.0
MODEL = "weibull(scale ~ (1 | lot))"
PRIOR = {
    "shape": "gamma(2, 1)",
    "scale[Intercept]": "normal(4.5, 1)",
    "scale[sd(lot)]": "half-normal(0.5)",
}
DRAWS, SEEDS = 2000, (1, 2)


def _data() -> pd.DataFrame:
    rng, lot = np.random.default_rng(1), np.repeat(np.arange(LOTS), SIZE)
    life = np.exp(4.6 + rng.normal(0, 0.4, LOTS)[lot]) * rng.weibull(2, lot.size)
    return pd.DataFrame({"time": np.minimum(life, END), "event": 1 * (life < END), "lot": lot})


def _hand_written(data: pd.DataFrame, centred: bool) -> pm.Model:
    """Write the likelihood on the log scale, with one exponential a unit."""
    log_time, failed, lot = np.log(data["time"].to_numpy()), data["event"].to_numpy(), data["lot"]
    with pm.Model() as model:
        shape, mean = pm.Gamma("shape", 2, 1), pm.Normal("scale[Intercept]", 4.5, 1)
        sd = pm.HalfNormal("scale[sd(lot)]", 0.5)
        if centred:
            log_scale = pm.Normal("log_scale", mean, sd, shape=LOTS)
        else:
            log_scale = mean + sd * pm.Normal("standard", shape=LOTS)
        log_hazard = shape * (log_time - log_scale[lot.to_numpy()])
        pm.Potential("life", failed * (pt.log(shape) + log_hazard) - pt.exp(log_hazard))
    return model


def _by_nutpie(build: Callable[[], pm.Model], seed: int) -> tuple[Any, float]:
    """Return a model's draws, and the time of the sampling alone."""
    compiled, options = nutpie.compile_pymc_model(build()), {"chains": 4, "progress_bar": False}
    spent, trace = once(partial(nutpie.sample, compiled, draws=DRAWS, seed=seed, **options))
    return trace["posterior"], spent


def _ours(data: pd.DataFrame, seed: int) -> tuple[Any, float]:
    found = cs.posterior(data, MODEL, PRIOR, seed=seed, draws=DRAWS)
    return az.from_dict({"posterior": {name: found.draws(name) for name in PRIOR}}), np.nan


def _rates(sampler: Callable[[int], tuple[Any, float]], means: list[Any]) -> tuple[float, float]:
    """Check a sampler against the others; return its worst ESS a second, whole and sampling."""
    sampler(0)  # the first call fills the compiler's cache
    size = whole = sampling = 0.0
    for seed in SEEDS:
        spent, (draws, own) = once(partial(sampler, seed))
        summary = az.summary(draws, var_names=list(PRIOR), round_to="none")
        means.append(summary["mean"])
        np.testing.assert_array_less((means[-1] - means[0]).abs(), 0.2 * summary["sd"])
        size, whole, sampling = size + summary["ess_bulk"].min(), whole + spent, sampling + own
    return size / whole, size / sampling


def rows() -> Iterator[Row]:
    """Set `posterior` against a whole call of nutpie, and `build_model` against its sampling."""
    data, means = _data(), list[Any]()
    builders = [partial(_hand_written, data, centred) for centred in (True, False)]
    builders.append(partial(cs.build_model, data, MODEL, PRIOR))
    *peers, built = (_rates(partial(_by_nutpie, build), means) for build in builders)
    rates = {
        "2,000 units in 100 lots, ESS a second for the whole call": _rates(
            partial(_ours, data), means
        )[0],
        "the same for sampling alone, by nutpie on `build_model`": built[1],
    }
    for (work, rate), (centred, other) in zip(rates.items(), zip(*peers, strict=True), strict=True):
        peer = (
            f"hand-written PyMC model with nutpie: {centred:.0f} centred, {other:.0f} non-centred"
        )
        ratio = rate / max(centred, other)
        yield Row(work, f"{rate:.0f}", peer, times(ratio), aim(ratio, 0.8))
