"""Formulas in the files of the first releases, which keep the meaning that they had there.

Those releases took every temperature in °C, fitted ``1/temp`` and ``temp**2`` as plain ``temp``,
and gave no column to a level that starts with ``__``. A saved posterior's draws and a study's
finished chunks belong to that meaning, so it is kept for them, and their results say so.
"""

from copy import copy
from typing import Any

from censura.models.composed.blueprint import Blueprint
from censura.models.composed.composite import Composite
from censura.models.composed.formulas.predictors import Predictors
from censura.models.likelihood.model import Model


def _converted(part: Any) -> Any:
    match part:
        case Predictors():
            return Predictors(part.text, as_released=True)
        case Composite():
            return _converted(part.blueprint)
        case Blueprint():
            vars(result := copy(part)).update(_converted(vars(part)))
            return result
        case dict():
            return {key: _converted(item) for key, item in part.items()}
    return part


def as_released(model: Model) -> Model:
    """Return a copy of a model in which every formula has the meaning of the first releases."""
    return _converted(model)


def earlier_meaning(model: Model) -> str:
    """Say what the formulas of a model that has seen data mean, if not what they would today."""
    designs = model.designs.values() if isinstance(model, Composite) else ()
    return ". Also, ".join(dict.fromkeys(filter(None, (d.earlier_meaning for d in designs))))


def is_as_released(model: Model) -> bool:
    """Whether a model that has seen data came from `as_released`, and has a formula."""
    designs = model.designs.values() if isinstance(model, Composite) else ()
    return any(design.predictors.as_released for design in designs)
