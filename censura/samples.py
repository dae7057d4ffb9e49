"""Take whatever a user holds in place of a `Sample`: a file, a table, a list, or SciPy's data.

The layers below take only a `Sample`, since they cannot reach the reader.
"""

import inspect
import os
import sys
from collections.abc import Callable, Iterable, Mapping
from functools import wraps
from typing import Any

import numpy as np

from censura import datasets
from censura.models.data.sample import Sample
from censura.models.errors import InputError

_MODEL_ARGUMENTS = ("family", "model", "families")
_ACCEPTED = (
    "Sample, path, DataFrame, sequence of float or scipy.stats.CensoredData\n"
    "    A path or a table is read as by `read`. A sequence holds failure times, none censored."
)


def _is_a(data: object, module: str, *names: str) -> bool:
    """Test a type without importing its module: no instance can exist before that import."""
    loaded = sys.modules.get(module)
    return loaded is not None and isinstance(data, tuple(getattr(loaded, name) for name in names))


def _covariates(model: Any) -> list[str]:
    """Name the columns that a model reads, or that any of several does."""
    from censura.models.catalogue import as_model

    several = isinstance(model, list | tuple | set)
    models = [as_model(item) for item in (model if several else [model]) if item is not None]
    return list(dict.fromkeys(name for item in models for name in getattr(item, "covariates", ())))


def _read(source: Any, model: Any) -> Sample:
    from censura.reading import read

    options: dict[str, Any] = {"covariates": names} if (names := _covariates(model)) else {}
    return read(source, **options)


def _from_scipy(data: Any) -> Sample:
    # SciPy offers no public way to get the values back.
    exact, left, right, spans = data._uncensored, data._left, data._right, data._interval
    if left.size or spans.size:
        lower = np.concatenate([exact, right, np.zeros(left.size), spans[:, 0]])
        upper = np.concatenate([exact, np.full(right.size, np.inf), left, spans[:, 1]])
        return Sample.interval_censored(np.where(lower == -np.inf, 0, lower), upper)
    time = np.concatenate([exact, right])
    return Sample.right_censored(time, np.arange(time.size) < exact.size)


def _from_sequence(data: Iterable[Any]) -> Sample:
    values: Any = data if hasattr(data, "__len__") else list(data)
    if getattr(values, "ndim", 1) > 1 or np.ndim(next(iter(values), 0)):
        raise InputError(
            "the data have several columns, and no names to tell times, removals and events apart; "
            "use Sample(time, removed), Sample.right_censored(time, event) or a DataFrame"
        )
    return Sample(values)


def as_sample(data: Any, model: Any = None) -> Sample:
    """Return the sample that ``data`` stand for. A table keeps the covariates of ``model``."""
    if isinstance(data, Sample):
        return data
    if isinstance(data, str) and data in datasets.names() and not os.path.isfile(data):
        return datasets.load(data)
    if isinstance(data, str | os.PathLike) or _is_a(data, "pandas", "DataFrame", "Series"):
        return _read(data, model)
    if isinstance(data, Mapping) or (isinstance(data, np.ndarray) and data.dtype.names):
        import pandas as pd

        try:
            table = pd.DataFrame(data)
        except ValueError as error:
            raise InputError(f"the data must be columns of equal length: {error}") from None
        return _read(table, model)
    if hasattr(data, "read"):
        return _read(data, model)
    if _is_a(data, "scipy.stats", "CensoredData"):
        return _from_scipy(data)
    if np.iterable(data) and not isinstance(data, bytes):
        return _from_sequence(data)
    raise InputError(
        f"the data are a {type(data).__name__}; give a Sample, a path, a DataFrame, a list of "
        "failure times or SciPy's CensoredData"
    )


def taking_any_data(function: Callable[..., Any]) -> Callable[..., Any]:
    """Let a public function whose first argument is ``sample`` take all that `as_sample` does."""
    first, second, *_ = (*inspect.signature(function).parameters, None, None)
    if first != "sample":
        return function

    @wraps(function)
    def public(*values: Any, **named: Any) -> Any:
        given = dict(zip((first, second), values, strict=False)) | named
        model = given.get(second) if second in _MODEL_ARGUMENTS else None
        if values:
            values = (as_sample(values[0], model), *values[1:])
        elif first in named:
            named[first] = as_sample(named[first], model)
        return function(*values, **named)

    text = inspect.getdoc(function) or ""
    public.__doc__ = text.replace("\nsample : Sample\n", f"\nsample : {_ACCEPTED}\n")
    return public
