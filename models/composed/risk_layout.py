"""Which of a composed model's coordinates each of its laws reads, and for which rows."""

from collections.abc import Collection, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from censura.models.arrays import Array
from censura.models.composed.design import Design, covariate
from censura.models.composed.grouping import Grouping
from censura.models.composed.structure import Linear, Risk, Structure
from censura.models.data.batch import UNKNOWN_CAUSE, Batch
from censura.models.data.checks import labels
from censura.models.errors import InputError, shown
from censura.models.families.family import Family
from censura.models.likelihood.observations import Arguments
from censura.models.likelihood.term import Predictor
from censura.models.space import Space
from censura.models.wrappers.series import series

if TYPE_CHECKING:
    import pandas as pd

MAX_PARAMETERS = 100


def first_to_fail(risks: Sequence[Risk]) -> Family:
    """Return the law of a unit that is exposed to all of ``risks``."""
    return series(tuple(risk.law for risk in risks))


class RiskLayout(Space):
    """The parameter space of a `Structure`, and the maps from it to the laws of its risks.

    The working coordinates of a regression's coefficients are those of its standardised design.

    Attributes
    ----------
    covariates : tuple of str
        The covariates that the data or a plan must give.
    groups : dict
        The risks of each group, by its label; under the label "" if there are no groups.
    causes : tuple of str
    designs : dict
        The design of each formula, by the names of its coefficients.
    effect_places : dict
        The positions of each grouping's random effects, counted from the end.
    """

    def __init__(self, name: str, structure: Structure, covariates: tuple[str, ...] = ()) -> None:
        self.name, self.structure, self.covariates = name, structure, covariates
        self.parameters = tuple(structure.parameters.values())
        if (count := sum(p.role != "effect" for p in self.parameters)) > MAX_PARAMETERS:
            raise InputError(f"{name} has {count} parameters; the limit is {MAX_PARAMETERS}")
        self.effect_places: dict[Grouping, Array] = {
            own: self.index(own.names[0]) - len(self.names) + np.arange(len(own.names))
            for own in structure.groupings
        }
        self.groups: dict[str, list[Risk]] = {}
        self.designs: dict[tuple[str, ...], Design] = {}
        for risk in structure.risks:
            self.groups.setdefault(risk.group, []).append(risk)
            for argument in risk.arguments:
                if isinstance(argument, Linear):
                    self.designs.setdefault(argument.names, argument.design)
        self.causes = tuple(dict.fromkeys(risk.cause for risk in structure.risks if risk.cause))
        if self.designs:
            self.basis = np.eye(len(self.parameters))
            for names, design in self.designs.items():
                self.basis[np.ix_(self.places(names), self.places(names))] = design.basis

    def places(self, names: Sequence[str]) -> list[int]:
        """Return the positions of some parameters."""
        return [self.names.index(name) for name in names]

    @cached_property
    def _one_setting(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(index=[0])

    def table_of(self, batch: Batch) -> tuple["pd.DataFrame", Array]:
        """Return a batch's table of covariates, and each row's place in it: its setting."""
        if batch.covariates is None:
            return self._one_setting, np.zeros(batch.time.shape, dtype=np.int64)
        return batch.covariates, batch.columns["setting"]

    def members(self, batch: Batch) -> dict[str, Array]:
        """Mark the rows (sample, row) of each group."""
        if not self.structure.by:
            return {"": np.ones(batch.time.shape, dtype=bool)}
        table, setting = self.table_of(batch)
        codes, found = labels(covariate(table, self.structure.by, self.name))
        for label in found:
            self.risks_of(label)
        places = {label: found.index(label) if label in found else -1 for label in self.groups}
        return {label: (codes == place)[setting] for label, place in places.items()}

    def risks_of(self, group: str) -> list[Risk]:
        """Return the risks of one group."""
        if group not in self.groups:
            known = ", ".join(map(shown, self.groups))
            raise InputError(f"{self.name} has no group {shown(group)}; its groups are {known}")
        return self.groups[group]

    def cause_places(self, batch: Batch, risks: Sequence[Risk]) -> Array:
        """Return the place among ``risks`` of each row's cause, or `UNKNOWN_CAUSE`."""
        if len(risks) == 1 or "cause" not in batch.columns:
            return np.full(batch.time.shape, 0 if len(risks) == 1 else UNKNOWN_CAUSE)
        own = [risk.cause for risk in risks]
        # A cause that this group does not have is refused by `Composite.check`.
        places = [own.index(cause) if cause in own else UNKNOWN_CAUSE for cause in batch.causes]
        return np.array([*places, UNKNOWN_CAUSE])[batch.columns["cause"]]

    def effects(self, formula: Linear, table: "pd.DataFrame", setting: Array) -> Array | None:
        """Return the positions (..., effect) of a formula's effects at some rows of a table."""
        places = [self.effect_places[own][own.codes(table)] for own in formula.groupings]
        return np.stack(places, axis=-1)[setting] if places else None

    def arguments(self, risk: Risk, batch: Batch) -> Arguments:
        """Return where the parameters of a risk's law come from, for the terms of a batch."""
        table, setting = self.table_of(batch)
        return tuple(
            self.index(argument)
            if isinstance(argument, str)
            else Predictor(
                own,
                tuple(self.places(argument.names)),
                argument.rows(table, setting),
                self.effects(argument, table, setting),
            )
            for argument, own in zip(risk.arguments, risk.law.domains, strict=True)
        )

    def matrices(
        self, risks: Sequence[Risk], table: "pd.DataFrame", given: Collection[str] = ()
    ) -> Array:
        """Return the linear maps from the model's d coordinates to the k of `first_to_fail`.

        The result (row, k, d) has one for each row of a table of covariates. A stress that is
        ``given`` takes its value from the table, and not from the steps of a step-stress test. A
        random effect whose column the table lacks is left out.
        """
        arguments = [argument for risk in risks for argument in risk.arguments]
        matrices = np.zeros((len(table), len(arguments), len(self.names)))
        for slot, argument in enumerate(arguments):
            if isinstance(argument, str):
                matrices[:, slot, self.index(argument)] = 1.0
            else:
                assert self.basis is not None
                coefficients = self.basis[self.places(argument.names)]
                matrices[:, slot] = argument.matrix(table, given) @ coefficients
                for own in (own for own in argument.groupings if own.column in table):
                    places = self.effect_places[own][own.codes(table)]
                    matrices[np.arange(len(table)), slot, places] = 1.0
        return matrices

    def coordinates(self, risks: Sequence[Risk], batch: Batch, z: Array) -> Array:
        """Return the coordinates (sample, row, k) of `first_to_fail` for each row of a batch.

        ``z`` has shape (d,) or (sample, d). Unlike `matrices`, this holds no matrix for each row.
        """
        (table, setting), values, slots = self.table_of(batch), self.constrain(z), []
        for argument in (argument for risk in risks for argument in risk.arguments):
            if isinstance(argument, str):
                slots.append(z[..., self.index(argument), None])
                continue
            rows, own = argument.matrix(table), values[..., self.places(argument.names)]
            slots.append((rows @ own)[setting] if z.ndim == 1 else np.matvec(rows[setting], own))
            if (places := self.effects(argument, table, setting)) is not None:
                points = np.atleast_2d(z)
                slots[-1] += points[np.arange(len(points))[:, None, None], places].sum(axis=-1)
        return np.stack(np.broadcast_arrays(setting, *slots)[1:], axis=-1)
