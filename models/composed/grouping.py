"""One term ``(1 | lot)`` of a formula, once the data have given it its levels."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from censura.models.arrays import Array
from censura.models.composed.design import covariate
from censura.models.data.checks import labels
from censura.models.errors import InputError, shown
from censura.models.parameter import REAL, Parameter

if TYPE_CHECKING:
    import pandas as pd

# Over all of a model's terms. The default 8,000 draws of this many take 128 MB.
MAX_EFFECTS = 2000
_LEVELS_SHOWN = 8


@dataclass(frozen=True)
class Grouping:
    """A normal effect of mean 0 on a ``parameter``, for each of a ``column``'s ``levels``."""

    parameter: str
    column: str
    levels: tuple[str, ...]

    @classmethod
    def of(cls, parameter: str, column: str, table: "pd.DataFrame") -> "Grouping":
        """Read the levels from a table of covariates."""
        user = f"the random effect (1 | {column})"
        levels = labels(covariate(table, column, user))[1]
        if len(levels) < 2:
            raise InputError(
                f"grouping column {shown(column)} has one level, {shown(levels[0])}, so its effect "
                f"cannot be told from the intercept; leave out (1 | {column}), or add data at "
                "another level"
            )
        if len(levels) > MAX_EFFECTS:
            raise InputError(
                f"grouping column {shown(column)} has {len(levels):,} levels; the limit is "
                f"{MAX_EFFECTS:,} random effects"
            )
        return cls(parameter, column, tuple(levels))

    @property
    def name(self) -> str:
        """The name of the vector of effects, such as ``scale[lot]``."""
        return f"{self.parameter}[{self.column}]"

    @property
    def spread(self) -> str:
        """The name of the effects' standard deviation."""
        return f"{self.parameter}[sd({self.column})]"

    @cached_property
    def names(self) -> tuple[str, ...]:
        """The name of each effect."""
        return tuple(f"{self.parameter}[{self.column}[{level}]]" for level in self.levels)

    @property
    def parameters(self) -> list[Parameter]:
        """The standard deviation, and then the effects."""
        effects = [Parameter(name, domain=REAL, role="effect") for name in self.names]
        return [Parameter(self.spread, role="spread"), *effects]

    def renamed(self, names: Mapping[str, str]) -> "Grouping":
        """Follow a renaming of the parameters, such as ``scale[...]`` to ``A.scale[...]``."""
        return replace(self, parameter=names[self.spread].removesuffix(f"[sd({self.column})]"))

    def codes(self, table: "pd.DataFrame") -> Array:
        """Return the place among the levels of each row of a table."""
        codes, found = labels(covariate(table, self.column, f"the random effect {self.name}"))
        place = {level: i for i, level in enumerate(self.levels)}
        if unseen := [level for level in found if level not in place]:
            known = ", ".join(map(shown, self.levels[:_LEVELS_SHOWN]))
            raise InputError(
                f"{shown(self.column)} is {shown(unseen[0])}, which the data do not have; its "
                f"levels are {known}{', …' * (len(place) > _LEVELS_SHOWN)}. For a new "
                f"{self.column}, leave it out"
            )
        return np.array([place[level] for level in found], dtype=np.int64)[codes]
