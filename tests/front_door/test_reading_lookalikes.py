"""Columns that look like one thing and hold another are refused or doubted, under any header."""

import io

import pandas as pd
import pytest

import censura as cs

pytestmark = pytest.mark.filterwarnings("error::censura.ReadingWarning")

TIMES = [412, 1290, 733, 958, 1610, 221, 1475, 860]
FAILED = [1, 0, 1, 1, 0, 1, 1, 0]
EARLIER = [15, 900, 520, 0, 800, 50, 1100, 300]
UNITS = cs.Sample.right_censored(TIMES, FAILED)


def read(text, **options):
    return cs.read(io.StringIO(text.replace("¦", "\n")), **options)


def table(header, *columns):
    return "¦".join([header, *(",".join(map(str, row)) for row in zip(*columns, strict=True))])


def coded(failure, survivor):
    return [failure if failed else survivor for failed in FAILED]


@pytest.mark.parametrize("header", ["Hours at purchase", "edad de entrada", "onset", "alku"])
def test_earlier_times_under_any_header(header):
    text = table(f"{header},time,event", EARLIER, TIMES, FAILED)
    with pytest.warns(cs.ReadingWarning, match="never above the times.*entry=.*lower=.*ignore="):
        read(text)
    assert read(text, ignore=header) == UNITS
    assert read(text, entry=header) == cs.Sample.right_censored(TIMES, FAILED, entry=EARLIER)


@pytest.mark.parametrize(
    ("header", "values"),
    [
        ("age", [61, 48, 230, 55, 70, 39, 66, 52]),
        ("Repair hours", [3, 250, 8, 2, 12, 5, 9, 4]),
        ("hardness", [150, 160, 171, 143, 155, 180, 149, 166]),
    ],
)
def test_a_covariate_that_is_merely_smaller_than_the_times(header, values):
    assert read(table(f"time,event,{header}", TIMES, FAILED, values)) == UNITS


def test_kinds_of_censoring_as_states():
    expected = cs.Sample.interval_censored([0, 150, 200], [100, 150, None], [2, 1, 5])
    assert read("Hours,Status,Count¦100,Left,2¦150,Failed,1¦200,Right,5") == expected
    assert read("t,kind,n¦100,left-censored,2¦150,F,1¦200,censored,5", count="n") == expected
    bounds = "lower,upper,Type¦100,100,Left¦100,200,Interval¦200,200,Right"
    assert read(bounds) == cs.Sample.interval_censored([0, 100, 200], [100, 200, None])
    sides = table("time,event,eye", TIMES, FAILED, ["left", "right"] * 4)
    assert read(sides) == UNITS


@pytest.mark.parametrize(
    "header", ["Li,Ri", "tl,tr", "desde,hasta", "van,tot", "borne inf,borne sup", "earliest,latest"]
)
def test_more_names_of_bounds(header):
    assert read(table(header, EARLIER, TIMES)) == cs.Sample.interval_censored(EARLIER, TIMES)


@pytest.mark.parametrize("header", ["Inspektionszeit", "interval end", "visit time"])
def test_more_names_of_inspections(header):
    sample = read(f"{header},failures,removed¦10,2,0¦20,3,1¦30,4,10")
    assert sample == cs.Sample.inspected([10, 20, 30], [2, 3, 4], [0, 1, 10])


@pytest.mark.parametrize("none", ["keine", "aucune", "--", "N.A.", "not applicable"])
def test_words_for_no_cause(none):
    assert read(table("time,cause", TIMES, coded("wear", none))).m == UNITS.m


@pytest.mark.parametrize(
    ("text", "message"),
    [
        *[
            (table(f"time,{header}", TIMES, FAILED), "event=")
            for header in ("Status (running)", "active status", "no_death", "Reason for removal")
        ],
        (table("time,status", TIMES, coded("failed", "failed to complete")), "line 3"),
        (table("time,status", TIMES, coded("dead", "dead of other causes")), "line 3"),
        (table("time,status", TIMES, coded("left", "censored")), "line 2"),
        (table("time,design", TIMES, "SC" * 4), "ignore="),
        (table("time,left_censored", TIMES, FAILED), "no survivors"),
        (table("time,event,censoring", TIMES, FAILED, coded("left", "right")), "line 2.*lower"),
        ("lower,upper,type¦5,9,left¦1,3,interval", "line 2.*has a lower bound"),
        ("week,failures,survivors¦1,2,18¦2,3,15¦3,4,11", "still on test"),
        ("day,number alive¦1,18¦2,15¦3,11", "still on test"),
        ("x,r,d¦1,20,2¦2,18,3¦3,14,4", "still on test"),
        ("hours,cumulative failures¦100,2¦200,5¦300,9", "running total"),
        ("lower (h),upper (days)¦1,3¦4,6", "days and hours"),
        (table("time,unit,event", TIMES, ["h", "days"] * 4, FAILED), "several units"),
        (table("survived hours,failed hours", EARLIER, TIMES), "survivor_time=.*lower="),
        (table("time1,time2", EARLIER, TIMES), "lower='time1' upper='time2'"),
        ('time¦"[1, 3]"¦4+¦5', "line 2"),
    ],
)
def test_refusals(text, message):
    with pytest.raises(cs.InputError, match=message):
        read(text)


