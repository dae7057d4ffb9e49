"""The literature's names for some generated families, and the look-up of any family by name."""

from dataclasses import fields
from typing import Any

from censura.models.families import builtin
from censura.models.families.family import Family
from censura.models.families.help import documented
from censura.models.spelling import choose
from censura.models.wrappers.generators.builtin import EXPONENTIATED, INVERSE, POWER
from censura.models.wrappers.wrapper import Wrapped, wrapped_family


class Product(Wrapped):
    """A generated family with a name of its own."""

    def __reduce__(self) -> Any:
        return named_family, (self.name,)


def _named(name: str, generated: Family, formula: str) -> Family:
    record = {field.name: getattr(generated, field.name) for field in fields(generated)}
    record.update(name=name, formula=formula)
    product = Product(**record)
    return documented(product, f'cs.family("{name}")')


PRODUCTS = (
    _named(
        "burr-x",
        wrapped_family(EXPONENTIATED, builtin.Rayleigh),
        "F = (1 - exp(-x²/(2 scale²)))^power",
    ),
    _named(
        "power-lindley",
        wrapped_family(POWER, builtin.Lindley),
        "S = (1 + theta x^exponent/(1 + theta)) exp(-theta x^exponent)",
    ),
    _named(
        "generalized-inverted-exponential",
        wrapped_family(INVERSE, wrapped_family(EXPONENTIATED, builtin.Exponential)),
        "S = (1 - exp(-rate/x))^power",
    ),
)
NAMED = (*builtin.BUILT_IN, *PRODUCTS)
_SPELLINGS = {name: entry for entry in NAMED for name in (entry.name, *entry.aliases)}


def named_family(name: str | Family) -> Family:
    """Look up a family by a name or an alias, in any letter case. A family is returned as it is."""
    return name if isinstance(name, Family) else choose("family", name, _SPELLINGS)


def families() -> list[str]:
    """List the names of the built-in families."""
    return [entry.name for entry in NAMED]
