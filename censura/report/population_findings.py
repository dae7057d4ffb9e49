"""What the analysis of stresses, groups, causes or steps found, in plain words."""

from collections.abc import Iterator
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd

from censura.analysis_record import AnalysisRecord
from censura.inference.classical.likelihood_ratio import SIGNIFICANT
from censura.inference.estimates import Interval
from censura.inference.populations.breakdown import Breakdown
from censura.inference.populations.hypotheses import CAUSES_ALIKE, COMMON_SHAPE, LAW, NO_EFFECT
from censura.inference.populations.levels import spelt
from censura.inference.results.new_data import written_conditions
from censura.inference.results.posterior import Posterior
from censura.plots.drawing.canvas import percent
from censura.report import cautions as general
from censura.report.findings import POOR_FIT, outcome, p_value_of, stated
from censura.report.leading import leading, method_name
from censura.report.phrases import Remark, listed, rounded, sentence, span

_MOST_PARAMETERS, _MOST_ROWS = 8, 4
_BY_LIKELIHOOD = "By maximum likelihood."
# What each test says where it does not reject its hypothesis, and where it does.
_VERDICTS = {
    COMMON_SHAPE: (
        "The data do not contradict a common shape.",
        "The shape differs between the levels.",
    ),
    CAUSES_ALIKE: (
        "The data do not contradict one shape for all causes.",
        "The shape differs between the causes.",
    ),
    LAW: (
        "The data do not contradict the life-stress law.",
        "The life-stress law fits poorly.",
    ),
    NO_EFFECT: (
        "The data do not show that the life differs between the conditions.",
        "The life differs between the conditions.",
    ),
}


def _doubt(row: Any) -> str:
    return "" if row.status == "ok" else " (unreliable)"


def _defined(table: pd.DataFrame) -> Iterator[Any]:
    return (row for row in table.itertuples() if row.status != "undefined")


def _estimated(lead: str, row: Any, level: float) -> Remark:
    ends = span(Interval(row.lower, row.upper, row.status, row.note), level)
    return Remark(f"{lead}{_doubt(row)}.", f"{ends} {_BY_LIKELIHOOD}")


def _plainly(row: Any, level: float) -> Remark:
    return _estimated(f"{row.Index} is estimated at {rounded(row.value)}", row, level)


def _p_value(test: Any) -> float:
    return float(test.p_value if np.isnan(test.simulated) else test.simulated)


def _verdict(test: Any) -> Remark:
    p_value, how = _p_value(test), "" if np.isnan(test.simulated) else " by simulation"
    lead = _VERDICTS[test.Index][p_value < SIGNIFICANT].removesuffix(".")
    return Remark(f"{lead}{_doubt(test)}.", f"Likelihood-ratio test, p = {p_value:.2g}{how}.")


def _asked(analysis: AnalysisRecord, found: Breakdown, label: str) -> Remark:
    """State a quantity's headline, and its one-sided bound."""
    remark = stated(analysis, label)
    for row in _defined(found.life.loc[found.life.index == label]):
        lower = np.isnan(row.upper_bound)
        bound = f"least {rounded(row.lower_bound)}" if lower else f"most {rounded(row.upper_bound)}"
        sure = f"With {percent(found.level)} confidence it is at {bound}{_doubt(row)}"
        detail = f"{remark.detail} {sure}, by the likelihood alone."
        return remark._replace(detail=detail.strip())
    return remark


def findings(
    analysis: AnalysisRecord, found: Breakdown, checks: pd.DataFrame | None
) -> list[Remark]:
    """State the outcome, the quantities, what the conditions do, the tests and the parameters."""
    names, level = analysis.family.names, analysis.level
    parameters = [label for label, q in analysis.quantities.items() if str(q) in names]
    asked = [label for label in analysis.quantities if label not in parameters]
    remarks = [outcome(analysis.sample), *(_asked(analysis, found, label) for label in asked)]
    told = {str(quantity).replace(" ", "") for quantity in analysis.quantities.values()}
    medians = (row for row in _defined(found.life) if row.Index.startswith("median"))
    for rows in (_defined(found.exceeds), _defined(found.incidence), () if asked else medians):
        remarks += [
            _plainly(r, level)
            for r in islice(rows, _MOST_ROWS)
            if r.Index.replace(" ", "") not in told
        ]
    if factors := list(_defined(found.acceleration)):
        row = max(factors, key=lambda row: abs(np.log(row.value)))
        lead = f"The life at {spelt(found.use)} is {rounded(row.value)} times that at {row.Index}"
        remarks.append(_estimated(lead, row, level))
    for test in _defined(found.tests):
        if not (_p_value(test) < SIGNIFICANT and test.assumed):
            remarks.append(_verdict(test))
    remarks += [stated(analysis, label) for label in parameters[:_MOST_PARAMETERS]]
    if (p_value := p_value_of(checks)) >= POOR_FIT:
        detail = f"Anderson-Darling test, p = {p_value:.2f}."
        remarks.append(Remark("The residuals do not contradict the model.", detail))
    return remarks


def basis(analysis: AnalysisRecord) -> str:
    """Say what the findings rest on."""
    source, text = leading(analysis), f"These figures assume the model {analysis.family.name}"
    if isinstance(source, Posterior):
        return (
            f"{text}. Unless they say otherwise, they come from its posterior, by "
            f"{method_name(source.method)}, with equal-tail intervals. "
            "Times are in the data's unit."
        )
    if source is not None:
        return f"{text}, fitted by {method_name(source.method)}. Times are in the data's unit."
    return f"{text}. No method here gave a fitted curve."


def cautions(
    analysis: AnalysisRecord, found: Breakdown, checks: pd.DataFrame | None
) -> list[Remark]:
    """Add rejected assumptions, extrapolation and empty levels to the usual warnings."""
    model, own = analysis.family, []
    for test in _defined(found.tests):
        if _p_value(test) < SIGNIFICANT and test.assumed:
            lead, detail = _verdict(test)
            advice = "The model assumes otherwise, so look at the plots before you rely on it."
            own.append(Remark(lead, f"{detail} {advice}"))
    reasons = {
        label: model.extrapolation(written_conditions(model, quantity))
        for label, quantity in analysis.quantities.items()
    }
    if beyond := [label for label, reason in reasons.items() if reason]:
        verb = "is an extrapolation" if len(beyond) == 1 else "are extrapolations"
        outside = reasons[beyond[0]].partition(", so this")[0]
        detail = f"{sentence(outside)} The intervals hold only if the formula still does there."
        own.append(Remark(f"{listed(beyond)} {verb}.", detail))
    if analysis.sample.m and (empty := model.missing_failures(analysis.sample.batch)):
        detail = (
            "Its survivors count in the fit, but how long they would last rests on the model."
            if analysis.fits
            else "The data set no upper limit to the life there; any estimate comes from the prior."
        )
        own.append(Remark(f"There is no failure in {empty}.", detail))
    usual = general.cautions(analysis, checks)
    flagged = [p.title.lower() for p in found.panels() if (p.table.status == "unreliable").any()]
    if flagged and not analysis.sample.doubt:
        detail = f"The reasons stand under its tables: {listed(flagged)}."
        usual.append(Remark("Some figures of the breakdown are unreliable.", detail))
    # A doubt about the reading concerns everything, so it stays first.
    first = int(bool(analysis.sample.doubt))
    return [*usual[:first], *own, *usual[first:]]
