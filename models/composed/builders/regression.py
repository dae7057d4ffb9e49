"""A parameter whose working coordinate, the log of a positive one, is linear in covariates."""

from collections.abc import Mapping
from dataclasses import replace

from censura.models.composed.blueprint import Blueprint, arranged
from censura.models.composed.design import Design, Predictors
from censura.models.composed.structure import Layout, Linear, Structure
from censura.models.errors import InputError, unknown
from censura.models.families.family import Family
from censura.models.parameter import REAL, Parameter
from censura.models.spelling import quoted


class Regression(Blueprint):
    """A model with a formula for some of its parameters."""

    def __init__(self, inner: Family | Blueprint, formulas: Mapping[str, str]) -> None:
        if not formulas:
            raise InputError("a regression needs a formula, such as scale='log(volts)'")
        self.inner = inner
        self.formulas = {name: Predictors(text) for name, text in formulas.items()}
        if isinstance(inner, Family):
            self._check(Structure.of(inner))
        written = ", ".join(f"{quoted(name)} ~ {f.text}" for name, f in self.formulas.items())
        name = f"regression({inner.name}, {written})"
        if isinstance(inner, Family):
            name = f"{inner.name[:-1]}, " if inner.name.endswith(")") else f"{inner.name}("
            name += f"{written})"
        covariates = (name for formula in self.formulas.values() for name in formula.covariates)
        self._describe(name, [inner], *covariates)

    def _check(self, structure: Structure) -> None:
        for name in self.formulas:
            if name not in structure.parameters:
                raise unknown(f"{self.inner.name} parameter", name, structure.parameters)
            if (role := structure.parameters[name].role) in ("threshold", "coefficient"):
                raise InputError(f"{name} is a {role}, which cannot have a formula")

    def arrange(self, layout: Layout) -> Structure:
        self._check(structure := arranged(self.inner, layout))
        parameters, linear = {}, {}
        for name, parameter in structure.parameters.items():
            if name not in self.formulas:
                parameters[name] = parameter
                continue
            design = Design(self.formulas[name], layout.table, layout.units)
            linear[name] = Linear(tuple(f"{name}[{column}]" for column in design.columns), design)
            for own in linear[name].names:
                parameters[own] = Parameter(own, domain=REAL, role="coefficient")
        risks = [
            risk._replace(
                arguments=tuple(
                    linear.get(f, f) if isinstance(f, str) else f for f in risk.arguments
                )
            )
            for risk in structure.risks
        ]
        return replace(structure, parameters=parameters, risks=tuple(risks))
