"""The sections of one posterior's report, such as that of an analyst's own PyMC model."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from censura.findings.leading import method_name
from censura.findings.opening import Opening
from censura.findings.phrases import percent, sentence
from censura.inference.results.posterior import Posterior
from censura.models.quantities.quantity import Quantity
from censura.report import figures, random_effects, tables
from censura.report.blocks import Block, Gallery, Section, Text, tabulated
from censura.report.sections import COMPUTATION, chains, effects


class Request(NamedTuple):
    """A posterior, and what its report is to tabulate."""

    posterior: Posterior
    quantities: dict[str, Quantity]
    losses: list[str]
    baselines: bool

    @property
    def tabulated(self) -> dict[str, Quantity]:
        """As many of the quantities as a page can hold."""
        return dict(list(self.quantities.items())[: tables.MOST_TABULATED])

    @property
    def has_draws(self) -> bool:
        """Whether there are intervals and figures."""
        return self.posterior._method.has_quantiles and self.posterior.status != "undefined"


def _model(request: Request, _: Opening) -> Iterator[Block]:
    yield from map(Text, request.posterior.heading())


def _effects(request: Request, opening: Opening) -> Iterator[Block]:
    return effects(request.posterior, opening.level)


def _estimates(request: Request, opening: Opening) -> Iterator[Block]:
    posterior, wanted, count = request.posterior, request.tabulated, len(request.quantities)
    rows = posterior.summary(request.losses, request.baselines, quantities=wanted)
    yield Text(COMPUTATION, "aside")
    if count > figures.MOST_DRAWN:
        shown = f"the answers and figures show the first {figures.MOST_DRAWN}"
        text = f"Of {count} quantities, {shown}, and the tables {len(wanted)}."
        yield Text(f"{text} The argument quantities chooses others.", "aside")
    # A baseline that has no value at all is told once, and gets no column.
    useful = (rows["status"] != "undefined").groupby(rows["method"]).transform("any")
    useful |= rows["method"] == posterior.method
    for row in rows[~useful].drop_duplicates("method").itertuples():
        yield Text(f"There is no value by {method_name(row.method)}: {sentence(row.note)}", "aside")
    shown_rows = rows[useful].assign(off=np.nan)
    yield from tabulated(tables.by_loss_and_method(shown_rows, wanted, opening.unit))
    if request.has_draws:
        plots = figures.of_draws(posterior, wanted, request.losses, opening.level)
        yield Gallery(figures.drawn(plots, opening.unit, wanted))


def _intervals(request: Request, opening: Opening) -> Iterator[Block]:
    if request.has_draws:
        posterior, wanted = request.posterior, request.tabulated
        ends = [
            (label, posterior.method, kind, *posterior.interval(quantity, kind, opening.level))
            for label, quantity in wanted.items()
            for kind in ("equal-tail", "hpd")
        ]
        columns = ["quantity", "method", "interval", "lower", "upper", "status", "note"]
        yield Text(f"The {percent(opening.level)} intervals of each kind.", "aside")
        yield Gallery(tables.by_quantity(pd.DataFrame(ends, columns=columns), wanted, opening.unit))


def _diagnostics(request: Request, opening: Opening) -> Iterator[Block]:
    return chains(request.posterior, request.tabulated, opening)


SECTIONS = (
    Section("model", "Model", _model),
    Section("effects", "Effects", _effects),
    random_effects.SECTION,
    Section("estimates", "Comparison of methods and losses", _estimates),
    Section("intervals", "Intervals", _intervals),
    Section("diagnostics", "Diagnostics", _diagnostics),
)
