"""The values of the covariates at which a model's curves are drawn, and the units that have them.

A covariate with few values is drawn at each of them. A continuous one is held at its median or,
if there is nothing else to compare, drawn at a low, a middle and a high value.
"""

from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from censura.inference.populations.levels import (
    MOST_LEVELS,
    checked_conditions,
    levels_of,
    numeric_covariates,
    typical,
)
from censura.models.data.checks import label, labels
from censura.models.data.sample import Sample
from censura.models.errors import InputError
from censura.models.likelihood.model import Model

_FEW_VALUES = 6
_SHARES = (0.1, 0.5, 0.9)


class Settings(NamedTuple):
    """The covariates ``chosen`` for each curve, and those that are ``held`` in all of them."""

    chosen: list[dict[str, str]]
    held: dict[str, str]


def _values(sample: Sample, name: str) -> list[str]:
    assert sample.covariates is not None
    return list(labels(sample.covariates[name])[1])


def _is_discrete(model: Model, sample: Sample, name: str) -> bool:
    """Whether a covariate's values are labels or levels, which several units share."""
    return name in model.covariates and (
        name not in numeric_covariates(model)
        or len(_values(sample, name)) <= min(_FEW_VALUES, sample.n / 3)
        or bool(levels_of(model, sample))
    )


def is_accelerated(model: Model, sample: Sample) -> bool:
    """Whether the units were run at a few levels of a stress. A 0 or 1 only marks two groups."""
    ranges = list(numeric_covariates(model).values())
    return bool(ranges) and ranges[0] != (0, 1) and len(levels_of(model, sample)) > 1


def usual_values(model: Model, sample: Sample, name: str) -> tuple[list[str], bool]:
    """Return the values at which to show a covariate, and whether they are its levels."""
    if _is_discrete(model, sample, name):
        return _values(sample, name)[:_FEW_VALUES], True
    assert sample.covariates is not None
    column, units = sample.covariates[name].to_numpy(float), sample.failed + sample.removed
    values = np.quantile(column, _SHARES, weights=units, method="inverted_cdf")
    # Rounded to about a hundredth of the range, as a person would choose them.
    digits = 1 - int(np.floor(np.log10(np.ptp(column))))
    rounded = np.clip(values.round(digits), column.min(), column.max())
    return list(map(label, np.unique(rounded).tolist())), False


def _usual(model: Model, sample: Sample) -> list[dict[str, str]]:
    if levels := levels_of(model, sample):
        return [dict(level.conditions) for level in levels]
    name = max(model.fixed_covariates, key=lambda name: _is_discrete(model, sample, name))
    return [{name: value} for value in usual_values(model, sample, name)[0]]


def _rows(at: Any) -> Any:
    """Read a table, or a dict whose values may be lists, as a list of dicts."""
    if isinstance(at, Mapping) and any(map(np.ndim, at.values())):
        try:
            at = pd.DataFrame(dict(at))
        except ValueError:
            raise InputError("the lists in at must be of equal length, a value a curve") from None
    if isinstance(at, pd.DataFrame):
        return at.to_dict("records")
    return at if isinstance(at, list | tuple) else [at]


def settings(model: Model, sample: Sample, at: Any = None) -> Settings:
    """Return the covariates of each curve: those of ``at``, or else the usual ones."""
    if at is None:
        chosen = _usual(model, sample)
    else:
        chosen = [checked_conditions(model, "at", row) for row in _rows(at)]
    if not 0 < len(chosen) <= MOST_LEVELS:
        raise InputError(f"at asks for {len(chosen)} curves; this plot draws 1 to {MOST_LEVELS}")
    rest = typical(model, sample).items()
    return Settings(chosen, {n: value for n, value in rest if any(n not in c for c in chosen)})


def units_at(model: Model, sample: Sample, conditions: Mapping[str, str]) -> Sample | None:
    """Return the units that have these values, unless none has or a covariate is continuous."""
    same = (sample.failed + sample.removed) > 0
    for name, value in conditions.items():
        if not _is_discrete(model, sample, name):
            return None
        assert sample.covariates is not None
        codes, names = labels(sample.covariates[name])
        same &= np.array(names)[codes] == value
    rows = np.flatnonzero(same)
    return sample.with_records(sample.records.take(rows), None) if rows.size else None
