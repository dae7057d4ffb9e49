"""A table's types survive the reading, in whichever format it comes."""

import gzip
import io
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pytest

import censura as cs
from censura.inference.files import write_whole
from censura.reading.loading.grid import MAX_BYTES, MAX_ROWS

pytestmark = pytest.mark.filterwarnings("error::censura.ReadingWarning")

FRAME = pd.DataFrame({"time": [3.5, 1, 4, 9, 6, 2], "event": [1, 1, 0, 1, 0, 1]})
SAMPLE = cs.Sample.right_censored(FRAME.time, FRAME.event)
TEXT = FRAME.to_csv(index=False).encode()
DOSES = pd.Categorical(["mid", "low", "high"] * 2, ["low", "mid", "high"], ordered=True)


def covariate(cells, **options):
    text = FRAME.assign(x=cells).to_csv(index=False)
    return cs.read(io.StringIO(text), covariates="x", **options).covariates["x"].tolist()


def zipped(parts):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return buffer.getvalue()


@pytest.mark.parametrize(
    "convert",
    [
        pd.DataFrame,
        pa.table,
        pa.RecordBatch.from_pandas,
        lambda frame: io.BytesIO(frame.to_parquet()),
        lambda frame: pa.table(frame).to_pandas(types_mapper=pd.ArrowDtype),
    ],
)
def test_types_survive(convert):
    levels = np.float32([0.1, 0.2] * 3)
    frame = FRAME.assign(time=pd.to_timedelta(24 * FRAME.time, "h"), dose=DOSES, level=levels)
    sample = cs.read(convert(frame), covariates=["dose", "level"])
    assert sample.time.tolist() == FRAME.time.tolist()
    assert "'time' are read in days" in sample.source
    assert sample.covariates["dose"].dtype == DOSES.dtype
    assert sample.covariates["level"].tolist() == [0.1, 0.2] * 3
    assert cs.read(convert(frame), where={"level": levels[0]}).n == 3


def test_the_first_level_of_a_categorical_is_the_baseline():
    model = "exponential(rate ~ dose)"
    names = list(cs.fit(FRAME.assign(event=1, dose=DOSES), model).params)
    assert ["mid" in names[1], "high" in names[2]] == [True, True]


def test_a_boolean_covariate_keeps_the_name_of_its_coefficient():
    fit = cs.fit(FRAME.assign(wet=[True, False] * 3), "exponential(rate ~ wet)")
    assert "rate[wet[T.True]]" in fit.params


def test_polars():
    pl = pytest.importorskip("polars", reason="polars is no dependency")
    frame = pl.from_pandas(FRAME)
    assert cs.read(frame) == cs.read(frame.lazy()) == SAMPLE


@pytest.mark.parametrize("stray", ["?", "n.d.", "2O", "<5"])
def test_a_stray_cell_among_numbers_is_refused_by_its_place(stray):
    with pytest.raises(cs.InputError, match=r"line 4, column 3.*categories='x'"):
        covariate(cells := ["20", "30", stray, "20", "30", "20"])
    assert covariate(cells, categories="x") == cells


def test_percentages_are_numbers():
    assert covariate(["75%", "7.5 %"] * 3) == [75, 7.5] * 3
    with pytest.raises(cs.InputError, match=r"line 3.*percent"):
        covariate(["75%", "0.5"] * 3)


def test_labels_that_are_equal_only_as_numbers():
    versions = ["1.1", "1.10", "1.2"] * 2
    with pytest.warns(cs.ReadingWarning, match=r"1\.1 and 1\.10.*categories='x'"):
        covariate(versions)
    assert covariate(versions, categories="x") == versions
    assert covariate(["1", "1.0", "2"] * 2) == [1, 1, 2] * 2


def test_na_is_missing_unless_the_cells_are_called_labels():
    with pytest.raises(cs.InputError, match=r"line 3.*'NA'.*categories='x'"):
        covariate(regions := ["EU", "NA"] * 3)
    assert covariate(regions, categories="x") == regions
    with pytest.raises(cs.InputError, match=r"line 3.*empty"):
        covariate(["EU", ""] * 3, categories="x")


def test_a_guarded_header_and_label_read_back():
    sample = cs.read(io.StringIO("time,event,'=x\n3,1,'-ve\n4,0,'tis\n"), covariates="=x")
    assert sample.covariates["=x"].tolist() == ["-ve", "'tis"]


@pytest.mark.parametrize(
    "content",
    [
        gzip.compress(TEXT),
        zipped({"data/": "", "data/life.csv": TEXT, "__MACOSX/._life.csv": "x"}),
        FRAME.to_parquet(),
        gzip.compress(FRAME.to_parquet()),
    ],
    ids=["gzip", "zip", "parquet", "packed parquet"],
)
def test_formats_are_told_by_content(content):
    assert cs.read(io.BytesIO(content)) == SAMPLE
    with pytest.raises(cs.InputError, match="damaged"):
        cs.read(io.BytesIO(content[:-30]))


def test_an_archive_of_several_files_is_refused():
    with pytest.raises(cs.InputError, match=r"a\.csv, b\.csv"):
        cs.read(io.BytesIO(zipped({"a.csv": TEXT, "b.csv": TEXT})))


def test_the_limits_hold_for_what_is_unpacked():
    large = b"1" * (MAX_BYTES + 1)
    long = pd.DataFrame({"time": np.ones(2 * MAX_ROWS)})
    wordy = pd.DataFrame(
        {"time": 1.0, "note": pd.Categorical.from_codes([0] * 2000, ["x" * 10**5])}
    )
    packed = gzip.compress(large, 1), zipped({"a": large}), long.to_parquet(), wordy.to_parquet()
    for content in packed:
        with pytest.raises(cs.InputError, match="past the limit"):
            cs.read(io.BytesIO(content))


def test_formulas_that_were_never_computed():
    """XlsxWriter stores 0 for each formula, and asks for them to be computed on opening."""
    book = openpyxl.Workbook()
    for row in [("time", "event"), (3, 1), (5, "=A3<9"), (4, 1)]:
        book.active.append(row)
    book.save(buffer := io.BytesIO())
    with zipfile.ZipFile(buffer) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    sheet = "xl/worksheets/sheet1.xml"
    parts[sheet] = parts[sheet].replace(b"<v />", b"<v/>").replace(b"<v></v>", b"<v/>")
    parts[sheet] = parts[sheet].replace(b"<v/>", b"<v>0</v>")
    with pytest.raises(cs.InputError, match=r"cell B3.*no saved value"):
        cs.read(io.BytesIO(zipped(parts)))
    parts["xl/workbook.xml"] = parts["xl/workbook.xml"].replace(b'fullCalcOnLoad="1"', b"")
    assert cs.read(io.BytesIO(zipped(parts))).m == 2


def test_no_output_replaces_a_file_that_was_read(tmp_path):
    (path := tmp_path / "life.html").write_text("time event\n3 F\n4 S\n")
    cs.read(path)
    with pytest.raises(cs.InputError, match="it is the data file"):
        write_whole(path, "<html>", "the report")
