"""What an analysis adds where no unit failed."""

from typing import Any

from censura.analysis_record import ZERO_FAILURE
from censura.inference.classical.zero_failures import zero_failure_bound
from censura.models.data.sample import Sample
from censura.models.errors import InputError
from censura.models.likelihood.model import Model
from censura.models.priors.joint import PriorLike, check_defaults
from censura.models.quantities.quantity import Quantity


def has_bounds(sample: Sample, model: Model) -> bool:
    """Whether no unit failed, and the model is one that such a test can bound."""
    return not sample.m and len(model.names) == 1


def check_prior(sample: Sample, model: Model, prior: PriorLike) -> None:
    """Refuse a default prior that needs a failure, and name the way that needs no prior."""
    try:
        check_defaults(model, prior, sample.batch)
    except InputError as error:
        if sample.m or prior or len(model.names) == 1:
            raise
        raise InputError(
            f"{error}. Or fix all parameters but one, as in weibull(shape=1.5), for one-sided "
            "bounds that need no prior"
        ) from None


def bound_rows(
    sample: Sample, model: Model, wanted: dict[str, Quantity], level: float
) -> list[tuple[Any, ...]]:
    """Return each quantity's one-sided bound as a row of the table of intervals, if any."""
    rows = []
    for label, quantity in wanted.items() if has_bounds(sample, model) else ():
        ends, domain = zero_failure_bound(sample, model, quantity, level), quantity.domain
        side = "upper" if ends.lower <= domain.low and ends.upper < domain.high else "lower"
        rows.append((label, ZERO_FAILURE, f"{side} bound", level, *ends))
    return rows
