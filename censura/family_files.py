"""Read a model from its spelling on the command line or in a study file."""

import contextlib
import re
import runpy
import sys
import traceback
from pathlib import Path
from typing import Any

from censura.inference.files import protect_input
from censura.models.catalogue import ModelLike, as_model, model
from censura.models.errors import CensuraError, InputError, shown, unknown
from censura.models.families.family import Family
from censura.models.likelihood.model import Model
from censura.models.spelling import MAX_LENGTH, normal_name

# FILE.py:NAME inside a spelling. A path that holds a space, a comma or a bracket is quoted.
_IN_A_FILE = re.compile(
    r"""(["'])((?:(?!\1).)+\.py):([^"']+)\1|(?<![^\s(,=])([^\s(),="']+\.py):([\w.-]+)""",
    re.IGNORECASE,
)


def _run(path: Path) -> dict[str, Any]:
    """Run a file and return its names.

    It is not left as a module, so cloudpickle sends its functions by value to worker processes.
    """
    protect_input(path, "the file of the family")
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


def _path(file: str, base: str | Path | None) -> Path:
    try:
        path = Path(base or "") / Path(file).expanduser()
        exists = path.is_file()
    except (OSError, RuntimeError) as error:
        raise InputError(f"family file {shown(file)} cannot be read: {error}") from error
    if not exists:
        raise InputError(f"family file {str(path)!r} does not exist")
    return path


def _defined(path: Path, names: dict[str, Any], name: str) -> Model:
    """Find a model among a file's names, by its variable or its own name."""
    defined = {key: value for key, value in names.items() if isinstance(value, Model)}
    defined = {value.name: value for value in defined.values()} | defined
    if name in defined:
        return defined[name]
    if name in names or not defined:
        raise InputError(
            f"{path} has no family {shown(name)}; assign it the result of censura.define_family"
        )
    raise unknown(f"family in {path}:", name, defined)


def _with_own_families(spelling: str, base: str | Path | None) -> Model:
    """Read a spelling in which ``FILE.py:NAME`` stands for a family. Each file is run once."""
    files: dict[Path, dict[str, Any]] = {}
    own: dict[str, Family] = {}
    words = map(normal_name, re.findall(r"[\w-]+(?![\w-]|\s*[=~])", _IN_A_FILE.sub("", spelling)))
    others = set(words)

    def named(match: re.Match[str]) -> str:
        path = _path(match[2] or match[4], base)
        if path not in files:
            files[path] = _run(path)
        found = _defined(path, files[path], match[3] or match[5])
        if not isinstance(found, Family):
            raise InputError(
                f"{match[0]} is the composed model {found.name}, and a spelling can only build on "
                "a family; compose it in that file instead"
            )
        word = normal_name(found.name)
        clash = own.setdefault(word, found) is not found or word in others
        if clash or not re.fullmatch(r"[^\W\d][\w.-]*", word):
            raise InputError(
                f"{match[0]} is named {shown(found.name)}; within a spelling, a family needs a "
                "name of letters, digits and hyphens that nothing else there has"
            )
        return word

    text = _IN_A_FILE.sub(named, spelling)
    return model(text, own.values())


def load_family(spelling: ModelLike, base: str | Path | None = None) -> Model:
    """Return the model that a spelling stands for. ``file.py:name`` is a family of your own.

    Parameters
    ----------
    spelling : str
        Any model's spelling, or a Python file and one of its models, by its variable or its own
        name. A file's family may also stand inside a spelling, as in ``shifted(laws.py:chen)``.
        The file is run, as any script would be.
    base : path, optional
        The folder that a relative path starts from; by default the working directory.

    Examples
    --------
    >>> load_family("weibull").names
    ('shape', 'scale')
    """
    if not isinstance(spelling, str):
        return as_model(spelling)
    if spelling.lower().endswith(".py"):
        raise InputError(f"family {shown(spelling)} names only a file; write FILE.py:NAME")
    file, _, name = spelling.rpartition(":")
    # Brackets in a path, or in a family's own name, do not make a spelling of it.
    if file.lower().endswith(".py") and file.count("(") == file.count(")"):
        if "(" not in name or not re.fullmatch(r"[\w.-]+\(.*\)", name, re.DOTALL):
            return _defined(path := _path(file, base), _run(path), name)
        if not _IN_A_FILE.fullmatch(f"{file}:name"):
            spelling = '"{}:{}"({}'.format(file, *name.split("(", 1))
    if len(spelling) <= MAX_LENGTH and _IN_A_FILE.search(spelling):
        return _with_own_families(spelling, base)
    return as_model(spelling)
