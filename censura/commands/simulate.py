"""``censura simulate``."""

from typing import Annotated

import typer

from censura.commands.options import (
    FamilyOption,
    JsonOption,
    ParamOption,
    SeedOption,
    load_distribution,
    load_family,
)
from censura.commands.output import print_json


def simulate(
    family: FamilyOption,
    scheme: Annotated[str, typer.Option(metavar="SPEC", help="A scheme, such as '(0*9,10)'.")],
    param: ParamOption = None,
    units: Annotated[
        int | None, typer.Option(help="The number of units; it fills in a scheme's '...'.")
    ] = None,
    seed: SeedOption = None,
    json: JsonOption = False,
) -> None:
    """Simulate one life test, and print it as CSV."""
    from censura.models.scheme import Scheme

    plan = Scheme(scheme, n=units)
    life = load_distribution(param, load_family(family))
    sample = life.simulate(plan, seed)
    table = sample.to_frame()
    if not json:
        print(table.to_csv(index=False, lineterminator="\n"), end="")
        return
    head = {"family": life.family.name, "params": life.params, "scheme": str(plan)}
    print_json(head | {"n": sample.n, "m": sample.m} | table.to_dict("list"))
