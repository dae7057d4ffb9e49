"""``censura analyze``."""

import sys
from typing import TYPE_CHECKING, Annotated, Any

import typer

from censura.commands.data import takes_data
from censura.commands.invocation import repeating_command
from censura.commands.options import (
    FamilyOption,
    JsonOption,
    LevelOption,
    PriorOption,
    QuantityOption,
    SeedOption,
    load_family,
    load_prior,
    option,
)
from censura.commands.output import about, print_json, protect_data
from censura.models.progress import working

if TYPE_CHECKING:
    from censura.analysis.analysis import Analysis
    from censura.inference.populations.breakdown import Breakdown
    from censura.models.data.sample import Sample

LossOption = Annotated[
    list[str] | None,
    option(
        "SPEC",
        "squared, absolute, linex(c), entropy(q), precautionary or balanced(LOSS,w). Repeatable.",
    ),
]
MethodOption = Annotated[
    list[str] | None, option("NAME", "An estimator or a Bayes method, such as nuts. Repeatable.")
]
ReportOption = Annotated[str | None, option("FILE", "Also write an HTML report, with plots.")]
TitleOption = Annotated[str | None, option("TEXT", "The heading of the analysis and its report.")]
UnitOption = Annotated[str | None, option("NAME", "The unit of the times, such as hours.")]


def _breakdown(found: "Breakdown") -> dict[str, Any]:
    tables = {name: own for name, own in vars(found).items() if hasattr(own, "columns")}
    return {"use": found.use} | {name: own.reset_index() for name, own in tables.items()}


def _as_json(result: "Analysis") -> dict[str, Any]:
    diagnostics = {
        name: posterior.diagnostics().reset_index()
        for name, posterior in result.posteriors.items()
        if posterior.diagnostics_sections()
    }
    return {
        "family": result.family.name,
        **about(result.sample),
        "seed": result.seed,
        "prior": {name: str(marginal) for name, marginal in result.prior.items()},
        "estimates": result.estimates,
        "intervals": result.intervals,
        "diagnostics": diagnostics,
        **({} if result.breakdown is None else _breakdown(result.breakdown)),
    }


@takes_data
def analyze(
    sample: "Sample",
    context: typer.Context,
    family: FamilyOption,
    prior: PriorOption = None,
    loss: LossOption = None,
    quantity: QuantityOption = None,
    method: MethodOption = None,
    level: LevelOption = 0.95,
    seed: SeedOption = None,
    report: ReportOption = None,
    json: JsonOption = False,
    title: TitleOption = None,
    unit: UnitOption = None,
) -> None:
    """Give the answers, and then the MLE, Bayes estimates, intervals and diagnostics."""
    import censura as cs
    from censura.analysis.tables import analysis_sections
    from censura.inference.display import as_text
    from censura.inference.files import check_destination

    if report is not None:
        protect_data(context.params["data"])
        check_destination(report, "the report")
    with working("Analysing"):
        chosen = load_family(family).for_sample(sample)
        priors = load_prior(prior, chosen)
        result = cs.analyze(sample, chosen, priors, loss, quantity, method, seed, level)
        shown = _as_json(result) if json else as_text(analysis_sections(result, title, unit))
    (print_json if json else print)(shown)
    if report is not None:
        from censura.report import write_report

        with working("Writing the report"):
            command = repeating_command(context, seed=result.seed)
            write_report(result, report, command, title=title, unit=unit)
        print(f"Wrote {report}", file=sys.stderr)
