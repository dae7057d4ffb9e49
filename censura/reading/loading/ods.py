"""Read the sheets of an ods workbook.

Calamine tells of neither merged cells nor hidden rows here, and a repeated row must be counted
before it is made.
"""

import io
from xml.etree.ElementTree import Element, iterparse

from censura.reading.cells import Cell, as_cell
from censura.reading.loading.grid import Block, Grid, Row, SheetChoice, check_size

_TABLE, _OFFICE, _TEXT, _STYLE = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}"
    for name in ("table", "office", "text", "style")
)


def read_ods(content: bytes, choose: SheetChoice) -> dict[str, Grid]:
    """Return the sheets that ``choose`` picks."""
    grids, visible, hiding = {}, {}, set()
    grid, line, total = Grid("sheet", []), 1, 0
    for _, element in iterparse(io.BytesIO(content)):
        if element.tag == f"{_TABLE}table-row":
            repeats = _times(element, "rows-repeated")
            if cells := _cells(element, line, grid.merged):
                check_size(len(grid.rows) + repeats, total := total + repeats * len(cells))
                lines = range(line, line + repeats)
                grid.rows += [Row(number, cells, 0) for number in lines]
                if element.get(f"{_TABLE}visibility", "visible") != "visible":
                    grid.hidden += lines
            line += repeats
            element.clear()
        elif element.tag == f"{_TABLE}table":
            name = element.get(f"{_TABLE}name", "")
            width = max((len(row.cells) for row in grid.rows), default=0)
            check_size(0, width * len(grid.rows))
            grid.rows = [row._replace(typed=width) for row in grid.rows]
            grids[name], visible[name] = grid, element.get(f"{_TABLE}style-name") not in hiding
            grid, line = Grid("sheet", []), 1
        elif element.tag == f"{_STYLE}style" and element.findall(f"*[@{_TABLE}display='false']"):
            hiding.add(element.get(f"{_STYLE}name"))
    return {name: grids[name] for name in choose(visible)}


def _times(element: Element, what: str) -> int:
    return max(1, int(element.get(f"{_TABLE}number-{what}", 1)))


def _cells(row: Element, line: int, merged: list[Block]) -> list[Cell]:
    cells: list[Cell] = []
    position = 0
    for element in row:
        down, across = _times(element, "rows-spanned"), _times(element, "columns-spanned")
        if down * across > 1:
            merged.append(Block(line, line + down - 1, position, position + across - 1))
        repeats = _times(element, "columns-repeated")
        if element.tag == f"{_TABLE}table-cell" and (value := _value(element)) != "":
            check_size(0, position + repeats)
            cells += [""] * (position - len(cells)) + [value] * repeats
        position += repeats
    return cells


def _value(cell: Element) -> Cell:
    kind = cell.get(f"{_OFFICE}value-type")
    text = "\n".join("".join(line.itertext()) for line in cell.iterfind(f"{_TEXT}p"))
    if kind in ("float", "percentage", "currency") and not text.startswith(("#", "Err:")):
        return as_cell(float(cell.get(f"{_OFFICE}value", "nan")))
    if kind in ("date", "time", "boolean"):
        return cell.get(f"{_OFFICE}{kind}-value", text)
    if kind is None and not text and cell.get(f"{_TABLE}formula") and not len(cell):
        return "=formula with no saved value"
    return as_cell(text or cell.get(f"{_OFFICE}string-value"))
