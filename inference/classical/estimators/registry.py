"""The classical estimators by name, each with what it needs."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from censura.inference.classical.estimators.amle import approximate_mle
from censura.inference.classical.estimators.bias_corrected import bias_corrected
from censura.inference.classical.estimators.em import expectation_maximization
from censura.inference.classical.estimators.least_squares import least_squares
from censura.inference.classical.estimators.mle import maximum_likelihood
from censura.inference.classical.estimators.spacings import product_of_spacings
from censura.inference.classical.fits import Fits
from censura.inference.needs import Need, check_needs, exact_times, location_scale, one_population
from censura.models.data.batch import Batch
from censura.models.likelihood.model import Model


@dataclass(frozen=True)
class Estimator:
    """Fits a model to a batch of samples. ``function`` is called only where the needs are met."""

    name: str
    function: Callable[[Any, Batch], Fits]
    needs: tuple[Need, ...] = ()

    def __call__(self, model: Model, batch: Batch) -> Fits:
        check_needs(self.name, ESTIMATORS, model, batch)
        return self.function(model, batch)


ESTIMATORS = {
    estimator.name: estimator
    for estimator in (
        Estimator("mle", maximum_likelihood),
        Estimator("em", expectation_maximization, (one_population,)),
        Estimator("amle", approximate_mle, (location_scale, exact_times)),
        Estimator("lse", least_squares, (one_population, exact_times)),
        Estimator("mps", product_of_spacings, (one_population, exact_times)),
        Estimator("bias-corrected", bias_corrected),
    )
}
# The methods whose estimate is the maximum of the likelihood.
MAXIMUM_LIKELIHOOD = ("mle", "em")
