"""``censura predict``."""

import secrets
from dataclasses import replace
from typing import TYPE_CHECKING, Annotated

import typer

from censura.commands.data import takes_data
from censura.commands.forecast import FleetOption, HorizonOption, print_forecast
from censura.commands.options import (
    FamilyOption,
    JsonOption,
    LevelOption,
    PriorOption,
    SeedOption,
    load_family,
    load_prior,
    option,
)
from censura.commands.output import about, print_json
from censura.models.errors import InputError, NoEstimateError
from censura.models.progress import working

if TYPE_CHECKING:
    from censura.inference.prediction.targets import Target
    from censura.models.data.sample import Sample
    from censura.models.likelihood.model import Model

# Unasked, no more stages than this are predicted.
_MOST_STAGES = 20

StageOption = Annotated[
    list[int] | None, option("I", "Predict the units withdrawn at this stage. Repeatable.")
]
OrderOption = Annotated[
    list[int] | None,
    option(
        "K", "Which failure, from 1; else a stage's first and a future test's last. Repeatable."
    ),
]
FutureOption = Annotated[
    str | None, option("SPEC", "Predict a test under a scheme, or of N units.")
]
NewOption = Annotated[bool, typer.Option("--new", help="Predict a new unit's life.")]
MethodOption = Annotated[
    str | None,
    option(
        "NAME",
        "quadrature (the default), importance, nuts or metropolis; with --horizon, also mle.",
    ),
]


def default_method(family: "Model") -> str:
    """Return the quick, exact method: quadrature, or past three parameters importance sampling."""
    from censura.inference.bayes.reference_method import reference_method

    return reference_method(family)


def _targets(
    sample: "Sample", stages: list[int], orders: list[int], future: str | None, new: bool
) -> tuple[list["Target"], str]:
    """Return what is to be predicted, and a remark if stages were left out."""
    from censura.inference.prediction import targets

    remark = ""
    if not (stages or future is not None or new):
        removed = targets.stages(sample)[1].tolist()
        stages = [i for i, units in enumerate(removed, 1) if units >= max([1, *orders])]
        if orders and not stages and any(removed):
            stages = [removed.index(max(removed)) + 1]  # its refusal names the nearest order
        if len(stages) > _MOST_STAGES:
            remark = f"These are {_MOST_STAGES} of {len(stages)} stages; choose others by --stage."
        stages, new = stages[:_MOST_STAGES], True
    if orders and not stages and future is None:
        raise InputError("--order needs withdrawn units or a --future test")
    found = [targets.withdrawn_unit(sample, i, k) for i in stages for k in orders or [1]]
    if future is not None:
        test = int(future) if future.isdecimal() and len(future) < 20 else future
        asked: list[int | None] = [*orders] or [None]
        found += [targets.future_failure(test, k) for k in asked]
    return found + [targets.new_unit()] * new, remark


@takes_data
def predict(
    sample: "Sample",
    family: FamilyOption,
    prior: PriorOption = None,
    stage: StageOption = None,
    order: OrderOption = None,
    future: FutureOption = None,
    new: NewOption = False,
    method: MethodOption = None,
    level: LevelOption = 0.95,
    seed: SeedOption = None,
    json: JsonOption = False,
    horizon: HorizonOption = None,
    fleet: FleetOption = None,
) -> None:
    """Predict when withdrawn or new units fail, or with --horizon how many will."""
    import censura as cs
    from censura.inference.bayes.registry import METHODS
    from censura.inference.display import as_text
    from censura.inference.doubts import provenance
    from censura.inference.prediction.predictive import prediction_section
    from censura.models.arrays import probability
    from censura.models.spelling import choose

    chosen, level = load_family(family).for_sample(sample), probability("level", level)
    able = {name: name for name, kind in METHODS.items() if kind.has_quantiles}
    able |= {"mle": "mle"} if horizon else {}
    method = choose("method of prediction", method or default_method(chosen), able)
    seed = secrets.randbelow(2**31) if seed is None else seed
    if horizon:
        if stage or order or future is not None or new:
            raise InputError("--horizon counts failures; ask for their times in a second command")
        print_forecast(sample, chosen, prior, method, horizon, fleet, level, seed, json)
        return
    if fleet is not None:
        raise InputError("--fleet needs a --horizon")
    wanted, remark = _targets(sample, stage or [], order or [], future, new)
    with working("Predicting"):
        posterior = cs.posterior(sample, chosen, load_prior(prior, chosen), method, seed)
        if posterior.status == "undefined":
            raise NoEstimateError(f"there is no prediction, since {posterior.note}")
        found = [posterior._predict(target) for target in wanted]
        rows = [
            {"failure": p.title, "median": p.median} | p.interval(level)._asdict() for p in found
        ]
    if json:
        head = {"family": chosen.name, **about(sample), "method": method, "seed": seed}
        priors = {name: str(marginal) for name, marginal in posterior.prior.items()}
        print_json(head | {"prior": priors, "level": level, "predictions": rows, "note": remark})
        return
    remarks = [remark, f"Seed {seed}." * (method != "quadrature")]
    section = prediction_section(found, level)
    section = replace(section, text=(f"{sample}.", *provenance(sample), *section.text))
    print("\n\n".join(filter(None, [as_text([section]), *remarks])))
