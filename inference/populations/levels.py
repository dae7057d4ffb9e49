"""The levels of a sample: its units, split by the values of the covariates that a model reads.

A level is a stress of an accelerated test, a group, or a combination of those. Its conditions are
those values as text. Its risks are the laws that its units are exposed to, one for each cause of
failure.
"""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from censura.models.arrays import Array
from censura.models.composed.nesting import risk_layout_of
from censura.models.composed.risk_layout import RiskLayout
from censura.models.composed.structure import Linear, Risk
from censura.models.data.checks import label, labels
from censura.models.data.sample import Sample
from censura.models.errors import InputError, shown, unknown
from censura.models.families.family import Family
from censura.models.likelihood.model import Model
from censura.models.quantities.quantity import Mapped, Quantity

# With more levels than this, or fewer units in each, a covariate counts as continuous.
MOST_LEVELS, _LEAST_UNITS = 20, 3
_FEW_LEVELS = 8

type Conditions = Mapping[str, str]


def spelt(conditions: Conditions) -> str:
    """Write conditions as a label."""
    return ", ".join(f"{name}={value}" for name, value in conditions.items()) or "all units"


def distinct(settings: Iterable[Conditions]) -> list[Conditions]:
    """Return the different conditions, in the order in which they first come."""
    return list({spelt(setting): setting for setting in settings}.values())


def risk_layout(model: Model) -> RiskLayout:
    """Return which laws a model has for each group and cause, and what sets their parameters.

    A family has a single law. A model that is not built from families has none, and is refused.
    """
    if (found := risk_layout_of(model)) is None:
        raise InputError(f"{model.name} is not built from families, so it has no levels")
    return found


def numeric_covariates(model: Model) -> dict[str, tuple[float, float]]:
    """Return the range of each covariate that is a number in a formula."""
    designs = risk_layout(model).designs.values()
    return {name: ends for design in designs for name, ends in design.ranges.items()}


@dataclass(frozen=True, eq=False)
class Level:
    """The ``rows`` of a sample that have the same ``conditions``, and their ``risks``."""

    conditions: Conditions
    rows: Array
    risks: list[Risk]
    whole: Sample

    @property
    def label(self) -> str:
        """Its conditions as text."""
        return spelt(self.conditions)

    @cached_property
    def sample(self) -> Sample:
        """Its own units."""
        return self.whole.with_records(self.whole.records.take(self.rows), None)


def _split(model: Model, sample: Sample, names: list[str]) -> list[Level]:
    """Return a level for each combination of the covariates ``names`` that the sample has."""
    used, layout = np.flatnonzero(sample.failed + sample.removed), risk_layout(model)
    if not names or sample.covariates is None:
        return [Level({}, used, next(iter(layout.groups.values())), sample)]
    columns = [labels(sample.covariates[name].iloc[used]) for name in names]
    codes = np.column_stack([code for code, _ in columns])
    settings, place = np.unique(codes, axis=0, return_inverse=True)
    levels = []
    for index, setting in enumerate(settings):
        conditions = {n: c[1][code] for n, c, code in zip(names, columns, setting, strict=True)}
        risks = layout.risks_of(conditions.get(layout.structure.by, ""))
        levels.append(Level(conditions, used[place == index], risks, sample))
    return levels


def levels_of(model: Model, sample: Sample) -> list[Level]:
    """Split a sample by the model's covariates; return nothing if they are continuous."""
    names = list(model.fixed_covariates)
    if names and sample.covariates is not None:
        count = len(sample.covariates[names].drop_duplicates())
        if count > min(MOST_LEVELS, max(sample.n / _LEAST_UNITS, 2)):
            return []
        # The stresses of a test each have several units; ages or counts thin out at their ends.
        for name in numeric_covariates(model).keys() & names:
            units = np.bincount(labels(sample.covariates[name])[0], sample.failed + sample.removed)
            if units.size > _FEW_LEVELS and units.min() < _LEAST_UNITS:
                return []
    return _split(model, sample, names)


def groups_of(model: Model, sample: Sample) -> list[Level]:
    """Split a sample by the model's groups alone."""
    return _split(model, sample, list(filter(None, [risk_layout(model).structure.by])))


def typical(model: Model, sample: Sample) -> dict[str, str]:
    """Return each numeric covariate's median, and each category's commonest label."""
    found, numeric = {}, numeric_covariates(model)
    for name in model.fixed_covariates:
        assert sample.covariates is not None
        codes, names = labels(sample.covariates[name])
        units = np.bincount(codes, sample.failed + sample.removed)
        middle = np.searchsorted(np.cumsum(units), units.sum() / 2)
        found[name] = names[middle if name in numeric else units.argmax()]
        if name in numeric and len(names) > MOST_LEVELS:
            # The digits that are kept place it to a thousandth of its range.
            digits = 3 - int(np.floor(np.log10(np.ptp(numeric[name]))))
            found[name] = label(round(float(found[name]), digits))
    return found


def steps_of(model: Model) -> list[Conditions]:
    """Return the stresses of each step under cumulative exposure; for any other model, one {}."""
    risks = risk_layout(model).structure.risks
    formulas = [each for risk in risks for each in risk.arguments if isinstance(each, Linear)]
    held = [stresses for formula in formulas for _, stresses in formula.parts if stresses]
    steps = dict.fromkeys(tuple((n, label(v)) for n, v in step.items()) for step in held)
    return [dict(step) for step in steps] or [{}]


def has_free_steps(model: Model) -> bool:
    """Whether the stress changes by steps that no formula describes.

    Such a model is a family like any other, and only its acceleration factors show the steps.
    """
    return any(parameter.role == "acceleration" for parameter in model.parameters)


def under(model: Model, quantity: str, conditions: Conditions) -> Quantity:
    """Return a quantity for units that have these conditions, ``step`` among them."""
    # A family has no covariates, so it takes the step as a keyword of the quantity.
    if "step" in conditions and isinstance(model, Family):
        opening = f"{quantity[:-1]}, " if quantity.endswith(")") else f"{quantity}("
        quantity = f"{opening}step={conditions['step']})"
    return model.quantity_at(quantity, conditions)


def law_under(model: Model, conditions: Conditions) -> tuple[Family, Callable[[Array], Array]]:
    """Return the law of units with these conditions, and the map to its working coordinates."""
    median = under(model, "median", conditions)
    law = median.inner.space if isinstance(median, Mapped) else median.space
    assert isinstance(law, Family)
    return law, median.coordinates.point if isinstance(median, Mapped) else lambda z: z


def checked_conditions(model: Model, argument: str, given: Any) -> dict[str, str]:
    """Read a user's dict of covariates, such as the conditions of use."""
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        raise InputError(f"{argument} is {shown(given)}; it must be a dict such as {{'temp': 130}}")
    known = [*model.covariates, *risk_layout(model).structure.stresses]
    if given and not known:
        raise InputError(f"{argument} gives covariates, but {model.name} has none")
    for name, value in given.items():
        if name not in known:
            raise unknown(f"covariate of {model.name}:", name, known)
        if np.ndim(value):
            raise InputError(f"{argument} gives {name} several values; it takes one")
    return {name: label(value) for name, value in given.items()}
