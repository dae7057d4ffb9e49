"""Write a file whole or not at all, and never in place of something that should be kept.

Every output goes through `replacing`, under one rule: it may take the place of a file of its own
kind, and never of an input. A file's kind is told by its content, and where that says nothing, by
the ending of its name. An empty file is of every kind.
"""

import os
import re
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO, Any, Literal, NamedTuple

from censura.models.errors import InputError, shown

type PathLike = str | os.PathLike[str]
type Output = Literal[
    "the report",
    "the plot",
    "the posterior",
    "the CSV table",
    "the Markdown tables",
    "the LaTeX tables",
    "the study's file",
]


class _Kind(NamedTuple):
    """The endings of an output's usual names, and a pattern for how its content begins."""

    endings: tuple[str, ...]
    beginning: bytes


_KINDS: dict[Output, _Kind] = {
    "the report": _Kind((".html", ".htm"), rb"(?i)\s*<(!doctype html|html)"),
    "the plot": _Kind((".png", ".svg", ".pdf"), rb"\x89PNG|%PDF|(<[?!][^>]*>\s*)*<svg"),
    "the posterior": _Kind((".nc", ".nc4", ".netcdf"), rb"\x89HDF"),
    "the CSV table": _Kind((".csv",), rb"[^\n]*scheme\W+quantity\W+method"),
    "the Markdown tables": _Kind((".md", ".markdown"), rb"### Study of "),
    "the LaTeX tables": _Kind(
        (".tex",), rb"% Tables from censura|Study of [^\n]*replications of each scheme"
    ),
    "the study's file": _Kind((".json",), rb'\{\s*"format": \d+,\s*"(censura|chunk)"'),
}
# What a file plainly is, whatever its name says.
_CONTENTS = {
    "a web page": _KINDS["the report"].beginning,
    "a picture or a PDF": _KINDS["the plot"].beginning + rb"|\xff\xd8\xff",
    "a saved posterior or other netCDF data": rb"\x89HDF|CDF[\x01\x02\x05]",
    "a workbook or an archive": rb"PK\x03\x04|\xd0\xcf\x11\xe0|\x1f\x8b",
    "a table of data": rb"PAR1|ARROW1",
    "a whole LaTeX document": rb"(?s)(.*\n)?[ \t]*\\documentclass",
}
_NUMBER_CELL = re.compile(rb'(^|[,;\t])[ "]*[-+]?\.?\d[-+.\deE "]*($|[,;\t])')
_BYTES_JUDGED = 4096

_inputs: dict[tuple[int, ...], str] = {}


def _identity(status: os.stat_result) -> tuple[int, ...]:
    """Tell a file under any of its names. Size and time tell it from a later one in its place."""
    return status.st_dev, status.st_ino, status.st_size, status.st_mtime_ns


def protect_input(source: PathLike | IO[Any], role: str) -> None:
    """Keep every output of this process off a file that it reads, given by its path or as opened.

    ``role`` is as "the data file". A source that is no file needs no protection, and is ignored.
    """
    with suppress(OSError, ValueError, AttributeError):
        named = isinstance(source, str | os.PathLike)
        status = os.stat(os.path.expanduser(source) if named else source.fileno())  # type: ignore
        _inputs[_identity(status)] = role


def _is_table(head: bytes) -> bool:
    """Tell whether at least half of several lines have a cell that is a number."""
    lines = [line for line in head.splitlines() if line.strip()]
    return 2 * sum(bool(_NUMBER_CELL.search(line)) for line in lines) >= len(lines) > 1


def _reason_to_keep(file: Path, what: Output) -> str:
    """Say why ``what`` may not replace an existing file; the empty string if it may."""
    if role := _inputs.get(_identity(file.stat())):
        return f"it is {role}"
    with file.open("rb") as opened:
        head = opened.read(_BYTES_JUDGED).removeprefix(b"\xef\xbb\xbf")
    if head.startswith((b"\xff\xfe", b"\xfe\xff")):
        head = head.decode("utf-16", errors="replace").encode()
    if not head.strip() or re.match(_KINDS[what].beginning, head):
        return ""
    for content, beginning in _CONTENTS.items():
        if re.match(beginning, head):
            return f"it holds {content}"
    if _is_table(head):
        return "it holds a table of data"
    return "" if file.suffix.lower() in _KINDS[what].endings else "it is a file of another kind"


@contextmanager
def _draft(path: PathLike, what: Output) -> Iterator[tuple[Path, Path]]:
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
        if any(os.path.exists(p) and not os.path.isfile(p) for p in (name, target)):
            raise InputError(f"{refusal}: it is not an ordinary file")
        # Another run of a study may remove an export at any moment.
        with suppress(FileNotFoundError):
            if reason := _reason_to_keep(target, what):
                raise InputError(
                    f"{refusal}: {reason}, which would be lost. Choose another name, or move "
                    "that file"
                )
        if not os.access(target, os.W_OK) and target.exists():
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


def _flush_to_disk(draft: Path) -> None:
    with draft.open("rb+") as file:
        os.fsync(file.fileno())


def check_destination(path: PathLike, what: Output) -> None:
    """Refuse a path that `replacing` would refuse, and change nothing."""
    with _draft(path, what):
        pass


@contextmanager
def replacing(path: PathLike, what: Output) -> Iterator[Path]:
    """Yield a draft to write, which then takes the file's place and permissions in one step.

    A failure raises one `InputError`, and leaves the old file and no draft.
    """
    with _draft(path, what) as (target, draft):
        yield draft
        _flush_to_disk(draft)
        with suppress(FileNotFoundError):
            shutil.copymode(target, draft)
        os.replace(draft, target)


def write_whole(path: PathLike, content: str | bytes | memoryview, what: Output) -> None:
    """Put ``content`` in place of the file; text is written as UTF-8."""
    with replacing(path, what) as draft:
        draft.write_bytes(content.encode() if isinstance(content, str) else content)


def write_new(path: PathLike, text: str, what: Output) -> bool:
    """Write a file only if there is none, and say whether it was. Of several writers, one wins."""
    with _draft(path, what) as (target, draft):
        draft.write_bytes(text.encode())
        _flush_to_disk(draft)
        try:
            _rename_exclusively(draft, target)
        except FileExistsError:
            return False
    return True


def _rename_exclusively(draft: Path, target: Path) -> None:
    """Give a draft a name that nothing has yet, or raise `FileExistsError`."""
    try:
        os.link(draft, target)
    except FileExistsError:
        raise
    except OSError:
        # FAT and some network drives have no hard links. There an empty file holds the name first.
        target.touch(exist_ok=False)
        try:
            os.replace(draft, target)
        except OSError:
            target.unlink()
            raise
