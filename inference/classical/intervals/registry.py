"""The confidence intervals by name. All take and return batches."""

from collections.abc import Callable

from censura.inference.classical.intervals.bootstrap import accelerated, percentile, studentised
from censura.inference.classical.intervals.profile import profile
from censura.inference.classical.intervals.wald import log_wald, wald
from censura.inference.estimates import Intervals

# These also take the keywords resamples, seed and resampling.
BOOTSTRAP_INTERVALS: dict[str, Callable[..., Intervals]] = {
    "boot-p": percentile,
    "boot-t": studentised,
    "bca": accelerated,
}
# Each takes (fits, quantity, level), and the keyword side.
INTERVALS: dict[str, Callable[..., Intervals]] = {
    "wald": wald,
    "log": log_wald,
    "profile": profile,
    **BOOTSTRAP_INTERVALS,
}
