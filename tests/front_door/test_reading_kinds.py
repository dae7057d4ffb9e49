"""Each kind of file that is easy to misread is read rightly, refused, or doubted."""

import datetime
import io

import pandas as pd
import pytest

import censura as cs

pytestmark = pytest.mark.filterwarnings("error::censura.ReadingWarning")

TIMES = [410, 955, 230, 780, 1200, 615, 1010, 340]
FAILED = [1, 0, 1, 1, 0, 1, 0, 1]
COUNTS = [2, 5, 1, 1, 3, 1, 4, 2]
UNITS = cs.Sample.right_censored(TIMES, FAILED)
GROUPED = cs.Sample.right_censored(TIMES, FAILED, COUNTS)
COMPLETE = cs.Sample(TIMES)
LEVELS = [2, 5, 2, 2, 5, 5, 2, 5]


def read(text, **options):
    return cs.read(io.StringIO(text), **options)


def table(header, *columns):
    rows = (",".join(map(str, row)) for row in zip(*columns, strict=True))
    return "\n".join([header, *rows])


def states(failure, survivor):
    return [failure if failed else survivor for failed in FAILED]


def apart(gap=""):
    """The failures' and the survivors' times, a row each."""
    pairs = [(t, gap) if failed else (gap, t) for t, failed in zip(TIMES, FAILED, strict=True)]
    return zip(*pairs, strict=True)


LISTS = [410, 230, 780, 615, 340], [955, 1200, 1010, "", ""]


@pytest.mark.parametrize("header", ["Comment", "Befund", "status", "zzz", "censored", "Group"])
@pytest.mark.parametrize(
    "words",
    [
        *("Failure|Run-out", "Deceased|Living", "1:DECEASED|0:LIVING", "Bruch|Durchläufer"),
        *("ausgefallen|nicht ausgefallen", "Défaillant|En service", "rotto|integro"),
        *("Fallo|Sin fallo", "falha|suspensão", "overleden|levend", "failed|did not fail"),
        *("fracture at the weld|still running", "broken|no failure", "Dead|Lost to follow-up"),
    ],
)
def test_states_in_words(header, words):
    assert read(table(f"Cycles,{header}", TIMES, states(*words.split("|")))) == UNITS


@pytest.mark.parametrize(
    "text",
    [
        table("hours,check", TIMES, states("NOK", "OK")),
        table("Stunden,Ergebnis", TIMES, states("n.i.O.", "i.O.")),
        table("hours,result", TIMES, states("Fail", "Pass")),
        table("Cycles,Remarks", TIMES, states("", "runout")),
        table("Cycles,Run-out", TIMES, states(0, 1)),
        table("time,status", TIMES, states(2, 1)),
        table("time,status (1=dead; 2=alive)", TIMES, states(1, 2)),
        table("time,code (2 = censored)", TIMES, states(1, 2)),
        table("AGE,AVAL,CNSR", TIMES[::-1], TIMES, [0, 1, 0, 0, 2, 0, 1, 0]),
        table("T,E", TIMES, FAILED),
        # Two columns of times
        table("Failure times,Suspensions", *LISTS),
        table("right censored,failures", *LISTS[::-1]),
        table("Uncensored,Censored,Remarks", *LISTS, "abcde"),
        table("Ausfälle,Durchläufer", *LISTS),
        table("Time to failure (h),Time to suspension (h)", *apart()),
        table("Failed at,Removed at", *apart()),
        table("id,days_to_death,days_to_last_followup", "abcdefgh", *apart("NA")),
        table("state,days to death,follow-up", states("Dead", "Alive"), next(apart()), TIMES),
        # Numbers that are no counts
        table("No.,rig,time,event", [1, 2, 3, 4] * 2, "AAAABBBB", TIMES, FAILED),
        table("time,event,Nr", TIMES, FAILED, [1, 2, 3, 5, 6, 7, 9, 10]),
        table("Bearing no,time,event", [3, 1, 2, 1, 4, 2, 3, 4], TIMES, FAILED),
        table("time,event,Frequency (Hz)", TIMES, FAILED, LEVELS),
        table("time,event,weight", TIMES, FAILED, [71, 64, 80, 80, 59, 92, 66, 75]),
        table("N°,time,event", [1, 2, 3, 4] * 2, TIMES, FAILED),
        table("time,status,E,max", TIMES, FAILED, range(200, 208), [2000] * 8),
        # Times that are no lifetimes
        table("Running time,xyz,Status", TIMES, TIMES[::-1], FAILED),
        table("Hold time,Cycles,Status", LEVELS, TIMES, FAILED),
        table("Nf,dwell time (s),Status", TIMES, LEVELS, FAILED),
        table("age at entry,time,event", [5000] * 8, TIMES, FAILED),
        # Cells over several lines
        table("time,event,note", TIMES, FAILED, ['"see\n12, 14"', '"a\n\n7"', *"abcdef"]),
        table("note,time,event", ['"worn,\n3 mm, ""deep"""'] * 8, TIMES, FAILED),
    ],
)
def test_a_row_a_unit(text):
    sample = read(text)
    assert sample == UNITS
    assert "blank row" not in sample.source


