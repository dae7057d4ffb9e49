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
        (pd.DataFrame({"time": pd.to_timedelta([1, 2], "h"), "R": [0, 1]}), "row 1.*a number"),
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
