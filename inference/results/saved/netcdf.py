"""A netCDF file that is written whole, and is checked before the HDF5 library reads any of it.

HDF5 trusts its file. It may crash the process when a write fails, loop for ever on a zeroed block,
and it reads a flipped bit as data. So the file is built in memory and written as plain bytes, and
these end with a trailer: `_MARK`, and the SHA-256 digest of all that comes before the mark. An HDF5
file records its own length, so other readers never see the trailer.

A file with no trailer is of an earlier format, or was written again by another program. The layouts
that are checked in it are those of the HDF5 File Format Specification.
"""

import hashlib
import io
import mmap
import os
import re
from contextlib import suppress
from typing import TYPE_CHECKING

from censura.inference.files import PathLike, replacing
from censura.models.errors import InputError

if TYPE_CHECKING:
    import xarray as xr

_SIGNATURE, _MARK = b"\x89HDF\r\n\x1a\n", b"censura sha256:\n"
_DIGEST_SIZE = hashlib.sha256().digest_size
# Where each version of the superblock keeps the file's length, if addresses have eight bytes.
_LENGTH_AT = {0: 40, 1: 44, 2: 28, 3: 28}
_HEAP, _HEAP_HEADER_SIZE = re.compile(b"GCOL\x01\0\0\0"), 16
# The names of the root's attributes and groups lie well within this many bytes.
_HEAD_SIZE = 2**20


def _check_replaceable(path: PathLike) -> None:
    """Refuse an HDF5 file of other data, which `replacing` cannot tell from a posterior."""
    head = b""
    with suppress(FileNotFoundError), open(os.path.expanduser(path), "rb") as file:
        head = file.read(_HEAD_SIZE)
    if head.startswith(_SIGNATURE) and not re.search(b"censura|posterior", head):
        raise InputError(
            f"cannot write the posterior to {os.fspath(path)!r}: it holds other HDF5 or netCDF "
            "data, which would be lost. Choose another name, or move that file"
        )


def write_tree(path: PathLike, tree: "xr.DataTree") -> int:
    """Put ``tree`` in place of the file, or raise an `InputError`; return the number of bytes."""
    with replacing(path, "the posterior") as draft:
        _check_replaceable(path)
        tree.to_netcdf(buffer := io.BytesIO(), engine="h5netcdf")
        with buffer.getbuffer() as content, draft.open("wb") as file:
            file.write(content)
            file.write(_MARK + hashlib.sha256(content).digest())
            return file.tell()


def _number(content: memoryview, place: int, size: int = 8) -> int:
    return int.from_bytes(content[place : place + size], "little")


def _is_heap_whole(content: memoryview, start: int) -> bool:
    """Whether the objects of a global heap fill it. One of size 0 is where HDF5 loops for ever."""
    place, end = start + _HEAP_HEADER_SIZE, start + _number(content, start + 8)
    while place + _HEAP_HEADER_SIZE <= end <= len(content):
        size, is_free_space = _number(content, place + 8), _number(content, place, 2) == 0
        if is_free_space:
            return place + size == end
        place += _HEAP_HEADER_SIZE + -(-size // 8) * 8
    return place <= end <= len(content)


def _damage(content: memoryview) -> str:
    """Say how a file's bytes are damaged; the empty string if no damage shows."""
    length = len(content) - len(_MARK) - _DIGEST_SIZE
    if content[length:-_DIGEST_SIZE] == _MARK:
        whole = hashlib.sha256(content[:length]).digest() == content[-_DIGEST_SIZE:]
        return "" if whole else "its content does not match its checksum"
    if content[: len(_SIGNATURE)] != _SIGNATURE:
        return "it is not a netCDF-4 file"
    # This also finds a trailer whose mark is damaged.
    if _number(content, _LENGTH_AT.get(_number(content, len(_SIGNATURE), 1), 0)) != len(content):
        return "it does not end as it was written"
    whole = all(_is_heap_whole(content, heap.start()) for heap in _HEAP.finditer(content))
    return "" if whole else "its table of texts is broken"


def read_tree(path: PathLike) -> "xr.DataTree":
    """Read a whole file into memory. Damage raises a `ValueError`, or an error of HDF5's."""
    import xarray as xr

    with open(os.path.expanduser(path), "rb") as file:
        with (
            mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as mapped,
            memoryview(mapped) as content,
        ):
            damage = _damage(content)
        if damage:
            raise ValueError(damage)
        # The open file is the one that was checked, even if another has since taken its name.
        with xr.open_datatree(file, engine="h5netcdf") as tree:
            loaded = tree.load()
    loaded.set_close(None)
    return loaded
