"""Read the sheets of an xlsx workbook."""

import io
import re
import zipfile
from xml.etree import ElementTree

from censura.reading.loading.grid import Block, Grid, SheetChoice, check_size, collect

_CELL_WITH_CONTENT = re.compile(
    rb"""<(?:\w+:)?c\s[^<>]*?\br=["']([A-Za-z]+)(\d+)["'][^<>]*(?<!/)>"""
)
_ERROR_TYPE = re.compile(rb"""(<(?:\w+:)?c\s[^<>]*?\bt=)["']e["']""")
_FORMULA = re.compile(
    rb"""<c r="([A-Z]+)(\d+)"([^<>]*)><f\b[^<>]*(?:/>|>[^<]*</f>)(?:<v ?/>|<v>([^<]*)</v>)?</c>"""
)
_HIDDEN_ROW = re.compile(
    rb"""<(?:\w+:)?row\s(?=[^<>]*?\bhidden=["'](?:1|true))[^<>]*?\br=["'](\d{1,9})"""
)


def read_xlsx(parts: dict[str, bytes], choose: SheetChoice) -> dict[str, Grid]:
    """Return the sheets that ``choose`` picks."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    grids, cells = {}, 0
    book = CalamineWorkbook.from_filelike(_repack(parts))
    sheets = [s for s in book.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]
    for name in choose({s.name: s.visible == SheetVisibleEnum.Visible for s in sheets}):
        found = book.get_sheet_by_name(name)
        last_row, last_column = found.end or (0, 0)
        check_size(last_row + 1, cells := cells + (last_row + 1) * (last_column + 1))
        rows = collect(enumerate(found.to_python(False), 1))
        merged = [Block(a + 1, b + 1, c, d) for (a, c), (b, d) in found.merged_cell_ranges or []]
        grids[name] = Grid("sheet", rows, merged=merged, hidden=_hidden_rows(parts, name))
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
    stale = bool(re.search(rb'fullCalcOnLoad="(1|true)"', parts["xl/workbook.xml"]))
    with zipfile.ZipFile(packed, "w") as target:
        for name, content in parts.items():
            if b"sheetData" in content:
                _check_extent(content)
                content = _mark_faults(content, stale)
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


def _mark_faults(sheet: bytes, stale: bool) -> bytes:
    """Turn errors and uncomputed formulas into text, since as empty cells they would count as 0.

    A workbook is ``stale`` if it asks to be computed when it is opened. XlsxWriter leaves it so,
    with a 0 stored for each formula whose value it was not told.
    """
    if b'"e"' in sheet or b"'e'" in sheet:
        sheet = _ERROR_TYPE.sub(rb'\1"str"', sheet)
    if b"<f" not in sheet:
        return sheet
    computed = {cell[1] for cell in _FORMULA.finditer(sheet) if cell[4] not in (None, b"", b"0")}

    def marked(cell: re.Match[bytes]) -> bytes:
        saved = not stale or cell[1] in computed if cell[4] else b't="str"' in cell[3]
        mark = cell.expand(rb'<c r="\1\2" t="str"><v>=formula with no saved value</v></c>')
        return cell[0] if saved else mark

    return _FORMULA.sub(marked, sheet)
