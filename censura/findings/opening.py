"""Put the opening together: a title, the data in a sentence, the answers and their warnings."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from censura.analysis_record import AnalysisRecord
from censura.findings import cautions
from censura.findings.answers import MEAN, MEDIAN, Answer, answers, bounds, is_sound
from censura.findings.checks import verdicts
from censura.findings.leading import leading, method_name, sample_of
from censura.findings.phrases import Remark, amount, listed, percent
from censura.findings.questions import MOST_ASKED, named, questions
from censura.inference.results.fit import Fit
from censura.inference.results.posterior import Posterior
from censura.models.data.sample import Sample
from censura.models.errors import InputError
from censura.models.quantities.quantity import Quantity

_ESTIMATES = {MEDIAN: "Posterior medians", MEAN: "Posterior means"}


@dataclass(frozen=True)
class Opening:
    """All that a reader sees first. The answers come from ``source``, under one ``loss``."""

    title: str
    data: str
    answers: list[Answer]
    basis: str
    cautions: list[Remark]
    level: float
    unit: str
    source: Fit | Posterior | None = None
    loss: str = MEDIAN


def checked_text(name: str, text: str | None) -> str:
    """Return a title or a unit as one line."""
    if not isinstance(text, str | None):
        raise InputError(f"{name} must be text, not of type {type(text).__name__}")
    return " ".join((text or "").split())


def outcome(sample: Sample, unit: str) -> str:
    """Say how many units failed, and when the last did."""
    units, left = f"{sample.n:,} unit{'s' * (sample.n > 1)}", sample.n - sample.m
    late = 0 if sample.entry is None else (sample.failed + sample.removed)[sample.entry > 0].sum()
    entered = f" {late:,} came under observation late, which is allowed for." * bool(late)
    if not sample.m:
        longest = amount(sample.time.max(), unit)
        return f"No unit failed, of {sample.n:,} on test; the longest ran to {longest}.{entered}"
    last = f"{'at' if sample.lower is None else 'found at'} "
    last += amount(sample.time[sample.failed].max(), unit)
    rest = f"; the other {left:,} had not failed when last seen" * bool(left)
    return f"Of {units}, {sample.m:,} failed, the last {last}{rest}.{entered}"


def _basis(source: Fit | Posterior, loss: str, level: float, unit: str) -> str:
    method, model = method_name(source.method), f"The model is {source.family.name}."
    times = " Times are in the data's unit." * (not unit)
    if isinstance(source, Fit):
        return f"{model} Estimates by {method}, with {percent(level)} confidence intervals.{times}"
    kind = _ESTIMATES.get(loss, f"Bayes estimates under {loss} loss") + f" by {method}"
    ends = f", with equal-tailed {percent(level)} intervals" * source._method.has_quantiles
    if source.sample is None:
        return f"{kind}{ends}."
    prior = "the stated prior" if cautions.has_stated_prior(source) else "a weak default prior"
    if new := " and ".join(source.family.groupings):
        times = f" An answer that names no {new} is for a new one.{times}"
    return f"{model} {kind}{ends}, under {prior}.{times}"


def _chosen(
    source: Fit | Posterior,
    asked: Mapping[str, Quantity],
    losses: Sequence[str],
    level: float,
    unit: str,
) -> tuple[str, list[Answer]]:
    """Choose the one loss of all the answers: the user's first that suits them, else the median.

    Under any other loss the estimates of different quantities do not fit together, so nothing is
    added to those that were asked for.
    """
    own = [named(source.family, *item, unit) for item in asked.items()][:MOST_ASKED]
    if not isinstance(source, Fit):
        for loss in losses:
            found = answers(source, own, loss, level, unit)
            if loss != MEDIAN and all(is_sound(each, source) for each in found):
                return loss, found
            if loss == MEDIAN:
                break
        if not source._method.has_quantiles:  # an approximation has no median
            return MEAN, answers(source, own, MEAN, level, unit)
    wanted = questions(source.family, sample_of(source), asked, unit)
    return MEDIAN, answers(source, wanted, MEDIAN, level, unit)


def of_result(
    source: Fit | Posterior,
    asked: Mapping[str, Quantity],
    level: float,
    title: str,
    unit: str,
    losses: Sequence[str] = (),
    rejections: Iterable[Remark] = (),
) -> Opening:
    """Open the report of one fit or posterior. ``rejections`` are the checks that it failed."""
    sample = sample_of(source)
    loss, found = _chosen(source, asked, losses, level, unit)
    remarks = [*cautions.of_reading(sample), *cautions.of_method(source), *rejections]
    remarks += cautions.of_values(found, source)
    if losses and loss not in losses and not isinstance(source, Fit):
        lead = f"Not every quantity has a sound estimate under {listed(losses)} loss."
        remarks.append(Remark(lead, "The comparison of methods and losses gives the reasons."))
    remarks += [*cautions.of_prior(found, source), *cautions.of_reach(found, source, unit)]
    remarks += cautions.of_size(sample, source)
    data, basis = outcome(sample, unit) if sample else "", _basis(source, loss, level, unit)
    return Opening(title, data, found, basis, remarks, level, unit, source, loss)


def _without_estimates(analysis: AnalysisRecord, title: str, unit: str) -> Opening:
    """Give the bounds of a test with no failure, or else the reasons why there is no answer."""
    sample, found, rows = analysis.sample, bounds(analysis, unit), analysis.estimates
    remarks = [*cautions.of_reading(sample), *cautions.of_values(found, None)]
    for note, own in () if found else rows.groupby(rows["note"].map(str), sort=False):
        names = listed(map(method_name, own["method"]))
        why = cautions.reason(note.removesuffix(sample.doubt).removesuffix("; "))
        remarks.append(Remark(f"There is no estimate by {names}.", why))
    remarks += cautions.of_size(sample, None)
    basis = f"The model is {analysis.family.name}."
    if found:
        basis += f" One-sided bounds with {percent(analysis.level)} confidence, and no prior."
    return Opening(title, outcome(sample, unit), found, basis, remarks, analysis.level, unit)


def of_analysis(
    analysis: AnalysisRecord, title: str | None = None, unit: str | None = None
) -> Opening:
    """Open the report of an analysis, or its printed form."""
    title = checked_text("title", title) or f"Lifetime analysis: {analysis.family.name}"
    unit, rows = checked_text("unit", unit), analysis.estimates
    # An approximation leads only where nothing else can.
    defined = rows.loc[rows["status"] != "undefined", "method"]
    source = leading(analysis) or next(filter(None, map(analysis.posteriors.get, defined)), None)
    if source is None:
        return _without_estimates(analysis, title, unit)
    asked = {label: analysis.quantities[label] for label in rows["quantity"].unique()}
    if isinstance(source, Fit):  # it knows nothing of a prior's hyperparameters
        asked = {label: own for label, own in asked.items() if own.space is source.family}
    advice = " The answers assume otherwise, so look at the fit before you rely on them."
    rejections = [r._replace(detail=r.detail + advice) for r, bad in verdicts(analysis) if bad]
    return of_result(source, asked, analysis.level, title, unit, analysis.own_losses, rejections)
