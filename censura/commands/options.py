"""Options that several commands share, and how their text is read."""

import re
from typing import TYPE_CHECKING, Annotated, Any

import typer

from censura.models.errors import InputError, shown

if TYPE_CHECKING:
    from censura.models.families.distribution import Distribution
    from censura.models.likelihood.model import Model


def option(metavar: str, text: str, *flags: str) -> Any:
    """Declare an option that takes a value. Without ``flags`` it is named after its argument."""
    return typer.Option(*flags, metavar=metavar, help=text)


FamilyOption = Annotated[
    str,
    option(
        "MODEL",
        "A family, such as weibull or enh; your own, as FILE.py:NAME; or a model built from "
        "either, such as 'weibull(scale ~ log(volts))' or 'competing(weibull)'.",
        "--family",
        "-f",
    ),
]
PriorOption = Annotated[
    list[str] | None,
    option(
        "NAME=SPEC",
        "The prior of a parameter, a quantity or a hyperparameter, such as 'alpha=gamma(3,2)' or "
        "'b10=between(2000,20000)'; a bare SPEC serves all the other parameters. "
        "Repeatable.",
    ),
]
ParamOption = Annotated[list[str] | None, option("NAME=VALUE", "A parameter's value. Repeatable.")]
QuantityOption = Annotated[
    list[str] | None,
    option(
        "SPEC",
        "A parameter, survival(t), cdf(t), hazard(t), quantile(p), b10, median, mean, "
        "restricted-mean(t), residual-life(t), cumulative-hazard(t), mode, variance, cv, skewness, "
        "kurtosis or entropy; with conditions, as 'b10(temp=130)'; ratio(Q1,Q2), "
        "difference(Q1,Q2), exceeds(A,B) or incidence(t,cause=C). Repeatable.",
    ),
]
LevelOption = Annotated[float, typer.Option("--level", help="The level of the intervals.")]
SeedOption = Annotated[int | None, typer.Option("--seed", help="The seed of all random draws.")]
JsonOption = Annotated[bool, typer.Option("--json", help="Print JSON instead of tables.")]


def load_family(spelling: "str | Model") -> "Model":
    """Return the model that ``--family`` names."""
    from censura import family_files

    return family_files.load_family(spelling)


def _assignments(flag: str, items: list[str] | None) -> dict[str, str]:
    """Read NAME=TEXT items; an item without a name has the empty one."""
    pairs: dict[str, str] = {}
    for item in items or []:
        # A name may end in a column or in conditions, as scale[log(volts)] and b10(temp=130) do.
        named = re.fullmatch(r"([^=([]*(?:\[.*?\]|\([^()]*\))?)\s*=(.*)", item, re.DOTALL)
        name, text = (named[1].strip(), named[2]) if named else ("", item)
        if name in pairs:
            raise InputError(f"{flag} is given twice for {name or 'all parameters'}")
        pairs[name] = text
    return pairs


def load_prior(items: list[str] | None, family: "Model") -> dict[str, str] | str:
    """Return the priors that ``--prior`` gives."""
    priors = _assignments("--prior", items)
    if "" not in priors:
        return priors
    if family.names:
        from censura.models.priors.notation import replaced_by

        family = family.population
        rest = [name for name in family.names if name not in replaced_by(priors, family)]
        return dict.fromkeys(rest, priors.pop("")) | priors
    if len(priors) > 1:  # the model has not seen its data
        raise InputError(f"with {family.name}, give either one --prior for all, or each by name")
    return priors[""]


def load_values(items: list[str] | None) -> dict[str, str]:
    """Return the values that ``--param`` gives."""
    values = _assignments("--param", items)
    if "" in values:
        raise InputError(f"--param {shown(values[''])} must be written NAME=VALUE")
    return values


def load_distribution(items: list[str] | None, family: "Model") -> "Distribution":
    """Return the family at the values that ``--param`` gives."""
    from censura.models import catalogue

    return catalogue.family(family).at(**load_values(items))  # type: ignore[arg-type]
