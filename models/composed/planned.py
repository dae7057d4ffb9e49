"""A composed model at given values, for a test that has a plan and no data yet."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from censura.models.arrays import Array, real_number
from censura.models.composed.blueprint import Blueprint, as_part
from censura.models.composed.composite import Composite
from censura.models.composed.simulation import check_plan
from censura.models.composed.structure import Layout
from censura.models.data.batch import Plan
from censura.models.data.checks import labels
from censura.models.data.schemes.strata import MixedPlan
from censura.models.errors import InputError, shown
from censura.models.likelihood.model import Model


def _number(name: str, value: Any) -> float:
    try:
        return real_number(f"parameter {name}", float(value))
    except (TypeError, ValueError):
        raise InputError(f"parameter {name} is {shown(value)}; it must be a number") from None


def _causes(names: list[str], groups: list[str]) -> tuple[str, ...]:
    """Read the causes from names such as ``wear.scale``, each after any of the ``groups``."""
    owners = []
    for name in names:
        prefix = max((f"{g}." for g in groups if name.startswith(f"{g}.")), key=len, default="")
        owners.append(name.removeprefix(prefix).partition("[")[0].rpartition(".")[0])
    return tuple(labels(owners)[1])


def _for_plan(model: Blueprint, names: list[str], plan: Plan) -> Model:
    """The plan sets the covariates, and the names of the parameters tell the causes."""
    import pandas as pd

    check_plan(model.name, model.covariates, plan)
    table, units = pd.DataFrame(index=[0]), np.ones(1)
    if isinstance(plan, MixedPlan):
        table, units = plan.covariates, np.array([units for _, units in plan.settings], float)
    by = model.grouped_by
    causes = _causes(names, labels(table[by])[1] if by else [])
    return model.for_layout(Layout(table, units, causes))


def at_values(
    model: Model, values: Mapping[str, Any], plan: Plan
) -> tuple[Model, Array, dict[str, float]]:
    """Return the model of a planned test, the coordinates of ``values``, and those in order."""
    if isinstance(model, Blueprint | Composite) and isinstance(part := as_part(model), Blueprint):
        if part.groupings:
            raise InputError(
                f"{model.name} has the random effect (1 | {part.groupings[0]}), so no test can be "
                "planned or simulated at set values; cs.posterior takes it, and its predictive "
                "repeats a test"
            )
        if part.reads_causes and not any("." in name for name in values):
            raise InputError(
                f"{model.name} needs values by cause, such as wear.scale; the names tell the causes"
            )
        model = _for_plan(part, list(values), plan)
    for name in values:
        model.index(name)
    params = {}
    for parameter in model.parameters:
        if (name := parameter.name) not in values:
            raise InputError(
                f"parameter {name} is missing; {model.name} takes {', '.join(model.names)}"
            )
        params[name] = _number(name, values[name])
        if not parameter.admits(params[name]):
            raise InputError(
                f"parameter {name} is {shown(params[name])}; it must lie in {parameter.domain}"
            )
    # A threshold of 0 or a share of 1 has an infinite coordinate, which would spoil the others.
    point = np.nan_to_num(model.unconstrain(np.array([*params.values()])), posinf=700, neginf=-700)
    return model, point, params
