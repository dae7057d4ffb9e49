"""The ``censura`` command. Nothing heavy is imported until a command runs."""

import atexit
import gc
import sys
from importlib import import_module
from typing import Annotated

import typer

import censura
from censura.commands.output import checked_stdout
from censura.models.errors import CensuraError, InputError

_YOUNG_PER_FULL_COLLECTION = 100

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for name in (
    *("analyze", "check", "fit", "compare", "simulate"),
    *("study", "design", "predict", "reproduce"),
):
    app.command()(getattr(import_module(f"censura.commands.{name}"), name))


def _show_version(asked: bool) -> None:
    if asked:
        print(f"censura {censura.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, help="Show the version and exit.")
    ] = False,
) -> None:
    """Inference for lifetime data under progressive censoring."""


def main(arguments: list[str] | None = None) -> None:
    """Run the command line. Exit 2 on bad input or a failed write, 1 where no estimate exists."""
    for stream in (sys.stdout, sys.stderr):
        # Notes hold signs such as → and ∞, which a legacy code page lacks.
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    if arguments is None:
        # The libraries load some 300,000 lasting objects. Searching them for garbage again and
        # again, and once more at the end, takes over a second.
        gc.set_threshold(*gc.get_threshold()[:2], _YOUNG_PER_FULL_COLLECTION)
        atexit.register(gc.freeze)
    try:
        with checked_stdout():
            app(arguments, prog_name="censura")
    except CensuraError as error:
        print(f"censura: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError) else 1)
