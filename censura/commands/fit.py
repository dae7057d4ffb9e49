"""``censura fit``."""

import secrets
from typing import TYPE_CHECKING, Annotated, Any

import typer

from censura.commands.data import takes_data
from censura.commands.options import (
    FamilyOption,
    JsonOption,
    LevelOption,
    QuantityOption,
    SeedOption,
    load_family,
    option,
)
from censura.commands.output import about, print_json
from censura.models.errors import NoEstimateError
from censura.models.progress import working

if TYPE_CHECKING:
    from censura.inference.display import Section
    from censura.models.data.sample import Sample

type Rows = list[dict[str, Any]]

MethodOption = Annotated[str, option("NAME", "mle, em, amle, lse, mps or bias-corrected.")]
IntervalOption = Annotated[
    list[str] | None,
    option("NAME", "wald, log, profile, exact, boot-p, boot-t, bca or default. Repeatable."),
]
SideOption = Annotated[str, option("KIND", "two-sided; or lower or upper, for one-sided bounds.")]
ResamplesOption = Annotated[int, typer.Option(help="The size of the bootstrap.")]
ResamplingOption = Annotated[
    str, option("KIND", "The intervals' bootstrap: parametric or nonparametric.")
]
GoodnessOption = Annotated[
    bool,
    typer.Option(
        "--goodness-of-fit",
        "--gof",
        help="Add Kolmogorov-Smirnov, Cramér-von Mises and Anderson-Darling tests.",
    ),
]


def _interval_section(estimates: Rows, intervals: Rows, level: float) -> "Section":
    import pandas as pd

    from censura.inference.display import Footnotes, Section, figures

    footnotes, by_name = Footnotes(), {row["quantity"]: row for row in estimates}
    rows = [
        {
            "quantity": row["quantity"],
            "interval": row["interval"],
            "estimate": by_name[row["quantity"]]["value"],
            "error": by_name[row["quantity"]]["error"],
            "lower": row["lower"],
            "upper": row["upper"],
        }
        for row in intervals
    ]
    table = figures(pd.DataFrame(rows).set_index(["quantity", "interval"]))
    table = table.rename(columns={"error": "std. error"})
    table["upper"] = [
        footnotes.mark(text, row["status"], row["note"])
        for text, row in zip(table.upper, intervals, strict=True)
    ]
    side = intervals[0]["side"]
    what = "confidence intervals" if side == "two-sided" else f"{side} confidence bounds"
    return Section(f"{100 * level:g}% {what}", (), table, footnotes.notes)


@takes_data
def fit(
    sample: "Sample",
    family: FamilyOption,
    method: MethodOption = "mle",
    quantity: QuantityOption = None,
    interval: IntervalOption = None,
    level: LevelOption = 0.95,
    goodness_of_fit: GoodnessOption = False,
    resamples: ResamplesOption = 1000,
    resampling: ResamplingOption = "parametric",
    seed: SeedOption = None,
    json: JsonOption = False,
    side: SideOption = "two-sided",
) -> None:
    """Fit a family or a model, by maximum likelihood unless told otherwise."""
    import censura as cs
    from censura.inference.classical.intervals.bootstrap import RESAMPLINGS
    from censura.inference.classical.intervals.registry import BOOTSTRAP_INTERVALS, INTERVALS
    from censura.inference.classical.refits import check_resamples
    from censura.inference.display import as_text
    from censura.inference.results.new_data import with_extrapolation
    from censura.inference.results.table import fit_test_sections
    from censura.inference.sides import Tails
    from censura.models.arrays import generator
    from censura.models.spelling import choose

    # Every option is checked before any long work starts.
    chosen = load_family(family).for_sample(sample)
    wanted = chosen.quantities(quantity or None)
    if not interval and (quantity or level != 0.95 or side != "two-sided"):
        interval = ["default"]
    names = {name: name for name in INTERVALS}
    kinds = list(dict.fromkeys(choose("interval method", kind, names) for kind in interval or []))
    seed = secrets.randbelow(2**31) if seed is None else seed
    side = Tails(level, side).side
    check_resamples(resamples)
    choose("resampling", resampling, RESAMPLINGS)
    generator(seed)

    with working("Fitting"):
        head = {"family": chosen.name, "method": method, **about(sample)}
        try:
            result = cs.fit(sample, chosen, method)
        except NoEstimateError as error:
            if json:
                missing = {"status": "undefined", "note": str(error)}
                print_json(head | {"params": None, "loglik": error.loglik} | missing)
            raise
        more: dict[str, Any] = {}
        if kinds:
            options: dict[str, Any] = {
                "resamples": resamples,
                "seed": seed,
                "resampling": resampling,
                "side": side,
            }
            more["estimates"] = [
                {"quantity": label} | with_extrapolation(result.estimate(item), item)._asdict()
                for label, item in wanted.items()
            ]
            more["intervals"] = [
                {"quantity": label, "interval": name, "level": level, "side": side}
                | with_extrapolation(ends, item)._asdict()
                for label, item in wanted.items()
                for name, ends in (result._named_interval(item, k, level, **options) for k in kinds)
            ]
        if goodness_of_fit:
            tests = result.goodness_of_fit(resamples=resamples, seed=seed)
            more["goodness_of_fit"] = tests.reset_index()
        if goodness_of_fit or BOOTSTRAP_INTERVALS.keys() & kinds:
            more["seed"] = seed

    if json:
        errors = {name: result.estimate(name).error for name in chosen.names}
        found = {"params": result.params, "loglik": result.loglik, "standard_errors": errors}
        print_json(head | found | {"status": result.status, "note": result.note} | more)
        return
    sections = result.sections()
    if kinds:
        sections.append(_interval_section(more["estimates"], more["intervals"], level))
    if goodness_of_fit:
        sections += fit_test_sections(tests)
    print(as_text(sections) + (f"\n\nSeed {seed}." if "seed" in more else ""))
