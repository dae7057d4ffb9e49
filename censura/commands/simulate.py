"""``censura simulate``."""

from typing import TYPE_CHECKING, Annotated

import typer

from censura.commands.options import (
    FamilyOption,
    JsonOption,
    ParamOption,
    SeedOption,
    load_family,
    load_values,
    option,
)
from censura.commands.output import print_csv, print_json
from censura.models.errors import InputError, shown

if TYPE_CHECKING:
    from censura.models.data.batch import Plan
    from censura.models.data.sample import Sample
    from censura.models.likelihood.model import Model

SchemeOption = Annotated[
    str,
    option(
        "SPEC",
        "A scheme, such as '(0*9,10)'; or any other plan, such as type-i, adaptive or "
        "first-failure, as in 'hybrid-i((0*9,10), time=2)'. A model with covariates takes one for "
        "each level, as in 'by(volts, 20=(0*9,10), 30=(0*9,10))'.",
        "--scheme",
        "--plan",
    ),
]


def _simulated(
    model: "Model", values: dict[str, str], plan: "Plan", seed: int | None
) -> tuple["Sample", dict[str, float]]:
    """Return one test of a model at the given values, and those values as numbers."""
    from censura.models.arrays import generator
    from censura.models.composed.planned import at_values
    from censura.models.data.sample import Sample
    from censura.models.families.family import Family

    if isinstance(model, Family):
        life = model.at(**values)
        return life.simulate(plan, seed), life.params
    model, point, params = at_values(model, values, plan)
    return Sample.from_batch(model.simulate(point, plan, 1, generator(seed))), params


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
    from censura.models.data.sample import Scheme
    from censura.models.plans.spelling import as_plan, names_a_plan

    plan = as_plan(scheme) if names_a_plan(scheme) else Scheme(scheme, n=units)
    if units not in (None, plan.n):
        raise InputError(f"--units is {units}, but plan {shown(str(plan))} has {plan.n} units")
    model = load_family(family)
    sample, params = _simulated(model, load_values(param), plan, seed)
    table = sample.to_frame()
    if "failed" in table:
        table = table.astype({"failed": int})
    if not json:
        print_csv(table)
        return
    head = {"family": model.name, "params": params, "scheme": str(plan)}
    print_json(head | {"n": sample.n, "m": sample.m} | table.to_dict("list"))
