"""Workbooks and DataFrames."""

import datetime
import io
import subprocess
import sys
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pytest
import xlwt
from odf.opendocument import OpenDocumentSpreadsheet
from odf.table import Table, TableCell, TableRow
from odf.text import P

import censura as cs

TABLE = [("Time (h)", "R"), (0.19, 0), (0.78, 3), (1.31, None), (7.35, 2)]
SAMPLE = cs.Sample([0.19, 0.78, 1.31, 7.35], [0, 3, 0, 2])
FRAME = pd.DataFrame(TABLE[1:], columns=TABLE[0])


def workbook(changes=None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    for cell, value in (changes or {}).items():
        book.worksheets[0][cell] = value
    buffer = io.BytesIO()
    book.save(buffer)
    return io.BytesIO(buffer.getvalue())


@pytest.mark.parametrize(
    "rows",
    [
        TABLE,
        TABLE[1:],
        list(zip(*TABLE, strict=True)),
        [("Test 7",), (), *[(None, *row) for row in TABLE]],
        [TABLE[0], ("0,19", "0"), (0.78, " 3"), ("1,31",), ("7,35", 2.0)],
    ],
)
def test_sheets(rows):
    notes = [("Operator", "night shift"), ("Voltage", 34)]
    sample = cs.read(workbook(Notes=notes, Data=rows, Empty=[]))
    assert sample == SAMPLE
    assert "other sheets not read: 'Notes'" in sample.source
    assert sample.source.endswith("from sheet 'Data'")


def test_two_sheets_of_data_need_a_choice():
    sheets = {"A": TABLE[:3], "B": TABLE}
    with pytest.raises(cs.InputError, match="sheet='A' or sheet='B'"):
        cs.read(workbook(**sheets))
    assert cs.read(workbook(**sheets), sheet="b") == cs.read(workbook(**sheets), sheet=2) == SAMPLE


def test_columns_by_letter_and_logical_cells():
    rows = [(None, 5, True), (None, 7, False)]
    assert cs.read(workbook(Data=rows), censored="C") == cs.Sample.right_censored([5, 7], [0, 1])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"B3": "#DIV/0!"}, r"sheet 'Data': the removal in cell B3 \('R'\) is '#DIV/0!'"),
        ({"B3": "=1+2"}, "cell B3.*no saved value"),
        ({"A4": datetime.date(2024, 1, 31)}, "cell A4.*2024-01-31"),
        ({"A4": datetime.timedelta(hours=30)}, "cell A4.*must be a number"),
        ({"XFD1000000": 1}, "5,000,000 cells"),
    ],
)
def test_faulty_cells(changes, message):
    with pytest.raises(cs.InputError, match=message):
        cs.read(workbook(changes, Data=TABLE))


