"""The DATA argument of the commands, and the options that say how to read it."""

import functools
import inspect
import os
import sys
import textwrap
from collections.abc import Callable
from typing import TYPE_CHECKING, Annotated, Any

import typer

from censura.commands.options import load_family
from censura.models.errors import InputError, NoEstimateError, shown, unknown

if TYPE_CHECKING:
    from censura.models.data.sample import Sample
    from censura.reading.options import Options

DataArgument = Annotated[
    str,
    typer.Argument(
        metavar="DATA",
        help="A text file or a workbook, - for standard input, or a bundled data set's name.",
    ),
]


def _option(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text)


PlanOption = Annotated[
    str | None,
    _option("SPEC", "The plan that the test followed, as 'hybrid-i((0*9,10), time=2)'."),
]


def load_data(
    data: DataArgument,
    time: Annotated[str | None, _option("COLUMN", "The times: a name or a number from 1.")] = None,
    removed: Annotated[str | None, _option("COLUMN", "The number withdrawn at a failure.")] = None,
    event: Annotated[str | None, _option("COLUMN", "A flag that is 1 for a failure.")] = None,
    censored: Annotated[str | None, _option("COLUMN", "A flag that is 1 for a survivor.")] = None,
    count: Annotated[str | None, _option("COLUMN", "The number of units in a row.")] = None,
    ignore: Annotated[list[str] | None, _option("COLUMN", "Leave it out. Repeatable.")] = None,
    sheet: Annotated[str | None, _option("NAME", "The workbook's sheet.")] = None,
    scheme: Annotated[str | None, _option("SPEC", "The removals, for bare failure times.")] = None,
    units: Annotated[int | None, _option("N", "The number of units put on test.")] = None,
    plan: PlanOption = None,
    decimal: Annotated[str | None, _option("MARK", "The decimal mark: '.' or ','.")] = None,
    separator: Annotated[str | None, _option("MARK", "A character, tab, space or none.")] = None,
    encoding: Annotated[str | None, _option("NAME", "The file's encoding, as cp1252.")] = None,
    failure: Annotated[list[str] | None, _option("VALUE", "A failure's state. Repeatable.")] = None,
    survivor: Annotated[list[str] | None, _option("VALUE", "A survivor's. Repeatable.")] = None,
    survivor_time: Annotated[str | None, _option("COLUMN", "The survivors' own times.")] = None,
    where: Annotated[
        list[str] | None, _option("COLUMN=VALUE", "Keep these rows. Repeatable.")
    ] = None,
    start: Annotated[str | None, _option("COLUMN", "The date on which a life began.")] = None,
    end: Annotated[str | None, _option("COLUMN", "The date on which it ended.")] = None,
    until: Annotated[str | None, _option("DATE", "The end for survivors that have none.")] = None,
    dates: Annotated[str | None, _option("ORDER", "day-first, month-first or year-first.")] = None,
    lower: Annotated[str | None, _option("COLUMN", "When a unit was last seen working.")] = None,
    upper: Annotated[str | None, _option("COLUMN", "The time by which it had failed.")] = None,
    entry: Annotated[str | None, _option("COLUMN", "Its age when observation began.")] = None,
    cause: Annotated[str | None, _option("COLUMN", "Its cause of failure.")] = None,
    covariates: Annotated[list[str] | None, _option("COLUMN", "Keep it. Repeatable.")] = None,
) -> "Sample":
    """Return the sample in a file, or else the bundled data set of that name."""
    from censura.models.plans.spelling import plan as read_plan
    from censura.reading.options import Options

    followed = None if plan is None else read_plan(plan)
    options = Options(
        time=time,
        removed=removed,
        event=event,
        censored=censored,
        count=count,
        ignore=tuple(ignore or ()),
        sheet=sheet,
        scheme=scheme,
        units=units,
        decimal=decimal,
        separator=separator,
        encoding=encoding,
        command_line=True,
        failure=tuple(failure or ()),
        survivor=tuple(survivor or ()),
        survivor_time=survivor_time,
        where=_conditions(where or []),
        start=start,
        end=end,
        until=until,
        dates=dates,
        lower=lower,
        upper=upper,
        entry=entry,
        cause=cause,
        covariates=tuple(dict.fromkeys(covariates or ())),
    )
    sample = _read(data, options)
    return sample if followed is None else followed.sample(sample)


def _conditions(items: list[str]) -> tuple[tuple[str, tuple[str, ...]], ...]:
    """Read COLUMN=VALUE items; a column that is named again may have either value."""
    values: dict[str, tuple[str, ...]] = {}
    for item in items:
        name, sign, value = map(str.strip, item.partition("="))
        if not (name and sign):
            raise InputError(f"--where {shown(item)} must be written COLUMN=VALUE")
        values[name] = (*values.get(name, ()), value)
    return tuple(values.items())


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


def _load_models(arguments: dict[str, Any]) -> list[str]:
    """Put models in place of the spellings of ``--family``, and name the columns that they read.

    A built-in family reads none, and is left until the data have been checked.
    """
    given = arguments.get("family")
    spellings = [given] if isinstance(given, str) else dict.fromkeys(given or ())
    models = [load_family(text) if "(" in text or ":" in text else text for text in spellings]
    if models:
        arguments["family"] = models[0] if isinstance(given, str) else models
    return [name for model in models for name in getattr(model, "covariates", ())]


def takes_data(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the arguments of `load_data` in place of its first one, the sample.

    A printed result says how the data were understood. Beside JSON, or where there is no result,
    that goes to stderr, and last, so that bad input still gets a single message.
    """
    reading = inspect.signature(load_data).parameters

    @functools.wraps(command)
    def wrapper(**arguments: Any) -> None:
        needed = _load_models(arguments)
        arguments["covariates"] = [*(arguments["covariates"] or ()), *needed]
        sample = load_data(**{name: arguments.pop(name) for name in reading})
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
    parameters = [p.replace(kind=p.KEYWORD_ONLY) for p in (*own, *reading.values())]
    vars(wrapper)["__signature__"] = inspect.Signature(parameters)
    wrapper.__annotations__ = {p.name: p.annotation for p in parameters}
    return wrapper
