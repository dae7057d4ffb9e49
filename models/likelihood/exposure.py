"""The laws that a model's units are exposed to, from which their lifetimes can be drawn."""

from typing import NamedTuple

from censura.models.arrays import Array
from censura.models.laws.law import Law
from censura.models.likelihood.term import Argument


class Exposure(NamedTuple):
    """A latent lifetime of the units in ``rows`` (sample, row). A unit fails at its earliest."""

    law: Law
    arguments: tuple[Argument, ...]
    rows: Array
