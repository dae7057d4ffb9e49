"""Compute the figures of a paper's real-data tables."""

import math
from functools import cache, cached_property, partial
from typing import Any

import numpy as np

from censura import datasets
from censura.inference.bayes.method import INTERVAL_KINDS
from censura.inference.bayes.registry import METHODS
from censura.inference.classical.estimators.registry import ESTIMATORS
from censura.inference.classical.fits import Fits
from censura.inference.classical.intervals.registry import BOOTSTRAP_INTERVALS
from censura.inference.results.fit import fit
from censura.models.families import builtin as families
from censura.papers.figures import Figure
from censura.papers.paper import Paper
from censura.posteriors import posterior

# A value, the Monte Carlo standard error of its difference from the printed one, and its note.
type _Computed = tuple[float, float, str]

# Every real-data analysis in the papers takes this prior and this level.
_PRIOR, _LEVEL = "reciprocal", 0.95
_SEED = 1
_TEST_RESAMPLES = 200
# The spread between several bootstraps of the paper's size measures the paper's Monte Carlo error.
_BOOTSTRAPS, _RESAMPLES = 8, 400


class _Analysis:
    """One data set's fits and posteriors, each made once."""

    def __init__(self, family: str, data: str) -> None:
        self._family, self._sample = families.family(family), datasets.load(data)
        self._fit = cache(partial(fit, self._sample, self._family))
        self._posterior = cache(partial(posterior, self._sample, self._family, _PRIOR))

    @cached_property
    def _copies(self) -> Fits:
        return ESTIMATORS["mle"](self._family, self._sample.batch.take(np.zeros(_BOOTSTRAPS, int)))

    def _end(self, quantity: str, kind: str, end: str) -> _Computed:
        if kind in BOOTSTRAP_INTERVALS:
            own = self._family.quantity(quantity)
            found = BOOTSTRAP_INTERVALS[kind](
                self._copies, own, _LEVEL, resamples=_RESAMPLES, seed=_SEED
            )
            ends = getattr(found, end)
            return ends.mean(), ends.std(ddof=1) * math.sqrt(1 + 1 / _BOOTSTRAPS), found[0].note
        source = (
            self._posterior(method="quadrature") if kind in INTERVAL_KINDS else self._fit("mle")
        )
        interval = source.interval(quantity, kind, _LEVEL)
        return getattr(interval, end), 0.0, interval.note

    def _test(self, method: str, loss: str, statistic: str) -> _Computed:
        resamples = _TEST_RESAMPLES if statistic == "bootstrap-p" else 2
        if method in METHODS:
            posterior = self._posterior(method=method)
            tests = posterior.goodness_of_fit(loss, resamples=resamples, seed=_SEED)
        else:
            tests = self._fit(method).goodness_of_fit(resamples=resamples, seed=_SEED)
        test = tests.loc["ks"]
        if statistic == "bootstrap-p":
            return test.p_value, math.sqrt(test.p_value * (1 - test.p_value) / resamples), ""
        return test["statistic" if statistic == "ks" else "textbook_p_value"], 0.0, ""

    def compute(self, quantity: str, method: str, loss: str, statistic: str) -> _Computed:
        if statistic in ("lower", "upper"):
            return self._end(quantity, method, statistic)
        if statistic == "covariance":
            return self._fit(method).cov.loc[*quantity.split()], 0.0, ""
        if statistic != "estimate":
            return self._test(method, loss, statistic)
        if method in METHODS:
            estimate = self._posterior(method=method).estimate(quantity, loss)
        else:
            estimate = self._fit(method).estimate(quantity)
        return estimate.value, 0.0, estimate.note


def real_data_figures(paper: Paper, full: bool) -> list[Figure]:
    """Compute the figures, the paper's slow ones only in a full run."""
    analysis, figures = cache(partial(_Analysis, paper.name)), []
    row: dict[str, Any]
    for row in paper.printed("real-data").to_dict("records"):
        if not full and (row["method"] in paper.slow or row["loss"] in paper.slow):
            continue
        data = row.pop("data")
        labels = (row[key] for key in ("quantity", "method", "loss", "statistic"))
        value, error, note = analysis(data).compute(*labels)
        row |= {"computed": float(value), "error": float(error), "note": note}
        figures.append(Figure(case=data, scheme="", prior="", **row))
    return figures
