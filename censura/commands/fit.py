"""``censura fit``."""

from typing import TYPE_CHECKING, Annotated

import typer

from censura.commands.data import takes_data
from censura.commands.options import FamilyOption, JsonOption, load_family
from censura.commands.output import print_json, working
from censura.models.errors import NoEstimateError

if TYPE_CHECKING:
    from censura.models.sample import Sample


@takes_data
def fit(
    sample: "Sample",
    family: FamilyOption,
    method: Annotated[str, typer.Option(metavar="NAME", help="The estimator.")] = "mle",
    json: JsonOption = False,
) -> None:
    """Fit a family, by maximum likelihood unless told otherwise."""
    import censura as cs

    with working("Fitting"):
        chosen = load_family(family)
        head = {"family": chosen.name, "method": method, "n": sample.n, "m": sample.m}
        try:
            result = cs.fit(sample, chosen, method)
        except NoEstimateError as error:
            if json:
                missing = {"status": "undefined", "note": str(error)}
                print_json(head | {"params": None, "loglik": error.loglik} | missing)
            raise
    if not json:
        print(result)
        return
    errors = {name: result.estimate(name).error for name in chosen.names}
    print_json(
        head
        | {
            "params": result.params,
            "loglik": result.loglik,
            "standard_errors": errors,
            "status": result.status,
            "note": result.note,
        }
    )
