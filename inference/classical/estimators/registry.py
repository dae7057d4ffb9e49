"""The classical estimators by name, each with what it needs."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import chdtri

from censura.inference.classical.estimators.amle import approximate_mle
from censura.inference.classical.estimators.bias_corrected import bias_corrected
from censura.inference.classical.estimators.em import expectation_maximization
from censura.inference.classical.estimators.least_squares import least_squares
from censura.inference.classical.estimators.mle import maximum_likelihood
from censura.inference.classical.estimators.spacings import product_of_spacings
from censura.inference.classical.fits import Fits
from censura.inference.needs import (
    Need,
    check_needs,
    check_no_random_effects,
    exact_times,
    location_scale,
    one_population,
)
from censura.inference.notes import Note, Use
from censura.models.data.batch import Batch
from censura.models.likelihood.model import Model

# The share of the likelihood that lies further out. Least squares is often outside the 95% region.
_FAR = 0.01


@dataclass(frozen=True)
class Estimator:
    """Fits a model to a batch of samples. ``function`` is called only where the needs are met.

    One with its ``own_criterion`` does not look at the likelihood, and can end far from the MLE.
    """

    name: str
    function: Callable[[Any, Batch], Fits]
    needs: tuple[Need, ...] = ()
    own_criterion: bool = False

    def __call__(self, model: Model, batch: Batch) -> Fits:
        check_no_random_effects(model, f"a fit by {self.name}")
        check_needs(self.name, ESTIMATORS, model, batch)
        return self.function(model, batch)

    def checked(self, model: Model, batch: Batch) -> Fits:
        """Fit, and doubt an estimate that lies outside the MLE's 99% likelihood region.

        That costs a second fit, which studies and resamples do without.
        """
        fits = self(model, batch)
        if not (self.own_criterion and fits.statuses.defined.any()):
            return fits
        top = maximum_likelihood(model, batch).loglik
        far = np.isfinite(top) & ~(fits.loglik > top - chdtri(len(model.names), _FAR) / 2)
        notes = np.full(len(fits), "", dtype=object)
        for i in np.flatnonzero(far).tolist():
            notes[i] = Note(
                f"this estimate is far from the mle: its log-likelihood is lower by "
                f"{top[i] - fits.loglik[i]:.3g}, outside the 99% likelihood region",
                "Check the fit of the family",
                Use("the mle"),
            )
        return replace(fits, statuses=fits.statuses.doubt(notes))


ESTIMATORS = {
    estimator.name: estimator
    for estimator in (
        Estimator("mle", maximum_likelihood),
        Estimator("em", expectation_maximization, (one_population,)),
        Estimator("amle", approximate_mle, (location_scale, exact_times)),
        Estimator("lse", least_squares, (one_population, exact_times), own_criterion=True),
        Estimator("mps", product_of_spacings, (one_population, exact_times), own_criterion=True),
        Estimator("bias-corrected", bias_corrected),
    )
}
# The methods whose estimate is the maximum of the likelihood.
MAXIMUM_LIKELIHOOD = ("mle", "em")
