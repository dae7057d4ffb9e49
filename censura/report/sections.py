"""The sections of an analysis's report. To add one, write its blocks and list it in `SECTIONS`."""

from collections.abc import Iterator

from censura.analysis_record import AnalysisRecord
from censura.findings import checks
from censura.findings.leading import leading, leading_fit, leading_posterior, method_name
from censura.findings.opening import Opening
from censura.findings.phrases import percent
from censura.inference.populations.breakdown import Panel, has_parts
from censura.inference.results.effects import effects_cells
from censura.inference.results.fit import Fit
from censura.inference.results.model_text import model_lines, pooling_line
from censura.inference.results.posterior import Posterior
from censura.models.composed.effects import effects_of
from censura.models.quantities.quantity import Quantity
from censura.models.resampling.repeats import rows_of_a_repeat
from censura.report import figures, populations, random_effects, tables
from censura.report.blocks import Block, Gallery, Section, Text, Times, tabulated

COMPUTATION = (
    "± is the error of the computation, not the uncertainty that the data leave, which is in the "
    "intervals."
)
_DISTANCE = (
    "Under an approximation is its distance from the exact value, in posterior standard deviations "
    "(sd), which are capped so that a long tail cannot inflate them."
)


def _data(analysis: AnalysisRecord, opening: Opening) -> Iterator[Block]:
    sample = analysis.sample
    yield Text(f"{sample}.")
    if sample.source:
        yield Text(f"Source: {sample.source}", "aside")
    for title, own in populations.parts(analysis):
        yield Times(title, tables.data_rows(own))
    yield Text(tables.data_key(sample), "aside")
    if analysis.breakdown is None:
        yield Gallery(figures.drawn(figures.of_data(analysis), opening.unit))


def _fit(analysis: AnalysisRecord, opening: Opening) -> Iterator[Block]:
    model, sample = analysis.family, analysis.sample
    yield Text(f"The model is {model.name}{f': {model.formula}' if model.formula else ''}.")
    for line in (*model_lines(model, sample), *pooling_line(model, sample)):
        yield Text(line, "aside")
    yield from (verdict for verdict, _ in checks.verdicts(analysis))
    own = populations.of_fit if has_parts(model) else figures.of_fit
    yield Gallery(figures.drawn(own(analysis, leading(analysis)), opening.unit))
    if (tests := checks.goodness_of_fit(analysis)) is not None and (fit := leading_fit(analysis)):
        yield Text("Goodness of fit", "heading")
        yield Text(
            f"A small p-value speaks against the model. The p-values come from simulated repeats "
            f"of the test, each fitted anew by {method_name(fit.method)}.",
            "aside",
        )
        yield Gallery([tables.fit_checks(tests)])
    elif analysis.fits and rows_of_a_repeat(sample.batch) > checks.MOST_TESTED_ROWS:
        limit = f"Past {checks.MOST_TESTED_ROWS:,} rows the report runs no goodness-of-fit test"
        yield Text(f"{limit}; Fit.goodness_of_fit does.", "aside")


def effects(source: Fit | Posterior | None, level: float) -> Iterator[Block]:
    """Give a regression's time ratios and hazard ratios."""
    if source is not None and effects_of(source.family):
        found = source.effects(level)
        cells, text = effects_cells(found, level)
        yield Text(f"By {method_name(source.method)}. {text}", "aside")
        yield tables.of_panel(Panel("", "", cells.join(found[["status", "note"]])))


def _effects(analysis: AnalysisRecord, opening: Opening) -> Iterator[Block]:
    return effects(leading(analysis), analysis.level)


def _breakdown(analysis: AnalysisRecord, opening: Opening) -> Iterator[Block]:
    if (found := analysis.breakdown) is None or not (panels := found.panels()):
        return
    if isinstance(opening.source, Posterior):
        yield Text("This section uses no prior, so its values differ somewhat from the answers.")
    for panel in panels:
        yield from (Text(panel.title, "heading"), Text(panel.text, "aside"))
        yield tables.of_panel(panel)
    if found.fit is not None:
        yield Gallery(figures.drawn(populations.of_breakdown(analysis, found.fit), opening.unit))


def _estimates(analysis: AnalysisRecord, opening: Opening) -> Iterator[Block]:
    rows, unit, wanted = analysis.shown_estimates, opening.unit, analysis.quantities
    if len(classical := rows[rows["loss"] == ""]):
        logliks = ", ".join(f"{fit.loglik:.4f} ({name})" for name, fit in analysis.fits.items())
        yield Text("Classical estimates", "heading")
        yield Text(
            "± is the standard error." + f" Log-likelihood: {logliks}." * bool(logliks), "aside"
        )
        yield from tabulated([tables.estimates("", classical, "quantity")])
        yield Gallery(figures.drawn(figures.of_likelihood(analysis), unit, wanted))
    if len(bayes := rows[rows["loss"] != ""]):
        yield Text("Bayes estimates", "heading")
        yield from (Text(f"Prior: {line}") for line in analysis.prior_text)
        yield Text(COMPUTATION + f" {_DISTANCE}" * bool(bayes["off"].notna().any()), "aside")
        yield from tabulated(tables.by_loss_and_method(bayes, wanted, unit))
    if (posterior := leading_posterior(analysis)) is not None:
        plots = figures.of_draws(posterior, wanted, list(bayes["loss"].unique()), analysis.level)
        yield Gallery(figures.drawn(plots, unit, wanted))


def _intervals(analysis: AnalysisRecord, opening: Opening) -> Iterator[Block]:
    if len(rows := analysis.shown_intervals):
        yield Text(f"The {percent(analysis.level)} intervals by each method.", "aside")
        yield Gallery(tables.by_quantity(rows, analysis.quantities, opening.unit))


def chains(posterior: Posterior, wanted: dict[str, Quantity], opening: Opening) -> Iterator[Block]:
    """Give the verdict on a posterior's chains, if it has any, and then ArviZ's diagnostics."""
    for section in posterior.diagnostics_sections():
        yield checks.convergence(posterior)
        if section.table is not None:
            yield tables.diagnostics(posterior, section.table, opening.level)
        yield Gallery(figures.drawn(figures.of_chains(posterior, wanted), opening.unit, wanted))


def _diagnostics(analysis: AnalysisRecord, opening: Opening) -> Iterator[Block]:
    for posterior in analysis.posteriors.values():
        yield from chains(posterior, posterior.estimands.quantities(None), opening)


SECTIONS = (
    Section("data", "Data", _data),
    Section("fit", "How well the model fits", _fit),
    Section("effects", "Effects", _effects),
    Section("breakdown", "Breakdown", _breakdown),
    random_effects.SECTION,
    Section("estimates", "Comparison of methods and losses", _estimates),
    Section("intervals", "Intervals", _intervals),
    Section("diagnostics", "Diagnostics", _diagnostics),
)
