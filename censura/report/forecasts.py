"""The report's section on the failures to come."""

from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from censura import plots
from censura.findings.opening import Opening
from censura.findings.phrases import percent
from censura.inference.display import interval_spread, rounded
from censura.inference.results.forecast import Forecast
from censura.inference.results.posterior import Posterior
from censura.models.errors import InputError
from censura.report import figures
from censura.report.blocks import Block, Gallery, Section, Text
from censura.report.tables import Table

# Unasked, a forecast is made only where it is quick: for so many rows, over all the causes.
_MOST_ROWS = 500


def _of_survivors(source: Any) -> Forecast | None:
    """Forecast field data for up to the survivors' mean age. A planned test has run its course."""
    # A PyMC model's posterior has no sample, and a fit would need a bootstrap.
    if not isinstance(source, Posterior) or source.sample is None:
        return None
    sample, causes = source.sample, max(len(source.sample.batch.causes), 1)
    if sample.plan is not None or not 0 < np.count_nonzero(sample.removed) * causes <= _MOST_ROWS:
        return None
    if source.status == "undefined" or not source._method.has_quantiles:
        return None
    age = float(f"{np.average(sample.time, weights=sample.removed):.1g}")
    try:
        return source.forecast([age / 4, age / 2, age])
    except InputError:  # the survivors are all new, or the model gives no unit's law
        return None


def _blocks(given: Forecast | None, _: Any, opening: Opening) -> Iterator[Block]:
    if (forecast := given or _of_survivors(opening.source)) is None:
        return
    rows, level, unit = forecast.summary(opening.level), percent(opening.level), opening.unit
    yield Text(f"{forecast._title}. {forecast._subject}")
    advice = " For other horizons, or a fleet, pass a forecast to to_html." * (given is None)
    yield Text(
        f"Every unit is taken to run for the whole time, and none is replaced.{advice}", "aside"
    )
    table = Table("", ["within", "expected", f"{level} lower", f"{level} upper"])
    for row in rows.itertuples():
        label = f"{row.horizon:.10g} {unit}".strip() + (f", {row.cause}" if "cause" in rows else "")
        mean = rounded(row.mean, interval_spread(row.lower, row.upper))
        table.add_row(label, [mean, row.lower, row.upper], row.status, row.note)
    yield table
    caption = f"The expected number, in a band of {level} prediction intervals."
    plot = partial(plots.forecast, forecast, opening.level)
    yield Gallery(figures.drawn([figures.Drawing("Failures to come", caption, plot)], unit))


def with_forecast(sections: tuple[Section, ...], forecast: Any) -> list[Section]:
    """Put the section of a forecast, or else of the survivors', before that of the estimates."""
    if forecast is not None and not isinstance(forecast, Forecast):
        raise InputError(
            f"forecast is a {type(forecast).__name__}; make one first, as by post.forecast(300)"
        )
    place = [section.anchor for section in sections].index("estimates")
    own = Section("forecast", "Forecast", partial(_blocks, forecast))
    return [*sections[:place], own, *sections[place:]]
