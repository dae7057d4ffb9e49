"""Spec files: the arguments of `censura.study`, written as TOML."""

import tomllib
from inspect import signature
from pathlib import Path
from typing import Any

from censura.family_files import load_family
from censura.inference.files import protect_input
from censura.inference.studies.study import study
from censura.models.errors import InputError, shown, unknown

FORMAT = 1
MAX_BYTES = 1_000_000


def _table(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as file:
            protect_input(file, "the spec file")
            content = file.read(MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    if len(content) > MAX_BYTES:
        raise InputError(f"{path} is past the limit of {MAX_BYTES:,} bytes for a spec file")
    try:
        return tomllib.loads(content.decode("utf-8-sig"))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path} is not TOML in UTF-8: {error}") from None


def read_spec(path: Path) -> dict[str, Any]:
    """Return the arguments that a spec file gives. Its paths start from its own folder."""
    arguments = _table(path)
    if (found := arguments.pop("format", FORMAT)) != FORMAT:
        raise InputError(
            f"{path} has format {shown(found)}, and this version of censura reads format {FORMAT}"
        )
    parameters = signature(study).parameters
    for key, value in arguments.items():
        if key not in parameters:
            raise InputError(f"{path}: {unknown('key', key, [*parameters, 'format'])}")
        # In TOML, whatever follows a [table] heading belongs to that table.
        for inner in value if isinstance(value, dict) else ():
            if inner in parameters and inner not in ("level", "prior", "truth"):
                raise InputError(f"{path}: {inner} stands under [{key}]; move it above that line")
    for key, parameter in parameters.items():
        if parameter.default is parameter.empty and key not in arguments:
            raise InputError(f"{path} has no {key}; a study needs family, truth and schemes")
    for key in ("family", "out", "scheduler"):
        if not isinstance(arguments.get(key, ""), str):
            raise InputError(f"{path}: {key} is {shown(arguments[key])}; it must be text")
    arguments["family"] = load_family(arguments["family"], path.parent)
    if "out" in arguments:
        arguments["out"] = path.parent / Path(arguments["out"]).expanduser()
    return arguments
