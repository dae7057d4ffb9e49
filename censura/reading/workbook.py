"""Tell the kind of a workbook, and read its sheets."""

import io
import zipfile
import zlib
from xml.etree.ElementTree import ParseError

from censura.models.errors import InputError, shown, unknown
from censura.reading.grid import MAX_UNPACKED_BYTES, Grid
from censura.reading.ods import read_ods
from censura.reading.options import Key
from censura.reading.xls import read_xls
from censura.reading.xlsx import read_xlsx

_ZIP, _COMPOUND_FILE = b"PK\3\4", b"\xd0\xcf\x11\xe0"
_DAMAGE = (
    *(zipfile.BadZipFile, zlib.error, ParseError),
    *(EOFError, LookupError, OSError, OverflowError, RuntimeError, ValueError),
)


def is_workbook(data: bytes) -> bool:
    """Tell whether a file starts as an xlsx, ods or xls workbook does."""
    return data.startswith((_ZIP, _COMPOUND_FILE))


def read_workbook(data: bytes, sheet: Key | None) -> dict[str, Grid]:
    """Return the chosen sheet, or else every visible one, by name."""

    def choose(visible: dict[str, bool]) -> list[str]:
        return (
            list(filter(visible.get, visible)) if sheet is None else [_find(sheet, list(visible))]
        )

    if data.startswith(_COMPOUND_FILE):
        return read_xls(data, choose)
    try:
        parts = _unpack(data)
        if "xl/workbook.xml" in parts:
            return read_xlsx(parts, choose)
        if b"spreadsheet" in parts.get("mimetype", b"") and "content.xml" in parts:
            return read_ods(parts["content.xml"], choose)
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(f"the workbook is damaged ({shown(error)}); save it again") from None
    raise InputError("it is an archive but no xlsx or ods workbook; save the data as xlsx or CSV")


def _find(sheet: Key, names: list[str]) -> str:
    by_name = {name.strip().casefold(): name for name in names}
    by_number = {str(number): name for number, name in enumerate(names, 1)}
    if (name := (by_number | by_name).get(str(sheet).strip().casefold())) is None:
        raise unknown("sheet", sheet, names)
    return name


def _unpack(data: bytes) -> dict[str, bytes]:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = {part.filename: part for part in archive.infolist()}
        if sum(part.file_size for part in parts.values()) > MAX_UNPACKED_BYTES:
            raise InputError(f"it unpacks past the limit of {MAX_UNPACKED_BYTES // 10**6} MB")
        contents = {}
        for name, part in parts.items():
            with archive.open(part) as file:
                contents[name] = file.read(part.file_size)
    return contents
