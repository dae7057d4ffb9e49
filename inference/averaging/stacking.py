"""Stacking weights: the mixture of several posteriors that best predicts each unit from the rest.

With p_ik the density of unit i under model k, given all the other units, the weights maximise
Σ_i log Σ_k w_k p_ik over the simplex. Each p_ik comes from the posterior's draws by Pareto-smoothed
importance sampling. Like units of one row are evaluated once, and counted.

References
----------
Yao, Y., Vehtari, A., Simpson, D. and Gelman, A. (2018). Using stacking to average Bayesian
predictive distributions. Bayesian Analysis, 13, 917-1007.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp, softmax

from censura.inference.bayes.mcmc.chains import MAX_PARETO_K, array_stats
from censura.inference.results.posterior import Posterior
from censura.models.arrays import Array
from censura.models.data.rows import blocks
from censura.models.data.sample import Sample
from censura.models.errors import InputError
from censura.models.likelihood.pointwise import by_row
from censura.models.progress import counted

MAX_ROWS = 100_000
# Longer chains are thinned to about this many draws, and this many terms are held at a time.
_MOST_DRAWS, _TERMS_AT_ONCE = 8000, 2_000_000
# A weight below this is the optimiser's rounding of 0.
_NO_WEIGHT = 1e-6
# A term that varies less than this over the draws needs no smoothing, and has no tail to fit.
_STEADY = 0.01


class LeftOut(NamedTuple):
    """For each kind of unit: its log density given the rest, Pareto's k, and how many there are."""

    log_density: Array
    pareto_k: Array
    count: Array  # type: ignore[assignment]

    @property
    def swaying(self) -> int:
        """How many units change the posterior too much for their density to be trusted."""
        return int(self.count[~(self.pareto_k <= MAX_PARETO_K)].sum())


def aligned(parts: Mapping[str, Posterior]) -> dict[str, Sample]:
    """Return the posteriors' samples with their rows in one order, or refuse different data.

    A table is read with the covariates that its model needs, so only the common ones must agree.
    """
    (first, sample), *_ = ((name, part.sample) for name, part in parts.items())
    if sample.time.size > MAX_ROWS:
        raise InputError(
            f"the sample has {sample.time.size:,} rows; the limit for an average is {MAX_ROWS:,}"
        )
    with_causes = [name for name, part in parts.items() if part.family.reads_causes]
    if 0 < len(with_causes) < len(parts) and len(parts[with_causes[0]].sample.batch.causes) > 1:
        raise InputError(
            f"{with_causes[0]} also predicts the causes of failure, and so cannot be weighed "
            "against a model that predicts only the times"
        )
    records = {name: part.sample.records.apart() for name, part in parts.items()}
    tables = [own.covariates for own in records.values()]
    common = [*set.intersection(*(set(() if table is None else table) for table in tables))]
    bare, samples = {}, {}
    for name, own in records.items():
        table = own.covariates
        bare[name] = own._replace(covariates=None if table is None else table[sorted(common)])
        if not bare[name].same_as(bare[first]):
            raise InputError(
                f"{first} and {name} are posteriors of different samples; only those of one "
                "sample, in one unit of time, can be averaged"
            )
        samples[name] = parts[name].sample.with_records(own.take(bare[name].order()), None)
    return samples


def left_out(post: Posterior, sample: Sample) -> LeftOut:
    """Predict each row's failure, and one of its survivors, from all the other units.

    ``sample`` is the posterior's own, with its rows in the order that is wanted.
    """
    z = post._draws[0].reshape(-1, post._draws[0].shape[-1])
    z, parts = post._method.problem.in_model(z[:: -(-len(z) // _MOST_DRAWS)]), []
    for rows in counted("leaving out", [*blocks(sample.time.size, len(z), _TERMS_AT_ONCE)]):
        own = sample.with_records(sample.records.take(np.arange(sample.time.size)[rows]), None)
        counts = np.column_stack([own.failed, own.removed])
        terms = by_row(post.family, own, z)[:, counts > 0].T
        log_weight, k = -terms, np.zeros(len(terms))
        if (varies := np.ptp(terms, axis=1) > _STEADY).any():
            log_weight[varies], k[varies] = array_stats().psislw(terms[varies], axis=-1)
        density = logsumexp(terms + log_weight, axis=1) - logsumexp(log_weight, axis=1)
        parts.append((density, k, counts[counts > 0]))
    return LeftOut(*map(np.concatenate, zip(*parts, strict=True)))


def stacking_weights(log_density: Array, count: Array) -> Array:
    """Return the weights of models whose log densities are (kind of unit, model)."""
    from scipy.optimize import LinearConstraint, minimize

    # Only each unit's ratios count, so the weights do not depend on the unit of time.
    density, size = softmax(log_density, axis=1) * log_density.shape[1], log_density.shape[1]

    def loss(weights: Array) -> tuple[float, Array]:
        mixed = np.maximum(density @ weights, 1e-100)
        # A constant is taken off the slopes, whose differences millions of survivors would drown.
        return -count @ np.log(mixed / weights.sum()), -count @ (
            density / mixed[:, None] - 1 / weights.sum()
        )

    found = minimize(
        loss,
        np.full(size, 1 / size),
        jac=True,
        method="SLSQP",
        bounds=[(0, 1)] * size,
        constraints=LinearConstraint(np.ones(size), 1, 1),
        options={"ftol": 1e-12, "maxiter": 1000},
    )
    weights = np.where(found.x > _NO_WEIGHT, found.x, 0.0)
    return weights / weights.sum()
