"""What an analysis found, in plain words."""

from typing import Any

import numpy as np
import pandas as pd

from censura.analysis_record import ZERO_FAILURE, AnalysisRecord
from censura.inference.results.fit import Fit
from censura.inference.results.posterior import Posterior
from censura.models.data.sample import Sample
from censura.plots.drawing.canvas import percent
from censura.report.headlines import MEAN, MEDIAN, headline
from censura.report.leading import leading, method_name
from censura.report.phrases import Remark, listed, rounded, span

POOR_FIT = 0.05
_LOSS_NAMES = {"": "", MEAN: "Posterior mean.", MEDIAN: "Posterior median."}


def _life(source: Fit | Posterior, share: float, level: float) -> Remark | None:
    quantity = f"quantile({share})"
    if isinstance(source, Fit):
        estimate, interval = source.estimate(quantity), source.interval(quantity, "default", level)
    else:
        estimate = source.estimate(quantity, "absolute")
        interval = source.interval(quantity, "equal-tail", level)
    if estimate.status == "undefined" or np.isinf(estimate.value):
        return None
    who = {0.5: "Half of such units fail", 0.1: "One in ten fails"}[share]
    detail = span(interval, level)
    if estimate.value > source.sample.time.max():
        detail += " That is past the end of the test, so it rests on the family's tail alone."
    doubt = "" if estimate.status == "ok" else " (unreliable)"
    return Remark(f"{who} by time {rounded(estimate.value)}{doubt}.", detail.strip())


def stated(analysis: AnalysisRecord, label: str) -> Remark:
    """State a quantity's headline, and how it was got."""
    if (found := headline(analysis, label)) is None:
        return Remark(f"{label} has no estimate.")
    source, own = leading(analysis), analysis.own_losses
    parts = [
        span(found.interval, analysis.level),
        _LOSS_NAMES.get(found.loss, f"Loss: {found.loss}."),
    ]
    if not found.inside:
        parts.append("That loss moves the estimate out of the interval.")
    if own and found.loss and found.loss not in own:
        parts.append(f"There is no sound estimate under {listed(own)} loss.")
    if source is None or found.method != source.method:
        parts.append(f"By {method_name(found.method)}.")
    doubt = "" if found.estimate.status == "ok" else " (unreliable)"
    lead = f"{label} is estimated at {rounded(found.estimate.value)}{doubt}."
    return Remark(lead, " ".join(filter(None, parts)))


def p_value_of(checks: pd.DataFrame | None) -> float:
    """Return the p-value that the verdict on the fit rests on; NaN if there is no sound one."""
    if checks is None or checks.loc["ad", "status"] != "ok":
        return np.nan
    return checks.loc["ad", "p_value"]


def basis(analysis: AnalysisRecord) -> str:
    """Say what the findings rest on."""
    source, family = leading(analysis), f"These figures assume the {analysis.family.name} family"
    if isinstance(source, Posterior):
        return (
            f"{family} and come from its posterior, by {method_name(source.method)}. Times "
            "to failure are posterior medians, in the data's unit; intervals are equal-tail."
        )
    if isinstance(source, Fit):
        return f"{family}, fitted by {method_name(source.method)}. Times are in the data's unit."
    return f"{family}. No method here gave a fitted curve."


def outcome(sample: Sample) -> Remark:
    """Say how many units failed, and when the last did."""
    units, left = f"{sample.n:,} unit{'s' * (sample.n > 1)}", sample.n - sample.m
    late = (
        (sample.failed + sample.removed)[sample.entry > 0].sum() if sample.entry is not None else 0
    )
    entered = f" {late:,} came under observation late, which is allowed for." * bool(late)
    if not sample.m:
        longest = f"The longest ran until time {sample.time.max():g}.{entered}"
        return Remark(f"No unit failed, of {sample.n:,} on test.", longest)
    when = "at" if sample.lower is None else "found at"
    detail = f"The last failure was {when} time {sample.time[sample.failed].max():g}."
    detail += f" The other {left:,} left the test still working." * bool(left)
    return Remark(f"{sample.m:,} of {units} failed.", detail + entered)


def _bound(row: Any) -> Remark:
    """State the one-sided bound of a test with no failure."""
    side, value = ("most", row.upper) if row.interval == "upper bound" else ("least", row.lower)
    doubt = "" if row.status == "ok" else " (unreliable)"
    detail = f"With {percent(row.level)} confidence, and with no prior."
    return Remark(f"{row.quantity} is at {side} {rounded(value)}{doubt}.", detail)


def findings(analysis: AnalysisRecord, checks: pd.DataFrame | None) -> list[Remark]:
    """State the outcome, the typical and the early life, each quantity and each parameter."""
    sample, source = analysis.sample, leading(analysis)
    remarks = [outcome(sample)]
    if source is not None:
        remarks += filter(None, (_life(source, share, analysis.level) for share in (0.5, 0.1)))
    bounds = analysis.shown_intervals
    bounds = bounds[(bounds["method"] == ZERO_FAILURE) & (bounds["status"] != "undefined")]
    remarks += map(_bound, bounds.itertuples())
    labels = (label for label in analysis.quantities if source or bounds.empty)
    remarks += [stated(analysis, label) for label in labels]
    if (p_value := p_value_of(checks)) >= POOR_FIT:
        detail = f"Anderson-Darling test, p = {p_value:.2f}."
        remarks.append(Remark("The data do not contradict the family.", detail))
    return remarks
