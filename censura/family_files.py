"""Read a family from its spelling on the command line or in a study file."""

import contextlib
import runpy
import sys
import traceback
from pathlib import Path
from typing import Any

from censura.models.errors import CensuraError, InputError, shown, unknown
from censura.models.families.builtin import family
from censura.models.families.family import Family


def _run(path: Path) -> dict[str, Any]:
    """Run a file and return its names.

    It is not left as a module, so cloudpickle sends its functions by value to worker processes.
    """
    folder = str(path.resolve().parent)
    sys.path.append(folder)  # the file may import its neighbours
    try:
        # What the file prints must not end up in a command's JSON.
        with contextlib.redirect_stdout(sys.stderr):
            return runpy.run_path(str(path), run_name="censura_family_file")
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        lines = [frame.lineno for frame in frames if frame.filename == str(path)]
        reason = str(error)
        if isinstance(error, SyntaxError) and error.filename == str(path):
            lines, reason = [error.lineno], error.msg
        place = f"{path}, line {lines[-1]}" if lines else str(path)
        kind = "" if isinstance(error, CensuraError) else f"{type(error).__name__}: "
        raise InputError(f"{place}: {kind}{reason}") from error
    finally:
        sys.path.remove(folder)


def load_family(spelling: str | Family, base: str | Path | None = None) -> Family:
    """Return a built-in family, or the one that ``file.py:name`` defines.

    Parameters
    ----------
    spelling : str
        A built-in name, or a Python file and one of its families, by its variable or its own
        name. The file is run, as any script would be.
    base : path, optional
        The folder that a relative path starts from; by default the working directory.

    Examples
    --------
    >>> load_family("weibull").names
    ('shape', 'scale')
    """
    if not isinstance(spelling, str):
        return family(spelling)
    file, _, name = spelling.rpartition(":")
    if spelling.lower().endswith(".py"):
        raise InputError(f"family {shown(spelling)} names only a file; write FILE.py:NAME")
    if not file.lower().endswith(".py"):
        return family(spelling)
    try:
        path = Path(base or "") / Path(file).expanduser()
        exists = path.is_file()
    except (OSError, RuntimeError) as error:
        raise InputError(f"family file {shown(file)} cannot be read: {error}") from error
    if not exists:
        raise InputError(f"family file {str(path)!r} does not exist")
    names = _run(path)
    defined = {key: value for key, value in names.items() if isinstance(value, Family)}
    defined = {value.name: value for value in defined.values()} | defined
    if name in defined:
        return defined[name]
    if name in names or not defined:
        raise InputError(
            f"{path} has no family {shown(name)}; assign it the result of censura.define_family"
        )
    raise unknown(f"family in {path}:", name, defined)