@pytest.mark.parametrize(
    "text",
    [
        table("failure time,censor code,number of events", TIMES, states("F", "C"), COUNTS),
        table("No. of failures,Type,Hours", COUNTS, states("failed", "suspended"), TIMES),
        table("time,status,number of events", TIMES, FAILED, COUNTS),
        table("Zeit,Zustand,Stückzahl", TIMES, states("defekt", "intakt"), COUNTS),
        table("T,E,weights", TIMES, FAILED, COUNTS),
        table("time,status,wt", TIMES, FAILED, COUNTS),
        table("time,status,No.", TIMES, FAILED, COUNTS),
        table("failed at,suspended at,quantity", *apart(), COUNTS),
    ],
)
def test_rows_with_counts(text):
    assert read(text) == GROUPED


@pytest.mark.parametrize("header", ["Lot4.2", "V1.5", "3.3kV", "Life at 2.5 V", "Charge 1,5"])
def test_a_header_with_a_decimal_number(header):
    assert read(table(header, TIMES)) == COMPLETE


@pytest.mark.parametrize(
    ("text", "named", "options", "sample"),
    [
        (table("time,censor", TIMES, states(1, 2)), "failure=1", {"failure": 1}, UNITS),
        (table("t,No failure", TIMES, states(0, 1)), "censored=", {"censored": 2}, UNITS),
        (table("t,Pass/Fail", TIMES, states(0, 1)), "censored=", {"censored": 2}, UNITS),
        (table("t,event,Lot size", TIMES, FAILED, COUNTS), "count=", {"count": 3}, GROUPED),
        (table("time,event", TIMES, states(2, 1)), "failure=2", {"failure": 2}, UNITS),
        (table("time,status", TIMES, states("D", "A")), "failure=", {"survivor": "a"}, UNITS),
        (
            table("time,note", TIMES, states("seal failure", "taken off while still running")),
            "event='note'.*ignore='note'",
            {"failure": "seal failure"},
            UNITS,
        ),
        (
            table("time,status,note", TIMES, [1] * 8, states("", "run-out")),
            "line 3.*says otherwise",
            {"event": "note"},
            UNITS,
        ),
        (
            table("time,Suspensions", *LISTS),
            "survivor_time='Suspensions'.*removed='Suspensions'",
            {"survivor_time": "Suspensions"},
            UNITS,
        ),
        (
            table("No.,time,event", [3, 1, 2, 1, 4, 2, 3, 4], TIMES, FAILED),
            "count='No.'.*ignore='No.'",
            {"ignore": "No."},
            UNITS,
        ),
        (
            table("time,event,weights", TIMES, FAILED, [0.5, 1.5] * 4),
            "count='weights'",
            {"ignore": "weights"},
            UNITS,
        ),
        (
            table("Dip time,Cycles,event", LEVELS, TIMES, FAILED),
            "time='Dip time' or time='Cycles'",
            {"time": "Cycles"},
            UNITS,
        ),
        (
            table("Time (s),Cycles to failure", TIMES[::-1], TIMES),
            "time='Cycles to failure'",
            {"time": "Cycles to failure"},
            COMPLETE,
        ),
        (
            table("start,hours,event", [10, 0, 35, 20, 0, 80, 5, 12], TIMES, FAILED),
            "entry='start'",
            {"ignore": "start"},
            UNITS,
        ),
    ],
)
def test_a_refusal_names_the_option_that_settles_it(text, named, options, sample):
    with pytest.raises(cs.InputError, match=named):
        read(text)
    assert read(text, **options) == sample


