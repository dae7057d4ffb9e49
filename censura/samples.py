"""Take whatever a user holds in place of a `Sample`: a file, a table, a list, or SciPy's data.

The layers below take only a `Sample`, since they cannot reach the reader.
"""

import inspect
import os
import re
import sys
from collections.abc import Callable, Iterable, Mapping
from functools import wraps
from typing import TYPE_CHECKING, Any

import numpy as np

from censura import datasets
from censura.models.data.sample import Sample
from censura.models.errors import InputError

if TYPE_CHECKING:
    from censura.reading.options import Options

# A buffer, any library's data frame or series, and a lazy frame each have one of these.
_OF_A_TABLE = ("read", "__arrow_c_stream__", "iloc", "collect_schema")
_MODEL_ARGUMENTS = ("family", "model", "families")
_ACCEPTED = (
    "Sample, path, DataFrame, sequence of float or scipy.stats.CensoredData\n"
    "    A path or a table is read as by `read`, whose options, such as ``time`` and ``event``,\n"
    "    can be given here. A sequence holds failure times, none censored."
)


def _is_a(data: object, module: str, *names: str) -> bool:
    """Test a type without importing its module: no instance can exist before that import."""
    loaded = sys.modules.get(module)
    return loaded is not None and isinstance(data, tuple(getattr(loaded, name) for name in names))


def _models(model: Any) -> list[Any]:
    from censura.models.catalogue import as_model

    several = isinstance(model, list | tuple | set)
    return [as_model(item) for item in (model if several else [model]) if item is not None]


def reading_options(models: Iterable[Any], **given: Any) -> "Options":
    """Add the columns that the models read to the options of `read`."""
    from censura.reading.options import Options, several

    used = [(name, model.name) for model in models for name in getattr(model, "covariates", ())]
    names = [*several(given.pop("covariates", None)), *(name for name, _ in used)]
    factors = [n for n, text in used if re.search(rf"\bC\( *`?{re.escape(n)}`? *[,)]", text)]
    return Options.of(covariates=names, factors=tuple(factors), **given)


def _read(source: Any, model: Any, options: dict[str, Any]) -> Sample:
    from censura.reading.reader import read_with

    return read_with(source, reading_options(_models(model), **options))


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


def as_sample(data: Any, model: Any = None, **options: Any) -> Sample:
    """Return the sample that ``data`` stand for. A table keeps the covariates of ``model``.

    ``options`` are those of `read`.
    """
    if isinstance(data, str) and data in datasets.names() and not os.path.isfile(data):
        data = datasets.load(data)
    if _is_a(data, "scipy.stats", "CensoredData"):
        data = _from_scipy(data)
    if isinstance(data, Sample):
        if options:
            raise InputError(
                f"{next(iter(options))}= is for reading a table, but the data are a sample already"
            )
        return data
    if isinstance(data, str | os.PathLike) or any(hasattr(data, name) for name in _OF_A_TABLE):
        return _read(data, model, options)
    if not np.iterable(data) or isinstance(data, bytes):
        raise InputError(
            f"the data are a {type(data).__name__}; give a Sample, a path, a DataFrame, a list of "
            "failure times or SciPy's CensoredData"
        )
    if options or isinstance(data, Mapping) or (isinstance(data, np.ndarray) and data.dtype.names):
        import pandas as pd

        try:
            table = pd.DataFrame(data)
        except ValueError as error:
            raise InputError(f"the data must be columns of equal length: {error}") from None
        return _read(table, model, options)
    return _from_sequence(data)


def _reading_keywords(named: dict[str, Any], has_options: bool) -> dict[str, Any]:
    """Take the options of `read` out of a call's keywords, and return those that say something."""
    from censura.reading import read

    names = [name for name in read.__kwdefaults__ or () if name in named]
    # Metropolis has a start too. That of a table is a column, and comes with an end.
    if "start" in names and "end" not in names and has_options:
        names.remove("start")
    taken = {name: named.pop(name) for name in names}
    return {name: value for name, value in taken.items() if value is not None}


def taking_any_data(function: Callable[..., Any], plot: bool = False) -> Callable[..., Any]:
    """Let a public function whose first argument is ``sample`` take all that `as_sample` does.

    A ``plot`` tells data from results itself, so its first argument is read here only if options
    for reading come with it.
    """
    parameters = inspect.signature(function).parameters
    first, second, *_ = (*parameters, "", "")
    if first != "sample" and not plot:
        return function

    @wraps(function)
    def public(*values: Any, **named: Any) -> Any:
        given = dict(zip((first, second), values, strict=False)) | named
        options = _reading_keywords(named, "options" in parameters) if named else {}
        if first in given and (options or not plot):
            model = given.get(second) if second in _MODEL_ARGUMENTS else None
            sample = as_sample(given[first], model, **options)
            if values:
                values = (sample, *values[1:])
            else:
                named[first] = sample
        return function(*values, **named)

    text = inspect.getdoc(function) or ""
    public.__doc__ = text.replace("\nsample : Sample\n", f"\nsample : {_ACCEPTED}\n")
    return public
