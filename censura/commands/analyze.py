"""``censura analyze``."""

from typing import TYPE_CHECKING, Annotated

import typer

from censura.commands.data import takes_data
from censura.commands.options import (
    FamilyOption,
    JsonOption,
    LevelOption,
    PriorOption,
    QuantityOption,
    SeedOption,
    load_family,
    load_prior,
)
from censura.commands.output import print_json, working

if TYPE_CHECKING:
    from censura.models.sample import Sample

LossOption = Annotated[
    list[str] | None,
    typer.Option(
        "--loss",
        metavar="SPEC",
        help="squared, absolute, linex(c), entropy(q), precautionary or balanced(LOSS,w). "
        "Repeatable.",
    ),
]
MethodOption = Annotated[
    list[str] | None,
    typer.Option(
        "--method", metavar="NAME", help="An estimator or a Bayes method, such as nuts. Repeatable."
    ),
]


@takes_data
def analyze(
    sample: "Sample",
    family: FamilyOption,
    prior: PriorOption = None,
    loss: LossOption = None,
    quantity: QuantityOption = None,
    method: MethodOption = None,
    level: LevelOption = 0.95,
    seed: SeedOption = None,
    json: JsonOption = False,
) -> None:
    """Give the MLE, Bayes estimates, intervals and diagnostics."""
    import censura as cs

    with working("Analysing"):
        chosen = load_family(family)
        priors = load_prior(prior, chosen)
        result = cs.analyze(sample, chosen, priors, loss, quantity, method, seed, level)
    if not json:
        print(result)
        return
    diagnostics = {
        name: posterior.diagnostics().reset_index()
        for name, posterior in result.posteriors.items()
        if posterior.diagnostics_sections()
    }
    print_json(
        {
            "family": chosen.name,
            "n": sample.n,
            "m": sample.m,
            "seed": result.seed,
            "prior": {name: str(marginal) for name, marginal in result.prior.items()},
            "estimates": result.estimates,
            "intervals": result.intervals,
            "diagnostics": diagnostics,
        }
    )
