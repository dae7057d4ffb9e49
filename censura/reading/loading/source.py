"""Tell what a source is from its content, unpack it, and choose a workbook's sheet."""

import gzip
import io
import os
import re
import zipfile
from dataclasses import replace
from functools import partial
from typing import Any

from censura.inference.files import protect_input
from censura.models.errors import InputError, shown, unknown
from censura.reading.cells import squeezed
from censura.reading.column import listing
from censura.reading.dates import holds_dates
from censura.reading.headers import meaning
from censura.reading.loading.frame import as_pandas, read_frame, read_parquet
from censura.reading.loading.grid import MAX_BYTES, Grid, check_unpacked
from censura.reading.loading.header import has_dates, has_numbers
from censura.reading.loading.ods import read_ods
from censura.reading.loading.table import find_columns
from censura.reading.loading.text import read_text
from censura.reading.loading.xls import read_xls
from censura.reading.loading.xlsx import read_xlsx
from censura.reading.options import Key, Options

_ZIP, _COMPOUND_FILE, _GZIP, _PARQUET = b"PK\3\4", b"\xd0\xcf\x11\xe0", b"\x1f\x8b", b"PAR1"


def load(source: Any, options: Options) -> tuple[Grid, str]:
    """Return the cells, and the name of their sheet if they are a workbook's."""
    if isinstance(source, str | bytes | os.PathLike) or callable(getattr(source, "read", None)):
        protect_input(source, "the data file")
        content = _unpacked(_content(source), options)
    else:
        content = as_pandas(source)
    if isinstance(content, dict):
        return _choose_sheet(content, options)
    if options.sheet is not None:
        raise InputError(f"it is no workbook, so it has no sheet {shown(options.sheet)}")
    reader = read_text if isinstance(content, str | bytes) else read_frame
    return reader(content, options), ""


def _content(source: Any) -> str | bytes:
    """Take the bytes or the text, and never more than the limit."""
    try:
        if isinstance(source, str | os.PathLike):
            with open(os.path.expanduser(source), "rb") as file:
                content = file.read(MAX_BYTES + 1)
        else:
            content = source if isinstance(source, bytes) else source.read(MAX_BYTES + 1)
    except UnicodeError as error:
        raise InputError(f"{error}; pass its path, or open it in binary mode") from None
    except (OSError, ValueError) as error:
        reason = str(getattr(error, "strerror", None) or error).lower()
        raise InputError(reason + "; wrap text in io.StringIO" * ("\n" in str(source))) from None
    if len(content) > MAX_BYTES:
        raise InputError(f"it is past the limit of {MAX_BYTES // 10**6} MB")
    return content


def _unpacked(data: str | bytes, options: Options, inner: bool = False) -> Any:
    """Return a workbook's visible or chosen sheets by name, a DataFrame, or else the text."""
    if isinstance(data, str):
        return data
    choose = partial(_sheets_to_read, options.sheet)
    try:
        if data.startswith(_COMPOUND_FILE):
            return read_xls(data, choose)
        if data.startswith(_PARQUET) and b"\0" in data:
            return read_parquet(data)
        if data.startswith(_GZIP):
            parts = {"data": gzip.GzipFile(fileobj=io.BytesIO(data)).read(MAX_BYTES + 1)}
        elif not (parts := _unzip(data) if data.startswith(_ZIP) else {}):
            return data
        if "xl/workbook.xml" in parts:
            return read_xlsx(parts, choose)
        if b"spreadsheet" in parts.get("mimetype", b"") and "content.xml" in parts:
            return read_ods(parts["content.xml"], choose)
    except (InputError, ImportError):
        raise
    except Exception as error:  # each library meets damage with whatever its parser raises
        raise InputError(
            f"it is damaged or has a password ({shown(error)}); save it again"
        ) from None
    # Folders and the hidden files that macOS adds are no data.
    names = [name for name in parts if not re.search(r"/$|(^|/)\.[^/]*$", name)]
    if inner or len(names) != 1:
        raise InputError(f"it is an archive, but not of one table ({listing([*names])}); unpack it")
    check_unpacked(len(parts[names[0]]), MAX_BYTES)
    return _unpacked(parts[names[0]], options, inner=True)


def _unzip(data: bytes) -> dict[str, bytes]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = archive.infolist()
        check_unpacked(sum(part.file_size for part in parts))
        return {part.filename: archive.open(part).read(part.file_size) for part in parts}


def _sheets_to_read(sheet: Key | None, visible: dict[str, bool]) -> list[str]:
    if sheet is None:
        return list(filter(visible.get, visible))
    by_name = {squeezed(name): name for name in visible}
    by_number = {str(number): name for number, name in enumerate(visible, 1)}
    if (name := (by_number | by_name).get(squeezed(sheet))) is None:
        raise unknown("sheet", sheet, visible)
    return [name]


def _choose_sheet(grids: dict[str, Grid], options: Options) -> tuple[Grid, str]:
    """Take the only sheet with a column of times, or else the only one with numbers."""
    if not grids:
        raise InputError(f"it has no visible sheet; name one with {options.spell('sheet')}")
    holds_values = has_dates if options.dated else has_numbers
    numeric = [name for name, grid in grids.items() if any(map(holds_values, grid.rows))]
    names = [name for name in numeric if len(numeric) == 1 or _has_data(grids[name], options)]
    names = names or numeric or list(grids)[:1]
    if len(names) > 1:
        ways = " or ".join(options.spell("sheet", name) for name in names[:10])
        raise InputError(f"{len(names)} sheets can hold the data. Say which: {ways}")
    if others := [shown(name) for name in numeric if name != names[0]]:
        grids[names[0]].notes.append(f"other sheets not read: {', '.join(others[:10])}")
    return grids[names[0]], f"sheet {shown(names[0])}"


def _has_data(grid: Grid, options: Options) -> bool:
    """Tell a sheet that may hold a sample from one of notes and settings."""
    if sum(all(isinstance(cell, float) for cell in row.filled) for row in grid.rows) > 1:
        return True
    try:
        columns = find_columns(replace(grid, notes=[]), options)
    except InputError:
        return False
    if options.dated:
        return sum(map(holds_dates, columns)) > 1
    return any(
        column.numeric and (meaning(column.name) in ("time", "measure") or column.rough.size > 4)
        for column in columns
    )
