"""The printed form of an analysis."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd

from censura.analysis_record import AnalysisRecord
from censura.findings.checks import convergence
from censura.findings.leading import leading
from censura.findings.opening import Opening, of_analysis
from censura.findings.phrases import percent
from censura.inference.display import Footnotes, Section, error_text, number
from censura.inference.doubts import provenance
from censura.inference.latex.text import greek, proper_name
from censura.inference.results.effects import printed_effects
from censura.inference.results.model_text import model_lines, pooling_line
from censura.models.data.sample import Sample

_TIMES_SHOWN = 24


def _failures(sample: Sample) -> str:
    batch = sample.batch
    rows = np.flatnonzero(batch.failed[0])
    if not rows.size:
        return f"No unit failed; the longest ran until {sample.time.max():g}."
    long = rows.size > _TIMES_SHOWN
    rows = np.r_[rows[: _TIMES_SHOWN - 4], rows[-3:]] if long else rows
    columns = (values[0, rows].tolist() for values in (batch.lower, batch.time, batch.failed))
    at = "" if sample.lower is None else "at "
    times = [
        f"{at}{time:g}"
        if lower == time
        else f"in ({lower:g}, {time:g}]" + f" × {count}" * (count > 1)
        for lower, time, count in zip(*columns, strict=True)
    ]
    times[-3:-3] = ["..."] * long
    return f"Failures {'' if at else 'at '}{', '.join(times)}."


def _data(analysis: AnalysisRecord) -> Section:
    sample, family = analysis.sample, analysis.family
    formula = f", {family.formula}" if family.formula else ""
    text: tuple[str, ...] = f"{sample}.", _failures(sample), f"Family: {family.name}{formula}."
    if lines := model_lines(family, sample):  # times that are pooled would say little
        text = text[0], f"Model: {family.name}.", *lines
    return Section("Data", (text[0], *provenance(sample), *text[1:], *pooling_line(family, sample)))


def _classical(analysis: AnalysisRecord, method: str, rows: pd.DataFrame) -> Section:
    footnotes = Footnotes()
    cells = [footnotes.mark(number(r.value), r.status, r.note) for r in rows.itertuples()]
    table = pd.DataFrame(
        {"estimate": cells, "std. error": rows["error"].to_numpy()}, rows["quantity"]
    )
    fit = analysis.fits.get(method)
    text = () if fit is None else (f"Log-likelihood {fit.loglik:.6f}.",)
    title = "Maximum likelihood (MLE)" if method == "mle" else f"Estimates by {method}"
    return Section(title, text, table, footnotes.notes)


def _bayes(rows: pd.DataFrame) -> Section:
    footnotes = Footnotes()
    cells: dict[tuple[str, str], dict[str, str]] = {}
    for row in rows.itertuples():
        line = cells.setdefault((row.quantity, row.loss), {})
        line[row.method] = footnotes.mark(number(row.value), row.status, row.note)
        if row.method in ("nuts", "metropolis", "importance"):
            line[f"{row.method} MCSE"] = error_text(row.error)
    table = pd.DataFrame.from_dict(cells, orient="index").rename_axis(["quantity", "loss"])
    # The errors go last, so that the methods stand side by side.
    table = table[sorted(table.columns, key=lambda name: name.endswith("MCSE"))]
    return Section("Bayes estimates, by method and loss", (), table, footnotes.notes)


def _intervals(analysis: AnalysisRecord) -> Section:
    footnotes, rows = Footnotes(), analysis.shown_intervals
    table = rows.set_index(["quantity", "method", "interval"])[["lower"]]
    table["upper"] = [footnotes.mark(number(r.upper), r.status, r.note) for r in rows.itertuples()]
    return Section(f"{percent(analysis.level)} intervals", (), table, footnotes.notes)


def _opening(opening: Opening) -> list[Section]:
    """Lay out what the report's first screen holds, less its figure."""
    found, table = opening.answers, None
    if found:
        asked = (own.question for own in found)
        names = [own.name + f" ({own.meaning})" * bool(own.meaning) for own in asked]
        table = pd.DataFrame(index=pd.Index(names))
        table["bound" if found[0].bound else "estimate"] = [
            own.value_text + " [unreliable]" * own.unreliable for own in found
        ]
        if found[0].interval is not None:
            table[f"{percent(opening.level)} interval"] = [own.interval_text for own in found]
    warnings = tuple(" ".join(remark).strip() for remark in opening.cautions)
    first = Section(opening.title, (opening.data, opening.basis), table)
    return [first, *[Section("Warnings", notes=warnings)] * bool(warnings)]


def _results(analysis: AnalysisRecord) -> Iterator[Section]:
    estimates = analysis.shown_estimates
    bayesian = estimates["method"].isin(list(analysis.posteriors))
    for method, rows in estimates[~bayesian].groupby("method", sort=False):
        yield _classical(analysis, str(method), rows)
    if bayesian.any():
        yield _bayes(estimates[bayesian])
    if len(analysis.shown_intervals):
        yield _intervals(analysis)
    if (source := leading(analysis)) is not None:
        for section in printed_effects(source.family, partial(source.effects, analysis.level)):
            yield replace(section, title=f"Effects by {source.method}")
    if analysis.breakdown is not None:
        yield from analysis.breakdown.panel_sections()


def paper_sections(analysis: AnalysisRecord) -> Iterator[Section]:
    """Lay out the tables of results so that each stands by itself, with Greek letters."""
    sample, prior = analysis.sample, "; ".join(map(greek, analysis.prior_text))
    data = f"Model: {analysis.family.name}, for 𝑛 = {sample.n} units and 𝑚 = {sample.m} failures."
    for section in _results(analysis):
        if (table := section.table) is None:
            continue
        labels = {*table.columns, *table.index.to_frame().to_numpy().ravel()}
        bayes = [f"Prior: {prior}. Seed {analysis.seed}."] * bool(labels & set(analysis.posteriors))
        table = table.rename(index=lambda label: proper_name(greek(str(label))), columns=_heading)
        table.index.names = [_heading(name or "") for name in table.index.names]
        yield replace(section, text=(data, *section.text, *bayes), table=table)


def _heading(name: object) -> str:
    """Capitalise a heading, unless it is a symbol such as α, p or df."""
    first, space, rest = greek(str(name)).partition(" ")
    word = proper_name(first)
    is_word = len(word) > 2 and word.isascii() and word.isalpha()
    return (word[0].upper() + word[1:] if is_word else word) + space + rest


def analysis_sections(
    analysis: AnalysisRecord, title: str | None = None, unit: str | None = None
) -> list[Section]:
    """Lay out the answers, and then the data, the prior, every method and the diagnostics."""
    sections = [*_opening(of_analysis(analysis, title, unit)), _data(analysis)]
    if analysis.prior_text:
        sections.append(Section("Prior", analysis.prior_text))
    sections += _results(analysis)
    for posterior in analysis.posteriors.values():
        sections += posterior.random_effect_sections(analysis.level)
        for section in posterior.diagnostics_sections():
            sections.append(replace(section, text=(" ".join(convergence(posterior)),)))
    return sections
