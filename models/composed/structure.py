"""How a composed model's parameters enter the laws of its groups and causes."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from censura.models.arrays import Array
from censura.models.composed.design import Design
from censura.models.errors import InputError, shown, unknown
from censura.models.families.family import Family
from censura.models.parameter import Parameter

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
    """A working coordinate that is linear in the coefficients ``names``.

    Its design is Σ weight × the design with some covariates held, over ``parts``.
    """

    names: tuple[str, ...]
    design: Design
    parts: tuple[tuple[float, Mapping[str, Any]], ...] = ((1.0, {}),)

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
    """The latent life of one group's units under one cause. An empty label stands for all."""

    law: Family
    arguments: tuple[RiskArgument, ...]
    group: str = ""
    cause: str = ""


@dataclass(frozen=True)
class Structure:
    """A model's parameters in order, its risks, and the covariate ``by`` that holds the groups."""

    parameters: Mapping[str, Parameter]
    risks: tuple[Risk, ...]
    by: str = ""
    # Each stress that a step-stress test sets by the clock.
    stresses: tuple[str, ...] = ()

    @classmethod
    def of(cls, family: Family) -> "Structure":
        """Return the structure of one population."""
        parameters = dict(zip(family.names, family.parameters, strict=True))
        return cls(parameters, (Risk(family, family.names),))

    def renamed(self, rename: Callable[[str], str]) -> "Structure":
        """Give each parameter another name."""

        def fed(argument: RiskArgument) -> RiskArgument:
            if isinstance(argument, str):
                return rename(argument)
            return replace(argument, names=tuple(map(rename, argument.names)))

        parameters = {rename(n): replace(p, name=rename(n)) for n, p in self.parameters.items()}
        risks = tuple(
            risk._replace(arguments=tuple(map(fed, risk.arguments))) for risk in self.risks
        )
        return replace(self, parameters=parameters, risks=risks)

    def extended(self, extend: Callable[[Family], Family]) -> "Structure":
        """Extend every law by the same last parameters, which the laws then share."""
        risks = []
        added: dict[str, Parameter] = {}
        for risk in self.risks:
            law = extend(risk.law)
            for new in law.parameters[len(risk.arguments) :]:
                if new.name in self.parameters:
                    raise InputError(f"the model already has a parameter named {new.name}")
                added[new.name] = new if new.spikes else added.get(new.name, new)
            risks.append(
                risk._replace(law=law, arguments=risk.arguments + law.names[len(risk.arguments) :])
            )
        return replace(self, parameters={**self.parameters, **added}, risks=tuple(risks))


def _is_among(name: str, shared: Collection[str]) -> bool:
    """A shared ``scale`` takes its coefficients, ``scale[...]``, with it."""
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
        named = part.renamed(lambda n, label=label: n if _is_among(n, shared) else f"{label}.{n}")  # type: ignore[misc]
        for name, parameter in zip(part.parameters, named.parameters.values(), strict=True):
            first = (common if _is_among(name, shared) else own).setdefault(
                parameter.name, parameter
            )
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
