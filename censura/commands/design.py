"""``censura design``."""

from typing import TYPE_CHECKING, Annotated, Any

from censura.commands.options import (
    FamilyOption,
    JsonOption,
    LevelOption,
    ParamOption,
    PriorOption,
    load_distribution,
    load_family,
    load_prior,
    option,
)
from censura.commands.output import print_json, protect_data
from censura.models.errors import InputError
from censura.models.progress import working

if TYPE_CHECKING:
    from censura.inference.planning.result import Design


CriterionOption = Annotated[
    str | None,
    option(
        "SPEC",
        "d-optimal (the default), a-optimal, quantile(p) or another quantity, duration, or "
        "cost(unit,failure,hour).",
    ),
]
UnitsOption = Annotated[int | None, option("N", "The units to test.", "--units", "--n", "-n")]
FailuresOption = Annotated[
    int | None, option("M", "The failures to wait for.", "--failures", "--m", "-m")
]
PilotOption = Annotated[
    str | None, option("DATA", "Take the planning values from the posterior of an earlier test.")
]
PrecisionOption = Annotated[
    float | None,
    option("SHARE", "Find the number of units instead: 0.2 is a factor 1.2 either way."),
]


def _refuse(given: dict[str, Any], reason: str) -> None:
    for flag, value in given.items():
        if value is not None:
            raise InputError(f"{flag} {reason}")


def _planning_values(
    family: str, param: list[str] | None, prior: list[str] | None, pilot: str | None, seed: int
) -> dict[str, Any]:
    """Return the arguments that carry the planning values."""
    import censura as cs
    from censura.commands.data import load_data
    from censura.commands.predict import default_method

    chosen = load_family(family)
    if param:
        _refuse({"--prior": prior or None, "--pilot": pilot}, "cannot be combined with --param")
        return {"life": load_distribution(param, chosen)}
    priors = load_prior(prior, chosen)
    if pilot is not None:
        return {
            "life": cs.posterior(load_data(pilot), chosen, priors, default_method(chosen), seed)
        }
    if not priors:
        raise InputError("planning values are missing; give --param, --prior or --pilot")
    return {"life": chosen, "prior": priors}


def _check_plot(path: str, pilot: str | None) -> None:
    from censura.inference.files import check_destination

    if not path.lower().endswith((".png", ".svg", ".pdf")):
        raise InputError(f"--plot is {path!r}; it must end in .png, .svg or .pdf")
    if pilot is not None:
        protect_data(pilot)
    check_destination(path, "the plot")


def _write_plot(result: "Design", path: str) -> None:
    from matplotlib.figure import Figure

    from censura.inference.files import replacing
    from censura.plots import precision_duration

    figure = Figure(figsize=(6.5, 4.2), layout="constrained")
    precision_duration(result, ax=figure.subplots())
    with replacing(path, "the plot") as draft:
        figure.savefig(draft, format=path[-3:].lower(), dpi=150)


def design(
    family: FamilyOption,
    param: ParamOption = None,
    prior: PriorOption = None,
    pilot: PilotOption = None,
    units: UnitsOption = None,
    failures: FailuresOption = None,
    criterion: CriterionOption = None,
    max_duration: Annotated[float | None, option("T", "A limit on the mean duration.")] = None,
    search: Annotated[str | None, option("KIND", "auto, exhaustive or exchange.")] = None,
    plot: Annotated[str | None, option("FILE", "Draw precision against duration.")] = None,
    precision: PrecisionOption = None,
    quantity: Annotated[str | None, option("SPEC", "With --precision: of what.")] = None,
    failed: Annotated[float | None, option("SHARE", "With --precision: m / n, else 1.")] = None,
    level: LevelOption = 0.95,
    seed: Annotated[int, option("N", "The seed of the draws and the search.")] = 0,
    json: JsonOption = False,
    plan: Annotated[
        list[str] | None, option("SPEC", "A scheme or plan to rank. Repeatable.")
    ] = None,
    replications: Annotated[int | None, option("N", "With --plan: the tests to simulate.")] = None,
) -> None:
    """Find the best scheme for a test, rank plans, or find the units for a precision."""
    import censura as cs

    if plan:
        apart = {"--units": units, "--failures": failures, "--precision": precision}
        _refuse({**apart, "--search": search}, "cannot be combined with --plan")
    else:
        _refuse({"--replications": replications}, "goes with --plan")
    if precision is None:
        _refuse({"--quantity": quantity, "--failed": failed}, "goes with --precision")
        if not plan and (units is None or failures is None):
            raise InputError(
                "give --units and --failures, or --precision and --quantity, or --plan"
            )
    else:
        sizes = {"--units": units, "--failures": failures, "--criterion": criterion}
        others = {"--max-duration": max_duration, "--search": search, "--plot": plot}
        _refuse({**sizes, **others}, "cannot be combined with --precision")
        if quantity is None:
            raise InputError("--precision needs a --quantity, such as 'quantile(0.1)'")
    if plot is not None:
        _check_plot(plot, pilot)

    result: Any
    with working("Planning"):
        given = _planning_values(family, param, prior, pilot, seed)
        given["seed"] = seed
        if precision is None:
            given |= {"n": units, "m": failures, "criterion": criterion or "d-optimal"}
            given |= {"plans": plan or None, "replications": replications}
            result = cs.design(**given, max_duration=max_duration, search=search or "auto")
            head = {"criterion": result.criterion, "value": result.value, "search": result.search}
        else:
            head = {"quantity": quantity, "precision": precision, "level": level}
            result = cs.sample_size(**given, **head, failed=1.0 if failed is None else failed)
    if json:
        scheme = result.scheme
        m, removed = (scheme.m, scheme.removed) if isinstance(scheme, cs.Scheme) else (None, None)
        found = {"n": scheme.n, "m": m, "scheme": str(scheme), "removed": removed}
        statuses = {"status": result.status, "note": result.note}
        name = getattr(given["life"], "family", given["life"]).name
        print_json(
            {"family": name} | found | head | statuses | {"table": result.table.reset_index()}
        )
    else:
        print(result)
    if plot is not None:
        _write_plot(result, plot)
