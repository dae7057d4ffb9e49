"""What an analysis found, and what to be wary of, in plain words."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from censura.analysis_record import AnalysisRecord
from censura.inference.estimates import Interval
from censura.inference.results.fit import Fit
from censura.inference.results.posterior import Posterior
from censura.plots.canvas import percent
from censura.report.leading import leading, leading_posterior, method_name

_FEW_FAILURES = 10
_POOR_FIT = 0.05
_NAMES_LISTED = 4


class Remark(NamedTuple):
    """A short statement, and the rest of its paragraph."""

    lead: str
    detail: str = ""


def rounded(value: float) -> str:
    """Write three significant digits, or more where they would round a share up to 1."""
    if np.isinf(value):
        return "∞" if value > 0 else "−∞"
    if 0.99 < value < 1:
        return f"{value:.{min(int(2 - np.log10(1 - value)), 10)}f}"
    if 100 <= abs(value) < 1e9:
        return f"{float(f'{value:.3g}'):,.0f}"
    return f"{value:#.3g}"


def _sentence(text: str) -> str:
    return text if text.endswith((".", "?")) else f"{text}."


def _listed(names: list[str]) -> str:
    names = list(dict.fromkeys(names))
    if len(names) > _NAMES_LISTED:
        names[_NAMES_LISTED - 1 :] = [f"{len(names) - _NAMES_LISTED + 1} more"]
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def _range(interval: Interval, level: float) -> str:
    if interval.status == "undefined":
        return ""
    doubt = ", unreliable" if interval.status != "ok" else ""
    ends = f"{rounded(interval.lower)} to {rounded(interval.upper)}"
    return f"{percent(level)} interval: {ends}{doubt}."


def _life(source: Fit | Posterior, share: float, level: float) -> Remark | None:
    quantity = f"quantile({share})"
    if isinstance(source, Fit):
        estimate, interval = source.estimate(quantity), source.interval(quantity, "log", level)
    else:
        estimate = source.estimate(quantity, "absolute")
        interval = source.interval(quantity, "equal-tail", level)
    if estimate.status == "undefined":
        return None
    who = {0.5: "Half of such units fail", 0.1: "One in ten fails"}[share]
    detail = _range(interval, level)
    if estimate.value > source.sample.time.max():
        detail += " That is past the end of the test, so it rests on the family's tail alone."
    doubt = "" if estimate.status == "ok" else " (unreliable)"
    return Remark(f"{who} by time {rounded(estimate.value)}{doubt}.", detail.strip())


def _asked(analysis: AnalysisRecord, source: Fit | Posterior | None) -> list[Remark]:
    """State each quantity that was asked for, by the leading method where that has a value."""
    remarks, intervals = [], analysis.intervals
    for label, rows in analysis.estimates.groupby("quantity", sort=False):
        known = [row for row in rows.itertuples() if row.status != "undefined"]
        if not known:
            remarks.append(Remark(f"{label} has no estimate."))
            continue
        method = source and source.method
        row = min(known, key=lambda row: (row.method != method, row.status != "ok"))
        own = intervals[(intervals["quantity"] == label) & (intervals["method"] == row.method)]
        ends = [Interval(r.lower, r.upper, r.status, r.note) for r in own.itertuples()]
        # The later kinds keep to a quantity's range.
        best = min(
            reversed(ends), key=lambda e: (e.status != "ok", e.status == "undefined"), default=None
        )
        how = "" if row.method == method else f"By {method_name(row.method)}."
        loss = "Posterior mean." if row.loss == "squared" else row.loss and f"Loss: {row.loss}."
        detail = " ".join(filter(None, [best and _range(best, analysis.level), loss, how]))
        doubt = "" if row.status == "ok" else " (unreliable)"
        remarks.append(Remark(f"{label} is estimated at {rounded(row.value)}{doubt}.", detail))
    return remarks


def _p_value(checks: pd.DataFrame | None) -> float:
    """Return the p-value that the verdict on the fit rests on; NaN if there is no sound one."""
    if checks is None or checks.loc["ad", "status"] != "ok":
        return np.nan
    return checks.loc["ad", "p_value"]


def basis(analysis: AnalysisRecord) -> str:
    """Say what the findings rest on."""
    source, family = leading(analysis), f"These figures assume the {analysis.family.name} family"
    if isinstance(source, Posterior):
        return (
            f"{family} and come from its posterior, by {method_name(source.method)}. Lifetimes "
            "are posterior medians, in the data's unit of time; intervals are equal-tail."
        )
    if isinstance(source, Fit):
        return f"{family}, fitted by {method_name(source.method)}. Times are in the data's unit."
    return f"{family}. No method here gave a fitted curve."


def findings(analysis: AnalysisRecord, checks: pd.DataFrame | None) -> list[Remark]:
    """State the test's outcome, the typical and the early life, and each quantity asked for."""
    sample, source = analysis.sample, leading(analysis)
    last, left = sample.time[sample.failed].max(), sample.n - sample.m
    outcome = f"The last failure was at time {last:g}."
    if left:
        outcome += f" The other {left:,} left the test still working."
    remarks = [Remark(f"{sample.m:,} of {sample.n:,} unit{'s' * (sample.n > 1)} failed.", outcome)]
    if source is not None:
        remarks += filter(None, (_life(source, share, analysis.level) for share in (0.5, 0.1)))
    remarks += _asked(analysis, source)
    if (p_value := _p_value(checks)) >= _POOR_FIT:
        detail = f"Anderson-Darling test, p = {p_value:.2f}."
        remarks.append(Remark("The data do not contradict the family.", detail))
    return remarks


