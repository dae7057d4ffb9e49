"""Read the sheets of an xlsx workbook."""

import io
import re
import zipfile
import zlib

from censura.models.errors import InputError, shown, unknown
from censura.reading.grid import MAX_UNPACKED_BYTES, Grid, check_size, collect
from censura.reading.options import Key

_CELL_WITH_CONTENT = re.compile(
    rb"""<(?:\w+:)?c\s[^<>]*?\br=["']([A-Za-z]+)(\d+)["'][^<>]*(?<!/)>"""
)
_ERROR_TYPE = re.compile(rb"""(<(?:\w+:)?c\s[^<>]*?\bt=)["']e["']""")
_UNCOMPUTED = re.compile(
    rb"""<c (r="\w+")(?![^<>]*t="str")[^<>]*><f\b[^<>]*(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>"""
)
_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError, ValueError)


def read_workbook(data: bytes, sheet: Key | None) -> dict[str, Grid]:
    """Return the chosen sheet, or else every visible one, by name."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    try:
        book = CalamineWorkbook.from_filelike(_repack(data))
        sheets = [s for s in book.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]
        names = [s.name for s in sheets if s.visible == SheetVisibleEnum.Visible]
        if sheet is not None:
            names = [_find(sheet, [s.name for s in sheets])]
        grids, cells = {}, 0
        for name in names:
            found = book.get_sheet_by_name(name)
            last_row, last_column = found.end or (0, 0)
            cells += (last_row + 1) * (last_column + 1)
            check_size(last_row + 1, cells)
            grids[name] = Grid("sheet", collect(enumerate(found.to_python(False), 1)))
    except InputError:
        raise
    except (CalamineError, OverflowError, *_DAMAGE) as error:
        raise InputError(f"the workbook is damaged ({shown(error)}); save it again") from None
    return grids


def _find(sheet: Key, names: list[str]) -> str:
    by_name = {name.strip().casefold(): name for name in names}
    by_number = {str(number): name for number, name in enumerate(names, 1)}
    if (name := (by_number | by_name).get(str(sheet).strip().casefold())) is None:
        raise unknown("sheet", sheet, names)
    return name


def _repack(data: bytes) -> io.BytesIO:
    """Unpack the workbook within the limits, and pack it again with its faulty cells marked."""
    packed = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as source, zipfile.ZipFile(packed, "w") as target:
        parts = {part.filename: part for part in source.infolist()}
        if sum(part.file_size for part in parts.values()) > MAX_UNPACKED_BYTES:
            raise InputError(f"it unpacks past the limit of {MAX_UNPACKED_BYTES // 10**6} MB")
        if "xl/workbook.xml" not in parts:
            raise InputError("it is an archive but no xlsx workbook; save the data as xlsx or CSV")
        for name, part in parts.items():
            with source.open(part) as file:
                content = file.read(part.file_size)
            if b"sheetData" in content:
                _check_extent(content)
                content = _mark_faults(content)
            target.writestr(name, content)
    packed.seek(0)
    return packed


def _check_extent(sheet: bytes) -> None:
    # Calamine fills the whole rectangle, so one far-off cell could exhaust the memory.
    rows, widest = 0, b""
    for match in _CELL_WITH_CONTENT.finditer(sheet):
        rows = max(rows, int(match[2][:12]))
        if (len(match[1]), match[1]) > (len(widest), widest):
            widest = match[1]
    columns = sum((code - 64) * 26**k for k, code in enumerate(reversed(widest[:5].upper())))
    check_size(rows, rows * columns)


def _mark_faults(sheet: bytes) -> bytes:
    # Calamine gives an error or an uncomputed formula as an empty cell, which is a removal of 0.
    if b'"e"' in sheet or b"'e'" in sheet:
        sheet = _ERROR_TYPE.sub(rb'\1"str"', sheet)
    if b"<f" in sheet:
        sheet = _UNCOMPUTED.sub(rb'<c \1 t="str"><v>=formula with no saved value</v></c>', sheet)
    return sheet
