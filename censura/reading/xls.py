"""Read the sheets of an xls workbook.

This takes xlrd, since Calamine gives an error as an empty cell and does not tell of hidden rows.
"""

import io
from collections.abc import Callable
from typing import Any

from censura.models.errors import InputError, shown
from censura.reading.grid import Block, Grid, check_size, collect


def read_xls(data: bytes, choose: Callable[[dict[str, bool]], list[str]]) -> dict[str, Grid]:
    """Return the sheets that ``choose`` picks, given whether each is visible."""
    import xlrd

    grids, cells = {}, 0
    try:
        book = xlrd.open_workbook(
            file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
        )
        for name in choose({sheet.name: not sheet.visibility for sheet in book.sheets()}):
            sheet = book.sheet_by_name(name)
            check_size(sheet.nrows, cells := cells + sum(map(sheet.row_len, range(sheet.nrows))))
            rows = ([_value(cell, book.datemode) for cell in row] for row in sheet.get_rows())
            grids[name] = Grid(
                "sheet",
                collect(enumerate(rows, 1)),
                merged=[Block(a + 1, b, c, d - 1) for a, b, c, d in sheet.merged_cells],
                hidden=sorted(row + 1 for row, info in sheet.rowinfo_map.items() if info.hidden),
            )
    except InputError:
        raise
    except Exception as error:  # xlrd meets damage with whatever its parser raises
        raise InputError(
            f"the workbook is damaged or has a password ({shown(error)}); save it as plain xlsx"
        ) from None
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