@pytest.mark.parametrize(
    ("text", "options", "sample"),
    [
        (table("hours,bin", TIMES, states("red", "green")), {"failure": ["Red"]}, UNITS),
        (table("hours,finish", TIMES, states("bad", "good")), {"ignore": "finish"}, COMPLETE),
        (table("Test time,pulls,event", LEVELS, TIMES, FAILED), {"time": "pulls"}, UNITS),
        (table("hours,rig", TIMES, "ABABABAB"), {"ignore": "rig"}, COMPLETE),
        (table("hours,load", TIMES, LEVELS), {"ignore": ["load"]}, COMPLETE),
        (table("hours,note", TIMES, states("", "*")), {"survivor": "*"}, UNITS),
        (table("time,status,number of visits", TIMES, FAILED, COUNTS), {"ignore": 3}, UNITS),
        (table("time,status,frequency", TIMES, FAILED, LEVELS), {"ignore": 3}, UNITS),
        (table("age,os,status", TIMES[::-1], TIMES, FAILED), {"time": "os"}, UNITS),
        ("Failure times\n12,5\n15,3\n20,2", {"separator": ","}, cs.Sample([12, 15, 20], [5, 3, 2])),
        ("Failure times\n12,5\n15,3\n20,2", {"decimal": ","}, cs.Sample([12.5, 15.3, 20.2])),
    ],
)
def test_an_option_settles_a_doubt(text, options, sample):
    with pytest.warns(cs.ReadingWarning):
        assert read(text).doubt
    settled = read(text, **options)
    assert (settled, settled.doubt) == (sample, "")


@pytest.mark.parametrize(
    "text",
    [
        table("hours,serial", TIMES, [f"S{k}" for k in range(8)]),
        table("hours,voltage", TIMES, [34] * 8),
        table("hours,comment", TIMES, states("seal failure", "broken shaft")),
        table("hours,comment", TIMES, ["ok"] * 8),
    ],
)
def test_a_column_that_cannot_hide_a_survivor_raises_no_doubt(text):
    assert read(text) == COMPLETE


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("time,status\n5,failed\n6,interval censored", {}, "line 3.*needs a lower"),
        ("time,status\n5,failed\n6,fixture failed\n7,S", {}, "line 3"),
        ("time,status\n5,dead\n6,deceased\n7,alive", {"failure": "dead"}, "line 3.*in neither"),
        ("time,status\n5,x\n6,\n7,y", {"failure": "x"}, "line 3.*is empty"),
        ("time,s\n5,x\n6,z\n7,y", {"failure": "x", "survivor": "y"}, "line 3.*in neither"),
        ("time,s\n5,x\n7,y", {"event": "s", "survivor": "why"}, "'why', which is not in 's'"),
        ("time,s\n5,x\n7,y", {"failure": "x", "survivor": "X"}, "as a failure and as a survivor"),
        ("days to death,follow-up\n5,5\n,7", {}, "line 2.*keep one time"),
        ("time,status\n0,1\n7,0", {}, "line 2.*dead on arrival"),
        ('time,R,note\n1,0,"\n2,0,"\n3,1,c', {}, "line 2 opens a quotation mark"),
        ('note,time,R\n",1,0\n",2,0\nc,3,1', {}, "line 2 opens a quotation mark"),
        ("time,kV\n5,30\n7,34", {"where": {"kV": 36}}, r"no row has 36 in 'kV' \(30, 34\)"),
        ("time,kV\n5,30\n7,34", {"where": "kV=34"}, "must be a mapping"),
    ],
)
def test_refusals(text, options, message):
    with pytest.raises(cs.InputError, match=message):
        read(text, **options)


