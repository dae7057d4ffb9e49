"""Options that several commands share, and how their text is read."""

from typing import TYPE_CHECKING, Annotated

import typer

from censura.models.errors import InputError, shown

if TYPE_CHECKING:
    from censura.models.families.distribution import Distribution
    from censura.models.families.family import Family

FamilyOption = Annotated[
    str,
    typer.Option(
        "--family",
        "-f",
        metavar="NAME",
        help="A family, such as weibull or enh; or your own, as FILE.py:NAME.",
    ),
]
PriorOption = Annotated[
    list[str] | None,
    typer.Option(
        "--prior",
        metavar="NAME=SPEC",
        help="A parameter's prior, such as 'alpha=gamma(3,2)'; a bare SPEC serves all the others. "
        "Repeatable.",
    ),
]
ParamOption = Annotated[
    list[str] | None,
    typer.Option("--param", metavar="NAME=VALUE", help="A parameter's value. Repeatable."),
]
QuantityOption = Annotated[
    list[str] | None,
    typer.Option(
        "--quantity",
        metavar="SPEC",
        help="A parameter, survival(t), cdf(t), hazard(t), quantile(p), b10, median, mean, "
        "residual-life(t), cumulative-hazard(t), variance, cv or entropy. Repeatable.",
    ),
]
LevelOption = Annotated[float, typer.Option("--level", help="The level of the intervals.")]
SeedOption = Annotated[int | None, typer.Option("--seed", help="The seed of all random draws.")]
JsonOption = Annotated[bool, typer.Option("--json", help="Print JSON instead of tables.")]


def load_family(spelling: str) -> "Family":
    """Return the family that ``--family`` names."""
    from censura import family_files

    return family_files.load_family(spelling)


def _assignments(option: str, items: list[str] | None) -> dict[str, str]:
    """Read NAME=TEXT items; an item without a name has the empty one."""
    pairs: dict[str, str] = {}
    for item in items or []:
        name, sign, text = item.partition("=")
        name, text = (name.strip(), text) if sign and "(" not in name else ("", item)
        if name in pairs:
            raise InputError(f"{option} is given twice for {name or 'all parameters'}")
        pairs[name] = text
    return pairs


def load_prior(items: list[str] | None, family: "Family") -> dict[str, str]:
    """Return the priors that ``--prior`` gives."""
    priors = _assignments("--prior", items)
    return dict.fromkeys(family.names, priors.pop("")) | priors if "" in priors else priors


def load_distribution(items: list[str] | None, family: "Family") -> "Distribution":
    """Return the family at the values that ``--param`` gives."""
    values = _assignments("--param", items)
    if "" in values:
        raise InputError(f"--param {shown(values[''])} must be written NAME=VALUE")
    return family.at(**values)
