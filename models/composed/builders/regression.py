"""Regression: a parameter's working coordinate is linear in covariates.

That coordinate is the log of a positive parameter, so a formula for the time scale gives the
accelerated failure time model: Meeker and Escobar (1998), Statistical Methods for Reliability Data,
chapter 17.
"""

from collections.abc import Mapping
from dataclasses import replace

from censura.models.composed.blueprint import Blueprint, Part, arranged
from censura.models.composed.design import Design
from censura.models.composed.formulas.predictors import Predictors
from censura.models.composed.grouping import Grouping
from censura.models.composed.structure import Layout, Linear, Structure
from censura.models.errors import InputError, shown, unknown
from censura.models.families.family import Family
from censura.models.parameter import REAL, Parameter
from censura.models.spelling import quoted, with_arguments

_NO_FORMULA = ("threshold", "coefficient", "spread", "effect")


class Regression(Blueprint):
    """A model with a formula for some of its parameters."""

    def __init__(self, inner: Part, formulas: Mapping[str, str]) -> None:
        if not formulas:
            raise InputError("a regression needs a formula, such as scale='log(volts)'")
        self.inner = inner
        self.formulas = {name: Predictors(text) for name, text in formulas.items()}
        if isinstance(inner, Family):
            self._check(Structure.of(inner))
        written = [f"{quoted(name)} ~ {formula.text}" for name, formula in self.formulas.items()]
        opening = inner.name if isinstance(inner, Family) else f"regression({inner.name})"
        covariates = (name for formula in self.formulas.values() for name in formula.covariates)
        groupings = [name for formula in self.formulas.values() for name in formula.groupings]
        self._describe(with_arguments(opening, *written), [inner], *covariates, groupings=groupings)
        for name, formula in self.formulas.items():
            if both := set(formula.groupings) & set(formula.covariates):
                raise InputError(
                    f"the formula of {name} has {shown(min(both))} both as a covariate and as a "
                    "random effect; keep one, or for a trend in it, copy the column"
                )

    def _check(self, structure: Structure) -> None:
        for name in self.formulas:
            if name not in structure.parameters:
                raise unknown(f"{self.inner.name} parameter", name, structure.parameters)
            if (role := structure.parameters[name].role) in _NO_FORMULA:
                raise InputError(f"{name} is a {role}, which cannot have a formula")
            mixtures = (own for risk in structure.risks for own in risk.law.mixtures)
            if role == "weight" and any(own.weights[1:] for own in mixtures):
                raise InputError(
                    f"{name} can have a formula only in a mixture of two components, since more "
                    "weights could then sum to more than 1"
                )

    def arrange(self, layout: Layout) -> Structure:
        self._check(structure := arranged(self.inner, layout))
        parameters, linear = {}, {}
        for name, parameter in structure.parameters.items():
            if name not in self.formulas:
                parameters[name] = parameter
                continue
            design = Design(self.formulas[name], layout.table, layout.units)
            coefficients = tuple(f"{name}[{column}]" for column in design.columns)
            groupings = [Grouping.of(name, c, layout.table) for c in design.predictors.groupings]
            linear[name] = Linear(coefficients, design, groupings=tuple(groupings))
            for own in coefficients:
                parameters[own] = Parameter(own, domain=REAL, role="coefficient")
            parameters |= {p.name: p for grouping in groupings for p in grouping.parameters}
        structure = structure.substituted(lambda a: linear.get(a, a) if isinstance(a, str) else a)
        return replace(structure, parameters=parameters)