def _whole_methods(analysis: AnalysisRecord) -> dict[tuple[str, str], list[str]]:
    """Group the methods that failed or are in doubt as a whole by status and reason."""
    groups: dict[tuple[str, str], list[str]] = {}
    for method, rows in analysis.estimates.groupby("method", sort=False):
        result = analysis.fits.get(method) or analysis.posteriors.get(method)
        status, note = "undefined", rows["note"].iloc[0]
        if result and (result.status == "ok" or (rows["status"] != "undefined").any()):
            status, note = result.status, result.note
        if status != "ok":
            groups.setdefault((status, note), []).append(method)
    return groups


def _single_values(table: pd.DataFrame, kind: str, told: set[str]) -> list[Remark]:
    """Sum up each method's flagged values, whose reasons stand under their tables."""
    flagged = table[(table["status"] != "ok") & ~table["note"].isin(told)]
    remarks = []
    for method, rows in flagged.groupby("method", sort=False):
        counts = rows["status"].value_counts()
        states = [f"{n} {'is' if n == 1 else 'are'} {status}" for status, n in counts.items()]
        total = int((table["method"] == method).sum())
        lead = f"Of {total} {kind}{'s' * (total > 1)} by {method_name(method)}, {_listed(states)}."
        first = rows.iloc[0].to_dict()
        for reason in sorted(told):
            first["note"] = first["note"].replace(reason, "that fails for the reason above")
        if rows["note"].nunique() == 1:
            detail = f"For {_listed(list(rows['quantity']))}: {_sentence(first['note'])}"
        else:
            which = f" under {first['loss']} loss" if first.get("loss") else ""
            detail = (
                f"For {first['quantity']}{which}: {_sentence(first['note'])} "
                "The other reasons stand under the tables."
            )
        remarks.append(Remark(lead, detail))
    return remarks


def _pull_of_prior(analysis: AnalysisRecord) -> Remark | None:
    """Say so if the posterior interval of a parameter leaves out its MLE."""
    fit, posterior = analysis.fits.get("mle"), leading_posterior(analysis)
    if fit is None or posterior is None:
        return None
    for name, value in fit.params.items():
        # At a fixed level: a narrow interval would leave out the MLE under any prior.
        ends = posterior.interval(name, "equal-tail", 0.95)
        if value < ends.lower or value > ends.upper:
            return Remark(
                "The prior pulls the Bayes estimates away from the data.",
                f"The data alone put {name} at {rounded(value)} (maximum likelihood), outside its "
                f"posterior's {_range(ends, 0.95)} Check that the prior says what you know.",
            )
    return None


def cautions(analysis: AnalysisRecord, checks: pd.DataFrame | None) -> list[Remark]:
    """State what does not exist or is in doubt, the gravest first."""
    remarks, groups = [], _whole_methods(analysis)
    for (status, note), methods in sorted(groups.items(), key=lambda item: item[0][0]):
        names = _listed([method_name(method) for method in methods])
        lead = (
            "There is no estimate by {}."
            if status == "undefined"
            else "Results by {} are unreliable."
        )
        remarks.append(Remark(lead.format(names), f"The reason: {_sentence(note)}"))
    if (p_value := _p_value(checks)) < _POOR_FIT:
        detail = (
            f"Anderson-Darling test, p = {p_value:.2g}. Every estimate assumes "
            "the family, so look at the probability plot and compare other families."
        )
        remarks.append(Remark(f"The {analysis.family.name} family fits these data poorly.", detail))
    remarks += filter(None, [_pull_of_prior(analysis)])
    if (m := analysis.sample.m) < _FEW_FAILURES:
        prior = ", and the prior has a say in the Bayes estimates" if analysis.posteriors else ""
        lead = "There is only 1 failure." if m == 1 else f"There are only {m} failures."
        remarks.append(Remark(lead, f"So few say little about the choice of family{prior}."))
    told = {note for _, note in groups}
    remarks += _single_values(analysis.estimates, "estimate", told)
    return remarks + _single_values(analysis.intervals, "interval", told)
