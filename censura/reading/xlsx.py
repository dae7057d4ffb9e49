"""Read the sheets of an xlsx workbook."""

import io
import re
import zipfile
from collections.abc import Callable
from xml.etree import ElementTree

from censura.models.errors import InputError, shown
from censura.reading.grid import Block, Grid, check_size, collect

_CELL_WITH_CONTENT = re.compile(
    rb"""<(?:\w+:)?c\s[^<>]*?\br=["']([A-Za-z]+)(\d+)["'][^<>]*(?<!/)>"""
)
_ERROR_TYPE = re.compile(rb"""(<(?:\w+:)?c\s[^<>]*?\bt=)["']e["']""")
_UNCOMPUTED = re.compile(
    rb"""<c (r="\w+")(?![^<>]*t="str")[^<>]*><f\b[^<>]*(?:/>|>[^<]*</f>)(?:<v ?/>|<v></v>)?</c>"""
)
_HIDDEN_ROW = re.compile(
    rb"""<(?:\w+:)?row\s(?=[^<>]*?\bhidden=["'](?:1|true))[^<>]*?\br=["'](\d{1,9})"""
)


def read_xlsx(
    parts: dict[str, bytes], choose: Callable[[dict[str, bool]], list[str]]
) -> dict[str, Grid]:
    """Return the sheets that ``choose`` picks, given whether each is visible."""
    from python_calamine import CalamineError, CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    grids, cells = {}, 0
    try:
        book = CalamineWorkbook.from_filelike(_repack(parts))
        sheets = [s for s in book.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]
        for name in choose({s.name: s.visible == SheetVisibleEnum.Visible for s in sheets}):
            found = book.get_sheet_by_name(name)
            last_row, last_column = found.end or (0, 0)
            cells += (last_row + 1) * (last_column + 1)
            check_size(last_row + 1, cells)
            grids[name] = Grid(
                "sheet",
                collect(enumerate(found.to_python(False), 1)),
                merged=[
                    Block(top + 1, bottom + 1, left, right)
                    for (top, left), (bottom, right) in found.merged_cell_ranges or []
                ],
                hidden=_hidden_rows(parts, name),
            )
    except CalamineError as error:
        raise InputError(f"the workbook is damaged ({shown(error)}); save it again") from None
    return grids


def _hidden_rows(parts: dict[str, bytes], name: str) -> list[int]:
    if not any(b"hidden=" in content for content in parts.values()):
        return []
    sheets = ElementTree.fromstring(parts["xl/workbook.xml"]).iterfind(".//{*}sheet")
    ids = [v for s in sheets if s.get("name") == name for k, v in s.items() if k.endswith("}id")]
    links = ElementTree.fromstring(parts.get("xl/_rels/workbook.xml.rels", b""))
    targets = [link.get("Target", "") for link in links if link.get("Id") in ids]
    paths = [path[1:] if path.startswith("/") else f"xl/{path}" for path in targets]
    return [int(row) for path in paths for row in _HIDDEN_ROW.findall(parts.get(path, b""))]


def _repack(parts: dict[str, bytes]) -> io.BytesIO:
    """Pack the workbook again, with its faulty cells marked."""
    packed = io.BytesIO()
    with zipfile.ZipFile(packed, "w") as target:
        for name, content in parts.items():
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
