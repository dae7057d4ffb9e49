"""The parts of the report that differ for a model of stresses, groups, causes or steps."""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from censura import plots
from censura.analysis_record import AnalysisRecord
from censura.inference.display import number
from censura.inference.populations.breakdown import Breakdown, Panel, uses_in
from censura.inference.populations.levels import (
    Level,
    groups_of,
    levels_of,
    numeric_covariates,
    risk_layout,
    typical,
)
from censura.inference.results.fit import Fit
from censura.inference.results.model_text import model_lines
from censura.inference.results.posterior import Posterior
from censura.models.data.checks import labels
from censura.models.data.sample import Sample
from censura.report import figures, population_findings, tables
from censura.report.leading import leading, leading_posterior

_MOST_COVARIATES, _MOST_INCIDENCES = 3, 4

type Drawing = tuple[str, str, Callable[..., Any]]


def _table(panel: Panel) -> tables.Table:
    frame = panel.table
    columns = list(frame.columns[:-2]) or ["value"]
    table = tables.Table("", [str(frame.index.name), *map(str, columns)])
    for label, *values, status, note in frame.itertuples():
        *first, last = [
            number(v).replace("inf", "∞") if isinstance(v, float) else str(v)
            for v in values or [np.nan]
        ]
        cells = [tables.Cell(text, "ok" if status == "undefined" else status) for text in first]
        table.rows.append((str(label), [*cells, table.cell(last, status, note)]))
    return table


def _parts(sample: Sample, levels: list[Level], by_cause: bool) -> Iterator[tuple[str, Sample]]:
    """Yield the data by level, or else by cause, or else whole."""
    if len(levels) > 1:
        yield from ((level.label, level.sample) for level in levels)
    elif by_cause and sample.cause is not None:
        codes, names = labels(sample.cause)
        codes = np.where(sample.failed, codes, -2)
        titles = dict(enumerate(names)) | {-1: "cause unknown", -2: "no failure"}
        for code, title in titles.items():
            if (rows := np.flatnonzero(codes == code)).size:
                yield title, sample.with_records(sample.records.take(rows), None)
    else:
        yield "", sample


def _drawings(
    analysis: AnalysisRecord, source: Fit | Posterior, levels: list[Level]
) -> Iterator[Drawing]:
    model, level, own = analysis.family, analysis.level, risk_layout(analysis.family)
    uses = uses_in(model, list(analysis.quantities.values()))
    use = dict(uses[0]) if uses else None
    if levels:
        text = "If the model suits, the points of each level follow its line."
        text = text if len(levels) > 1 else "If the model suits, the points follow the curve."
        yield "Probability plot", text, partial(plots.probability, source, level=level, use=use)
    for name in islice(numeric_covariates(model), _MOST_COVARIATES):
        text = "Past the tested range, the lines rest on the formula alone."
        plot = partial(plots.life_stress, source, name, use=use, level=level)
        yield f"Life against {name}", text, plot
    settings = [v.conditions for v in levels] or [
        typical(model, analysis.sample) | dict(v.conditions)
        for v in groups_of(model, analysis.sample)
    ]
    for at in settings[:_MOST_INCIDENCES]:
        if len(own.risks_of(at.get(own.structure.by, ""))) > 1:
            text = "The share failed from each cause. The curves should follow the steps."
            yield (
                "Cumulative incidence",
                text,
                partial(plots.incidence, source, dict(at), level=level),
            )
    if levels:
        text = "The share still working. The curves should follow the steps."
        yield "Survival", text, partial(plots.survival, source, level=level)
    text = "All units on one scale. If the model suits, the points follow the line."
    yield "Residuals", text, partial(plots.residuals, source)
    for name in model.covariates[:_MOST_COVARIATES]:
        text = "They should lie alike at every value. A survivor's true residual is higher."
        yield f"Residuals against {name}", text, partial(plots.residuals, source, name)


def _posterior_figures(analysis: AnalysisRecord) -> list[figures.Picture]:
    """Draw the quantities that were asked for ahead of the parameters."""
    if (posterior := leading_posterior(analysis)) is None:
        return []
    losses = [loss for loss in analysis.estimates["loss"].unique() if loss]
    drawn = dict(islice(analysis.quantities.items(), figures.MOST_DRAWN))
    return figures.of_draws(posterior, drawn, losses, analysis.level)


def contents(
    analysis: AnalysisRecord, found: Breakdown, checks: pd.DataFrame | None
) -> dict[str, Any]:
    """Return what the template ``report.html`` lays out for several populations."""
    model, sample, source = analysis.family, analysis.sample, leading(analysis)
    levels = levels_of(model, sample)
    drawings = () if source is None or not sample.m else _drawings(analysis, source, levels)
    parts = _parts(sample, levels, model.reads_causes)
    return {
        "findings": population_findings.findings(analysis, found, checks),
        "basis": population_findings.basis(analysis),
        "cautions": population_findings.cautions(analysis, found, checks),
        "data_lists": [(title, tables.data_rows(own)) for title, own in parts],
        "data_figures": [],
        "model_lines": model_lines(model, sample),
        "fit_figures": figures.of_plots(drawings),
        "panels": [(panel.title, panel.text, _table(panel)) for panel in found.panels()],
        "posterior_figures": _posterior_figures(analysis),
    }
