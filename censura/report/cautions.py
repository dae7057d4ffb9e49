"""What to be wary of in an analysis: each kind of trouble once, the most important first."""

import re

import pandas as pd

from censura.analysis_record import AnalysisRecord
from censura.inference.doubts import notes_column
from censura.inference.notes import Note
from censura.report.findings import POOR_FIT, p_value_of
from censura.report.leading import leading_posterior, method_name
from censura.report.phrases import Remark, listed, rounded, sentence, span

_FEW_FAILURES = 10
# What the notes of one kind have in common, and the warning for them. First come the kinds that
# concern the quantity itself, and last those that another method's value makes up for.
_KINDS = {
    "has no posterior mean|is infinite|is not finite": "Some estimates do not exist.",
    "separate modes": "The posterior has separate modes.",
    "inverse unit": "The LINEX constant does not suit the unit of measurement.",
    "depends on the unit|needs a positive": "Some losses or intervals do not suit a quantity.",
    "leaves the range": "Some intervals leave their quantity's range.",
    "extreme draws": "The chains do not settle some estimates.",
    "approximation|lindley|tierney-kadane": "The approximations fail for some estimates.",
}
_OTHER_KIND = "Some results are in doubt."


def _own_note(note: str) -> Note:
    """Return a note without the doubt about the reading, which every result carries."""
    return Note.of(note).changed(doubt="")


def _whole_methods(analysis: AnalysisRecord) -> dict[tuple[str, str], list[str]]:
    """Group the methods that failed or are in doubt as a whole by status and reason."""
    groups: dict[tuple[str, str], list[str]] = {}
    for method, rows in analysis.shown_estimates.groupby("method", sort=False):
        result = analysis.fits.get(method) or analysis.posteriors.get(method)
        status, note = "undefined", rows["note"].iloc[0]
        if result:
            status, note = result.status, result.note
            if _own_note(note) and (rows["status"] == "undefined").all():
                status, note = "undefined", rows["note"].iloc[0]
        if status != "ok" and (note := _own_note(note)):
            groups.setdefault((status, note), []).append(method)
    return groups


def _kind(note: str) -> int:
    """Return the place among the kinds of the reason that a note gives first."""
    first = Note.of(note).changed(besides="")
    return next((i for i, words in enumerate(_KINDS) if re.search(words, first)), len(_KINDS))


def _group(lead: str, rows: pd.DataFrame, told: set[str]) -> Remark:
    """Say which values a kind of trouble touches, and quote the reason for one of them."""
    counts = rows.groupby(["status", "what"], sort=False).size()
    amounts = [f"{n} {status} {what}{'s' * (n > 1)}" for (status, what), n in counts.items()]
    losses = [loss for loss in rows["loss"] if loss]
    scope = f"{listed(amounts)} of {listed(rows['quantity'])}"
    scope += f", under {listed(losses)} loss" if losses else ""
    scope += f", by {listed(map(method_name, rows['method']))}."
    # The reference method's reason is not blurred by the troubles of a sampler or an approximation.
    first = min(rows.itertuples(), key=lambda row: row.method not in ("quadrature", "importance"))
    if (note := first.note).cause in told:
        note = note.changed(cause="that fails for the reason above")
    rest = " The other reasons stand under the tables." * (rows["note"].nunique() > 1)
    which = "The reason" if rows["quantity"].nunique() == 1 else f"For {first.quantity}"
    return Remark(lead, f"This concerns {scope} {which}: {sentence(note)}{rest}")


def _single_values(analysis: AnalysisRecord, told: set[str]) -> list[Remark]:
    """Sum up the flagged estimates and intervals, whose reasons are not among those ``told``."""
    tables = (
        analysis.shown_estimates.assign(what="estimate"),
        analysis.shown_intervals.assign(what="interval", loss=""),
    )
    rows = pd.concat([table for table in tables if len(table)], ignore_index=True)
    rows["note"] = notes_column(map(_own_note, rows["note"]), rows)
    rows = rows[(rows["status"] != "ok") & ~rows["note"].isin({"", *told})]
    leads = [*_KINDS.values(), _OTHER_KIND]
    return [_group(leads[kind], own, told) for kind, own in rows.groupby(rows["note"].map(_kind))]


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
                f"posterior's {span(ends, 0.95)} Check that the prior says what you know.",
            )
    return None


def cautions(analysis: AnalysisRecord, checks: pd.DataFrame | None) -> list[Remark]:
    """State what is in doubt: the reading, whole methods, the family, and then single values."""
    remarks, groups = [], _whole_methods(analysis)
    if doubt := analysis.sample.doubt:
        lead = "The data may have been misread, so every result is unreliable."
        remarks.append(Remark(lead, f"The reason: {sentence(doubt)}"))
    for (status, note), methods in sorted(groups.items(), key=lambda item: item[0][0]):
        names = listed(map(method_name, methods))
        lead = (
            "There is no estimate by {}."
            if status == "undefined"
            else "Results by {} are unreliable."
        )
        remarks.append(Remark(lead.format(names), f"The reason: {sentence(note)}"))
    if (p_value := p_value_of(checks)) < POOR_FIT:
        detail = (
            f"Anderson-Darling test, p = {p_value:.2g}. Every estimate assumes "
            "the family, so look at the probability plot and compare other families."
        )
        remarks.append(Remark(f"The {analysis.family.name} family fits these data poorly.", detail))
    remarks += filter(None, [_pull_of_prior(analysis)])
    if not (m := analysis.sample.m):
        prior = " How long units last beyond it comes from the prior." * bool(analysis.posteriors)
        detail = f"The test can rule out short lives, but cannot check the family.{prior}"
        remarks.append(Remark("There is no failure.", detail))
    elif m < _FEW_FAILURES:
        prior = ", and the prior has a say in the Bayes estimates" if analysis.posteriors else ""
        lead = "There is only 1 failure." if m == 1 else f"There are only {m} failures."
        remarks.append(Remark(lead, f"So few say little about the choice of family{prior}."))
    return remarks + _single_values(analysis, {note for _, note in groups})
