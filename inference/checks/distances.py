"""Distances between a fitted model and its data.

For one population of n right-censored units, let F be the fitted distribution function and G the
Kaplan-Meier estimate. Over the time that the test covered,

    ks = sup |G - F|,        cvm = n ∫ (G - F)² dF,        ad = n ∫ (G - F)² / (F (1 - F)) dF.

G is constant between failures, so each integral is a sum of closed forms. For a complete sample
these are the textbook Kolmogorov-Smirnov, Cramér-von Mises and Anderson-Darling statistics. Any
other data or model has their counterparts in `residuals`.

References
----------
Anderson and Darling (1952). Asymptotic theory of certain "goodness of fit" criteria based on
    stochastic processes. Annals of Mathematical Statistics 23.
Koziol and Green (1976). A Cramér-von Mises statistic for randomly censored data. Biometrika 63.
"""

import numpy as np

from censura.inference.checks.residuals import residual_distances
from censura.inference.classical.fits import Fits
from censura.models.arrays import Array
from censura.models.data.batch import Batch
from censura.models.data.rows import informative_rows
from censura.models.families.family import Family

STATISTICS = ("ks", "cvm", "ad")


@np.errstate(divide="ignore")  # the last unit's failure takes log S to -inf
def kaplan_meier(batch: Batch) -> Array:
    """Return the estimate of F just before each row and, in one more column, after the last."""
    steps = np.log1p(-batch.failed / np.maximum(batch.at_risk, 1))
    return np.pad(-np.expm1(np.cumsum(steps, axis=1)), ((0, 0), (1, 0)))


def curve_family(fits: Fits) -> Family | None:
    """Return the family if it is tested against Kaplan-Meier's curve; None if by residuals.

    One curve estimates one law, and is sound only if every unit was watched from time 0.
    """
    return fits.model if isinstance(fits.model, Family) and fits.batch.is_right_censored else None


def distances(fits: Fits) -> Array:
    """Return the three statistics of each fit, as (sample, statistic); NaN where there is none."""
    family = curve_family(fits)
    return residual_distances(fits) if family is None else _from_curve(family, fits)


@np.errstate(invalid="ignore")  # 0 × inf at the ends of the support, which is replaced
def _from_curve(family: Family, fits: Fits) -> Array:
    batch, functions = informative_rows(fits.batch, family.support[0]), family.functions
    empirical = kaplan_meier(batch)
    # The Kaplan-Meier estimate is constant between these ends. It is known past the last row only
    # where it has reached 1.
    log_cdf, log_sf = (
        np.pad(kernel(batch.time, fits.z[:, None]), ((0, 0), (1, 1)), mode="edge")
        for kernel in (functions.logcdf, functions.logsf)
    )
    log_cdf[:, 0], log_sf[:, 0] = -np.inf, 0.0
    exhausted = empirical[:, -1] == 1
    log_cdf[exhausted, -1], log_sf[exhausted, -1] = 0.0, -np.inf
    cdf = np.exp(log_cdf)
    start, end = cdf[:, :-1] - empirical, cdf[:, 1:] - empirical

    def weighted_rise(weight: Array, log: Array) -> Array:
        return np.where((weight > 0) & (log[:, 1:] != log[:, :-1]), weight * np.diff(log), 0.0)

    weighted = weighted_rise(empirical**2, log_cdf) - weighted_rise((1 - empirical) ** 2, log_sf)
    units = batch.at_risk[:, 0]
    return np.column_stack(
        [
            np.maximum(np.abs(start), np.abs(end)).max(axis=1),
            units * (end**3 - start**3).sum(axis=1) / 3,
            units * (weighted - np.diff(cdf)).sum(axis=1),
        ]
    )
