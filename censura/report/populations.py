"""The parts of the report that differ for a model of stresses, groups, causes or steps."""

from collections.abc import Iterator
from functools import partial
from itertools import islice

import numpy as np

from censura import plots
from censura.analysis_record import AnalysisRecord
from censura.inference.populations.breakdown import uses_in
from censura.inference.populations.levels import (
    groups_of,
    levels_of,
    numeric_covariates,
    risk_layout,
    typical,
)
from censura.inference.results.fit import Fit
from censura.inference.results.posterior import Posterior
from censura.models.data.checks import labels
from censura.models.data.sample import Sample
from censura.report.figures import Drawing

_MOST_COVARIATES, _MOST_INCIDENCES = 3, 4


def parts(analysis: AnalysisRecord) -> Iterator[tuple[str, Sample]]:
    """Yield the data by level, or else by cause, or else whole."""
    model, sample = analysis.family, analysis.sample
    levels = [] if analysis.breakdown is None else levels_of(model, sample)
    if len(levels) > 1:
        yield from ((level.label, level.sample) for level in levels)
    elif model.reads_causes and sample.cause is not None:
        codes, names = labels(sample.cause)
        codes = np.where(sample.failed, codes, -2)
        titles = dict(enumerate(names)) | {-1: "cause unknown", -2: "no failure"}
        for code, title in titles.items():
            if (rows := np.flatnonzero(codes == code)).size:
                yield title, sample.with_records(sample.records.take(rows), None)
    else:
        yield "", sample


def _use(analysis: AnalysisRecord) -> dict[str, str] | None:
    uses = uses_in(analysis.family, list(analysis.quantities.values()))
    return dict(uses[0]) if uses else None


def of_fit(analysis: AnalysisRecord, source: Fit | Posterior | None) -> Iterator[Drawing]:
    """Draw the model against the data of each level, and its residuals."""
    if source is None or not analysis.sample.m:
        return
    model, level = analysis.family, analysis.level
    if levels_of(model, analysis.sample):
        text = "If the model suits, the points follow the line of their colour."
        plot = partial(plots.probability, source, level=level, use=_use(analysis))
        yield Drawing("Probability plot", text, plot)
        text = "The share that has not failed. The curves should follow the steps."
        yield Drawing("Survival", text, partial(plots.survival, source, level=level))
    text = "All units on one scale. If the model suits, the points follow the line."
    yield Drawing("Residuals", text, partial(plots.residuals, source))
    for name in model.fixed_covariates[:_MOST_COVARIATES]:
        text = "They should lie alike at every value. A survivor's true residual is higher."
        yield Drawing(f"Residuals against {name}", text, partial(plots.residuals, source, name))


def of_breakdown(analysis: AnalysisRecord, fit: Fit) -> Iterator[Drawing]:
    """Draw the lives and the incidences, from the same fit as the breakdown's tables."""
    model, sample, level = analysis.family, analysis.sample, analysis.level
    # A covariate of 0 and 1 marks two groups, and no life lies between them.
    stresses = (name for name, ends in numeric_covariates(model).items() if ends != (0, 1))
    for name in islice(stresses, _MOST_COVARIATES):
        text = "Past the range of the data, the lines rest on the formula alone."
        plot = partial(plots.life_stress, fit, name, use=_use(analysis), level=level)
        yield Drawing(f"Life against {name}", text, plot)
    layout, held = risk_layout(model), typical(model, sample)
    for own in (levels_of(model, sample) or groups_of(model, sample))[:_MOST_INCIDENCES]:
        if len(layout.risks_of(own.conditions.get(layout.structure.by, ""))) > 1:
            text = "The share failed from each cause. The curves should follow the steps."
            plot = partial(plots.incidence, fit, held | dict(own.conditions), level=level)
            yield Drawing("Cumulative incidence", text, plot)
