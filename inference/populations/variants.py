"""The models that the tests of `hypotheses` compare.

A variant has the same laws as the fitted model, with a copy for each level. A rule says which of
their parameters are shared.
"""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from typing import NamedTuple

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


class LawParameter(NamedTuple):
    """One ``parameter`` of the law of one ``risk`` at one ``level``.

    ``argument`` is what sets it in the fitted model: a parameter's name, or a formula.
    """

    level: int
    risk: Risk
    parameter: Parameter
    argument: RiskArgument

    @property
    def is_scale(self) -> bool:
        """Whether it stretches time. In a law with no declared scale, one with a formula does."""
        if self.parameter.role:  # a threshold has the unit of time too, but shifts it
            return self.parameter.role == "acceleration"
        if self.risk.law.shifts.any():
            return bool(self.parameter.shift)
        return isinstance(self.argument, Linear)


# The law parameters to which a rule gives the same key become one parameter of the variant.
type Rule = Callable[[LawParameter], Hashable]


def law_parameters(risk: Risk, level: int = 0) -> list[LawParameter]:
    """List the parameters of a risk's law."""
    pairs = zip(risk.law.parameters, risk.arguments, strict=True)
    return [LawParameter(level, risk, *pair) for pair in pairs]


class _Arranged(Blueprint):
    """A blueprint whose structure is given, and does not depend on the data."""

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
    """Return the model in which level i has the risks ``laws[i]``, sharing as ``rule`` says.

    Its data come from `numbered`, unless there is only one level.
    """
    names: dict[Hashable, str] = {}
    parameters, risks, several = {}, [], len(laws) > 1
    for place, own in enumerate(laws):
        for risk in own:
            arguments = []
            for each in law_parameters(risk, place):
                title = ".".join(filter(None, [risk.cause, each.parameter.name]))
                title += f" {len(names) + 1}" * (title in parameters)
                arguments.append(names.setdefault(rule(each), title))
                parameters[arguments[-1]] = replace(each.parameter, name=arguments[-1])
            risks.append(Risk(risk.law, tuple(arguments), str(place) * several, risk.cause))
    structure = Structure(parameters, tuple(risks), _LEVEL * several)
    return Composite(_Arranged(name, structure), structure)


def apart(each: LawParameter) -> Hashable:
    """Share nothing: every level and cause has parameters of its own."""
    return each.level, each.risk.cause, each.parameter.name


def common_shape(each: LawParameter) -> Hashable:
    """Share all but the scale between the levels."""
    level = each.level if each.is_scale else None
    return level, each.risk.cause, each.risk.law, each.parameter.name


def shape_across_causes(each: LawParameter) -> Hashable:
    """Share all but the scale between the causes of a level."""
    cause = each.risk.cause if each.is_scale else None
    return each.level, cause, each.risk.law, each.parameter.name


def as_in_model(each: LawParameter) -> Hashable:
    """Share what the fitted model shares, but free each formula's value at each level."""
    if isinstance(each.argument, str):
        return each.argument
    return each.level, each.argument.names, each.parameter.name


def without_steps(risk: Risk) -> Risk:
    """Return a risk whose stress never changes, by fixing its acceleration factors at 1."""
    factors = {p.name: 1.0 for p in risk.law.parameters if p.role == "acceleration"}
    kept = [each.argument for each in law_parameters(risk) if each.parameter.name not in factors]
    return risk._replace(law=fixed_family(risk.law, factors), arguments=tuple(kept))
