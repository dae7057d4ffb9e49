"""Bounds, inspections, entry times, causes and covariates, as other programs write them."""

import io
import json

import numpy as np
import pandas as pd
import pytest

import censura as cs
from support import ROOT

pytestmark = pytest.mark.filterwarnings("error::censura.ReadingWarning")

BOUNDED = cs.Sample.interval_censored([0, 20, 35, 50], [20, 40, 35, None], [2, 3, 1, 4])
INSPECTED = cs.Sample.inspected([10, 20, 30], [2, 0, 4], [0, 0, 8])
LATE = cs.Sample.right_censored([9, 12, 30], [1, 0, 1], entry=[0, 5, 11])


def read(text, **options):
    return cs.read(io.StringIO(text.replace("¦", "\n")), **options)


@pytest.mark.parametrize(
    ("text", "options"),
    [
        ("lower,upper,count¦0,20,2¦20,40,3¦35,35,1¦50,,4", {}),
        ("left right n¦NA 20 2¦20 40 3¦35 35 1¦50 Inf 4", {}),
        ("L,R,weights¦0,20,2¦20,40,3¦35,35,1¦50,inf,4", {}),
        ("Start\tEnd\tFrequency¦*\t20\t2¦20\t40\t3¦35\t35\t1¦50\t*\t4", {}),
        ("Anzahl;von [h];bis [h]¦2;;20,0¦3;20;40¦1;35;35¦4;50;", {}),
        (
            "Number in State,Last Inspected,State F or S,State End Time¦"
            "2,0,F,20¦3,20,F,40¦1,35,F,35¦4,40,S,50",
            {},
        ),
        ("lower,upper,status,qty¦0,20,1,2¦20,40,1,3¦35,35,1,1¦50,50,0,4", {}),
        ("a,b,count¦0,20,2¦20,40,3¦35,35,1¦50,,4", {"lower": "a", "upper": 2}),
        ("a,time,event,count¦0,20,1,2¦20,40,1,3¦35,35,1,1¦,50,0,4", {"lower": "a"}),
    ],
)
def test_bounds(text, options):
    assert read(text, **options) == BOUNDED


def test_inspection_tables():
    listed = read("Inspection time,failed,removed¦0,0,0¦10,2,0¦20,0,0¦30,4,8")
    counted = read("inspection,failures¦10,2¦20,0¦30,4", units=14)
    assert (listed, listed.plan) == (counted, counted.plan) == (INSPECTED, INSPECTED.plan)
    assert read("from,to,failures,suspensions¦0,10,2,0¦10,20,0,0¦20,30,4,8") == INSPECTED
    with pytest.warns(cs.ReadingWarning, match="not before it"):
        read("Inspection time,status¦10,1¦20,0")


@pytest.mark.parametrize(
    ("header", "options"),
    [
        *[(h, {}) for h in ("entry,time,event", "start,stop,event", "tstart,tstop,status")],
        ("Age at entry,Age at exit,death", {}),
        ("start,stop,event", {"time": "stop"}),
        ("seen from,hours,event", {"entry": "seen from"}),
    ],
)
def test_entry_times(header, options):
    assert read(f"{header}¦0,9,1¦5,12,0¦11,30,1", **options) == LATE


def test_a_sample_with_no_failure_is_read():
    assert read("time,status,count¦500,S,12") == cs.Sample.right_censored([500], [0], [12])


def test_causes():
    alone = read("time,cause¦5,wear¦7,¦9,surge¦11,none¦12,unknown")
    assert alone.failed.tolist() == [True, False, True, False, True]
    assert alone.cause.tolist() == ["wear", None, "surge", None, None]
    assert read("time,event,cause¦5,1,wear¦7,0,¦9,1,surge¦11,0,¦12,1,") == alone
    assert read("time,mode¦5,1¦7,0¦9,2", cause="mode").cause.tolist() == ["1", None, "2"]
    assert read("time,cause¦5,wear¦7,surge", failure="wear").m == 1


