"""Fit an estimator again to resamples of each sample.

The parametric bootstrap repeats the test under the fitted model, and the nonparametric one draws
the units with replacement; `models.resampling` does both. The resamples form a batch, so they are
fitted together. The bootstrap intervals and the tests of fit both start from here.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from censura.inference.classical.estimators.registry import ESTIMATORS, MAXIMUM_LIKELIHOOD
from censura.inference.classical.fits import Fits
from censura.inference.estimates import UNDEFINED, UNRELIABLE, Statuses
from censura.inference.workload import repeated
from censura.models.arrays import Array, Seed, generator, whole_number
from censura.models.data.batch import Batch
from censura.models.data.rows import blocks, stack
from censura.models.likelihood.model import Model
from censura.models.progress import counted
from censura.models.resampling.repeats import describe, rows_of_a_repeat

type Estimator = Callable[[Model, Batch], Fits]

RESAMPLES = 1000
MAX_RESAMPLES = 1_000_000
# The most rows that are fitted at once; the search's memory is a few hundred times as many floats.
_ROWS = 100_000


def check_resamples(resamples: int) -> int:
    """Refuse a number of resamples that is no count, or past the limit."""
    return whole_number("resamples", resamples, least=2, most=MAX_RESAMPLES)


def repeat_width(model: Model, observed: Batch) -> int:
    """Weigh a repeat's memory in rows. A row counts once for every ten columns of its design."""
    return (rows_of_a_repeat(observed) + 10) * max(len(model.names) // 10, 1)


def refits(
    fits: Fits,
    resamples: int,
    rng: np.random.Generator,
    parametric: bool = True,
    estimator: Estimator | None = None,
) -> Iterator[tuple[tuple[Array, Array], Fits]]:
    """Yield fits to resamples, a bounded number at a time, with their (sample, resample) places.

    By default the ``estimator`` is the one that made ``fits``.
    """
    model, width = fits.model, repeat_width(fits.model, fits.batch.take(slice(1)))
    estimator = estimator or ESTIMATORS["mle" if fits.method in MAXIMUM_LIKELIHOOD else fits.method]
    defined = np.flatnonzero(fits.statuses.defined)
    for group in blocks(defined.size, resamples * width, _ROWS):
        samples = defined[group]
        observed = [fits.batch.take(slice(i, i + 1)) for i in samples.tolist()]
        for part in counted("batches of resamples", [*blocks(resamples, width, _ROWS)]):
            columns = np.arange(part.start, part.stop)
            draws = [
                model.redraw(z, one, columns.size, rng)
                if parametric
                else model.resample(one, columns.size, rng)
                for one, z in zip(observed, fits.z[samples], strict=True)
            ]
            places = np.repeat(samples, columns.size), np.tile(columns, samples.size)
            with repeated(resamples):
                again = estimator(model, stack(draws))
            yield places, again


def resampling_statuses(
    fits: Fits, parametric: bool, resamples: int, missing: Array, tolerated: float
) -> Statuses:
    """Say how each sample was resampled, and how many resamples are ``missing`` an estimate."""
    text = f"{describe(fits.batch, parametric)}; {resamples} resamples"
    notes = np.array([f"{text}, {count} without an estimate" for count in missing], dtype=object)
    advice = notes + ", too many to leave out; a simpler family may suit the sample better"
    statuses = Statuses(np.zeros(len(fits), dtype=np.int8), notes)
    statuses = statuses.flag(missing > resamples - 2, UNDEFINED, advice)
    return statuses.flag(missing > tolerated * resamples, UNRELIABLE, advice)


def qualified(own: Statuses, doubt: Statuses) -> Statuses:
    """Join the status of a resampling, ``own``, with another reason for ``doubt``.

    The graver status counts. The note gives the doubt first, and then how the resampling was done.
    """
    note = np.where(doubt.code == UNRELIABLE, doubt.note + ". Method: " + own.note, own.note)
    note = np.where(doubt.defined, note, doubt.note)
    return Statuses(np.maximum(own.code, doubt.code), note)


@dataclass(frozen=True)
class Replicates:
    """The estimates from resamples, as (sample, resample, ...) and NaN where there is none.

    ``score`` is the gradient of each resample's log-likelihood at the original estimate.
    """

    z: Array
    covariance: Array
    score: Array


def _cache_key(seed: Seed) -> object:
    """Identify the random numbers that a seed gives; None where they differ from call to call."""
    if isinstance(seed, np.random.SeedSequence):
        return tuple(seed.generate_state(4))
    return int(seed) if isinstance(seed, int | np.integer) else None


def replicates(fits: Fits, resamples: int, seed: Seed, parametric: bool) -> Replicates:
    """Return the bootstrap estimates. The latest set is kept for calls with the same seed."""
    rng, key = generator(seed), (_cache_key(seed), resamples, parametric)
    if key[0] is not None and fits.cache.get("replicates key") == key:
        return fits.cache["replicates"]
    shape = (len(fits), resamples, fits.z.shape[1])
    found = Replicates(*(np.full(s, np.nan) for s in (shape, (*shape, shape[-1]), shape)))
    for places, again in refits(fits, resamples, rng, parametric):
        found.z[places], found.covariance[places] = again.z, again.covariance
        likelihood = fits.model.likelihood(again.batch)
        found.score[places] = likelihood.jet(fits.z[places[0]], np.arange(len(again))).gradient
    fits.cache.update({"replicates key": key, "replicates": found})
    return found
