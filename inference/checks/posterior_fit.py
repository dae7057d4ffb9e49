"""Tests of fit at a Bayes estimate, with p-values that allow for the estimation.

As for a classical fit, the test is repeated under the estimated law, and each repeat is estimated
again. Here that is under the same prior, which leaves a larger distance than the MLE would. To
spare a whole posterior for each repeat, its estimate is taken to lie as far from its posterior's
mode as the observed one does, in working coordinates.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from censura.inference.bayes.problem import Problem
from censura.inference.checks.goodness_of_fit import goodness_of_fit
from censura.inference.classical.fits import Fits
from censura.inference.estimates import UNDEFINED, Statuses
from censura.inference.optimize.newton import Objective, maximize
from censura.models.arrays import Array, Seed
from censura.models.compiler.jet import Jet
from censura.models.data.batch import Batch
from censura.models.likelihood.model import Model
from censura.models.quantities.quantity import CoordinateMap

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class _OtherData:
    """A log ``posterior`` with the likelihood of each of some ``repeats`` for the ``seen`` one.

    ``chart`` maps its coordinates to those of the likelihoods.
    """

    posterior: Objective
    seen: Objective
    repeats: Objective
    chart: CoordinateMap

    @np.errstate(invalid="ignore")  # outside the posterior's support the result is NaN
    def value(self, z: Array, samples: Array) -> Array:
        point, first = self.chart.point(z), np.zeros_like(samples)
        rest = self.posterior.value(z, first) - self.seen.value(point, first)
        return rest + self.repeats.value(point, samples)

    @np.errstate(invalid="ignore")
    def jet(self, z: Array, samples: Array) -> Jet:
        point, first = self.chart.point(z), np.zeros_like(samples)
        change = Jet(
            *map(np.subtract, self.repeats.jet(point, samples), self.seen.jet(point, first))
        )
        return self.posterior.jet(z, first).plus(self.chart.pull_back(change, z))


def fit_at_estimate(
    problem: Problem,
    chart: CoordinateMap,
    model: Model,
    batch: Batch,
    z: Array,
    statuses: Statuses,
    resamples: int,
    seed: Seed,
) -> "pd.DataFrame":
    """Test a ``model`` at the estimate ``z`` (1, d), which came from ``problem``'s posterior."""
    seen, mode = model.likelihood(batch), problem.peaks.z

    def fits(data: Batch, points: Array, own: Statuses) -> Fits:
        unknown = np.full((*points.shape, points.shape[1]), np.nan)
        return Fits("bayes", model, data, points, unknown, unknown[:, 0, 0], own)

    def estimator(_: Model, repeats: Batch) -> Fits:
        density = _OtherData(problem.density, seen, model.likelihood(repeats), chart)
        found = maximize(density, mode.repeat(len(repeats), axis=0), np.arange(len(repeats)))
        points = np.where(found.converged[:, None], chart.point(found.z), np.nan)
        own = Statuses.of(len(repeats)).flag(~found.converged, UNDEFINED, "no mode")
        return fits(repeats, points + z - chart.point(mode), own)

    return goodness_of_fit(fits(batch, z, statuses), resamples, seed, estimator)
