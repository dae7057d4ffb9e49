"""Write a file whole or not at all."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from censura.models.errors import InputError, shown

type PathLike = str | os.PathLike[str]


@contextmanager
def _draft(path: PathLike) -> Iterator[tuple[Path, Path]]:
    """Yield the file that ``path`` stands for and a new empty one beside it, removed afterwards."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"the report's path is {shown(path)}; it must be the name of a file")
    name = os.fspath(path)
    refusal = f"cannot write the report to {name!r}"
    try:
        target = Path(os.path.realpath(os.path.expanduser(name)))
        if name.endswith(("/", os.sep)) or target.is_dir():
            raise InputError(f"{refusal}: it is a folder; name a file, such as report.html")
        if not target.parent.is_dir():
            raise InputError(f"{refusal}: its folder does not exist")
        if os.path.exists(name) and not os.path.isfile(name):
            raise InputError(f"{refusal}: it is not an ordinary file")
        if target.exists() and not os.access(target, os.W_OK):
            raise InputError(f"{refusal}: the file is read-only")
        draft = target.with_name(f".censura-{secrets.token_hex(8)}.tmp")
        draft.touch(exist_ok=False)
        try:
            yield target, draft
        finally:
            draft.unlink(missing_ok=True)
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(f"{refusal}: {getattr(error, 'strerror', None) or error}") from error


def check_destination(path: PathLike) -> None:
    """Refuse a path that cannot be written, and change nothing."""
    with _draft(path):
        pass


def write_whole(path: PathLike, text: str) -> None:
    """Put ``text`` in place of the file in one step, keeping the file's permissions."""
    with _draft(path) as (target, draft):
        with draft.open("wb") as file:
            file.write(text.encode())
            file.flush()
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        os.replace(draft, target)
