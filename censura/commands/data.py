"""The DATA argument of the commands."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from censura.models.errors import InputError, unknown

if TYPE_CHECKING:
    from censura.models.sample import Sample

DataArgument = Annotated[
    str, typer.Argument(metavar="DATA", help="A file, or the name of a bundled data set.")
]


def load_data(data: DataArgument) -> "Sample":
    """Return the sample in a file, or else the bundled data set of that name."""
    from censura import datasets
    from censura.reading import read

    if Path(data).is_file():
        return read(data)
    try:
        return datasets.load(data)
    except InputError:
        raise unknown("file or data set", data, datasets.names()) from None


def takes_data(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the arguments of `load_data` in place of its first one, the sample."""
    reading = inspect.signature(load_data).parameters

    @functools.wraps(command)
    def wrapper(**arguments: Any) -> None:
        sample = load_data(**{name: arguments.pop(name) for name in reading})
        command(sample, **arguments)

    _, *own = inspect.signature(command).parameters.values()
    parameters = [p.replace(kind=p.KEYWORD_ONLY) for p in (*own, *reading.values())]
    vars(wrapper)["__signature__"] = inspect.Signature(parameters)
    wrapper.__annotations__ = {p.name: p.annotation for p in parameters}
    return wrapper