def test_a_remark_beside_a_removal_speaks_of_the_units_withdrawn():
    text = "time,R,Remark\n5,0,failed\n7,2,withdrawn"
    assert read(text) == cs.Sample([5, 7], [0, 2])


def test_a_flag_before_a_whole_time_is_no_decimal_comma():
    assert read(table("CNSR,Hours", states(0, 1), TIMES)) == UNITS


def test_a_subset_keeps_the_coding_and_the_lines_of_the_whole_table():
    text = "time,status,kV,rig\n5,2,30,a\n7,1,34.0,a\n9,2,34,B\nsoon,2,36,a\n11,1,38,a"
    assert read(text, where={"kV": 34}) == cs.Sample.right_censored([7, 9], [0, 1])
    assert read(text, where={"kV": [30, "34"], "rig": "b"}) == cs.Sample([9])
    with pytest.raises(cs.InputError, match="line 5"):
        read(text, where={"kV": 36})
    assert read(text, where={"kV": 38}).m == 0


STARTS = [datetime.datetime(2019, 1, 13) + datetime.timedelta(17 * k) for k in range(8)]
ENDS = [start + datetime.timedelta(days) for start, days in zip(STARTS, TIMES, strict=True)]


@pytest.mark.parametrize(
    "form",
    [
        *("%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d-%b-%y", '"%B %d, %Y"', "%Y%m%d"),
        *("%Y-%m-%d %H:%M:%S", "%m/%d/%Y %I:%M %p"),
    ],
)
def test_lifetimes_from_dates(form):
    first, last = ([day.strftime(form) for day in days] for days in (STARTS, ENDS))
    text = table("Fleet\ninstalled,removed,state", first, last, states("failed", "in service"))
    assert read(text, start="installed", end="removed") == UNITS
    assert read(text, start=1, end=2) == UNITS


def test_dates_in_a_frame_and_times_of_day():
    frame = pd.DataFrame({"in": STARTS, "out": ENDS, "event": FAILED})
    assert cs.read(frame, start="in", end="out") == UNITS
    text = "in,out\n2020-03-01T06:00+01:00,2020-03-02T17:00Z"
    assert read(text, start="in", end="out").time.tolist() == [1.5]
    assert read("in,out\n10,14\n12,", start="in", end="out", until=20).time.tolist() == [4, 8]


def test_a_survivor_with_no_end_needs_until():
    text, names = "in,out\n13/01/2020,20/01/2020\n01/02/2020,", {"start": "in", "end": "out"}
    with pytest.raises(cs.InputError, match=r"line 3.*until="):
        read(text, **names)
    for until in ("2020-03-02", "02/03/2020", datetime.date(2020, 3, 2)):
        assert read(text, until=until, **names) == cs.Sample.right_censored([7, 30], [1, 0])


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        ("01/02/2020,03/04/2020,F", {}, "dates='day-first' or dates='month-first'"),
        ("13/02/20,14/02/21,F", {}, "dates='day-first' or dates='year-first'"),
        ("13/02/2020,03/14/2020,F", {}, "one order"),
        ("2020-02-13,2020-02-30,F", {}, "end in line 2.*must be a date"),
        ("2020-02-13,2020-02-12,F", {}, "line 2.*before its start"),
        ("2020-02-13,2020-02-13,F", {}, "line 2.*dead on arrival"),
        ("2020-02-13,,F", {"until": "2021-01-01"}, "line 2.*a failure needs its date"),
        ("2020-02-13,,S", {"until": "2020-01-01"}, "line 2.*after the time given as until"),
        ("2020-02-13,,S", {"until": "01/02/2021"}, "year-month-day"),
        ("2020-02-13,2020-02-14,F", {"end": None}, "needs both"),
        ("2020-02-13,2020-02-14,F", {"start": None, "end": None}, "give start= and end="),
    ],
)
def test_bad_dates(rows, options, message):
    with pytest.raises(cs.InputError, match=message):
        read(f"in,out,state\n{rows}", **{"start": "in", "end": "out"} | options)
