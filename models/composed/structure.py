"""How a composed model's parameters enter the laws of its groups and causes."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from censura.models.arrays import Array
from censura.models.composed.design import Design
from censura.models.composed.grouping import Grouping
from censura.models.errors import InputError, shown, unknown
from censura.models.families.family import Family
from censura.models.parameter import Parameter
from censura.models.wrappers.wrapper import Wrapper, with_free_name, wrapped_family

if TYPE_CHECKING:
    import pandas as pd


class Layout(NamedTuple):
    """What a model must know of the data before it can name its parameters.

    ``units`` counts the units in each row of ``table``. ``causes`` is None if none are recorded.
    """

    table: "pd.DataFrame"
    units: Array
    causes: tuple[str, ...] | None


@dataclass(frozen=True)
class Linear:
    """A linear predictor: a law's working coordinate, as a design matrix times coefficients.

    ``names`` are the coefficients. The matrix is a weighted sum over ``parts``, each of which is a
    weight and the covariates that are held at set values. A regression has one part that holds
    nothing. A step's log acceleration is the difference of two parts, which hold two stresses.
    Each of ``groupings`` adds a random effect.
    """

    names: tuple[str, ...]
    design: Design
    parts: tuple[tuple[float, Mapping[str, Any]], ...] = ((1.0, {}),)
    groupings: tuple[Grouping, ...] = ()

    @property
    def covariates(self) -> tuple[str, ...]:
        """The covariates that the formula's design reads."""
        return self.design.predictors.covariates

    def matrix(self, table: "pd.DataFrame", given: Collection[str] = ()) -> Array:
        """Return the design of a table. The covariates that are ``given`` there are not held."""
        if self.parts == ((1.0, {}),):
            return self.design.matrix(table)
        held = ({k: v for k, v in values.items() if k not in given} for _, values in self.parts)
        matrices = [self.design.matrix(table, values) for values in held]
        return np.tensordot([weight for weight, _ in self.parts], matrices, 1)

    def rows(self, table: "pd.DataFrame", setting: Array) -> Array:
        """Return the design (sample, row, column) at the places ``setting`` in a table."""
        matrix = self.matrix(table)
        whole = setting.shape == (1, len(matrix)) and (np.diff(setting) == 1).all()
        return matrix[None] if whole else matrix[setting]


# A law's parameter is one of the model's, by name, or a linear predictor.
type RiskArgument = str | Linear


class Risk(NamedTuple):
    """The latent life of one group's units under one cause. An empty label stands for all.

    ``arguments`` says where each of the law's parameters comes from, in the law's order.
    """

    law: Family
    arguments: tuple[RiskArgument, ...]
    group: str = ""
    cause: str = ""

    @property
    def time_scales(self) -> list[tuple[RiskArgument, int]]:
        """The arguments that follow the unit of time, each with its `Parameter.shift`."""
        pairs = zip(self.arguments, self.law.parameters, strict=True)
        return [(argument, parameter.shift) for argument, parameter in pairs if parameter.shift]


@dataclass(frozen=True)
class Structure:
    """A model's parameters in order, its risks, and the covariate ``by`` that holds the groups."""

    parameters: Mapping[str, Parameter]
    risks: tuple[Risk, ...]
    by: str = ""
    # Each stress that a step-stress test changes at set times.
    stresses: tuple[str, ...] = ()

    @classmethod
    def of(cls, family: Family) -> "Structure":
        """Return the structure of one population."""
        parameters = dict(zip(family.names, family.parameters, strict=True))
        return cls(parameters, (Risk(family, family.names),))

    @property
    def groupings(self) -> list[Grouping]:
        """The random effects, from those with the fewest levels to those with the most."""
        formulas = (a for risk in self.risks for a in risk.arguments if isinstance(a, Linear))
        found = dict.fromkeys(own for formula in formulas for own in formula.groupings)
        return sorted(found, key=lambda own: len(own.levels))

    def substituted(self, substitute: Callable[[RiskArgument], RiskArgument]) -> "Structure":
        """Replace every argument of every risk. The parameters are left for the caller to match."""
        risks = (r._replace(arguments=tuple(map(substitute, r.arguments))) for r in self.risks)
        return replace(self, risks=tuple(risks))

    def renamed(self, names: Mapping[str, str]) -> "Structure":
        """Give each parameter the name that ``names`` has for it."""

        def rename(argument: RiskArgument) -> RiskArgument:
            if isinstance(argument, str):
                return names[argument]
            groupings = tuple(own.renamed(names) for own in argument.groupings)
            coefficients = tuple(names[name] for name in argument.names)
            return replace(argument, names=coefficients, groupings=groupings)

        parameters = {names[n]: replace(p, name=names[n]) for n, p in self.parameters.items()}
        return replace(self.substituted(rename), parameters=parameters)

    def wrapped(self, wrapper: Wrapper) -> "Structure":
        """Wrap every law. The laws share the wrapper's parameters, which come last."""
        laws = [wrapped_family(wrapper, risk.law) for risk in self.risks]
        taken = {*self.parameters, *(name for risk in self.risks for name in risk.law.names)}
        added = {}
        for place, new in enumerate(wrapper.adds, -len(wrapper.adds)):
            spikes = any(law.parameters[place].spikes for law in laws)
            parameter = with_free_name(replace(new.parameter, spikes=spikes), taken, "the model")
            added[parameter.name] = parameter
        pairs = zip(self.risks, laws, strict=True)
        risks = [risk._replace(law=law, arguments=(*risk.arguments, *added)) for risk, law in pairs]
        parameters = {**self.parameters, **added}
        for risk in risks:  # a wrapper may change the units of the parameters that it finds
            for name, own in zip(risk.arguments, risk.law.parameters, strict=True):
                if isinstance(name, str):
                    spikes = own.spikes or parameters[name].spikes
                    parameters[name] = replace(parameters[name], unit=own.unit, spikes=spikes)
        return replace(self, parameters=parameters, risks=tuple(risks))


def _is_among(name: str, shared: Collection[str]) -> bool:
    """Whether a parameter is shared. Sharing ``scale`` shares its coefficients ``scale[...]``."""
    return name in shared or name.partition("[")[0] in shared


def side_by_side(parts: Mapping[str, Structure], shared: Collection[str], kind: str) -> Structure:
    """Join the models of several groups or causes; the ``shared`` parameters come first."""
    common: dict[str, Parameter] = {}
    own: dict[str, Parameter] = {}
    risks = []
    for label, part in parts.items():
        if any(getattr(risk, kind) for risk in part.risks):
            raise InputError(f"a model of {kind}s cannot hold another one")
        for name in shared:
            if not any(_is_among(other, [name]) for other in part.parameters):
                raise unknown(
                    f"parameter of {kind} {shown(label)} to share:", name, part.parameters
                )
        names = {n: n if _is_among(n, shared) else f"{label}.{n}" for n in part.parameters}
        named = part.renamed(names)
        for name, new_name in names.items():
            parameter = named.parameters[new_name]
            first = (common if name == new_name else own).setdefault(new_name, parameter)
            if (first.domain, first.unit) != (parameter.domain, parameter.unit):
                raise InputError(
                    f"{name} means different things in the {kind}s; it cannot be shared"
                )
        risks += [
            risk._replace(group=label) if kind == "group" else risk._replace(cause=label)
            for risk in named.risks
        ]
    stresses = tuple(dict.fromkeys(name for part in parts.values() for name in part.stresses))
    by = next(filter(None, (part.by for part in parts.values())), "")
    return Structure(common | own, tuple(risks), by, stresses)
