"""The classical estimators and intervals by name. All take and return batches."""

from collections.abc import Callable

from censura.inference.classical.fits import Fits
from censura.inference.classical.mle import maximum_likelihood
from censura.inference.classical.wald import log_wald, wald
from censura.inference.results import Intervals
from censura.models.batch import Batch
from censura.models.family import Family

ESTIMATORS: dict[str, Callable[[Family, Batch], Fits]] = {"mle": maximum_likelihood}

# Each takes (fits, quantity, level).
INTERVALS: dict[str, Callable[..., Intervals]] = {"wald": wald, "log": log_wald}
