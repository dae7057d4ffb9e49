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
def _draft(path: PathLike, what: str) -> Iterator[tuple[Path, Path]]:
    """Yield the file that ``path`` stands for and a new empty one beside it, removed afterwards."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"{what}'s path is {shown(path)}; it must be the name of a file")
    name = os.fspath(path)
    refusal = f"cannot write {what} to {name!r}"
    try:
        target = Path(os.path.realpath(os.path.expanduser(name)))
        if name.endswith(("/", os.sep)) or target.is_dir():
            raise InputError(f"{refusal}: it is a folder; name a file")
        if not target.parent.is_dir():
            raise InputError(f"{refusal}: its folder does not exist")
        if os.path.exists(name) and not os.path.isfile(name):
            raise InputError(f"{refusal}: it is not an ordinary file")
        if target.exists() and not os.access(target, os.W_OK):
            raise InputError(f"{refusal}: the file is read-only")
        draft = target.with_name(f".{secrets.token_hex(16)}.partial")
        draft.touch(exist_ok=False)
        try:
            yield target, draft
        finally:
            draft.unlink(missing_ok=True)
    except InputError:
        raise
    except (OSError, ValueError) as error:
        raise InputError(f"{refusal}: {getattr(error, 'strerror', None) or error}") from error


def check_destination(path: PathLike, what: str) -> None:
    """Refuse a path that cannot be written, and change nothing. ``what`` is as "the report"."""
    with _draft(path, what):
        pass


@contextmanager
def replacing(path: PathLike, what: str) -> Iterator[Path]:
    """Yield a draft to write, which then takes the file's place and permissions in one step."""
    with _draft(path, what) as (target, draft):
        yield draft
        with draft.open("rb+") as file:
            os.fsync(file.fileno())
        if target.exists():
            shutil.copymode(target, draft)
        os.replace(draft, target)


def write_whole(path: PathLike, text: str, what: str) -> None:
    """Put ``text`` in place of the file, as UTF-8."""
    with replacing(path, what) as draft:
        draft.write_bytes(text.encode())
