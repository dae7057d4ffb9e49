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
from censura.models.errors import InputError, shown

SchemeOption = Annotated[
    str,
    typer.Option(
        "--scheme",
        "--plan",
        metavar="SPEC",
        help="A scheme, such as '(0*9,10)'; or a plan: type-i, hybrid-i, hybrid-ii, adaptive or "
        "first-failure, as in 'hybrid-i((0*9,10), time=2)'.",
    ),
]


def simulate(
    family: FamilyOption,
    scheme: SchemeOption,
    param: ParamOption = None,
    units: Annotated[
        int | None, typer.Option(help="The number of units; it fills in a scheme's '...'.")
    ] = None,
    seed: SeedOption = None,
    json: JsonOption = False,
) -> None:
    """Simulate one life test, and print it as CSV."""
    from censura.models.data.plans.spelling import as_plan, names_a_plan
    from censura.models.data.sample import Scheme

    plan = as_plan(scheme) if names_a_plan(scheme) else Scheme(scheme, n=units)
    if units not in (None, plan.n):
        raise InputError(f"--units is {units}, but plan {shown(str(plan))} has {plan.n} units")
    life = load_distribution(param, load_family(family))
    sample = life.simulate(plan, seed)
    table = sample.to_frame()
    if "failed" in table:
        table = table.astype({"failed": int})
    if not json:
        print(table.to_csv(index=False, lineterminator="\n"), end="")
        return
    head = {"family": life.family.name, "params": life.params, "scheme": str(plan)}
    print_json(head | {"n": sample.n, "m": sample.m} | table.to_dict("list"))
