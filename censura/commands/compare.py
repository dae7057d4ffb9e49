"""``censura compare``."""

from typing import TYPE_CHECKING, Annotated

import typer

from censura.commands.data import takes_data
from censura.commands.options import JsonOption, SeedOption, load_family
from censura.commands.output import about, print_json
from censura.spinner import working

if TYPE_CHECKING:
    import pandas as pd

    from censura.models.data.sample import Sample

FamiliesOption = Annotated[
    list[str] | None,
    typer.Option(
        "--family",
        "-f",
        metavar="NAME",
        help="A family to compare. Repeatable. By default, all whose support holds the data.",
    ),
]
LooOption = Annotated[
    bool, typer.Option("--loo", help="Add leave-one-out cross-validation, under default priors.")
]


def _text(sample: "Sample", table: "pd.DataFrame") -> str:
    from censura.inference.display import Footnotes, Section, as_text
    from censura.inference.doubts import provenance

    footnotes = Footnotes()

    def cells(column: str, status: str = "", note: str = "") -> list[str]:
        texts = [f"{value:.2f}".replace("nan", "-") for value in table[column]]
        return list(map(footnotes.mark, texts, table[status], table[note])) if status else texts

    shown = (
        table[["parameters"]]
        .rename(columns={"parameters": "k"})
        .assign(
            loglik=cells("loglik"),
            AIC=cells("aic", "status", "note"),
            delta=cells("delta_aic"),
            AICc=cells("aicc"),
            BIC=cells("bic"),
            KS=table.ks,
        )
    )
    text = f"{sample}. k counts the parameters. Lower is better; delta is the AIC above the best."
    if "elpd_loo" in table:
        shown["elpd_loo"] = cells("elpd_loo", "loo_status", "loo_note")
        shown["±"] = cells("elpd_loo_se")
        text += " For elpd_loo, higher is better."
    return as_text(
        [Section("Families by AIC", (text, *provenance(sample)), shown, footnotes.notes)]
    )


@takes_data
def compare(
    sample: "Sample",
    family: FamiliesOption = None,
    loo: LooOption = False,
    seed: SeedOption = None,
    json: JsonOption = False,
) -> None:
    """Fit every family that suits the data, and rank them by AIC."""
    import censura as cs

    with working("Comparing"):
        chosen = [load_family(name) for name in dict.fromkeys(family)] if family else None
        table = cs.compare(sample, chosen, loo, seed)
    if json:
        print_json({**about(sample), "families": table.reset_index()})
    else:
        print(_text(sample, table))
