"""``censura compare``."""

from typing import TYPE_CHECKING, Annotated

import typer

from censura.commands.data import takes_data
from censura.commands.options import JsonOption, SeedOption, load_family, option
from censura.commands.output import about, print_json
from censura.models.progress import working

if TYPE_CHECKING:
    import pandas as pd

    from censura.models.data.sample import Sample

FamiliesOption = Annotated[
    list[str] | None,
    option(
        "MODEL",
        "A family or a model to compare. Repeatable. 'all' is every family whose support holds "
        "the data; the default is the common ones.",
        "--family",
        "-f",
    ),
]
LooOption = Annotated[
    bool, typer.Option("--loo", help="Add leave-one-out cross-validation, under default priors.")
]


def _text(sample: "Sample", table: "pd.DataFrame") -> str:
    from censura.inference.display import Footnotes, Section, as_text, significant
    from censura.inference.doubts import provenance
    from censura.inference.results.table import nested_test_sections

    footnotes = Footnotes()

    def cells(column: str, status: str = "", note: str = "") -> list[str]:
        texts = [f"{value:.2f}".replace("nan", "-") for value in table[column]]
        return list(map(footnotes.mark, texts, table[status], table[note])) if status else texts

    shown = table[[]].assign(
        k=[f"{count:.0f}".replace("nan", "-") for count in table.parameters],
        loglik=cells("loglik"),
        AIC=cells("aic", "status", "note"),
        delta=cells("delta_aic"),
        AICc=cells("aicc"),
        BIC=cells("bic"),
        KS=[significant(distance, 3) for distance in table.ks],
    )
    text = f"{sample}. k counts the parameters. Lower is better; delta is the AIC above the best."
    if "elpd_loo" in table:
        shown["elpd_loo"] = cells("elpd_loo", "loo_status", "loo_note")
        shown["±"] = cells("elpd_loo_se")
        text += " For elpd_loo, higher is better."
    if table.ks.isna().all():
        del shown["KS"]
    ranking = Section("Families by AIC", (text, *provenance(sample)), shown, footnotes.notes)
    return as_text([ranking, *nested_test_sections(table)])


@takes_data
def compare(
    sample: "Sample",
    family: FamiliesOption = None,
    loo: LooOption = False,
    seed: SeedOption = None,
    json: JsonOption = False,
) -> None:
    """Rank families or models by AIC, and test those that are nested."""
    import censura as cs
    from censura.inference.results.compare import means_all

    with working("Comparing"):
        chosen = [n if means_all(n) else load_family(n) for n in dict.fromkeys(family or ())]
        table = cs.compare(sample, chosen or None, loo, seed)
    if json:
        print_json({**about(sample), "families": table.reset_index()})
    else:
        print(_text(sample, table))
