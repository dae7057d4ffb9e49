"""A model's own laws with their parameters tied in other ways: what its tests compare it with."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace

import numpy as np

from censura.inference.populations.levels import Level
from censura.models.composed.blueprint import Blueprint
from censura.models.composed.composite import Composite
from censura.models.composed.structure import Layout, Linear, Risk, RiskArgument, Structure
from censura.models.data.sample import Sample
from censura.models.parameter import Parameter
from censura.models.wrappers.fixed import fixed_family

# The covariate that numbers the levels. No formula or header can have this name.
_LEVEL = " level"

# Slots that get the same key share one parameter. A rule gets a level's place, and one slot.
type Rule = Callable[[int, Risk, Parameter, RiskArgument], Hashable]


class _Arranged(Blueprint):
    def __init__(self, name: str, structure: Structure) -> None:
        self.name, self._structure = name, structure
        self.covariates = (structure.by,) if structure.by else ()
        self.reads_causes = any(risk.cause for risk in structure.risks)

    def arrange(self, layout: Layout) -> Structure:
        return self._structure


def numbered(levels: Sequence[Level]) -> Sample:
    """Return the units of some levels, with their place among them as one more covariate."""
    import pandas as pd

    whole = levels[0].whole
    records = whole.records.take(np.concatenate([level.rows for level in levels]))
    place = np.repeat(np.arange(len(levels)), [level.rows.size for level in levels])
    table = pd.DataFrame() if records.covariates is None else records.covariates
    return whole.with_records(records._replace(covariates=table.assign(**{_LEVEL: place})), None)


def variant(name: str, laws: Sequence[Sequence[Risk]], rule: Rule) -> Composite:
    """Give each level its risks, with the parameters that a rule ties together.

    Its data come from `numbered`, unless there is only one level.
    """
    names: dict[Hashable, str] = {}
    parameters, risks, several = {}, [], len(laws) > 1
    for place, own in enumerate(laws):
        for risk in own:
            arguments = []
            for parameter, argument in zip(risk.law.parameters, risk.arguments, strict=True):
                title = ".".join(filter(None, [risk.cause, parameter.name]))
                title += f" {len(names) + 1}" * (title in parameters)
                arguments.append(names.setdefault(rule(place, risk, parameter, argument), title))
                parameters[arguments[-1]] = replace(parameter, name=arguments[-1])
            risks.append(Risk(risk.law, tuple(arguments), str(place) * several, risk.cause))
    structure = Structure(parameters, tuple(risks), _LEVEL * several)
    return Composite(_Arranged(name, structure), structure)


def is_scale(risk: Risk, parameter: Parameter, argument: RiskArgument) -> bool:
    """Whether a slot sets the pace of time. In a law with no declared scale, a formula's does."""
    if parameter.role:
        return parameter.role == "acceleration"
    return bool(parameter.shift) if risk.law.shifts.any() else isinstance(argument, Linear)


def apart(place: int, risk: Risk, parameter: Parameter, argument: RiskArgument) -> Hashable:
    """Nothing is shared."""
    return place, risk.cause, parameter.name


def common_shape(place: int, risk: Risk, parameter: Parameter, argument: RiskArgument) -> Hashable:
    """The levels differ in scale alone."""
    own = place if is_scale(risk, parameter, argument) else None
    return own, risk.cause, risk.law, parameter.name


def shape_across_causes(
    place: int, risk: Risk, parameter: Parameter, argument: RiskArgument
) -> Hashable:
    """The causes differ in scale alone."""
    own = risk.cause if is_scale(risk, parameter, argument) else None
    return place, own, risk.law, parameter.name


def free_of_formulas(
    place: int, risk: Risk, parameter: Parameter, argument: RiskArgument
) -> Hashable:
    """What a formula gives is free at each level, and the rest is as in the model."""
    return argument if isinstance(argument, str) else (place, argument.names, parameter.name)


def without_steps(risk: Risk) -> Risk:
    """Return a risk whose stress never changes."""
    paces = {p.name: 1.0 for p in risk.law.parameters if p.role == "acceleration"}
    arguments = [
        f for name, f in zip(risk.law.names, risk.arguments, strict=True) if name not in paces
    ]
    return risk._replace(law=fixed_family(risk.law, paces), arguments=tuple(arguments))


def as_in_model(place: int, risk: Risk, parameter: Parameter, argument: RiskArgument) -> Hashable:
    """The causes share what they share in the model."""
    return argument if isinstance(argument, str) else (argument.names, parameter.name)
