"""A study's true parameters, and the model that each of its plans makes of them."""

from collections.abc import Collection, Mapping
from typing import Any

import numpy as np

from censura.inference.studies.procedures import listed
from censura.models.arrays import Array, real_number
from censura.models.composed.planned import at_values
from censura.models.data.batch import Plan
from censura.models.errors import InputError, shown
from censura.models.families.family import Family
from censura.models.likelihood.model import Model


def dotted(values: Mapping[Any, Any]) -> dict[Any, Any]:
    """Join nested keys: TOML reads ``wear.scale = 2`` as a table ``wear``."""
    flat: dict[Any, Any] = {}
    for key, value in values.items():
        if isinstance(value, Mapping) and value:
            flat |= {f"{key}.{name}": item for name, item in dotted(value).items()}
        else:
            flat[key] = value
    return flat


def by_parameter(prior: Any, names: Collection[str]) -> Any:
    """Return a prior with its nested keys joined, if they then name parameters."""
    if isinstance(prior, Mapping) and all(name in names or name in prior for name in dotted(prior)):
        return dotted(prior)
    return prior


def _sets(truth: Any, model: Model) -> list[dict[str, Any]]:
    if not all(isinstance(values, Mapping) for values in listed(truth)):
        wanted = f"each of {', '.join(model.names)}" if model.names else "each parameter"
        raise InputError(
            f"truth is {shown(truth)}; it must give a value for {wanted} by name, or be a list of "
            "such sets"
        )
    return [{str(key): item for key, item in dotted(values).items()} for values in listed(truth)]


def _numbers(values: Mapping[str, Any]) -> dict[str, float]:
    return {key: real_number(f"{key} in truth", value) for key, value in values.items()}


def _at(model: Model, values: dict[str, Any], plan: Plan) -> tuple[Model, Array, str]:
    """Return the model under a plan, the truth's working coordinates, and its label."""
    # A family's parameters are known beforehand, and it checks them as in `Family.at`. Those of a
    # composed model are named by the plan's levels.
    if isinstance(model, Family):
        numbers = _numbers(model.bind((), values))
        point = model.at(**numbers).point
    else:
        model, point, numbers = at_values(model, _numbers(values), plan)
    for mixture in model.mixtures:
        mixture.check(point)
        if (np.diff(order := mixture.order(point)) != 1).any():
            raise InputError(
                "components of one family are in the order of their medians, but in this truth "
                f"that is {', '.join(mixture.labels[c] for c in order)}; swap their values"
            )
    return model, point, ", ".join(f"{key}={shown(value)}" for key, value in numbers.items())


def read_truths(
    truth: Any, model: Model, plans: Mapping[str, Plan]
) -> tuple[dict[str, Model], dict[str, dict[str, Array]]]:
    """Return the model of each plan, and each truth's working coordinates in each of those.

    A regression standardises its covariates, so the coordinates depend on the plan.
    """
    models: dict[str, Model] = {}
    points: dict[str, dict[str, Array]] = {}
    for values in _sets(truth, model):
        for scheme, plan in plans.items():
            bound, point, label = _at(model, values, plan)
            first = next(iter(models.values()), bound)
            if bound.names != first.names:
                raise InputError(
                    f"every truth and scheme of a study must have the same parameters, but there "
                    f"are {', '.join(first.names)} and also {', '.join(bound.names)}"
                )
            models.setdefault(scheme, bound)
            points.setdefault(label, {})[scheme] = point
    return models, points
