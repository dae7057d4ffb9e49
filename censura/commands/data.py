"""The DATA argument of the commands, and the options that say how to read it."""

import functools
import inspect
import os
import sys
import textwrap
from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, Any

import typer

from censura.commands.options import load_family, option
from censura.models.errors import InputError, NoEstimateError, shown, unknown

if TYPE_CHECKING:
    from censura.models.data.sample import Sample
    from censura.reading.options import Options

DataArgument = Annotated[
    str,
    typer.Argument(
        metavar="DATA",
        help="A file of data, - for standard input, or a bundled data set's name.",
    ),
]
# The type, the placeholder and the help of each option. All but the plan are keywords of `read`.
_READING: dict[str, tuple[Any, str, str]] = {
    "time": (str, "COLUMN", "The times: a name or a number from 1."),
    "removed": (str, "COLUMN", "The number withdrawn at a failure."),
    "event": (str, "COLUMN", "A flag that is 1 for a failure."),
    "censored": (str, "COLUMN", "A flag that is 1 for a survivor."),
    "count": (str, "COLUMN", "The number of units in a row."),
    "ignore": (list[str], "COLUMN", "Leave it out. Repeatable."),
    "sheet": (str, "NAME", "The workbook's sheet."),
    "scheme": (str, "SPEC", "The removals, for bare failure times."),
    "units": (int, "N", "The number of units put on test."),
    "plan": (str, "SPEC", "The plan that the test followed, as 'hybrid-i((0*9,10), time=2)'."),
    "decimal": (str, "MARK", "The decimal mark: '.' or ','."),
    "separator": (str, "MARK", "A character, tab, space or none."),
    "encoding": (str, "NAME", "The file's encoding, as cp1252."),
    "failure": (list[str], "VALUE", "A failure's state. Repeatable."),
    "survivor": (list[str], "VALUE", "A survivor's. Repeatable."),
    "survivor_time": (str, "COLUMN", "The survivors' own times."),
    "where": (list[str], "COLUMN=VALUE", "Keep these rows. Repeatable."),
    "start": (str, "COLUMN", "The date on which a life began."),
    "end": (str, "COLUMN", "The date on which it ended."),
    "until": (str, "DATE", "The end for survivors that have none."),
    "dates": (str, "ORDER", "day-first, month-first or year-first."),
    "lower": (str, "COLUMN", "When a unit was last seen working."),
    "upper": (str, "COLUMN", "The time by which it had failed."),
    "entry": (str, "COLUMN", "Its age when observation began."),
    "cause": (str, "COLUMN", "Its cause of failure."),
    "covariates": (list[str], "COLUMN", "Keep it. Repeatable."),
    "categories": (list[str], "COLUMN", "Keep it as labels. Repeatable."),
    "layout": (str, "NAME", "nevada, for a chart of returns."),
}


def load_data(data: str, plan: str | None = None, models: Any = (), **given: Any) -> "Sample":
    """Return the sample in a file, or else the bundled data set of that name.

    ``given`` holds the other `_READING` options, each None where the user left it out. The
    columns that the ``models`` read are kept.
    """
    from censura.models.plans.spelling import plan as read_plan
    from censura.samples import reading_options

    followed = None if plan is None else read_plan(plan)
    given["where"] = _conditions(given.get("where") or [])
    sample = _read(data, reading_options(models, command_line=True, **given))
    return sample if followed is None else followed.sample(sample)


def _conditions(items: list[str]) -> dict[str, tuple[str, ...]]:
    """Read COLUMN=VALUE items; a column that is named again may have either value."""
    values: dict[str, tuple[str, ...]] = {}
    for item in items:
        name, sign, value = map(str.strip, item.partition("="))
        if not (name and sign):
            raise InputError(f"--where {shown(item)} must be written COLUMN=VALUE")
        values[name] = (*values.get(name, ()), value)
    return values


def _read(data: str, options: "Options") -> "Sample":
    from censura import datasets
    from censura.reading.options import Options
    from censura.reading.reader import read_with

    if data == "-":
        return read_with(sys.stdin.buffer, options)
    if os.path.exists(data) and not os.path.isdir(data):
        return read_with(data, options)
    try:
        sample = datasets.load(data)
    except InputError:
        if os.path.isdir(data) or os.path.dirname(data) or "." in data:
            return read_with(data, options)  # the reader says what is wrong with the path
        raise unknown("file or data set", data, datasets.names()) from None
    if options.covariates:
        raise InputError(f"the data set {data} has no column {shown(options.covariates[0])}")
    if options != Options(command_line=True):
        raise InputError(f"{data} is a bundled data set; options for reading a file do not apply")
    return sample


def _load_models(arguments: dict[str, Any]) -> list[Any]:
    """Put models in place of the spellings of ``--family``, and return them.

    A built-in family reads no column, and is left until the data have been checked.
    """
    given = arguments.get("family")
    spellings = [given] if isinstance(given, str) else dict.fromkeys(given or ())
    models = [load_family(text) if "(" in text or ":" in text else text for text in spellings]
    if models:
        arguments["family"] = models[0] if isinstance(given, str) else models
    return models


def takes_data(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command DATA and the reading options in place of its first argument, the sample.

    A printed result says how the data were understood. Beside JSON, or where there is no result,
    that goes to stderr, and last, so that bad input still gets a single message.
    """

    @functools.wraps(command)
    def wrapper(**arguments: Any) -> None:
        reading = {name: arguments.pop(name) for name in ("data", *_READING)}
        sample = load_data(models=_load_models(arguments), **reading)
        understood = f"Data: {sample}; {sample.source}"
        if len(understood) > 100:
            source = textwrap.fill(
                sample.source, 100, break_long_words=False, break_on_hyphens=False
            )
            understood = f"Data: {sample};\n{source}"
        warning = [f"censura: warning: {sample.doubt}"] * bool(sample.doubt)
        try:
            command(sample, **arguments)
        except NoEstimateError:
            print(understood, *warning, sep="\n", file=sys.stderr)
            raise
        if lines := [understood] * bool(arguments.get("json")) + warning:
            print(*lines, sep="\n", file=sys.stderr)

    _, *own = inspect.signature(command).parameters.values()
    keyword = inspect.Parameter.KEYWORD_ONLY
    parameters = [p.replace(kind=keyword) for p in own]
    parameters.append(inspect.Parameter("data", keyword, annotation=DataArgument))
    for name, (kind, metavar, text) in _READING.items():
        annotation = Annotated[kind | None, option(metavar, text)]  # type: ignore[valid-type]
        parameters.append(inspect.Parameter(name, keyword, default=None, annotation=annotation))
    vars(wrapper)["__signature__"] = inspect.Signature(parameters)
    wrapper.__annotations__ = {p.name: p.annotation for p in parameters}
    return wrapper
