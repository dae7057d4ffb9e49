"""Read the sheets of an xls workbook.

This takes xlrd, since Calamine gives an error as an empty cell and does not tell of hidden rows.
"""

import io
from typing import Any

from censura.reading.loading.grid import Block, Grid, SheetChoice, check_size, collect


def read_xls(data: bytes, choose: SheetChoice) -> dict[str, Grid]:
    """Return the sheets that ``choose`` picks."""
    import xlrd

    grids, cells = {}, 0
    book = xlrd.open_workbook(
        file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
    )
    for name in choose({sheet.name: not sheet.visibility for sheet in book.sheets()}):
        sheet = book.sheet_by_name(name)
        check_size(sheet.nrows, cells := cells + sum(map(sheet.row_len, range(sheet.nrows))))
        values = ([_value(cell, book.datemode) for cell in row] for row in sheet.get_rows())
        merged = [Block(a + 1, b, c, d - 1) for a, b, c, d in sheet.merged_cells]
        hidden = sorted(row + 1 for row, info in sheet.rowinfo_map.items() if info.hidden)
        grids[name] = Grid("sheet", collect(enumerate(values, 1)), merged=merged, hidden=hidden)
    return grids


def _value(cell: Any, date_mode: int) -> object:
    import xlrd

    match cell.ctype:
        case xlrd.XL_CELL_DATE:
            return xlrd.xldate_as_datetime(cell.value, date_mode)
        case xlrd.XL_CELL_BOOLEAN:
            return bool(cell.value)
        case xlrd.XL_CELL_ERROR:
            return xlrd.error_text_from_code[cell.value]
    return cell.value