def test_one_label_spelt_in_several_ways():
    sample = read("time,cause,group¦1,Usé.,AA¦2,usé,Aa¦3,use\u0301,AA")
    assert sample.cause.tolist() == ["usé"] * 3
    assert sample.covariates["group"].tolist() == ["AA", "Aa", "AA"]


def test_covariates_are_never_taken_for_anything_else():
    text = "age;count;state;Hours;Group¦61;1;F;5,5;a¦48;2,5;S;7;b"
    sample = read(text, covariates=["age", "count", "state"])
    assert (sample.time.tolist(), sample.m) == ([5.5, 7], 2)
    columns = {"age": [61, 48], "count": [1, 2.5], "state": ["F", "S"], "group": ["a", "b"]}
    assert sample.covariates.to_dict("list") == columns


def test_covariates_follow_counts_and_subsets():
    text = "time,event,count,kV¦5,1,2,30¦7,1,1,¦9,0,3,34"
    sample = read(text, covariates="kV", where={"time": [5, 9]})
    assert sample == cs.Sample.right_censored([5, 9], [1, 0], [2, 3], covariates={"kV": [30, 34]})


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("Title¦lower,upper¦1,2¦5,3", {}, "line 4.*below its lower bound"),
        ("lower,upper¦1,2¦NA,NA¦3,4", {}, "line 3.*needs one of its bounds"),
        ("lower,upper¦1,2¦-1,3", {}, "line 3.*0 or more"),
        ("lower,upper¦1,2¦3,soon", {}, "line 3.*must be a number"),
        ("lower,upper,status¦1,2,1¦3,,1", {}, "line 3.*the row is a failure"),
        ("last inspected,time,state¦1,2,F¦,3,F", {}, "line 3.*never seen working"),
        ("Title¦entry,time,event¦1,2,1¦5,3,0", {}, "line 4.*must enter before"),
        ("start,end,event¦1,2,1¦2,5,0", {}, "lower='start'.*entry='start'.*start='start'"),
        ("time,event,upper¦1,1,2¦3,0,9", {}, "upper='upper'.*ignore='upper'"),
        ("time,temp¦1,20¦2,NA", {"covariates": "temp"}, "covariate in line 3.*'NA'"),
        ("time,temp¦1,20¦2,2O¦3,30", {"covariates": "temp"}, "covariate in line 3.*'2O'"),
        ("time,temp¦1,20¦2,30", {"covariates": "temp", "units": 5}, "survivors' covariates"),
        ("time,event,cause¦1,1,wear¦2,1,censored", {}, "cause in line 3"),
    ],
)
def test_refusals_name_the_line(text, options, message):
    with pytest.raises(cs.InputError, match=message):
        read(text, **options)


@pytest.mark.parametrize(
    "sample",
    [BOUNDED, INSPECTED, LATE, cs.Sample([1, 2, 3], [0, 2, 1], cause=["a", None, "b"])],
)
def test_a_written_sample_reads_back(sample):
    assert cs.read(sample.to_frame()) == read(sample.to_frame().to_csv(index=False)) == sample


def test_the_flags(cli, tmp_path):
    path = tmp_path / "test.csv"
    path.write_text("a,b,c,d,e\n2,4,1,wear,30\n6,,0,,34\n")
    flags = ["--lower", "a", "--upper", "b", "--entry", "c", "--cause", "d", "--covariates", "e"]
    first, second = json.loads(cli("check", path, *flags, "--json")[1])["rows"]
    assert first == {"lower": 2, "upper": 4, "count": 1, "entry": 1, "cause": "wear", "e": 30}
    assert (second["upper"], second["e"]) == ("inf", 34)


@pytest.mark.parametrize("name", ["cracks", "cosmetic", "channing", "mice"])
def test_outside_files_agree_with_pandas(name):
    path = ROOT.parent / "shared" / "outside" / "models" / f"{name}.csv"
    if not path.exists():
        pytest.skip("the outside data are not part of the repository")
    columns = dict(pd.read_csv(path).items())
    if "lower" in columns:
        expected = cs.Sample.interval_censored(**columns)
    else:
        expected = cs.Sample.right_censored(**{"event": np.ones(len(columns["time"]))} | columns)
    assert cs.read(path) == expected
