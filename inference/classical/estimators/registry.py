"""The classical estimators by name. Each fits one family to a batch of samples."""

from collections.abc import Callable

from censura.inference.classical.estimators.amle import approximate_mle
from censura.inference.classical.estimators.bias_corrected import bias_corrected
from censura.inference.classical.estimators.em import expectation_maximization
from censura.inference.classical.estimators.least_squares import least_squares
from censura.inference.classical.estimators.mle import maximum_likelihood
from censura.inference.classical.estimators.spacings import product_of_spacings
from censura.inference.classical.fits import Fits
from censura.models.data.batch import Batch
from censura.models.families.family import Family

ESTIMATORS: dict[str, Callable[[Family, Batch], Fits]] = {
    "mle": maximum_likelihood,
    "em": expectation_maximization,
    "amle": approximate_mle,
    "lse": least_squares,
    "mps": product_of_spacings,
    "bias-corrected": bias_corrected,
}
# The methods whose estimate is the maximum of the likelihood.
MAXIMUM_LIKELIHOOD = ("mle", "em")
