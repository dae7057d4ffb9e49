"""The confidence intervals by name. All take and return batches."""

from collections.abc import Callable
from functools import partial

from censura.inference.classical.intervals import bootstrap
from censura.inference.classical.intervals.profile import profile
from censura.inference.classical.intervals.wald import log_wald, wald
from censura.inference.estimates import Intervals

# These also take the keywords resamples, seed and resampling.
BOOTSTRAP_INTERVALS: dict[str, Callable[..., Intervals]] = {
    "boot-p": partial(bootstrap.bootstrap_interval, bootstrap.percentile),
    "boot-t": partial(bootstrap.bootstrap_interval, bootstrap.studentised),
    "bca": partial(bootstrap.bootstrap_interval, bootstrap.accelerated),
}
# Each takes (fits, quantity, level), and the keyword side.
INTERVALS: dict[str, Callable[..., Intervals]] = {
    "wald": wald,
    "log": log_wald,
    "profile": profile,
    **BOOTSTRAP_INTERVALS,
}
