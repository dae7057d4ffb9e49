"""The confidence intervals by name. All take and return batches."""

from collections.abc import Callable
from functools import partial
from typing import Any

from censura.inference.classical.fits import Fits
from censura.inference.classical.intervals import bootstrap
from censura.inference.classical.intervals.default import against_profile, default
from censura.inference.classical.intervals.exact import exact
from censura.inference.classical.intervals.few_failures import with_few_failures
from censura.inference.classical.intervals.profile import profile
from censura.inference.classical.intervals.wald import log_wald, wald
from censura.inference.estimates import Intervals
from censura.models.quantities.quantity import Quantity

# These also take the keywords resamples, seed and resampling.
BOOTSTRAP_INTERVALS: dict[str, Callable[..., Intervals]] = {
    "boot-p": partial(bootstrap.bootstrap_interval, bootstrap.percentile),
    "boot-t": partial(bootstrap.bootstrap_interval, bootstrap.studentised),
    "bca": partial(bootstrap.bootstrap_interval, bootstrap.accelerated),
}
# Each takes (fits, quantity, level), and the keyword side.
INTERVALS: dict[str, Callable[..., Intervals]] = {
    "default": default,
    "wald": wald,
    "log": log_wald,
    "profile": profile,
    "exact": exact,
    **BOOTSTRAP_INTERVALS,
}


def checked(method: str, fits: Fits, quantity: Quantity, level: float, **options: Any) -> Intervals:
    """Return a single fit's interval, with the checks for which a study would not want to pay."""
    if method in BOOTSTRAP_INTERVALS:
        return INTERVALS[method](fits, quantity, level, **options)
    compute = INTERVALS[method]
    if method == "exact":  # it needs no large sample
        return compute(fits, quantity, level, side=options["side"])
    if method in ("wald", "log"):
        compute = partial(against_profile, compute)
    return with_few_failures(compute(fits, quantity, level, side=options["side"]), fits, quantity)
