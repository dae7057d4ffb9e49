"""Goodness-of-fit tests whose p-values allow for the way of observing and for the fitting.

Tables of the statistics in `distances` assume a complete sample and known parameters. Here the test
is repeated B times under the fitted model, each repeat is fitted again, and

    p = (1 + the number of repeats whose statistic is at least the observed one) / (1 + B).

References
----------
Stute, González Manteiga and Presedo Quindimil (1993). Bootstrap based goodness-of-fit-tests.
    Metrika 40.
"""

import math
from typing import TYPE_CHECKING

import numpy as np

from censura.inference.checks.distances import STATISTICS, curve_family, distances, kaplan_meier
from censura.inference.classical.fits import Fits
from censura.inference.classical.refits import (
    Estimator,
    check_resamples,
    qualified,
    refits,
    resampling_statuses,
)
from censura.inference.estimates import UNDEFINED, UNRELIABLE, Statuses
from censura.models.arrays import Array, Seed, generator
from censura.models.data.batch import Batch
from censura.models.data.rows import distinct_failures, informative_rows

if TYPE_CHECKING:
    import pandas as pd

# The observed sample has an estimate, so the resamples that have one are its right reference.
# Only where few do is the reference too thin to trust.
_MISSING_TOLERATED = 0.5
# A distance this small is what the search leaves of a perfect fit.
_PERFECT = 1e-6
_SATURATED = (
    "the model has a parameter for each thing that these inspections can show, so it fits any "
    "outcome and cannot be tested; that takes more inspection times"
)
_COARSE = "tied times make up most of the distance, so rounding alone may make the p-values small"
_INFINITE = "a failure lies at the very start of the fitted law, where this statistic is infinite"


def p_values(
    fits: Fits, resamples: int, seed: Seed, estimator: Estimator | None = None
) -> tuple[Array, Array, Statuses]:
    """Return the statistics and their parametric-bootstrap p-values, each (sample, statistic)."""
    resamples, observed = check_resamples(resamples), distances(fits)
    beyond, counted = np.zeros(observed.shape), np.zeros(len(fits), dtype=int)
    perfect = np.zeros(len(fits), dtype=int)
    for (samples, _), again in refits(fits, resamples, generator(seed), estimator=estimator):
        found = distances(again)
        usable = ~np.isnan(found).any(axis=1)
        samples, found = samples[usable], found[usable]
        # With a single failure a statistic can be a constant, which differs by rounding alone.
        np.add.at(beyond, samples, found >= observed[samples] * (1 - 1e-7))
        np.add.at(counted, samples, 1)
        np.add.at(perfect, samples, found[:, 0] < _PERFECT)
    own = resampling_statuses(fits, True, resamples, resamples - counted, _MISSING_TOLERATED)
    statuses = qualified(own, fits.statuses).flag(2 * perfect > counted, UNDEFINED, _SATURATED)
    shares = (1 + beyond) / (1 + counted[:, None])
    return observed, np.where(statuses.defined[:, None], shares, np.nan), statuses


def _largest_tie(batch: Batch) -> float:
    """Return the largest rise of one sample's Kaplan-Meier estimate at a repeated failure time."""
    failed = batch.failed[0] > 0
    _, group, counts = np.unique(batch.time[0, failed], return_inverse=True, return_counts=True)
    rises = np.bincount(group, np.diff(kaplan_meier(batch)[0])[failed])
    return rises[counts > 1].max(initial=0.0)


def _largest_tied_share(batch: Batch) -> float:
    """Return the largest share of one sample's failures that have the same exact time."""
    exact = ((batch.failed > 0) & (batch.lower == batch.time))[0]
    counts = np.unique(batch.time[0, exact], return_counts=True)[1]
    return counts[counts > 1].max(initial=0) / batch.m[0]


def _textbook_p_value(batch: Batch, statistic: float) -> float:
    """Return the KS p-value of a known law, by the rule of R's ``ks.test`` that papers follow."""
    from scipy.stats import kstwo, kstwobign

    size = int(batch.m[0])
    if size < 100 and distinct_failures(batch)[0] == size:
        return float(kstwo.sf(statistic, size))
    return float(kstwobign.sf(statistic * math.sqrt(size)))


def goodness_of_fit(
    fits: Fits, resamples: int, seed: Seed, estimator: Estimator | None = None
) -> "pd.DataFrame":
    """Return the three tests of a batch of one, with their statuses, as a table."""
    import pandas as pd

    observed, shares, statuses = p_values(fits, resamples, seed, estimator)
    family, batch = curve_family(fits), fits.batch
    if family is not None:
        batch = informative_rows(batch, family.support[0])
    # A step of height h keeps any continuous law at least h / 2 away.
    coarse = (_largest_tied_share if family is None else _largest_tie)(batch) > observed[0, 0]
    doubt = Statuses.of(1).flag(coarse & statuses.defined, UNRELIABLE, _COARSE)
    status, note = qualified(statuses, doubt).at(0)
    table = pd.DataFrame(
        {"statistic": observed[0], "p_value": shares[0]}, pd.Index(STATISTICS, name="test")
    )
    if family is not None and not batch.removed.any():
        table["textbook_p_value"] = [_textbook_p_value(batch, observed[0, 0]), np.nan, np.nan]
    table = table.assign(status=status, note=note)
    table.loc[np.isinf(observed[0]), ["p_value", "status", "note"]] = np.nan, "undefined", _INFINITE
    return table