def test_a_workbook_that_unpacks_past_the_limit():
    buffer = workbook(Data=TABLE)
    with zipfile.ZipFile(buffer, "a", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/media/blank", bytes(100_000_001))
    with pytest.raises(cs.InputError, match="unpacks past the limit of 100 MB"):
        cs.read(buffer.getvalue())


def test_a_truncated_workbook():
    with pytest.raises(cs.InputError, match="damaged"):
        cs.read(workbook(Data=TABLE).getvalue()[:900])


@pytest.mark.parametrize(
    "frame",
    [
        FRAME,
        FRAME.convert_dtypes(),
        FRAME.sample(frac=1, random_state=1),
        FRAME.set_index("Time (h)"),
        FRAME.set_index("Time (h)")["R"],
        FRAME.set_axis(list("abcd")),
        FRAME.T,
        pd.DataFrame(FRAME.to_numpy()),
        pd.DataFrame([("Test 7", None), *TABLE], columns=["Report", "Unnamed: 1"]),
    ],
)
def test_frames(frame):
    assert cs.read(frame) == SAMPLE


def test_a_frame_with_numbered_columns_is_addressed_by_its_labels():
    frame = pd.DataFrame([(5.5, 1), (7, 0)])
    with pytest.raises(cs.InputError, match=r"event=1\)"):
        cs.read(frame)
    assert cs.read(frame, time=0, event=1) == cs.Sample.right_censored([5.5, 7], [1, 0])


@pytest.mark.parametrize(
    ("source", "message"),
    [
        (pd.Series([1, np.nan, 3], name="time"), "row 2.*NaN"),
        (pd.Series([np.nan, 2, 3]), "row 1.*NaN"),
        (pd.read_csv(io.StringIO("0.19,0\n0.78,3")), "header=None"),
        ([1.5, 2.5], r"Sample\(time, removed\)"),
    ],
)
def test_bad_frames(source, message):
    with pytest.raises(cs.InputError, match=message):
        cs.read(source)


def test_reading_a_file_imports_nothing_heavy(tmp_path):
    (tmp_path / "a.xlsx").write_bytes(workbook(Data=TABLE).getvalue())
    code = "import sys, censura; censura.read(sys.argv[1]); print(*sys.modules)"
    command = [sys.executable, "-c", code, tmp_path / "a.xlsx"]
    modules = set(
        subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
    )
    assert modules & {"python_calamine", "pandas", "pytensor", "scipy"} == {"python_calamine"}


def as_xlsx(rows, merged, hidden):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append(row)
    for top, bottom, left, right in merged:
        book.active.merge_cells(None, top + 1, left + 1, bottom + 1, right + 1)
    for row in hidden:
        book.active.row_dimensions[row + 1].hidden = True
    book.save(buffer)
    return buffer.getvalue()


def as_xls(rows, merged, hidden):
    book, buffer = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("Sheet")
    for r, row in enumerate(rows):
        for c, value in enumerate(row):
            if value == "#DIV/0!":
                sheet.row(r).set_cell_error(c, value)
            elif isinstance(value, datetime.date):
                sheet.write(r, c, value, xlwt.easyxf(num_format_str="DD/MM/YYYY"))
            elif value is not None:
                sheet.write(r, c, value)
    for block in merged:
        sheet.merge(*block)
    for row in hidden:
        sheet.row(row).hidden = True
    book.save(buffer)
    return buffer.getvalue()


def as_ods(rows, merged, hidden, repeats=1):
    book, sheet, buffer = OpenDocumentSpreadsheet(), Table(name="Sheet"), io.BytesIO()
    spans = {(a, c): (b - a + 1, d - c + 1) for a, b, c, d in merged}
    for r, row in enumerate(rows):
        visibility = "collapse" if r in hidden else "visible"
        line = TableRow(visibility=visibility, numberrowsrepeated=repeats if r else 1)
        for c, value in enumerate(row):
            down, across = spans.get((r, c), (1, 1))
            cell = TableCell(numberrowsspanned=down, numbercolumnsspanned=across)
            if isinstance(value, int | float):
                cell.setAttribute("valuetype", "float")
                cell.setAttribute("value", value)
            elif isinstance(value, datetime.date):
                cell.setAttribute("valuetype", "date")
                cell.setAttribute("datevalue", value.isoformat())
            elif value is not None:
                cell.addElement(P(text=value))
            line.addElement(cell)
        line.addElement(TableCell(numbercolumnsrepeated=16_000))
        sheet.addElement(line)
    book.spreadsheet.addElement(sheet)
    book.write(buffer)
    return buffer.getvalue()


@pytest.mark.parametrize("save", [as_xlsx, as_xls, as_ods])
def test_each_kind_of_workbook(save):
    sample = cs.read(save([("Test 7",), *TABLE], [(0, 0, 0, 1)], [3]))
    assert sample == SAMPLE
    assert "merged cells: A1:B1; hidden rows, read too: 4" in sample.source
    with pytest.raises(cs.InputError, match=r"cell B6.*#DIV/0!"):
        cs.read(save([*TABLE, (9, "#DIV/0!")], [], []))
    with pytest.raises(cs.InputError, match="damaged"):
        cs.read(save(TABLE, [], [])[:700])
    dates = [("in", "out"), (datetime.date(2020, 2, 1), datetime.date(2020, 3, 2))]
    assert cs.read(save(dates, [], []), start="in", end="out") == cs.Sample([30])
    remarks = [("Cycles", "Comment"), (5, None), (9, "run-out"), (9, None)]
    with pytest.warns(cs.ReadingWarning, match="merged down 'Comment'"):
        cs.read(save(remarks, [(2, 3, 1, 1)], []))


def test_repeated_rows_of_an_ods_sheet():
    assert cs.read(as_ods(TABLE[:2], [], [], repeats=3)) == cs.Sample([0.19] * 3)
    with pytest.raises(cs.InputError, match="1,000,000 rows"):
        cs.read(as_ods(TABLE[:2], [], [], repeats=10**9))