@pytest.mark.parametrize("blank", ["9999-12-31", "2099-12-31"])
def test_a_date_that_stands_for_none(blank):
    with pytest.raises(cs.InputError, match=r"line 3.*stands for no date"):
        read(f"in,out¦2020-01-01,2020-05-01¦2020-01-01,{blank}", start="in", end="out")


@pytest.mark.parametrize(
    ("text", "message", "settling"),
    [
        ("start,end¦2001,2005¦2003,¦2005,2010", "two ends", {"lower": 1, "upper": 2}),
        ("Start hours,End hours¦1200,1900¦300,¦4000,5200", "two ends", {"lower": 1, "upper": 2}),
        (table("Tmin,Tmax,CTF", [10] * 8, [85, 125] * 4, TIMES), "'CTF'", {"lower": 1, "upper": 2}),
        ("lower,upper¦1,3¦4,9999¦2,6", "no bound", {"lower": 1, "upper": 2}),
        (table("time,Zustand", TIMES, [""] * 8), "every row", {"ignore": 2}),
        (table("time,withdrawn", TIMES, FAILED), "censored=", {"removed": 2}),
        (table("time,cause", TIMES, coded("wear", "S")), "survivor=", {"cause": 2}),
        (table("time,cause", TIMES, coded("wear", "preventive")), "survivor=", {"cause": 2}),
        (table("time,note", TIMES, coded("failure", "rig failure")), "every row", {"ignore": 2}),
        (table("time,voltage", TIMES, [26, 30] * 4), "pooled.*where=.*formula", {"ignore": 2}),
        (table("AVAL,CNSR,PARAMCD", TIMES, FAILED, ["OS", "PFS"] * 4), "pooled", {"ignore": 3}),
    ],
)
def test_doubts_and_what_settles_them(text, message, settling):
    with pytest.warns(cs.ReadingWarning, match=message):
        doubted = read(text)
    assert read(text, **settling) == doubted


def test_causes_that_are_lettered():
    assert read("time,cause¦1,A¦2,B¦3,C").m == 3


@pytest.mark.parametrize(
    "text", ["cause,time¦wear,1500.5¦,700¦surge,912", "cause,time¦,700¦wear,1500¦surge,912"]
)
def test_an_empty_first_cell_is_no_decimal_comma(text):
    sample = read(text)
    assert sample.time[~sample.failed].tolist() == [700]


@pytest.mark.parametrize("header", ["time,event,x", "time,event,x1", "T,E,x_1"])
def test_x_beside_a_time_is_a_covariate(header):
    assert read(table(header, TIMES, FAILED, [0.3, 1.2, 0.8, 2.1] * 2)) == UNITS


def test_a_group_or_a_stress_beside_a_flag():
    sample = read(table("time,event,group,temp", TIMES, FAILED, "FS" * 4, [85, 125] * 4))
    assert sample == cs.Sample.right_censored(TIMES, FAILED, covariates={"group": list("FS" * 4)})
    assert "the 2 levels of 'temp' are pooled" in sample.source


@pytest.mark.parametrize("header", ["times", "k"])
def test_counts_under_a_header_with_another_meaning_are_doubted(header):
    rows = {"Hours": [12, 30, 41, 55, 61], "state": list("FFSFS"), header: [1, 2, 4, 1, 9]}
    with pytest.warns(cs.ReadingWarning, match="count"):
        cs.read(pd.DataFrame(rows))
    settled = cs.read(pd.DataFrame(rows), time="Hours", count=header)
    assert (settled.n, settled.m, settled.doubt) == (17, 4, "")
